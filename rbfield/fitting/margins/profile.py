"""Intervals for return levels by the profile likelihood, site by site."""

import numpy as np
from scipy.special import ndtri

from rbfield._base.checks import Floats
from rbfield.fitting.margins.gev_likelihood import Problem, level_slopes

_STEPS = 200
_ENDLESS = 1e7  # scales: an end that is further off is infinite


def profile_intervals(problem: Problem, weights: Floats, gumbels: Floats, level: float) -> Floats:
    """The two ends, by period and site, in the year that `weights` describes.

    An end is NaN where the likelihood has no maximum on the way to it.
    """
    sound = problem.solve()[3]
    # Measure the covariates from that year, so that the intercepts are its parameters.
    turn = np.eye(len(problem.kinds))
    turn[:3] = weights @ problem.back
    years = problem.years - np.append(np.zeros(3), turn[:3, 3:].sum(axis=0))
    best, covariance = problem.x @ turn.T, turn @ problem.bread @ turn.T
    likelihood, wanted = problem.compiled(years), ndtri((1 + level) / 2)
    ends = np.full((2, len(gumbels), len(best)), np.nan)
    for period, gumbel in enumerate(gumbels):
        start, slopes = level_slopes(best[:, :3].T, gumbel)
        direction = np.einsum("sij,sj->si", covariance[..., :3], slopes)
        error = np.sqrt((direction[:, :3] * slopes).sum(axis=1))
        for side, sign in enumerate((-1, 1)):
            # March along the ridge, by secant steps in the root of the deviance.
            x, at, root, going = (
                best.copy(),
                start.copy(),
                np.zeros(len(best)),
                np.flatnonzero(sound),
            )
            step, along = sign * error * min(wanted, 0.7), direction / error[:, None] ** 2
            for _ in range(_STEPS):
                tried = x[going] + along[going] * step[going, None]
                value, _, found = likelihood.maximise(tried, going, gumbel, (at + step)[going])
                step[going[~found]] /= 3
                moved, reached = (
                    going[found],
                    np.sqrt(2 * (problem.peak[going] - value).clip(0))[found],
                )
                along[moved] = (tried[found] - x[moved]) / step[moved, None]
                share = np.divide(
                    wanted - reached,
                    reached - root[moved],
                    np.full(len(moved), 2.0),
                    where=reached != root[moved],
                )
                x[moved], at[moved], root[moved] = tried[found], at[moved] + step[moved], reached
                # Short of the end, the way is outwards even where the ridge is not falling.
                onward = np.sign(wanted - reached) * sign * np.abs(step[moved])
                step[moved] = onward * np.abs(share).clip(1e-3, 2)
                done, endless = np.abs(root - wanted) < 1e-5, np.abs(at) > _ENDLESS
                ends[side, period] = np.where(done, at, np.where(endless, sign * np.inf, np.nan))
                going = going[~(done | endless | (np.abs(step) < 1e-9 * error))[going]]
                if not going.size:
                    break
    return np.asarray(ends * problem.unit + problem.centre)
