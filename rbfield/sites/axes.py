"""The axes of labelled arrays, from xarray, pandas or NetCDF."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfield._base import notes
from rbfield.tables import headings

_BY_STANDARD_NAME = {
    "longitude": "lon",
    "latitude": "lat",
    # A rotated pole changes no distance.
    "grid_longitude": "lon",
    "grid_latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
}
_LENGTHS = ("m", "km", "metre", "meter", "metres", "meters", "kilometres", "kilometers")
# These describe how a file stored the values, or name variables that a result does not have.
_NOT_CARRIED = {"bounds", "scale_factor", "add_offset", "missing_value", "valid_range"}


class Axis(NamedTuple):
    """A dimension. It may lack a name, and values."""

    name: str | None
    values: NDArray[Any] | None
    attributes: Mapping[str, Any]

    @property
    def role(self) -> str | None:
        """ "lon", "lat", "x", "y", "z" or None: by CF attributes, or else by name."""
        units = str(self.attributes.get("units", "")).lower().replace("_", "").replace(" ", "")
        direction = units.removeprefix("degree").removeprefix("s")
        if units.startswith("degree") and direction in ("east", "e", "north", "n"):
            return "lon" if direction[0] == "e" else "lat"
        role = _BY_STANDARD_NAME.get(self.attributes.get("standard_name", ""))
        role = role or {"rlon": "lon", "rlat": "lat"}.get(self.name or "")
        role = role or headings.role(self.name or "")
        role = role or {"X": "x", "Y": "y"}.get(self.attributes.get("axis", ""))
        if units in _LENGTHS:
            return {"lon": "x", "lat": "y"}.get(role or "", role)
        return {"x": "lon", "y": "lat"}.get(role or "", role) if "degree" in units else role


def is_xarray(value: Any) -> bool:
    """Whether this is a DataArray or a Dataset."""
    return hasattr(value, "coords") and hasattr(value, "dims")


def as_axis(value: Any) -> Axis:
    """An array with whatever name and attributes it has."""
    if isinstance(value, Axis):
        return value
    name = getattr(value, "name", None)
    if hasattr(value, "ncattrs"):
        attributes, value = {key: value.getncattr(key) for key in value.ncattrs()}, value[:]
    else:
        attributes = dict(getattr(value, "attrs", {}))
    if np.ma.is_masked(value):
        raise ValueError(f"the axis {name or 'of a Grid'} has masked entries")
    kept = {k: v for k, v in attributes.items() if k not in _NOT_CARRIED and k[:1] != "_"}
    return Axis(name if isinstance(name, str) and name else None, np.array(value), kept)


def axes_of(data: Any) -> list[Axis]:
    """The dimensions of a DataArray, or those of a Dataset in the order of its fullest variable."""
    dims = list(data.dims)
    if hasattr(data, "data_vars") and data.data_vars:
        fullest = max(data.data_vars.values(), key=lambda variable: variable.ndim).dims
        dims = [*fullest, *(dim for dim in dims if dim not in fullest)]
    return [
        as_axis(data.coords[dim])._replace(name=str(dim))
        if dim in data.coords
        else Axis(str(dim), None, {})
        for dim in dims
    ]


def spatial(axes: Sequence[Axis], others: Sequence[Axis] = ()) -> list[Axis]:
    """The axes that make a grid, in their own order. `others` are auxiliary coordinates."""
    usable = [axis for axis in axes if axis.values is not None and axis.values.dtype.kind in "iuf"]
    roles = [axis.role for axis in usable]
    curved = {"lon", "lat"} <= {axis.role for axis in others}
    if {"lon", "lat"} <= set(roles):
        chosen = [axis for axis in usable if axis.role in ("lon", "lat")]
    elif curved and not any(axis.attributes.get("units") in _LENGTHS for axis in usable):
        raise ValueError(
            "longitude and latitude are not axes of this grid, and its own axes have no unit of "
            "length: pass the cells as a table of lon and lat"
        )
    elif {"x", "y"} <= set(roles):
        chosen = [axis for axis in usable if axis.role in ("x", "y", "z")]
    else:
        chosen = [axis for axis in usable if not headings.is_time(axis.name or "")]
        if len(chosen) < sum(not headings.is_time(axis.name or "") for axis in axes):
            chosen = []
    names = [axis.name for axis in chosen]
    if not chosen or len({axis.role or axis.name for axis in chosen}) < len(chosen):
        raise ValueError(
            f"no one grid is found among the dimensions {[axis.name for axis in axes]}: it needs "
            "numeric coordinates, such as lon and lat, or x and y"
        )
    for axis in axes:
        if axis.name not in names and axis.values is not None and axis.values.size > 1:
            notes.warn(f"the dimension {axis.name!r} is left out: the grid is {names}")
    return chosen
