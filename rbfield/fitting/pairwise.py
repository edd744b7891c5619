"""Fit a model's dependence by pairwise likelihood (Padoan, Ribatet and Sisson, 2010)."""

import math
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.fitting.maxima import FEWEST_YEARS, checked, titles_of, usable
from rbfield.fitting.model_fit import ModelFit
from rbfield.fitting.optimiser import Optimum, inverse, maximise, sandwich, symmetric, variability
from rbfield.fitting.pairs import Likelihood, Pairs, pairs_of
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.rank_effect import rank_effect
from rbfield.margins import to_gumbel
from rbfield.sites import Sites
from rbfield.sites.records import records_at

# Starts are tried on so many pairs, and followed until they gain less than _ROUGHLY.
_SCOUTING_PAIRS, _ROUGHLY = 300, 0.05
_STRETCHES = (0.03, 0.3, 3.0)
# An estimate whose logarithm has a larger standard error is as good as unknown.
_UNTOLD = 3.0
_STEP = 1e-5


class _Curvature(NamedTuple):
    """The inverse of the information, the coordinates that it cannot tell, and each year's part."""

    bread: Floats
    untold: Any
    yearly: Floats


def fit_pairwise(
    model: Any,
    sites: Sites,
    data: Any,
    margins: Any,
    fixed: Any,
    free: Any,
    max_distance: float | None,
    budget: Budget,
) -> ModelFit:
    """What `MaxStableModel.fit` does."""
    remarks: list[str] = []
    gumbel, titles = _on_the_gumbel_scale(sites, data, margins, remarks)
    pairs = _pairs(model, sites, gumbel, titles, max_distance, budget, remarks)
    distance = float(np.median(pairs.distances))
    parameters = Parameters(model.variogram, model.dof, model._options(), fixed, free, distance)
    likelihood = Likelihood(gumbel, pairs, parameters)
    errors, rank_errors, penalty = dict[str, Any](), None, 0.0
    if parameters.free:
        best = _search(likelihood, gumbel)
        curvature, scores = _curvature(likelihood, best), best.point.scores
        errors = _errors(parameters, best, curvature, scores, remarks)
        penalty = float(np.trace(curvature.bread @ variability(scores)))
        if _is_ranks(margins):
            scores = scores + rank_effect(likelihood, best.x, gumbel)
            rank_errors = _errors(parameters, best, curvature, scores, [])
    else:
        best = Optimum(np.empty(0), likelihood(np.empty(0)), np.empty(0, bool), True)
    if not best.converged:
        remarks.append("the optimiser did not converge, so these are not the best estimates")
    for remark in remarks:
        notes.warn(remark)
    # A density on the Frechet scale is that on the Gumbel scale over both values.
    filled = np.nan_to_num(gumbel)
    jacobian = sum(
        (year * there[others]).sum()
        for values, there in zip(filled, ~np.isnan(gumbel), strict=True)
        for year, others in (
            (values[pairs.first], pairs.second),
            (values[pairs.second], pairs.first),
        )
    )
    log_likelihood = float(best.point.value - jacobian)
    return ModelFit(
        model=model._with(*parameters.build(best.x), sites.system),
        params=parameters.values(best.x),
        standard_errors=errors,
        rank_errors=rank_errors,
        log_likelihood=log_likelihood,
        clic=2 * (penalty - log_likelihood),
        converged=best.converged,
        remarks=tuple(remarks),
        pairs=len(pairs.first),
        years=int((~np.isnan(gumbel)).any(axis=1).sum()),
        _sites=sites,
        _gumbel=gumbel,
    )


def _is_ranks(margins: Any) -> bool:
    return isinstance(margins, str) and margins == "ranks"


def _misfit(gumbel: Floats) -> str | None:
    """A gross sign that these are not Gumbel values, however dependent those of a year are."""
    present = ~np.isnan(gumbel)
    values = gumbel[present]
    if values.size and not -1.5 < (middle := np.median(values)) < 2.5:
        return f"their median is {middle:.3g}, not about 0.37"
    # A year has no value below 0 with a chance of at most 1 - 1 / e, and none above, of 1 / e.
    years = int(present.any(axis=1).sum())
    for side, all_there, chance in (("above", values > 0, 0.633), ("below", values < 0, 0.368)):
        if all_there.all() and chance**years < 1e-3:
            return f"they are all {side} 0, where 37% should be below"
    return None


def _on_the_gumbel_scale(
    sites: Sites, data: Any, margins: Any, remarks: list[str]
) -> tuple[Floats, list[str]]:
    from scipy.stats import rankdata  # slow to import

    count = len(sites.points)
    values, labels, _ = checked(records_at("data", data, sites))
    titles = titles_of(sites.labels if labels is None else labels, count)
    values = np.where(usable(values, titles, FEWEST_YEARS, remarks), values, np.nan)
    if not _is_ranks(margins):
        gumbel = to_gumbel("data", values, margins, sites)
        if sign := _misfit(gumbel):
            remarks.append(
                f"the data do not fit the margins given: on the Gumbel scale {sign}. "
                'For data on any scale use margins="ranks"'
            )
        if np.nanmin(gumbel, initial=0) < -30:
            raise ValueError("the data lie far below the margins given: check those")
        return gumbel, titles
    gaps = np.isnan(values)
    ranks = rankdata(np.where(gaps, np.inf, values), axis=0)
    return -np.log(-np.log(np.where(gaps, np.nan, ranks / ((~gaps).sum(axis=0) + 1)))), titles


def _pairs(
    model: Any,
    sites: Sites,
    gumbel: Floats,
    titles: list[str],
    most: float | None,
    budget: Budget,
    remarks: list[str],
) -> Pairs:
    """Those that are apart, within reach, and have a year in common."""
    present, count = ~np.isnan(gumbel), len(sites.points)
    if present.any(axis=0).sum() < 2:
        raise ValueError("; ".join(["a fit needs at least two stations with data", *remarks]))
    advice = "Use fewer stations, or a lower max_distance"
    every = count**2 / 2
    budget.require(
        f"pairing {count:,} stations", advice, 1e-7 * every, 200 * every * (most is None)
    )
    reach = math.inf if most is None else checks.positive("max_distance", most)
    pairs = pairs_of(sites.points, sites.lonlat, model.chord, reach)
    shared = np.zeros(len(pairs.first), bool)
    for year in present:
        shared |= year[pairs.first] & year[pairs.second]
    if (twins := shared & (pairs.distances == 0)).any():
        named = [
            f"{titles[i]} and {titles[j]}"
            for i, j in zip(pairs.first[twins], pairs.second[twins], strict=True)
        ]
        remarks.append(f"not paired, since they are at one place: {notes.some(named, '{}')}")
    pairs = pairs.part(shared & ~twins)
    if not len(pairs.first):
        within = "" if most is None else f" within max_distance={most:g}"
        raise ValueError(f"no two stations{within} are apart and have a year in common")
    each = len(pairs.first) * len(gumbel) * (3e-7 if model.dof is None else 3e-6)
    budget.require(f"a fit to {len(pairs.first):,} pairs", advice, each, 200.0 * len(pairs.first))
    return pairs


def _search(likelihood: Likelihood, gumbel: Floats) -> Optimum:
    """Scout from several starts on a few pairs, and follow the best on all."""
    parameters, pairs = likelihood.parameters, likelihood.pairs
    bounds, order = (parameters.low, parameters.high), np.argsort(pairs.distances, kind="stable")
    count = min(_SCOUTING_PAIRS * max(len(parameters.free) - 1, 1), len(order))
    scout = Likelihood(
        gumbel, pairs.part(order[np.linspace(0, len(order) - 1, count).astype(int)]), parameters
    )
    turning = any(c.argument == "angle" for c in parameters.free)
    starts = [
        max((parameters.usual(each, angle) for each in _STRETCHES), key=lambda x: scout(x).value)
        for angle in ((-1.0, 0.0, 1.0) if turning else (0.0,))
    ]
    found = [maximise(scout, x, *bounds, _ROUGHLY) for x in starts]
    # The model's own start is followed if the likelihood may have several peaks, or if it is good.
    if len(parameters.free) > 2 or scout(parameters.given()).value > found[0].point.value:
        found.append(maximise(scout, parameters.given(), *bounds, _ROUGHLY))
    found.sort(key=lambda each: -each.point.value)
    best = maximise(likelihood, found[0].x, *bounds)
    if best.held.any() or not best.converged:
        best = max(
            best, maximise(likelihood, starts[0], *bounds), key=lambda each: each.point.value
        )
    tidy = parameters.tidied(best.x)
    return best if np.allclose(tidy, best.x, 0, 1e-12) else maximise(likelihood, tidy, *bounds)


def _curvature(likelihood: Likelihood, best: Optimum) -> _Curvature:
    """From the Hessian, by differences of the scores.

    The pairs' squared scores estimate it too, but only if the model is true. They stand in where
    it is not positive definite.
    """
    scores, free = best.point.scores, ~best.held
    bread, untold = inverse(best.point.information, free)
    if not untold.any():
        steps = _STEP * np.where(best.x + _STEP > likelihood.parameters.high, -1, 1)
        moved = np.stack([likelihood(best.x + step).scores for step in np.diag(steps)], axis=1)
        yearly = symmetric((scores[:, None] - moved) / steps[:, None])
        if np.linalg.eigvalsh(yearly.sum(axis=0)[np.ix_(free, free)]).min(initial=1) > 0:
            return _Curvature(*inverse(yearly.sum(axis=0), free), yearly)
    return _Curvature(bread, untold, np.array([best.point.information / len(scores)] * len(scores)))


def _errors(
    parameters: Parameters, best: Optimum, curvature: _Curvature, scores: Floats, remarks: list[str]
) -> dict[str, Any]:
    """Sandwich standard errors by name."""
    (bread, untold, yearly), errors = curvature, dict[str, Any]()
    covariance, values = sandwich(bread, scores, yearly), parameters.values(best.x)
    vague = untold | (np.maximum(covariance.diagonal(), bread.diagonal()) > _UNTOLD**2)
    steps = _STEP * np.where(best.x + _STEP > parameters.high, -1, 1)
    moved = [parameters.values(best.x + step) for step in np.diag(steps)]
    for name in dict.fromkeys(c.name for c in parameters.free):
        own = np.array([c.name == name for c in parameters.free])
        slopes = [(each[name] - values[name]) / h for each, h in zip(moved, steps, strict=True)]
        error = np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes).clip(0))
        if best.held[own].any():
            error, at = error * np.nan, np.max(values[name])
            remarks.append(f"{name} is on a bound, at {at:.4g}, and has no standard error")
        elif vague[own].any():
            error = error + np.inf if untold[own].any() else error
            remarks.append(f"the data cannot tell {name}: fix it, or take a simpler model")
        errors[name] = error if np.ndim(error) else float(error)
    return errors
