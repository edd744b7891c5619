"""Records of stations or of a grid from a NetCDF file."""

import os
import re
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield.records.dates import dates_of, years_of
from rbfield.records.sources import require_room
from rbfield.sites.axes import times_of
from rbfield.tables import headings
from rbfield.tables.frames import column_of
from rbfield.tables.labels import Roster
from rbfield.tables.series.sheet import Sheet
from rbfield.tables.series.times import after, from_parts
from rbfield.tables.years import Times, block_years

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ABSOLUTE = re.compile(r"(day|month|year) as %Y")  # as `cdo -a` writes times
_SINCE = re.compile(r"(?:common_|calendar_)?(year|month)s? since (\d+)(?:-(\d+))?")


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    """By its first bytes. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) in _MARKS


def open_dataset(path: str | os.PathLike[str]) -> Any:
    """Open a file lazily, with its times decoded and any grid mapping among the coordinates."""
    xarray = checks.optional("xarray", "xarray")
    checks.optional("netCDF4", "netcdf")
    options = {"decode_coords": "all", "decode_timedelta": False}
    raw = xarray.open_dataset(os.path.abspath(path), engine="netcdf4", decode_cf=False)
    data = raw.copy()
    for name, variable in raw.variables.items():
        if variable.ndim == 1 and (times := _unusual_times(variable)) is not None:
            bounds = variable.attrs.get("bounds")
            data = data.drop_vars([bounds] if bounds in data else []).assign(
                {name: (variable.dims, times)}
            )
    data = xarray.decode_cf(data, **options)
    data.set_close(raw.close)
    return data


def _unusual_times(variable: Any) -> Any:
    """Return the times of units that xarray does not decode, or None for any other."""
    units = str(variable.attrs.get("units", "")).strip()
    if match := _SINCE.match(units):
        months = np.floor(variable.values * (12 if match[1] == "year" else 1) + 1e-3).astype(int)
        months += 12 * int(match[2]) + int(match[3] or 1) - 1
        return months // 12 if match[1] == "year" else from_parts(months // 12, months % 12 + 1, 1)
    if (match := _ABSOLUTE.match(units)) is None:
        return None
    whole, fraction = np.divmod(variable.values.astype(float), 1)
    whole = whole.astype(int)
    if match[1] != "day":
        return whole if match[1] == "year" else from_parts(whole // 100, whole % 100, 1)
    parts, seconds = (
        (whole // 10000, whole // 100 % 100, whole % 100),
        60 * np.rint(1440 * fraction),
    )
    calendar = str(variable.attrs.get("calendar", "standard"))
    if calendar in ("standard", "gregorian", "proleptic_gregorian"):
        return after(from_parts(*parts), seconds)
    date = checks.optional("cftime", "netcdf").datetime
    rows = zip(*parts, *np.divmod(seconds.astype(int) // 60, 60), strict=True)
    return np.array([date(*row, calendar=calendar) for row in rows])


def _within_valid_range(field: Any) -> Any:
    """Return the field with NaN outside its valid range, which CF gives in the stored numbers."""
    attributes, scale = field.attrs, field.encoding.get("scale_factor", 1)
    default = attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)
    ends = np.asarray(attributes.get("valid_range", default))
    if np.isinf(ends).all():
        return field
    stored = np.dtype(field.encoding.get("dtype", field.dtype))
    stated = [attributes.get(key) for key in ("valid_range", "valid_min", "valid_max")]
    # Some writers give the range of packed integers in the unpacked type and units.
    if stored.kind == "f" or all(np.asarray(e).dtype.kind != "f" for e in stated if e is not None):
        ends = np.sort(ends * float(scale) + float(field.encoding.get("add_offset", 0)))
    slack = abs(float(scale)) / 2 if stored.kind != "f" else 0
    return field.where((field >= ends[0] - slack) & (field <= ends[1] + slack))


def field_in(data: Any, name: str | int | None, time: str | int | None = None) -> Any:
    """Return the variable that runs over time and space: time first, and lazy if Dask is there."""
    if time is not None and (time not in data.variables or data[time].ndim != 1):
        raise ValueError(f"there is no time axis {time!r}")
    times = times_of(data) if time is None else list(data[time].dims)
    fields = [k for k, v in data.data_vars.items() if v.ndim > 1 and v.dtype.kind in "iuf"]
    fields = [k for k in fields if set(times) & set(data[k].dims)]
    if not fields:
        raise ValueError("no variable runs over time and space: name the time with --year-column")
    if name not in fields and (name is not None or len(fields) > 1):
        raise ValueError(f"the values may be in any of {fields}: name one with --value-column")
    field = data[name or fields[0]]
    if checks.installed("dask"):
        field = field.chunk({dim: "auto" if dim in times else -1 for dim in field.dims})
    else:
        require_room(f"{field.size:,} values", field.size, Budget())
    field = _within_valid_range(field)
    along = next(dim for dim in times if dim in field.dims)
    field = field.squeeze([dim for dim in field.dims if field.sizes[dim] == 1 and dim != along])
    field = field.transpose(along, ...)
    return field if time is None else field.assign_coords({along: data[time].values})


def station_sheet(data: Any, field: Any, roster: Roster, budget: Budget) -> Sheet:
    """Return a field of times by stations, which go by the list of names that the roster knows."""
    along, across = field.dims
    require_room(f"{field.size:,} values", field.size, budget)
    described = {str(k): v for k, v in data.variables.items() if v.dims == (across,)}
    lists = [column_of(v.values) for v in described.values() if v.dtype.kind != "f"]
    lists = sorted(lists, key=lambda own: own.dtype.kind in "iu") or [np.arange(field.shape[1]) + 1]
    texts = ([str(name) for name in own.tolist()] for own in lists)
    names = max(texts, key=lambda own: sum(bool(roster.name_of(name)) for name in own))
    times = field[along].values
    times = times.astype("M8[s]") if times.dtype.kind == "M" else times
    places = None
    if any(headings.role(name) or "standard_name" in v.attrs for name, v in described.items()):
        places = data.drop_dims(along).assign_coords({across: names}).load()
    values = np.asarray(field.values, float)
    return Sheet(times, names, values, field.attrs.get("units"), [f"{field.name!r}"], places)


def by_years(sheet: Sheet, first_month: int | None) -> Sheet:
    """Return the sheet with years for its times, if it has about one row a year."""
    years = years_of(sheet.times)
    if years is None:
        raise ValueError(f"its times, such as {sheet.times[0]}, are neither years nor dates")
    if len(years) > 1.5 * len(set(years)):
        return sheet
    dates = dates_of(sheet.times) if sheet.times.dtype.kind in "MO" else None
    own = Times([str(year) for year in years], None if dates is None else dates.month.tolist())
    sheet.times = np.array(block_years(own, [""] * len(years), first_month)[0])
    return sheet


def as_index(times: Any) -> Any:
    """Return dates as an index of pandas, or of xarray if their calendar is not the usual one."""
    if times.dtype.kind == "M":
        return checks.optional("pandas", "pandas").DatetimeIndex(times, name="time")
    if times.dtype.kind == "O":
        return checks.optional("xarray", "xarray").CFTimeIndex(times, name="time")
    return times
