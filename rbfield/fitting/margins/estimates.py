"""Estimate margins from a sample of maxima or peaks: site by site, with surfaces, or kriged."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.fitting.margins.covariates import INTERCEPT, PARAMETERS, AsFitted, Trend
from rbfield.fitting.margins.gev_likelihood import Problem, Sample
from rbfield.fitting.margins.recipe import Recipe
from rbfield.fitting.margins.smoother import Smoother
from rbfield.fitting.margins.surfaces import Errors, Map, coordinate_names
from rbfield.fitting.margins.yearly import Yearly

# Below this shape the usual standard errors do not hold (Smith, 1985).
_REGULAR = -0.5
_FEWEST_KRIGED = 5  # stations, beyond a surface's coefficients


@tagged("estimate")
@dataclass(frozen=True, eq=False)
class Estimate:
    """`local` holds the coefficients that `Yearly` describes, by fitted site.

    Site by site they have a `covariance`. Otherwise they are those of a `map`, with any `errors`;
    and under kriging `own` adds each station's nuggets.
    """

    local: Floats
    yearly: Yearly
    log_likelihood: float
    converged: bool
    covariance: Floats | None = None
    map: Map | None = None
    errors: Errors | None = None
    own: Floats | None = None


def estimate(
    recipe: Recipe, sample: Sample, kept: Any, remarks: notes.Remarks, like: Estimate | None = None
) -> Estimate:
    """Return the fit to the sites that are `kept`.

    A refit takes the fields of the one that it is `like`, and has no errors.
    """
    if not kept.any():
        raise remarks.refusal("no site can be fitted")
    for name, values in recipe.columns.items():
        if (wrong := np.flatnonzero(kept & ~np.isfinite(values))).size:
            raise ValueError(
                f"the covariate {name!r} needs a number for each of {recipe.count} sites, and "
                f"has none for {recipe.titles.some(wrong)}"
            )
    fitting = _site_by_site if recipe.alone else _kriged if recipe.kriged else _surfaces
    found = fitting(recipe, sample, kept, remarks, like)
    if found.map is not None and found.converged and like is None:
        found = replace(found, errors=errors_of(recipe, sample, kept, found))
    sound = (
        kept & found.converged
        if found.covariance is None
        else np.isfinite(found.covariance[:, 0, 0])
    )
    shapes = found.yearly.in_row(-1)[2] @ found.local
    for odd, remark in (
        (shapes < _REGULAR, "below -0.5, where standard errors fail,"),
        (shapes > 1, "above 1, so that maxima have no mean: look for a wrong value or column"),
    ):
        if (sites := np.flatnonzero(odd & sound)).size:
            remarks.on_fit(f"the shape is {remark} at {recipe.titles.some(sites)}")
    return found


def _of_kept(sample: Sample, kept: Any) -> Sample:
    return sample if kept.all() else sample.at(kept)


def _site_by_site(
    recipe: Recipe, sample: Sample, kept: Any, remarks: notes.Remarks, like: Estimate | None = None
) -> Estimate:
    size, sites = len(recipe.yearly.kinds), np.flatnonzero(kept)
    values, covariance = (
        np.full((size, recipe.count), np.nan),
        np.full((recipe.count, size, size), np.nan),
    )
    problem = Problem(_of_kept(sample, kept), recipe.yearly, None)
    values.T[sites], covariance[sites], likelihoods, sound = problem.solve()
    if not sound.all():
        remarks.on_fit(
            "the likelihood has no maximum within its bounds, so the estimates are unsound, "
            f"at {recipe.titles.some(sites[~sound])}: share the shape between sites, by covariates"
        )
    return Estimate(values, recipe.yearly, float(likelihoods.sum()), bool(sound.all()), covariance)


def _filled(blank: Trend, coefficients: Floats) -> Trend:
    left = iter(coefficients.tolist())
    named = {p: {name: next(left) for name in own} for p, own in blank.coefficients.items()}
    return replace(blank, coefficients=named, slopes=tuple(left))


def _at_fitted_sites(recipe: Recipe, found: Map) -> Floats:
    values = found.local(AsFitted(recipe.columns)).values
    return np.array(np.broadcast_to(values.reshape(len(values), -1), (len(values), recipe.count)))


def _surfaces(
    recipe: Recipe, sample: Sample, kept: Any, remarks: notes.Remarks, like: Estimate | None = None
) -> Estimate:
    by_site = [{name: recipe.columns[name][kept] for name in names} for names in recipe.names]
    (values,), _, (likelihood,), (sound,) = Problem(
        _of_kept(sample, kept), recipe.yearly, by_site
    ).solve()
    if not sound:
        remarks.on_fit(
            "the optimiser found no maximum within its bounds, so the estimates are unsound"
        )
    by_kind = [[(kind, name) for name in own] for kind, own in enumerate(recipe.names)]
    intercepts, yearly = [(kind, INTERCEPT) for kind in range(3)], list(recipe.yearly.terms)
    searched = [*intercepts, *yearly, *(term for own in by_kind for term in own)]
    wanted = [
        *(term for first, own in zip(intercepts, by_kind, strict=True) for term in (first, *own)),
        *yearly,
    ]
    found = Map(
        _filled(recipe.blank_trend(kept), values[[searched.index(term) for term in wanted]])
    )
    return Estimate(
        _at_fitted_sites(recipe, found), recipe.yearly, float(likelihood), bool(sound), map=found
    )


def smoother_of(recipe: Recipe, sample: Sample, kept: Any, yearly: Yearly) -> Smoother:
    """Return the problem of the sites that are `kept`."""
    count, trend = int(kept.sum()), recipe.blank_trend(kept)
    columns = {name: own[kept] for name, own in recipe.columns.items()} | {
        INTERCEPT: np.ones(count)
    }
    lonlat = bool(recipe.system and recipe.system.lonlat)
    if recipe.kriged:
        points = np.column_stack([columns[name] for name in coordinate_names(lonlat)])
    elif recipe.places is not None:
        points, lonlat = recipe.places.points[kept], recipe.places.lonlat
    else:
        points, lonlat = (
            np.column_stack([own / (own.std() or 1) for own in columns.values()]),
            False,
        )
    return Smoother(_of_kept(sample, kept), yearly, trend.designs(columns), points, lonlat)


def errors_of(recipe: Recipe, sample: Sample, kept: Any, found: Estimate) -> Errors:
    """Return those of a map."""
    assert found.map is not None
    own = (found.local if found.own is None else found.own)[:, kept].T
    return smoother_of(recipe, sample, kept, found.yearly).errors(own, found.map.fields)


def _kriged(
    recipe: Recipe, sample: Sample, kept: Any, remarks: notes.Remarks, like: Estimate | None = None
) -> Estimate:
    count, kinds = (
        int(kept.sum()),
        [k for k, name in enumerate(PARAMETERS) if name in recipe.kriged],
    )
    if count < _FEWEST_KRIGED + max(map(len, recipe.names)):
        raise ValueError(f"only {count} station(s) can be fitted, too few to krige")
    unknowns = count * len(kinds)
    Budget().require(
        f"kriging {count:,} sites", "Use fewer", 4e-10 * unknowns**3, 170.0 * count * unknowns
    )
    # The intercepts are kriged at the mean year, where the slopes hardly bear on them.
    mean_year = recipe.yearly.design(sample.year_count).mean(axis=0)
    yearly = replace(recipe.yearly, centre=mean_year[3:]) if recipe.yearly.terms else recipe.yearly
    smoother = smoother_of(recipe, sample, kept, yearly)
    if like is not None and like.map is not None and like.own is not None:
        start = like.own[:, kept].T.copy()
        if not np.isfinite(smoother.log_likelihoods(start).sum()):
            start[:, yearly.kinds == 2] = 0  # a law with no end holds any value
        solution = smoother.climb(start, like.map.fields)
    else:
        start = _surfaces(recipe, sample, kept, notes.Remarks()).local[:, kept].T
        start[:, :3] = start @ (np.eye(3)[:, yearly.kinds] * mean_year).T
        solution = smoother.kriged(kinds, start)
    if not solution.converged:
        remarks.on_fit("the kriged fit did not settle, so the estimates are unsound")
    found = Map(
        _filled(recipe.blank_trend(kept), solution.coefficients),
        solution.fields,
        smoother.points,
        solution.weights,
    )
    local = _at_fitted_sites(recipe, found)
    own = local.copy()
    own[:, kept] = solution.own.T
    likelihoods = smoother.log_likelihoods(local[:, kept].T)
    if (beyond := np.flatnonzero(kept)[~np.isfinite(likelihoods)]).size:
        remarks.on_fit(
            f"a value lies beyond the end of the map's law at {recipe.titles.some(beyond)}, which "
            "differ from their neighbours. The log-likelihood takes those at their own margins"
        )
        likelihoods = np.where(
            np.isfinite(likelihoods), likelihoods, smoother.log_likelihoods(solution.own)
        )
    return Estimate(local, yearly, float(likelihoods.sum()), solution.converged, map=found, own=own)


def own_estimates(recipe: Recipe, sample: Sample, kept: Any, yearly: Yearly) -> Floats:
    """Return each site's coefficients from its record alone, as `yearly` counts them, or NaN."""
    alone = _site_by_site(recipe, sample, kept, notes.Remarks())
    assert alone.covariance is not None
    values = np.where(np.isfinite(alone.covariance[:, 0, 0]), alone.local, np.nan)
    if yearly.centre is not None:
        np.add.at(values, yearly.kinds[3:], yearly.centre[:, None] * values[3:])
    return values
