"""Read a grid from a NetCDF file."""

import os
from typing import Any

from rbfield._base import checks
from rbfield.io.netcdf_data import open_dataset
from rbfield.sites import Grid, Sites
from rbfield.sites.axes import Axis, as_axis, spatial
from rbfield.sites.georeference import georeference
from rbfield.sites.records import one_time
from rbfield.tables import headings


def read_grid(path: str | os.PathLike[str]) -> Grid:
    """The spatial axes, in the order of the file's fullest variable. No field is read."""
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
        grid._georeference = georeference(variables, [axis.name for axis in chosen])
    return grid


def covariates_in(path: str | os.PathLike[str], covariates: list[str], sites: Sites) -> Any:
    """The file's Dataset if some covariate is no coordinate, and otherwise its `sites`."""
    names = set(covariates) - set(sites.names)
    degrees = {axis.name for axis in sites.georeference.degrees if not sites.mapping}
    if all(headings.role(name) and name not in degrees for name in names):
        return sites
    with open_dataset(path) as data:
        return one_time(data).load()
