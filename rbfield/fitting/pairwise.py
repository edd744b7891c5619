"""Fit a model's dependence by pairwise likelihood (Padoan, Ribatet and Sisson, 2010)."""

from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.maxima import remark_unless_yearly, usable
from rbfield.fitting.model_fit import ModelFit
from rbfield.fitting.optimiser import Optimum, inverse, maximise, sandwich, symmetric, variability
from rbfield.fitting.pair_choice import chosen_pairs
from rbfield.fitting.pairs import Likelihood
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.rank_effect import rank_effect
from rbfield.fitting.study import METHODS, Study, blocks_of, is_ranks, misfit, on_the_gumbel_scale
from rbfield.records import Titles, records_at
from rbfield.records.dates import years_of
from rbfield.records.doubts import checked
from rbfield.sites import Sites
from rbfield.variograms.base import pair_coefficient

# Starts are tried on so many pairs, and followed until they gain less than _ROUGHLY.
_SCOUTING_PAIRS, _ROUGHLY = 300, 0.05
_STRETCHES = (0.03, 0.3, 3.0)
# An estimate whose logarithm has a larger standard error is as good as unknown.
_UNTOLD = 3.0
_STEP = 1e-5
# A pair's ranks differ by about its extremal coefficient less 1, times a third of the years. Where
# that product is smaller than this for a quarter of the pairs, they tie too often. Above a
# threshold only the exceedances count, and more are needed.
_FEWEST_RANKS_APART, _FEWEST_APART_ABOVE = 16, 24


class _Curvature(NamedTuple):
    """The inverse of the information, the coordinates that it cannot tell, and each year's part."""

    bread: Floats
    untold: Any
    yearly: Floats


def fit_dependence(
    model: Any,
    sites: Sites,
    data: Any,
    margins: Any,
    fixed: Any,
    free: Any,
    max_distance: float | None,
    max_pairs: int | None,
    threshold: float | None,
    method: str | None,
    block: int | None,
    budget: Budget,
) -> ModelFit:
    """What `MaxStableModel.fit` does."""
    _check_method(
        model, margins, threshold, method, block, max_distance is None and max_pairs is None
    )
    records, remarks = checked(records_at("data", data, sites, budget)), notes.Remarks()
    if threshold is None:
        remark_unless_yearly(records, "threshold=", remarks)
    elif records.dates is not None:
        records = records.take(~np.isnan(records.values).all(axis=1))
    values, times, titles = records.values, records.times, records.titles
    values = np.where(
        usable(values, titles, remarks, "years" if threshold is None else "days"), values, np.nan
    )
    years, blocks, share = years_of(times) if isinstance(margins, GEVFit) else None, None, 1.0
    if threshold is not None:
        order, blocks = blocks_of(times, len(values), block)
        values, share = values[order], min(2 * (1 - threshold), 1)
        _check_threshold(values, threshold, method == "spectral", titles, remarks)
    gumbel = on_the_gumbel_scale(values, margins, sites, years)
    if not is_ranks(margins):
        if sign := misfit(gumbel):
            remarks.on_fit(
                f"the data do not fit the margins given: on the Gumbel scale {sign}. "
                'For data on any scale use margins="ranks"'
            )
        if np.nanmin(gumbel, initial=0) < -30:
            raise ValueError("the data lie far below the margins given: check those")
    each = len(gumbel) * share * (3e-7 if model.dof is None else 3e-6)
    present = ~np.isnan(gumbel)
    pairs = chosen_pairs(
        sites, present, model.chord, max_distance, max_pairs, each, budget, remarks
    )
    distance = float(np.median(pairs.distances))
    parameters = Parameters(model.variogram, model.dof, model._options(), fixed, free, distance)
    study = Study(
        pairs, parameters, margins, years, threshold, method or METHODS[0], blocks, budget
    )
    likelihood = study.likelihood(gumbel)
    errors, rank_errors, penalty = dict[str, Any](), None, 0.0
    if parameters.free:
        best = _search(likelihood)
        curvature, scores = _curvature(likelihood, best), best.point.scores
        errors = _errors(parameters, best, curvature, scores, remarks)
        penalty = float(np.trace(curvature.bread @ variability(scores)))
        if is_ranks(margins) and method != "spectral":
            scores = scores + rank_effect(likelihood, best.x)
            rank_errors = _errors(parameters, best, curvature, scores, notes.Remarks())
    else:
        best = Optimum(np.empty(0), likelihood(np.empty(0)), np.empty(0, bool), True)
    if not best.converged:
        remarks.on_fit("the optimiser did not converge, so these are not the best estimates")
    variogram, dof = parameters.build(best.x)
    if rank_errors is not None:
        close = np.quantile(pair_coefficient(pairs.gamma(variogram, dof), dof), 0.25) - 1
        fewest = _FEWEST_RANKS_APART if threshold is None else _FEWEST_APART_ABOVE / (1 - threshold)
        if close * np.median(present.sum(axis=0)[present.any(axis=0)]) < fewest:
            remarks.on_fit(
                "the sites are so dependent, for so few years, that ranks bias the estimates and "
                "their errors do not hold: use the fit's bootstrap (--bootstrap)"
            )
    remarks.warn()
    log_likelihood = best.point.value + likelihood.to_frechet()
    return ModelFit(
        model=model._with(variogram, dof, sites.system),
        params=parameters.values(best.x),
        standard_errors=errors,
        rank_errors=rank_errors,
        log_likelihood=log_likelihood,
        clic=2 * (penalty - log_likelihood),
        converged=best.converged,
        remarks=remarks.texts,
        pairs=len(pairs.first),
        years=int(present.any(axis=1).sum() if blocks is None else blocks[-1] + 1),
        _sites=sites,
        _gumbel=gumbel,
        threshold=threshold,
        _study=study,
        _x=best.x,
        _sampled=max_pairs is not None,
    )


def _check_method(
    model: Any, margins: Any, threshold: Any, method: Any, block: Any, every_pair: bool
) -> None:
    if threshold is None:
        if method is not None or block is not None:
            raise ValueError("method and block go with a threshold")
        return
    checks.up_to("threshold, a probability,", threshold, 1)
    if method not in (None, *METHODS):
        raise ValueError(f"method must be one of {METHODS}, got {method!r}")
    if isinstance(margins, GEVFit):
        raise ValueError("a GEVFit gives the law of a year's maximum, not of a day: use ranks")
    if method == "spectral" and (model.dof is not None or not every_pair):
        raise ValueError(
            "the spectral likelihood is for BrownResnick, and takes all the sites at once"
        )


def _check_threshold(
    values: Floats, threshold: float, spectral: bool, titles: Titles, remarks: notes.Remarks
) -> None:
    counts = (~np.isnan(values)).sum(axis=0)
    dry = (values == np.fmin.reduce(values, axis=0)).sum(axis=0) / (counts + 1)
    if (wrong := np.flatnonzero(dry > threshold)).size:
        raise ValueError(
            f"the threshold lies inside the dry days, or other ties at the least value, at "
            f"{titles.some(wrong)}: raise it above {dry.max():.3f}"
        )
    if counts.max() * (1 - threshold) < 5:
        raise ValueError(
            f"no site has five values above the threshold, among {counts.max():,} rows"
        )
    if spectral:
        remarks.on_fit(
            "the spectral likelihood takes values below the threshold for extremes too, so its "
            "estimates are biased by more than their errors"
            + ", above all with dry days"
            * bool(dry.max() > 0.1)
        )


def _search(likelihood: Likelihood) -> Optimum:
    """Scout from several starts on a few pairs, and follow the best on all."""
    parameters, pairs = likelihood.parameters, likelihood.pairs
    bounds, order = (parameters.low, parameters.high), np.argsort(pairs.distances, kind="stable")
    count = min(_SCOUTING_PAIRS * max(len(parameters.free) - 1, 1), len(order))
    scout = likelihood.among(order[np.linspace(0, len(order) - 1, count).astype(int)])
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
    parameters: Parameters,
    best: Optimum,
    curvature: _Curvature,
    scores: Floats,
    remarks: notes.Remarks,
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
            remarks.on_fit(f"{name} is on a bound, at {at:.4g}, and has no standard error")
        elif vague[own].any():
            error = error + np.inf if untold[own].any() else error
            remarks.on_fit(f"the data cannot tell {name}: fix it, or take a simpler model")
        errors[name] = error if np.ndim(error) else float(error)
    return errors
