"""Samples on a line, and paths with their sure band."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield.figures.canvas import axes_for, sites_with
from rbfield.path import Path
from rbfield.plot.maps import map
from rbfield.records import records_at
from rbfield.sites import Grid
from rbfield.tables.frames import is_frame


def path(sites: Any, values: ArrayLike, ax: Any = None, **style: Any) -> Any:
    """One sample, or several, at sites on a line.

    Parameters
    ----------
    sites : array_like, Grid or table
        Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.
    values : array_like
        One sample, or a row for each.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **style
        Passed on to Matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> rb.plot.path([0, 1, 2], [0.3, 0.1, 0.9]).get_ylabel()
    'M(t)'
    """
    checked = sites_with(sites, 1, "a path")
    several = np.ndim(values) > 1 or is_frame(values)
    rows = (
        records_at("values", values, checked).values
        if several
        else [checked.per_site("values", values)]
    )
    order, ax = np.argsort(checked.points[:, 0]), axes_for(ax)
    ax.plot(checked.points[order, 0], np.transpose(rows)[order], **{"linewidth": 0.9, **style})
    ax.set(xlabel="t", ylabel="M(t)")
    return ax


def band(path: Path, ax: Any = None, points: int = 2049, **style: Any) -> Any:
    """A path of TES, and the band that holds M for sure. A sheet's path is drawn as a map.

    Parameters
    ----------
    path : Path
        What to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    points : int, default 2049
        At how many points to read it. A map has an eighth of them a side.
    **style
        Passed on to Matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> len(rb.plot.band(rb.Composer(basis=rb.SchauderBasis()).tes(0.1).sample(rng=1)).lines)
    1
    """
    checks.instance("path", path, Path)
    t, ax = np.linspace(0, 1, checks.integer("points", points, 2)), axes_for(ax)
    if path.dimension == 2:
        grid = Grid(*[np.linspace(0, 1, max(points // 8, 2))] * 2)
        return map(grid, path(grid), ax, f"M, within {path.error_bound:.2g}", **style)
    values, bound = path(t), path.error_bound
    (line,) = ax.plot(t, values, **{"linewidth": 0.9, "label": r"$M_\delta$", **style})
    shade = {"color": line.get_color(), "alpha": 0.25, "linewidth": 0}
    ax.fill_between(t, values - bound, values + bound, label=f"M is within {bound:.2g}", **shade)
    ax.set(xlabel="t", ylabel="M(t)")
    ax.legend()
    return ax
