"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist
from scipy.special import betaincinv

from rbfield import dependence
from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.distributions import as_frozen
from rbfield.fields import as_field
from rbfield.lattice import find_lattice
from rbfield.models import MaxStableModel
from rbfield.path import Path
from rbfield.sites import Grid, Sites, as_sites
from rbfield.sites.records import records_at
from rbfield.tables.frames import is_frame
from rbfield.variograms.base import pair_coefficient
from rbfield.variograms.sphere import kilometres

__all__ = ["band", "conditional", "extremal_coefficient", "map", "path", "qq"]

_MOST_PAIRED, _MOST_NAMED = 200, 15


def _axes(ax: Any) -> Any:
    return ax or checks.optional("matplotlib.pyplot", "plot").subplots(layout="compressed")[1]


def _sites(sites: Any, coordinates: int, what: str) -> Sites:
    checked = as_sites(sites, Budget()).shown
    if checked.points.shape[1] != coordinates:
        raise ValueError(f"{what} needs sites with {coordinates} coordinate(s): {checked.names}")
    return checked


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
    checked = _sites(sites, 1, "a path")
    several = np.ndim(values) > 1 or is_frame(values)
    rows = (
        records_at("values", values, checked).values
        if several
        else [checked.per_site("values", values)]
    )
    order, ax = np.argsort(checked.points[:, 0]), _axes(ax)
    ax.plot(checked.points[order, 0], np.transpose(rows)[order], **{"linewidth": 0.9, **style})
    ax.set(xlabel="t", ylabel="M(t)")
    return ax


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
    checked = _sites(sites, 2, "a map")
    colours, points, ax = checked.per_site("values", values, gaps=True), checked.points, _axes(ax)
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


def conditional(
    sites: Any,
    samples: ArrayLike,
    observed_sites: Any,
    observed: Any,
    quantile: float = 0.9,
    axes: Any = None,
    label: str = "M",
) -> Any:
    """The median of conditional samples and one of their quantiles, with the stations on them.

    Parameters
    ----------
    sites : array_like, Grid or table
        The targets, on a line or in the plane.
    samples : array_like
        A row for each sample.
    observed_sites, observed
        As for `MaxStableModel.conditional`, with the values on the scale of the samples.
    quantile : float, default 0.9
        That of the second panel.
    axes : pair of matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    label : str, default "M"
        Of the values.

    Returns
    -------
    pair of matplotlib.axes.Axes
        The axes drawn on, which share a scale.

    Examples
    --------
    >>> grid, stations = rb.Grid(range(5), range(4)), [[1.5, 1.2], [3, 2]]
    >>> m = rb.BrownResnick(rb.PowerVariogram(3, 1)).conditional(grid, stations, [2, 0]).sample(50)
    >>> [ax.get_title() for ax in rb.plot.conditional(grid, m, stations, [2, 0])]
    ['median', '90% quantile']
    """
    checked, stations = as_sites(sites, Budget()), as_sites(observed_sites, Budget())
    checked, values = checked.shown, stations.per_site("observed", observed, gaps=True)
    stations = stations.shown.into(checked.system, "the observed sites", "the sites")
    points, values = stations.points[~np.isnan(values)], values[~np.isnan(values)]
    rows = records_at("samples", samples, checked).values
    panels = np.quantile(rows, [0.5, checks.up_to("quantile", quantile, 1)], axis=0)
    if axes is None:
        pyplot = checks.optional("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(1, 2, figsize=(10, 4.2), layout="compressed")[1]
    scale = {"vmin": np.append(panels, values).min(), "vmax": np.append(panels, values).max()}
    for ax, panel, title in zip(
        axes, panels, ("median", f"{100 * quantile:g}% quantile"), strict=True
    ):
        if checked.points.shape[1] == 1:
            path(checked, panel, ax).set_ylabel(label, parse_math=False)
            ax.plot(points[:, 0], values, "ko")
            ax.update_datalim([(points[0, 0], end) for end in scale.values()], updatex=False)
        else:
            map(checked, panel, ax, label, **scale)
            x, middle = points[:, 0], np.mean(ax.get_xlim())
            x = (x - middle + 180) % 360 - 180 + middle if checked.lonlat else x
            ax.scatter(x, points[:, 1], 28, values, edgecolors="white", linewidths=0.8, **scale)
        ax.set_title(title)
    return axes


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
    t, ax = np.linspace(0, 1, checks.integer("points", points, 2)), _axes(ax)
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


def qq(values: ArrayLike, ax: Any = None, law: Any = None) -> Any:
    """Independent values against the standard Gumbel law, or a frozen SciPy `law`.

    The band holds each point with probability 95%.

    Parameters
    ----------
    values : array_like
        One-dimensional.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    law : SciPy distribution, optional
        By default standard Gumbel.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> rb.plot.qq(np.random.default_rng(1).gumbel(size=99)).get_xlabel()
    'Gumbel quantile'
    """
    ordered = checks.floats("values", values)
    if ordered.ndim != 1 or not ordered.size:
        raise ValueError(f"values must be one-dimensional and not empty, got shape {ordered.shape}")
    quantile = (lambda p: -np.log(-np.log(p))) if law is None else as_frozen(law).ppf
    count, ax = len(ordered), _axes(ax)
    ends = np.geomspace(1, count, min(count, 1000)).round().astype(int)
    rank = np.union1d(ends, count + 1 - ends)
    low, middle, high = (
        quantile(betaincinv(rank, count + 1 - rank, p)) for p in (0.025, 0.5, 0.975)
    )
    ax.fill_between(middle, low, high, color="0.88", label="95% band")
    ax.plot(middle, middle, color="0.4", linewidth=0.8)
    ax.plot(middle, np.sort(ordered)[rank - 1], ".", markersize=3, label="sample")
    ax.set(xlabel=f"{'Gumbel' if law is None else 'model'} quantile", ylabel="sample quantile")
    ax.legend()
    return ax


def extremal_coefficient(sites: Any, samples: ArrayLike, model: Any = None, ax: Any = None) -> Any:
    """Empirical pairwise coefficients against distance, and those of a model.

    At most 200 sites, evenly spread through the list, are paired.

    Parameters
    ----------
    sites : array_like, Grid or table
        Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.
    samples : array_like
        A row for each sample or year.
    model : MaxStableModel, Variogram or GaussianField, optional
        Whose coefficients to draw too.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> v, sites = rb.PowerVariogram(3, 1), np.arange(9)
    >>> rb.plot.extremal_coefficient(sites, rb.brown_resnick(sites, v, 500, 1), v).get_xlabel()
    'distance'
    """
    checked = as_sites(sites, Budget())
    values = records_at("samples", samples, checked).values
    if len(checked.points) < 2:
        raise ValueError("samples must be at two sites or more")
    if isinstance(model, MaxStableModel):
        checked = model._sites(checked, Budget())
    chosen = np.unique(np.linspace(0, len(checked.points) - 1, _MOST_PAIRED).astype(int))
    points, pairs = checked.points[chosen], np.triu_indices(len(chosen), 1)
    dof = model.dof if isinstance(model, MaxStableModel) else None
    model = model._field if isinstance(model, MaxStableModel) else model
    field = None if model is None else as_field(model).for_sites(checked)
    lonlat = getattr(field, "lonlat", checked.lonlat)
    distance = kilometres(points, points, False)[pairs] if lonlat else pdist(points)
    estimate = dependence.extremal_coefficient(values[:, chosen])
    ax, order = _axes(ax), np.argsort(distance)
    ax.plot(distance, estimate[pairs], ".", markersize=3, color="0.6", label="F-madogram")
    if field is not None:
        theta = pair_coefficient(field.semivariogram(points, points)[pairs], dof)[order]
        # An anisotropic model is no curve in the distance.
        curve = np.abs(np.diff(theta)).sum() <= 3 * np.ptp(theta)
        ax.plot(distance[order], theta, "-" if curve else ".", markersize=2, label="model")
    ax.set(xlabel="distance (km)" if lonlat else "distance", ylabel="extremal coefficient")
    ax.legend()
    return ax
