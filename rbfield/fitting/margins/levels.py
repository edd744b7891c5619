"""Return levels of fitted margins, with their errors and intervals."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.fitting.margins.covariates import Local
from rbfield.fitting.margins.gev_likelihood import level_interval, level_slopes
from rbfield.fitting.margins.yearly import relabelled


def gumbels_of(period: Any) -> Floats:
    """Return the standard Gumbel levels of these return periods."""
    periods = checks.floats("period", period)
    if periods.ndim > 1 or not periods.size or periods.min() <= 1:
        raise ValueError(f"period must be above 1, or a list of such, got {period}")
    return np.asarray(-np.log(-np.log1p(-1 / np.atleast_1d(periods))))


def levels_of(local: Local, weights: Floats, period: Any) -> tuple[Floats, Floats]:
    """Return the levels by period, and any standard errors, by the delta method."""
    parameters = np.tensordot(weights, local.values, 1)
    levels, slopes = map(
        np.array, zip(*(level_slopes(parameters, g) for g in gumbels_of(period)), strict=True)
    )
    if local.covariance is None:
        return levels, levels * np.nan
    slopes = slopes @ weights
    return levels, np.sqrt(
        np.einsum("p...i,...ij,p...j->p...", slopes, local.covariance, slopes).clip(0)
    )


def by_period(template: Any, values: Floats, period: Any) -> Any:
    """Return the values labelled as the sites are, with no axis for a single period."""
    return (
        relabelled(template, values, list(period))
        if np.ndim(period)
        else relabelled(template, values[0])
    )


def normal_intervals(local: Local, weights: Floats, gumbels: Floats, level: float) -> Floats:
    """Return the two ends by period, where loc, log scale and shape have a normal law."""
    assert local.covariance is not None
    parameters, covariance = (
        np.tensordot(weights, local.values, 1),
        weights @ local.covariance @ weights.T,
    )
    scores = ndtri((1 + level) / 2) * np.array([-1, 1])
    return np.array(
        [[level_interval(parameters, covariance, g, z) for g in gumbels] for z in scores]
    )
