"""Write samples a block at a time, as .npy, CSV or NetCDF."""

import contextlib
import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.sites import Sites
from rbfield.sites.axes import Axis
from rbfield.sites.system import TRUE_DEGREES

MOST_CSV_COLUMNS = 100_000
# CLIMADA refuses events that share both their date and their name.
_BY_EVENT = {"time": "i4", "event_name": str, "year": "i4", "frequency": "f8", "date": "i4"}
_AS_SECONDS = {"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": "standard"}


class Output(NamedTuple):
    """`size` samples, and what to say about them where the format has room."""

    blocks: Iterable[Floats]
    size: int
    sites: Sites
    attributes: dict[str, str]
    units: str | None = None


def write_npy(path: Path, output: Output) -> None:
    descr, shape = np.dtype(float).str, (output.size, *output.sites.shape)
    with open(path, "wb") as file:
        header = {"descr": descr, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for block in output.blocks:
            file.write(block.data)


def as_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def write_csv(path: Path, output: Output) -> None:
    sites = output.sites
    numbered = ("site_" + "_".join(str(i + 1) for i in at) for at in np.ndindex(*sites.shape))
    names = numbered if sites.labels is None else map(as_text, sites.labels)
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(names)
        for block in output.blocks:
            file.writelines(",".join(map(repr, row.ravel().tolist())) + "\n" for row in block)


@contextlib.contextmanager
def _netcdf(
    path: Path,
    sites: Sites,
    attributes: dict[str, Any],
    units: str | None,
    true: Sequence[str] = (),
) -> Iterator[Any]:
    """A new file with the sites' coordinates, and what makes a variable over them.

    `true` gives the names that true longitudes and latitudes must have.
    """
    sites = sites.shown
    axes, (mapping, degrees, cells) = sites.coordinates(), sites.georeference
    # NetCDF restricts the names of variables, so a column's own is kept as its long_name.
    names = list(("lon", "lat") if sites.lonlat else Sites(sites.points).names)
    if sites.grid and sites.columns:
        names = [str(axis.name) for axis in axes]
    system = sites.system
    if true and system and system.lonlat and not system.rotated:
        for place, name in zip(sites.axis_of or (0, 1), true, strict=False):
            names[place] = name
    elif true and degrees:
        degrees = tuple(axis._replace(name=name) for axis, name in zip(degrees, true, strict=True))
    dims = tuple(names) if sites.grid else ("site",)
    if true and system and system.on_earth and not degrees and true[0] not in names:
        every = sites.into(TRUE_DEGREES, "the sites", "")
        columns = (sites.spread(column, np.nan).reshape(sites.shape) for column in every.points.T)
        degrees, cells = tuple(Axis(n, c, {}) for n, c in zip(true, columns, strict=False)), dims
    with checks.optional("netCDF4", "netcdf").Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.8", "history": "written by rbfield", **attributes})
        for dim, length in zip(dims, sites.shape, strict=True):
            file.createDimension(dim, length)
        listed = [
            (a._replace(name=n), (n,) if sites.grid else dims)
            for a, n in zip(axes, names, strict=True)
        ]
        for axis, along in (
            *listed,
            *((each, cells) for each in degrees),
            *([(mapping, ())] if mapping else ()),
        ):
            variable = file.createVariable(axis.name, _cf_type(np.asarray(axis.values)), along)
            variable[...] = axis.values
            variable.setncatts(axis.attributes)
        if sites.labels is not None:
            labels = file.createVariable("site", str, dims)
            labels[:], labels.long_name = np.array(list(map(str, sites.labels)), object), "site"

        def over_sites(
            name: str, leading: str, long_name: str, kind: str = "f8", **options: Any
        ) -> Any:
            variable = file.createVariable(
                name, kind, (leading, *dims), fill_value=np.nan, **options
            )
            variable.setncatts(
                {"long_name": long_name} | ({"grid_mapping": mapping.name} if mapping else {})
            )
            variable.setncatts({"units": units} if units else {})
            if auxiliary := [*(() if sites.grid else names), *(str(each.name) for each in degrees)]:
                variable.coordinates = " ".join(auxiliary)
            return variable

        yield file, over_sites


def _cf_type(values: Any) -> Any:
    """CF knows no integers of 64 bits."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8:
        return values.dtype
    return "i4" if np.abs(values).max() < 2**31 else "f8"


def write_netcdf(path: Path, output: Output) -> None:
    with _netcdf(
        path, output.sites, {"title": "Simulated fields"} | output.attributes, output.units
    ) as (file, over_sites):
        file.createDimension("sample", output.size)
        values, done = over_sites("M", "sample", "simulated field"), 0
        for block in output.blocks:
            values[done : done + len(block)] = block
            done += len(block)


def write_levels(
    path: Path,
    sites: Sites,
    periods: list[float],
    maps: dict[str, Floats],
    attributes: dict[str, Any],
    units: str | None,
) -> None:
    """Each of the `maps` has the periods on its first axis."""
    with _netcdf(path, sites, {"title": "Return levels"} | attributes, units) as (file, over_sites):
        file.createDimension("period", len(periods))
        file.createVariable("period", "f8", ("period",))[:] = periods
        file["period"].setncatts({"units": "year", "long_name": "return period"})
        for name, values in maps.items():
            over_sites(name, "period", name.replace("_", " "))[:] = values


def write_catalogue(
    path: Path,
    sites: Sites,
    blocks: Iterable[Any],
    floor: float | None,
    attributes: dict[str, Any],
    units: str | None,
    is_timed: bool,
) -> int:
    """Write events as CLIMADA's `Hazard.from_xarray_raster` reads them, and return their number.

    The axis `time` numbers them from 1. If it `is_timed`, each number is so many seconds, which
    means nothing, but is what CF demands of an axis of that name.
    """
    with _netcdf(
        path, sites, {"title": "Event catalogue"} | attributes, units, ("longitude", "latitude")
    ) as (file, over_sites):
        file.createDimension("time", None)
        chunk = (max(2**16 // math.prod(sites.shape), 1), *sites.shape)
        values = over_sites(
            "intensity", "time", "event", "f4", zlib=True, complevel=1, chunksizes=chunk
        )
        columns = {
            name: file.createVariable(name, kind, ("time",), chunksizes=(4096,))
            for name, kind in _BY_EVENT.items()
        }
        columns["time"].long_name, columns["frequency"].units = "the event's number", "1/year"
        if is_timed:
            columns["time"].setncatts(_AS_SECONDS)
        for name in ("event_name", "year", "frequency"):
            columns[name].long_name = f"the event's {name.removeprefix('event_')}"
        columns["date"].long_name, done = "ordinal of 1 July of the year, counted from 1", 0
        for events in blocks:
            rows, done = slice(done, done + len(events)), done + len(events)
            if not len(events):
                continue
            with np.errstate(over="ignore"):
                values[rows] = (
                    events.values
                    if floor is None
                    else np.where(events.values < floor, 0, events.values)
                )
            # Python's dates end with the year 9999.
            days = (
                (events.year % 9999 - 1969).astype("M8[Y]").astype("M8[M]")
                + np.timedelta64(6, "M")
                - np.datetime64("0000-12-31")
            )
            own = (
                numbers := np.arange(rows.start, done) + 1,
                numbers.astype(str).astype(object),
                events.year,
                events.frequency,
                days.astype("m8[D]").astype(int),
            )
            for variable, column in zip(columns.values(), own, strict=True):
                variable[rows] = column
    return done


def writer_for(path: Path, size: int, sites: Sites) -> tuple[Callable[[Path, Output], None], int]:
    """The writer that the suffix names, and about how many bytes it will write."""
    suffix, columns = path.suffix.lower(), math.prod(sites.shape)
    if suffix == ".csv":
        if columns > MOST_CSV_COLUMNS:
            raise ValueError(f"a CSV file may have {MOST_CSV_COLUMNS:,} sites; use .npy or .nc")
        return write_csv, 20 * size * columns
    if suffix in (".nc", ".nc4"):
        checks.optional("netCDF4", "netcdf")
        return write_netcdf, 8 * size * columns
    if suffix != ".npy":
        raise ValueError(f"the output must end in .npy, .csv or .nc, not {path.name!r}")
    return write_npy, 8 * size * columns
