"""Read a grid from a NetCDF file."""

import os

import numpy as np

from rbfield._base import checks
from rbfield.sites import Grid
from rbfield.sites.axes import Axis, as_axis, spatial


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
        others = [
            Axis(name, None, vars(each)) for name, each in variables.items() if name not in dims
        ]
        # The steps of time are what the samples stand in for, so they go without a remark.
        axes = [axis for axis in axes if " since " not in str(axis.attributes.get("units", ""))]
        try:
            chosen = spatial(axes, others)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None
    return Grid(*(axis._replace(values=np.asarray(axis.values)) for axis in chosen))
