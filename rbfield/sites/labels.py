"""Values at sites as xarray objects."""

from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield.sites.checked import Sites


def labelled(values: Any, sites: Sites, leading: str = "sample", name: str = "M") -> Any:
    """A DataArray over one sample or many, with the sites as its coordinates."""
    xarray, sites = checks.optional("xarray", "xarray"), sites.shown
    shape, extra = np.shape(values), np.ndim(values) - len(sites.shape)
    if extra not in (0, 1) or shape[extra:] != sites.shape:
        raise ValueError(f"values of shape {shape} are not samples of shape {sites.shape}")
    axes = sites.coordinates()
    dims = tuple(axis.name for axis in axes) if sites.grid else ("site",)
    coordinates: dict[Any, Any] = {
        name: (name if sites.grid else "site", column, attributes)
        for name, column, attributes in axes
    }
    if sites.labels is not None:
        coordinates["site"] = ("site", np.fromiter(sites.labels, object))
    mapping, degrees, cells = sites.georeference
    coordinates |= {axis.name: (cells, *axis[1:]) for axis in degrees}
    coordinates |= {mapping.name: ((), *mapping[1:])} if mapping else {}
    # The copy is of the coordinates alone, which would otherwise be the sampler's own sites.
    found = xarray.DataArray(values, coordinates, (leading,) * extra + dims, name).copy(data=values)
    return found.assign_attrs(grid_mapping=mapping.name) if mapping else found
