"""Conditional samples, with their stations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield.plot.lines import path
from rbfield.plot.maps import map
from rbfield.records import records_at
from rbfield.sites import as_sites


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
