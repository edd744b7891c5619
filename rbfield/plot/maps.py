"""One value a site in the plane."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base.checks import Floats
from rbfield.figures.canvas import axes_for, sites_with
from rbfield.lattice import find_lattice

_MOST_NAMED = 15


def map(sites: Any, values: ArrayLike, ax: Any = None, label: str = "M", **style: Any) -> Any:
    """One value a site in the plane: cells where the sites fill a lattice, and dots elsewhere.

    Parameters
    ----------
    sites : array_like, Grid or table
        Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.
    values : array_like
        One value a site.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    label : str, default "M"
        Of the colour bar.
    **style
        Passed on to Matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> rb.plot.map(rb.Grid([0, 1], [0, 1, 2]), np.eye(2, 3)).get_xlabel()
    'x'
    """
    checked = sites_with(sites, 2, "a map")
    colours, points, ax = (
        checked.per_site("values", values, gaps=True),
        checked.points,
        axes_for(ax),
    )
    if checked.lonlat and np.abs(points[:, 1]).max() <= 90:
        points = np.column_stack([_unbroken(points[:, 0]), points[:, 1]])
        aspect = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.1)
    else:
        aspect = 1
    found = find_lattice(points, even=False)
    cells = np.prod(found[0].shape) if found and min(found[0].shape) > 1 else np.inf
    # A few stations fill some lattice too, but only by chance.
    if found and cells <= len(points) * (64 if checked.grid else 4 if len(points) > 40 else 1):
        image = np.full(found[0].shape, np.nan)
        image.flat[found[0].cells[found[1]]] = colours
        x, y = (np.unique(column) for column in points.T)
        drawn = ax.pcolormesh(x, y, image.T, **{"shading": "nearest", "rasterized": True, **style})
    else:
        drawn = _stations(ax, points, colours, checked.labels, aspect, style)
    ax.set_aspect(aspect)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    units = ("\u00b0E", "\u00b0N") if checked.lonlat else (checked.unit,) * 2
    units = ("rotated \u00b0",) * 2 if checked.system and checked.system.rotated else units
    for set_label, name, unit in zip(
        (ax.set_xlabel, ax.set_ylabel), checked.names, units, strict=True
    ):
        set_label(f"{name} ({unit})" if unit and "(" not in name else name, parse_math=False)
    bar = ax.figure.colorbar(drawn, ax=ax)
    bar.set_label(label, parse_math=False)
    return ax


def _unbroken(longitudes: Floats) -> Floats:
    """Longitudes with their break in the widest gap, if it would otherwise cut the map."""
    ordered = np.unique(longitudes)
    gaps = np.diff(ordered)
    if not gaps.size or np.ptp(ordered) >= 360 or gaps.max() <= 1.01 * (360 - np.ptp(ordered)):
        return longitudes
    beyond = longitudes > ordered[gaps.argmax()]
    return longitudes - 360 * beyond if ordered[0] >= 0 else longitudes + 360 * ~beyond


def _stations(
    ax: Any, points: Floats, colours: Floats, labels: Any, aspect: float, style: dict[str, Any]
) -> Any:
    """Dots that are the larger the fewer they are, and named if they are a handful."""
    edge = 0.5 if len(points) < 1000 else 0
    defaults = {"s": np.clip(6000 / len(points), 4, 140), "edgecolors": "0.2", "linewidths": edge}
    aliases = {"linewidths": ("lw", "linewidth"), "edgecolors": ("ec", "edgecolor")}
    defaults = {k: v for k, v in defaults.items() if not set(aliases.get(k, ())) & set(style)}
    drawn = ax.scatter(*points.T, c=colours, **{**defaults, **style})
    named = labels is not None and len(points) <= _MOST_NAMED and isinstance(labels[0], str)
    for point, name in zip(points, labels, strict=True) if named else ():
        offset = {"xytext": (0, 9), "textcoords": "offset points"}
        ax.annotate(name[:24], point, ha="center", fontsize=8, parse_math=False, **offset)
    # Stations along a line would otherwise get a map with no height.
    sides = np.ptp(points, axis=0) * (1, aspect)
    half = np.maximum(sides, sides.max() / 2 or 1) / (1, aspect) * (0.66 if named else 0.54)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    ax.margins(0)
    ax.update_datalim([middle - half, middle + half])
    ax.autoscale_view()
    return drawn
