"""Records of stations or of a grid from a NetCDF file."""

import importlib.util
import os
from typing import Any

from rbfield._base import checks
from rbfield.sites.axes import times_of

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    """By its first bytes. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) in _MARKS


def open_dataset(path: str | os.PathLike[str]) -> Any:
    """Lazily, with any grid mapping among the coordinates."""
    xarray = checks.optional("xarray", "xarray")
    checks.optional("netCDF4", "netcdf")
    options = {"decode_coords": "all", "decode_timedelta": False}
    return xarray.open_dataset(os.path.abspath(path), engine="netcdf4", **options)


def field_in(data: Any, name: str | int | None, time: str | int | None = None) -> Any:
    """The variable that runs over time and space, with time first."""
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
    along = next(dim for dim in times if dim in field.dims)
    field = field.squeeze([dim for dim in field.dims if field.sizes[dim] == 1 and dim != along])
    field = field.transpose(along, ...)
    return field if time is None else field.assign_coords({along: data[time].values})


def read_cube(path: str | os.PathLike[str], name: str | None, time: str | None) -> tuple[Any, Any]:
    """A grid's records, lazy if Dask is there; and the variables that do not run over time."""
    data = open_dataset(path)
    field = field_in(data, name, time)
    if importlib.util.find_spec("dask"):
        field = field.chunk({dim: "auto" if dim == field.dims[0] else -1 for dim in field.dims})
    return field, data.drop_dims(field.dims[0]).load()
