"""Read a grid from a NetCDF file."""

import os
import re
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield.io.netcdf_data import open_dataset
from rbfield.sites import Grid, Sites
from rbfield.sites.axes import Axis, as_axis, one_time, spatial
from rbfield.sites.georeference import georeference
from rbfield.tables import headings

_MASK_NAMES = re.compile(r"(land_?(sea)?_?)?mask|lsm", re.I)
_VALUES_AT_ONCE = 2**22


def read_grid(path: str | os.PathLike[str], masked: bool = True) -> Grid:
    """The spatial axes, in the order of the file's fullest variable, and if `masked` its mask."""
    if not os.path.isfile(path):  # the library would fetch a URL
        raise ValueError(f"{os.fspath(path)}: there is no such file")
    with checks.optional("netCDF4", "netcdf").Dataset(os.path.abspath(path)) as file:
        variables = file.variables
        fields = sorted(variables.values(), key=lambda variable: (variable.ndim, variable.size))
        dims = dict.fromkeys([*(fields[-1].dimensions if fields else ()), *file.dimensions])
        axes = [
            as_axis(variables[dim]) if dim in variables else Axis(dim, None, {})
            for dim in dims
            if dim not in variables or variables[dim].dimensions == (dim,)
        ]
        others = [as_axis(each, read=False) for name, each in variables.items() if name not in dims]
        # The steps of time are what the samples stand in for, so they go without a remark.
        axes = [axis for axis in axes if " since " not in str(axis.attributes.get("units", ""))]
        try:
            chosen = spatial(axes, others)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None
        grid = Grid(*chosen)
        names = [str(axis.name) for axis in chosen]
        grid._georeference = georeference(variables, names)
        inside = _cells_inside(fields, names) if masked else None
        if inside is not None and inside.any() and not inside.all():
            grid.mask = np.ascontiguousarray(inside)
    return grid


def _cells_inside(fields: list[Any], dims: list[str]) -> Any:
    """Return where a variable named as a mask is 1, or else where the fullest one has any value."""
    fields = [v for v in fields if set(dims) <= set(v.dimensions) and v.name not in dims]
    fields = [v for v in fields if np.dtype(v.dtype).kind in "iuf"]
    if not fields:
        return None
    field = next((v for v in fields if _MASK_NAMES.fullmatch(v.name)), fields[-1])
    others = [i for i, dim in enumerate(field.dimensions) if dim not in dims]
    order = [*others, *(field.dimensions.index(dim) for dim in dims)]
    inside = np.zeros([field.shape[i] for i in order[len(others) :]], bool)
    length = field.shape[others[0]] if others else 1
    step = max(int(_VALUES_AT_ONCE * length / max(field.size, 1)), 1)
    for start in range(0, length, step):
        part = [
            slice(start, start + step) if [i] == others[:1] else slice(None)
            for i in range(field.ndim)
        ]
        values = np.ma.filled(field[tuple(part)].astype(float), np.nan).transpose(order)
        seen = values >= 0.5 if _MASK_NAMES.fullmatch(field.name) else ~np.isnan(values)
        inside |= seen.reshape(-1, *inside.shape).any(axis=0)
        if inside.all():
            break
    return inside


def covariates_in(path: str | os.PathLike[str], covariates: list[str], sites: Sites) -> Any:
    """The file's Dataset if some covariate is no coordinate, and otherwise its `sites`."""
    names = set(covariates) - set(sites.names)
    degrees = {axis.name for axis in sites.georeference.degrees if not sites.mapping}
    if all(headings.role(name) and name not in degrees for name in names):
        return sites
    with open_dataset(path) as data:
        return one_time(data).load()
