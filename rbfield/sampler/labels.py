"""Samples as xarray objects."""

from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield.sites import Sites


def labelled(values: Any, sites: Sites) -> Any:
    """A DataArray over one sample or many, with the sites as its coordinates."""
    xarray = checks.optional("xarray", "xarray")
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
    dims = ("sample",) * extra + dims
    # The copy is of the coordinates alone, which would otherwise be the sampler's own sites.
    return xarray.DataArray(values, coordinates, dims, "M").copy(data=values)
