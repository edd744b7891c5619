"""The axes of labelled arrays, from xarray, pandas or NetCDF."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfield._base import notes
from rbfield._base.plain import tagged
from rbfield.tables import headings, units

_BY_STANDARD_NAME = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
}
# These describe how a file stored the values, or name variables that a result does not have.
_NOT_CARRIED = {"bounds", "coordinates", "grid_mapping", "scale_factor", "add_offset"}
_NOT_CARRIED |= {"missing_value", "valid_range", "valid_min", "valid_max", "actual_range"}
_ROTATED = {"rlon": "lon", "rlat": "lat", "grid_longitude": "lon", "grid_latitude": "lat"}


@tagged("axis")
class Axis(NamedTuple):
    """A dimension. It may lack a name, and values."""

    name: str | None
    values: NDArray[Any] | None
    attributes: Mapping[str, Any]

    @property
    def role(self) -> str | None:
        """ "lon", "lat", "x", "y", "z" or None: by CF attributes, or else by name."""
        role = _direction(self.attributes) or _BY_STANDARD_NAME.get(self._standard_name)
        role = role or _ROTATED.get(self._standard_name) or _ROTATED.get(self.name or "")
        role = role or headings.role(self.name or "")
        role = role or {"X": "x", "Y": "y"}.get(self.attributes.get("axis", ""))
        if units.metres_in(self.unit):
            return {"lon": "x", "lat": "y"}.get(role or "", role)
        degrees = (self.unit or "").lower().startswith("deg")
        return {"x": "lon", "y": "lat"}.get(role or "", role) if degrees else role

    @property
    def _standard_name(self) -> str:
        return str(self.attributes.get("standard_name", ""))

    @property
    def unit(self) -> str | None:
        """None for a time, and where none is given."""
        return units.of_space(self.attributes.get("units"))

    @property
    def rotated(self) -> bool:
        """Whether it says that it is measured about a rotated pole."""
        return self._standard_name in _ROTATED or self.name in _ROTATED

    @property
    def surely_true(self) -> bool:
        """Whether it says that it is a true longitude or latitude."""
        said = _direction(self.attributes) or _BY_STANDARD_NAME.get(self._standard_name)
        return said in ("lon", "lat") and not self.rotated

    def in_degrees(self) -> NDArray[Any]:
        """The values as floats, converted if they are radians."""
        values = np.asarray(self.values, float)
        if self.unit != "rad":
            return values
        degrees = np.degrees(values)
        # A pole that was rounded to float32 lies a little beyond 90.
        return np.where(np.abs(np.abs(degrees) - 90) < 1e-5, np.round(degrees), degrees)


def _direction(attributes: Mapping[str, Any]) -> str | None:
    unit = str(attributes.get("units", "")).lower().replace("_", "").replace(" ", "")
    direction = unit.removeprefix("degree").removeprefix("s") if unit.startswith("degree") else ""
    return {"east": "lon", "e": "lon", "north": "lat", "n": "lat"}.get(direction)


def is_xarray(value: Any) -> bool:
    """Whether this is a DataArray or a Dataset."""
    return hasattr(value, "coords") and hasattr(value, "dims")


def as_axis(value: Any, read: bool = True, gaps: bool = False) -> Axis:
    """An array with whatever name and attributes it has. Without `read` it has no values."""
    if isinstance(value, Axis):
        return value
    name, in_file = getattr(value, "name", None), hasattr(value, "ncattrs")
    attributes = vars(value) if in_file else getattr(value, "attrs", {})
    kept = {k: v for k, v in attributes.items() if k not in _NOT_CARRIED and k[:1] != "_"}
    name = name if isinstance(name, str) and name else None
    if not read:
        return Axis(name, None, kept)
    value = value[:] if in_file else value
    if np.ma.is_masked(value):
        if not gaps:
            raise ValueError(f"the axis {name or 'of a Grid'} has masked entries")
        value = value.astype(float).filled(np.nan)
    return Axis(name, np.array(value), kept)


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
    """The axes that make a grid, in their own order. `others` are its other variables."""
    usable = [axis for axis in axes if axis.values is not None and axis.values.dtype.kind in "iuf"]
    roles = [axis.role for axis in usable]
    curved = {"lon", "lat"} <= {axis.role for axis in others}
    curved &= not any("grid_mapping_name" in axis.attributes for axis in others)
    if {"lon", "lat"} <= set(roles):
        chosen = [axis for axis in usable if axis.role in ("lon", "lat")]
    elif curved and not any(units.metres_in(axis.unit) for axis in usable):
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


def times_of(data: Any) -> list[str]:
    """The dimensions of an xarray object that are times, or that number samples."""
    return [
        str(dim)
        for dim in data.dims
        if dim == "sample" or headings.is_year(str(dim)) or hasattr(data[dim], "dt")
    ]


def one_time(data: Any) -> Any:
    """An xarray object without its axes of time. Anything else is left as it is."""
    return data.isel(dict.fromkeys(times_of(data), 0), drop=True) if is_xarray(data) else data
