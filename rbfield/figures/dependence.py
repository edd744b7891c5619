"""Pairs of sites, observed and modelled."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.dependence import extremal_coefficient as estimated
from rbfield.fields import GaussianField, as_field
from rbfield.figures.canvas import axes_for
from rbfield.pairs import Pairs
from rbfield.records import Records, records_at, sites_of
from rbfield.sites import Sites, as_sites
from rbfield.variograms import Variogram, as_variogram
from rbfield.variograms.base import pair_coefficient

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
    model : Model, Variogram, GaussianField or callable, optional
        Whose coefficients to draw too. A function of distance gives the coefficient itself if it
        runs from 1 to at most 2, and otherwise a variogram; the legend says which.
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
    checked = as_sites(sites_of(sites) if isinstance(sites, Records) else sites, Budget())
    values = records_at("samples", samples, checked).values
    if len(checked.points) < 2:
        raise ValueError("samples must be at two sites or more")
    if hasattr(model, "_coefficients"):
        checked = model._sites(checked, Budget())
    chosen = np.unique(np.linspace(0, len(checked.points) - 1, _MOST_PAIRED).astype(int))
    lonlat = getattr(model, "lonlat", None)
    pairs = Pairs.among(checked.points[chosen], checked.lonlat if lonlat is None else lonlat)
    estimate = estimated(values[:, chosen])[pairs.first, pairs.second]
    ax, order = axes_for(ax), np.argsort(pairs.distances)
    ax.plot(pairs.distances, estimate, ".", markersize=3, color="0.6", label="F-madogram")
    if model is not None:
        theta, label = _modelled(model, pairs, checked)
        # An anisotropic model is no curve in the distance.
        curve = np.abs(np.diff(theta[order])).sum() <= 3 * np.ptp(theta)
        ax.plot(
            pairs.distances[order], theta[order], "-" if curve else ".", markersize=2, label=label
        )
    ax.set(xlabel="distance (km)" if pairs.lonlat else "distance", ylabel="extremal coefficient")
    ax.legend()
    return ax


def _modelled(model: Any, pairs: Pairs, sites: Sites) -> tuple[Floats, str]:
    """Return the pairs' coefficients under a model, and what the legend calls them."""
    if hasattr(model, "_coefficients"):
        # The madogram weighs all levels, and is about the coefficient at the median.
        return model._coefficients(replace(pairs, chord=model.chord), np.log(2)), "model"
    label = "model"
    if not (isinstance(model, Variogram | GaussianField) or hasattr(model, "isometrize")):
        given = checks.returned(
            None, "model", as_variogram(model).profile(pairs.distances), pairs.distances.shape
        )
        if given.min() >= 1 - 1e-9 and given.max() <= 2 + 1e-9:
            return given, "the function, as the coefficient"
        label = "Brown-Resnick, with the function as its variogram"
    return pair_coefficient(pairs.each(as_field(model).for_sites(sites).semivariogram)), label
