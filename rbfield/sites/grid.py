"""Grids of sites."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.sites import alignment
from rbfield.sites.axes import Axis, as_axis, axes_of, is_xarray, spatial
from rbfield.sites.georeference import Georeference, georeference, system_of, variables_of
from rbfield.sites.system import System


@tagged("grid")
class Grid:
    """All combinations of the coordinates on each axis, which need not be even or sorted.

    Results have shape ``(size, len(x), len(y), ...)``, with NaN where `mask` is False.

    Parameters
    ----------
    *axes : array_like
        One array for each axis; or one xarray DataArray or Dataset, whose grid is taken. Labelled
        axes keep their names. Longitude and latitude are known by name or by CF attributes, in
        either order, and distances are then in km. A CF grid mapping is kept.
    mask : array_like, optional
        True at the sites. A DataArray is aligned by its coordinates. What a masked array hides,
        or is NaN in a DataArray, is outside; such an array may hold any values elsewhere.

    Examples
    --------
    >>> rb.Grid([0, 1, 2], [0, 1], mask=[[1, 1], [1, 0], [0, 0]]).points.tolist()
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0]]
    """

    _labelled: tuple[Axis, ...] | None = None  # format 1 has none
    _georeference = Georeference()

    def __init__(self, *axes: Any, mask: Any = None) -> None:
        variables = {k: v for a in axes if is_xarray(a) for k, v in variables_of(a).items()}
        if len(axes) == 1 and is_xarray(data := axes[0]) and getattr(data, "ndim", 2) > 1:
            others = [as_axis(c, read=False) for c in variables.values() if c.ndim != 1]
            axes = tuple(spatial(axes_of(data), others))
        self._labelled = tuple(map(as_axis, axes))
        self.axes = tuple(checks.floats("a Grid axis", a.values).copy() for a in self._labelled)
        if not self.axes or any(axis.ndim != 1 or not axis.size for axis in self.axes):
            raise ValueError("Grid takes one non-empty, one-dimensional array for each axis")
        names = {axis.name for axis in self._labelled} - {None, "sample"}
        if len(names) < len(axes):
            self._labelled = tuple(Axis(None, axis.values, {}) for axis in self._labelled)
        if variables and self._labelled[0].name:
            self._georeference = georeference(variables, names)
        self.shape = tuple(len(axis) for axis in self.axes)
        self.mask = None if mask is None else self._checked_mask(mask)

    @property
    def labelled_axes(self) -> tuple[Axis, ...]:
        """The axes as they were given, with any names and attributes."""
        return self._labelled or tuple(Axis(None, axis, {}) for axis in self.axes)

    @property
    def points(self) -> Floats:
        """The unmasked sites, of shape ``(d, m)``, the last axis running fastest."""
        mesh = np.meshgrid(*self.axes, indexing="ij", copy=False)
        points = np.stack(mesh, axis=-1).reshape(-1, len(self.axes))
        return points if self.mask is None else points[self.mask.ravel()]

    def _checked_mask(self, mask: Any) -> NDArray[np.bool_]:
        if alignment.is_labelled(mask):
            given = alignment.on_grid("mask", mask, self.labelled_axes)
        else:
            given = alignment.filled("mask", mask)
        shown = ~np.isnan(given)
        hides = is_xarray(mask) or np.ma.isMaskedArray(mask) or hasattr(mask, "ncattrs")
        values = given[shown] if hides else given
        if np.isin(values, (0, 1)).all():
            inside = given == 1
        elif hides and not shown.all() and (values.min(), values.max()) != (0, 1):
            inside = shown
        else:  # shares of land, for one, need a threshold
            raise ValueError("mask must hold True and False only, or hide what is outside")
        if inside.shape != self.shape:
            raise ValueError(f"mask has shape {inside.shape}, and the grid {self.shape}")
        if not inside.any():
            raise ValueError("mask leaves no site")
        return np.ascontiguousarray(inside)

    def __repr__(self) -> str:
        return f"Grid({' x '.join(map(str, self.shape))}{'' if self.mask is None else ', masked'})"


def system_of_grid(grid: Grid) -> tuple[System, list[int]]:
    """That of a grid with named axes, and their order with any longitude or x first."""
    axes = grid.labelled_axes
    roles, order = [axis.role for axis in axes], list(range(len(axes)))
    lonlat = {"lon", "lat"} <= set(roles)
    if lonlat or {"x", "y"} <= set(roles):
        pair = [roles.index(role) for role in (("lon", "lat") if lonlat else ("x", "y"))]
        order = pair + [i for i in order if i not in pair]
    return system_of([axes[i] for i in order], lonlat, grid._georeference), order
