"""Pairs of sites, observed and modelled."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from rbfield._base.budget import Budget
from rbfield.dependence import extremal_coefficient as estimated
from rbfield.fields import as_field
from rbfield.models import MaxStableModel
from rbfield.plot.canvas import axes_for
from rbfield.records import records_at
from rbfield.sites import as_sites
from rbfield.variograms.base import pair_coefficient
from rbfield.variograms.sphere import kilometres

_MOST_PAIRED = 200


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
    estimate = estimated(values[:, chosen])
    ax, order = axes_for(ax), np.argsort(distance)
    ax.plot(distance, estimate[pairs], ".", markersize=3, color="0.6", label="F-madogram")
    if field is not None:
        theta = pair_coefficient(field.semivariogram(points, points)[pairs], dof)[order]
        # An anisotropic model is no curve in the distance.
        curve = np.abs(np.diff(theta)).sum() <= 3 * np.ptp(theta)
        ax.plot(distance[order], theta, "-" if curve else ".", markersize=2, label="model")
    ax.set(xlabel="distance (km)" if lonlat else "distance", ylabel="extremal coefficient")
    ax.legend()
    return ax
