"""Fit a model's dependence."""

from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield.fitting.dependence.contracts import Family
from rbfield.fitting.dependence.fading import fading_of
from rbfield.fitting.dependence.model_fit import ModelFit
from rbfield.fitting.dependence.search import curvature, search, standard_errors
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.dependence.study import Options, Study, study_of
from rbfield.fitting.optimiser import Optimum, variability
from rbfield.sites import Sites

# A pair's ranks differ by about its extremal coefficient less 1, times a third of the years. Where
# that product is smaller than this for a quarter of the pairs, they tie too often. Above a
# threshold only the exceedances count, and more are needed.
_FEWEST_RANKS_APART, _FEWEST_APART_ABOVE = 16, 24


def log_likelihood(model: Family, sites: Sites, data: Any, options: Options) -> float:
    """Return what `Model.log_likelihood` does."""
    remarks = notes.Remarks()
    study = study_of(model, sites, data, options, remarks)
    remarks.warn()
    objective = study.objective(SearchSpace(model, [], [], 1.0, study.rows_a_year))
    return objective(np.empty(0)).value + objective.to_frechet()


def fit_dependence(
    model: Family, sites: Sites, data: Any, options: Options, fixed: Any, free: Any
) -> ModelFit:
    """Return what `Model.fit` does."""
    remarks = notes.Remarks()
    study = study_of(model, sites, data, options, remarks)
    distance = float(np.median(study.pairs.distances))
    space = SearchSpace.of(model._fitted_at(sites), fixed, free, distance, study.rows_a_year)
    objective = study.objective(space)
    errors, rank_errors, penalty = dict[str, Any](), None, 0.0
    if space.free:
        best = search(objective, space)
        curve, scores = curvature(objective, space, best), best.point.scores
        errors = standard_errors(space, best, curve, scores, remarks)
        penalty = float(np.trace(curve.bread @ variability(scores)))
        if options.is_ranked and (effect := objective.rank_effect(best.x)) is not None:
            rank_errors = standard_errors(space, best, curve, scores + effect, notes.Remarks())
    else:
        best = Optimum(np.empty(0), objective(np.empty(0)), np.empty(0, bool), True)
        if not fixed:
            remarks.on_fit(
                "nothing was estimated: this model has no free parameter. Declare them with "
                "rb.Parameter, or name some in free="
            )
    fitted = space.build(best.x)
    if not best.converged:
        remarks.on_fit("the optimiser did not converge, so these are not the best estimates")
    if space.free:
        remarks.on_fit(*fitted._advice())
    if rank_errors is not None:
        _remark_on_close_sites(fitted, study, remarks)
    is_checked = options.threshold is not None and options.method != "spectral"
    if (
        is_checked
        and fitted.is_max_stable
        and space.free
        and (fading := fading_of(fitted, study)).fails
    ):
        remarks.on_fit(f"{fading.verdict(fitted)} The fit's check() (--check) shows more")
    remarks.warn()
    value = best.point.value + objective.to_frechet()
    is_used = ~np.isnan(study.values).all(axis=1)
    return ModelFit(
        model=fitted,
        params=space.values(best.x),
        standard_errors=errors,
        rank_errors=rank_errors,
        log_likelihood=value,
        clic=2 * (penalty - value),
        converged=best.converged,
        remarks=remarks.texts,
        pairs=len(study.pairs.first),
        years=int(is_used.sum() if study.blocks is None else study.blocks[-1] + 1),
        threshold=options.threshold,
        _study=study,
        _space=space,
    )


def _remark_on_close_sites(model: Family, study: Study, remarks: notes.Remarks) -> None:
    threshold, counts = study.options.threshold, (~np.isnan(study.values)).sum(axis=0)
    fewest, rate = _FEWEST_RANKS_APART, 0.5
    if threshold is not None:
        fewest, rate = _FEWEST_APART_ABOVE / (1 - threshold), 1 - threshold  # type: ignore[assignment]
    coefficients = model._of_a_row(study.rows_a_year)._coefficients(study.pairs, rate)
    if (np.quantile(coefficients, 0.25) - 1) * np.median(counts[counts > 0]) < fewest:
        remarks.on_fit(
            "the sites are so dependent, for so few years, that ranks bias the estimates and "
            "their errors do not hold: use the fit's bootstrap (--bootstrap)"
        )
