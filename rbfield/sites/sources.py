"""Tell what kind of sites the user has passed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield.sites import frames
from rbfield.sites.axes import as_axis, axes_of, is_xarray
from rbfield.sites.checked import Sites
from rbfield.sites.georeference import georeference, system_of, variables_of
from rbfield.sites.grid import Grid, system_of_grid
from rbfield.tables import doubts
from rbfield.tables.frames import column_of, is_frame

BYTES_PER_CELL = 160


def as_sites(sites: Any, budget: Budget) -> Sites:
    """Check an array, a Grid, a table, a `SiteFile`, or an xarray object."""
    if isinstance(sites, Sites):
        return sites
    if isinstance(sites, Grid):
        return _from_grid(sites, budget)
    if is_xarray(sites):
        return _from_xarray(sites, budget)
    if hasattr(sites, "geom_type") and hasattr(sites, "crs"):
        return frames.from_geometry(sites)
    if is_frame(sites):
        return frames.from_frame(sites)
    if isinstance(getattr(sites, "sites", None), Sites):
        return as_sites(sites.sites, budget)
    return _from_array(sites)


def _from_array(sites: Any) -> Sites:
    points = checks.points("sites", sites).copy()
    count, axes = points.shape
    if isinstance(sites, tuple | list) and count in (2, 3) and axes > 3:
        notes.warn(
            f"these are taken as {count} sites with {axes} coordinates each. For a list of x and "
            "one of y, pass np.column_stack((x, y)), or Grid(x, y) for all their combinations"
        )
    elif axes > 2 and count > 4 and points[0, 0] in (0, 1) and (np.diff(points[:, 0]) == 1).all():
        notes.warn("the first column counts the rows like an id, but is taken as a coordinate")
    return Sites(points)


def _from_grid(grid: Grid, budget: Budget) -> Sites:
    cells = math.prod(grid.shape)
    budget.require(
        f"a grid of {cells:,} sites", "Use a smaller grid", memory=BYTES_PER_CELL * cells
    )
    axes = grid.labelled_axes
    if axes[0].name is None:
        return Sites(grid.points, grid)
    system, order = system_of_grid(grid)
    names, points = tuple(str(axes[i].name) for i in order), grid.points[:, order]
    for column, i in enumerate(order[:2] if system.lonlat else ()):
        points[:, column] = axes[i]._replace(values=points[:, column]).in_degrees()
    vague = not (system.on_earth or system.unit)
    return Sites(
        points,
        grid,
        columns=names,
        maybe_degrees=vague and doubts.look_like_degrees(names, points),
        axis_of=None if order == sorted(order) else tuple(order),
    ).taken_as(system)


def _from_xarray(data: Any, budget: Budget) -> Sites:
    """Stations along one dimension, a grid, or else a DataArray of coordinates."""
    variables = variables_of(data)
    lists = {name: each for name, each in variables.items() if each.ndim == 1}
    # True degrees, which come last, win over rotated ones.
    named = sorted((as_axis(each, read=False) for each in lists.values()), key=lambda a: -a.rotated)
    roles = {axis.role: str(axis.name) for axis in named}
    for pair in (("lon", "lat"), ("x", "y")):
        if set(pair) <= set(roles) and len({lists[roles[role]].dims for role in pair}) == 1:
            return _stations(variables, {roles[role]: role for role in pair})
    if hasattr(data, "data_vars") or data.ndim > 2:
        return _from_grid(Grid(data), budget)
    axes = axes_of(data)
    numeric = all(axis.values is not None and axis.values.dtype.kind in "iuf" for axis in axes)
    curved = any(each.ndim == 2 for each in data.coords.values())
    if data.ndim == 2 and (curved or all(a.role for a in axes) or (numeric and data.shape[1] > 3)):
        return _from_grid(Grid(data), budget)
    if data.ndim == 2 and axes[1].values is not None and axes[1].values.dtype.kind in "OUT":
        return frames.from_frame(data.to_pandas())
    return _from_array(data)


def _stations(variables: dict[str, Any], roles: dict[str, str]) -> Sites:
    (dim,), axes = variables[next(iter(roles))].dims, [as_axis(variables[name]) for name in roles]
    columns = {role: axis.in_degrees() for axis, role in zip(axes, roles.values(), strict=True)}
    for name, each in variables.items():
        if each.dims == (dim,) and as_axis(each, read=False).role is None:
            columns[name] = column_of(each.values)
    system = system_of(axes, "lon" in columns, georeference(variables, ()))
    sites = replace(frames.from_frame(columns), columns=tuple(roles)).taken_as(system)
    if dim not in columns:
        return sites
    labels = columns[dim].tolist()
    return replace(sites, labels=labels, aliases=((dim, labels), *sites.aliases))
