"""The variables that tie a grid to the Earth: its CF grid mapping, and its cells' true degrees."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.sites.axes import Axis, as_axis
from rbfield.sites.system import ROTATED, System
from rbfield.tables import units

_MARKS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}


@tagged("georeference")
class Georeference(NamedTuple):
    """A scalar variable, and two whose dimensions are `dims`. Results carry them all."""

    mapping: Axis | None = None
    degrees: tuple[Axis, ...] = ()  # longitude and latitude
    dims: tuple[str, ...] = ()


def attributes_of(variable: Any) -> Mapping[str, Any]:
    """Those of a variable of xarray or netCDF4, with any that xarray has moved to its encoding."""
    if hasattr(variable, "ncattrs"):
        return {name: variable.getncattr(name) for name in variable.ncattrs()}
    return {**variable.encoding, **variable.attrs}


def variables_of(data: Any) -> dict[str, Any]:
    """The coordinates and any fields of an xarray object."""
    return {str(k): v for k, v in {**data.coords, **getattr(data, "data_vars", {})}.items()}


def georeference(variables: Mapping[str, Any], dims: Iterable[Any]) -> Georeference:
    """That of the grid with these dimensions, among a file's or a Dataset's variables."""
    attributes = {name: attributes_of(each) for name, each in variables.items()}
    mappings = [name for name, own in attributes.items() if _MARKS & set(own)]
    used = {str(own.get("grid_mapping")).partition(":")[0] for own in attributes.values()}
    mappings = [name for name in mappings if name in used] or mappings
    mapping = None
    if len(mappings) == 1:
        mapping = as_axis(variables[mappings[0]], read=False)._replace(values=np.array(0, "i4"))
    found, dims = {}, set(dims)
    for each in variables.values():
        own = tuple(map(str, getattr(each, "dims", None) or getattr(each, "dimensions", ())))
        if len(own) == 2 and set(own) <= dims and not (axis := as_axis(each, read=False)).rotated:
            found[axis.role] = each, own
    if not ({"lon", "lat"} <= set(found) and found["lon"][1] == found["lat"][1]):
        return Georeference(mapping)
    degrees = tuple(as_axis(found[role][0], gaps=True) for role in ("lon", "lat"))
    return Georeference(mapping, degrees, found["lon"][1])


def system_of(axes: Sequence[Axis], lonlat: bool, reference: Georeference) -> System:
    """That of the axes, of which the first two are any longitude and latitude, or x and y."""
    mapping = None if reference.mapping is None else dict(reference.mapping.attributes)
    kind = (mapping or {}).get("grid_mapping_name")
    if not lonlat:
        unit = units.common([str(axis.name) for axis in axes], [axis.unit for axis in axes])
        if len(axes) < 2 or mapping is None:
            return System(False, unit)
        if kind not in (ROTATED, "latitude_longitude"):
            return System(False, unit, mapping, _anchors(axes, reference))
        if unit:
            return System(False, unit)
    if axes[0].rotated or (kind == ROTATED and not axes[0].surely_true):
        mapping = mapping if kind == ROTATED else {"grid_mapping_name": ROTATED}
        return System(True, None, mapping, _anchors(axes, reference))
    # Without a datum of its own, a longitude is a longitude.
    own = kind == "latitude_longitude" and {"crs_wkt", "longitude_of_prime_meridian"} & {*mapping}  # type: ignore[misc]
    return System(True, None, mapping if own else None)


def _anchors(axes: Sequence[Axis], reference: Georeference) -> Floats | None:
    """Some cells all over the grid, with their true degrees."""
    names = tuple(axis.name for axis in axes[:2])
    if set(names) != set(reference.dims):
        return None
    true = [
        a.in_degrees() if names == reference.dims else a.in_degrees().T for a in reference.degrees
    ]
    rows = np.stack([*np.meshgrid(*(a.in_degrees() for a in axes[:2]), indexing="ij"), *true], 2)
    rows = rows[np.isfinite(rows).all(axis=2)]
    return rows[np.linspace(0, len(rows) - 1, 11).astype(int)] if len(rows) > 1 else None
