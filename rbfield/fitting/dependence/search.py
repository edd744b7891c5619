"""Find the maximum of an objective, and say how well the data settle it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield.fitting.dependence.contracts import Objective
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.optimiser import Optimum, Point, inverse, maximise, sandwich, symmetric

_ROUGHLY = 0.05  # a start is followed until it gains less than this
_STRETCHES = (0.03, 0.3, 3.0)
_LEAPS = (-4.0, -2.0, -0.7, 0.7, 2.0, 4.0)  # from a given value, in units of the search
# An estimate whose logarithm has a larger standard error is as good as unknown.
_UNTOLD = 3.0


def forgiving(objective: Objective, like: Point) -> Callable[[Floats], Point]:
    """Return the objective with the value -inf wherever the model refuses its parameters."""

    def evaluate(x: Floats) -> Point:
        try:
            with np.errstate(all="ignore"):
                point = objective(x)
        except (ValueError, ArithmeticError):
            point = None
        if point is None or not np.isfinite(point.value + point.information.sum()):
            return Point(-np.inf, np.zeros_like(like.scores), np.eye(len(x)))
        return point

    return evaluate


def search(whole: Objective, space: SearchSpace) -> Optimum:
    """Scout from several starts on a few pairs, and follow the best on all."""
    bounds, few = (space.low, space.high), whole.scout()
    given = few(space.point())  # a fault in the model's own code shows here
    scout, objective = forgiving(few, given), forgiving(whole, given)
    turning = any(c.is_named("angle") for c in space.coordinates)
    starts = [_start(scout, space, angle) for angle in ((-1.0, 0.0, 1.0) if turning else (0.0,))]
    found = [maximise(scout, x, *bounds, _ROUGHLY) for x in starts]
    # The model's own start is followed if the likelihood may have several peaks, or if it is good.
    if len(space) > 2 or given.value > found[0].point.value:
        found.append(maximise(scout, space.point(), *bounds, _ROUGHLY))
    best = maximise(objective, max(found, key=lambda each: each.point.value).x, *bounds)
    if best.held.any() or not best.converged:
        best = max(best, maximise(objective, starts[0], *bounds), key=lambda each: each.point.value)
    if not np.isfinite(best.point.value):
        raise ValueError(
            "the data are impossible under this model, from every start that was tried"
        )
    tidy = tidied(objective, space, best)
    return best if np.allclose(tidy, best.x, 0, 1e-12) else maximise(objective, tidy, *bounds)


def _start(scout: Callable[[Floats], Point], space: SearchSpace, angle: float) -> Floats:
    def best_of(points: Any) -> Floats:
        return max(np.unique(list(points), axis=0), key=lambda x: scout(x).value)

    x = best_of(space.usual(stretch, angle) for stretch in _STRETCHES)
    for i in space.unguided():
        leaps = np.outer([0, *_LEAPS], np.eye(len(x))[i])
        inside = (space.low[i] < x[i] + leaps[:, i]) & (x[i] + leaps[:, i] < space.high[i])
        x = best_of([x, *(x + leaps[inside])])
    return x


def tidied(objective: Callable[[Floats], Point], space: SearchSpace, best: Optimum) -> Floats:
    """Return the same model with its range along its longer axis, and a small angle."""
    plain, swapped = space.turned(best.x, swap=False), space.turned(best.x, swap=True)
    if np.array_equal(plain, swapped):
        return plain
    return swapped if objective(swapped).value > best.point.value - 0.01 else plain


class Curvature(NamedTuple):
    """The inverse information, the coordinates that it cannot tell, and each block's part."""

    bread: Floats
    untold: Any
    yearly: Floats


def curvature(objective: Objective, space: SearchSpace, best: Optimum) -> Curvature:
    """Return that of the Hessian, by differences of the scores.

    The pairs' squared scores estimate it too, but only if the model is true. They stand in where
    it is not positive definite.
    """
    scores, free, evaluate = best.point.scores, ~best.held, forgiving(objective, best.point)
    bread, untold = inverse(best.point.information, free)
    if not untold.any():
        steps = objective.step * np.where(best.x + objective.step > space.high, -1, 1)
        moved = np.stack([evaluate(best.x + step).scores for step in np.diag(steps)], axis=1)
        yearly = symmetric((scores[:, None] - moved) / steps[:, None])
        if np.linalg.eigvalsh(yearly.sum(axis=0)[np.ix_(free, free)]).min(initial=1) > 0:
            return Curvature(*inverse(yearly.sum(axis=0), free), yearly)
    return Curvature(bread, untold, np.array([best.point.information / len(scores)] * len(scores)))


def standard_errors(
    space: SearchSpace, best: Optimum, curve: Curvature, scores: Floats, remarks: notes.Remarks
) -> dict[str, Any]:
    """Return the sandwich standard errors by name."""
    covariance, values = sandwich(curve.bread, scores, curve.yearly), space.values(best.x)
    vague = curve.untold | (np.maximum(covariance.diagonal(), curve.bread.diagonal()) > _UNTOLD**2)
    steps = 1e-5 * np.where(best.x + 1e-5 > space.high, -1, 1)
    moved, errors = [space.values(best.x + step) for step in np.diag(steps)], {}
    for name in space.free:
        own = np.array([c.name == name for c in space.coordinates])
        slopes = [(each[name] - values[name]) / h for each, h in zip(moved, steps, strict=True)]
        error = np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes).clip(0))
        if best.held[own].any():
            error, at = error * np.nan, np.max(values[name])
            remarks.on_fit(f"{name} is on a bound, at {at:.4g}, and has no standard error")
        elif vague[own].any():
            error = error + np.inf if curve.untold[own].any() else error
            remarks.on_fit(f"the data cannot tell {name}: fix it, or take a simpler model")
        errors[name] = error if np.ndim(error) else float(error)
    return errors
