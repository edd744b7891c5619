"""Maximise a likelihood within bounds, and say how well the data settle its estimates."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats

_ROUNDS, _STEPS = 30, 12
# In the log-likelihood: the gain that is still predicted once a fit has converged.
_CONVERGED = 1e-5
# Near a leverage of 1 the first order fails. The cap is that of Fay and Graubard (2001).
_MOST_LEVERAGE = 0.75


class Point(NamedTuple):
    """A log-likelihood, each year's score, and a semidefinite estimate of its information."""

    value: float
    scores: Floats
    information: Floats

    @property
    def gradient(self) -> Floats:
        return self.scores.sum(axis=0)


class Optimum(NamedTuple):
    """`held` marks the coordinates that end on a bound."""

    x: Floats
    point: Point
    held: Any
    converged: bool


Objective = Callable[[Floats], Point]


def maximise(
    objective: Objective, x: Floats, low: Floats, high: Floats, gain: float = _CONVERGED
) -> Optimum:
    """By SLSQP, in coordinates in which the information at the start of each round is 1.

    A unit of x should be a large change. An impossible x has the value -inf.
    """
    x = np.clip(x, low, high)
    point, stalled = objective(x), False
    for round_ in range(_ROUNDS + 1):
        gradient = point.gradient
        held = ((x <= low) & (gradient <= 0)) | ((x >= high) & (gradient >= 0))
        left = _predicted_gain(gradient[~held], point.information[np.ix_(~held, ~held)])
        if left < gain or stalled or round_ == _ROUNDS:
            break
        before, (x, point) = point.value, _round(objective, x, point, low, high, gain)
        stalled = point.value - before < gain / 100
    return Optimum(
        x, point, (x <= low) | (x >= high), bool(left < 1000 * gain and np.isfinite(point.value))
    )


def _predicted_gain(gradient: Floats, information: Floats) -> float:
    """That of a Newton step. A singular information may be so large that it absorbs a ridge."""
    sizes = np.sqrt(np.abs(information.diagonal()) + 1e-3)
    ridged = (information + 1e-3 * np.eye(len(sizes))) / np.outer(sizes, sizes)
    values, vectors = np.linalg.eigh(ridged)
    return float(((gradient / sizes @ vectors) ** 2 / values.clip(1e-15)).sum() / 2)


def _round(
    objective: Objective, start: Floats, first: Point, low: Floats, high: Floats, gain: float
) -> tuple[Floats, Point]:
    from scipy.optimize import minimize

    # Far from the top, the first step is held to about a unit.
    values, vectors = np.linalg.eigh(first.information)
    pull = np.abs(first.gradient @ vectors)
    basis, best = vectors / np.sqrt(np.maximum(values, pull) + 1e-3), (start, first)

    def loss(u: Floats) -> tuple[float, Floats]:
        nonlocal best
        x = start + basis @ u
        x = np.where(x < low + 1e-9, low, np.where(x > high - 1e-9, high, x))
        point = objective(x) if u.any() else first
        if not np.isfinite(point.value):
            return 1e6, np.zeros(len(u))
        best = (x, point) if point.value > best[1].value else best
        return first.value - point.value, -point.gradient @ basis

    sides, room = np.vstack([basis, -basis]), np.append(start - low, high - start)
    within = {"type": "ineq", "fun": lambda u: room + sides @ u, "jac": lambda u: sides}
    options = {"maxiter": _STEPS, "ftol": gain / 10}
    minimize(
        loss, np.zeros(len(start)), jac=True, method="SLSQP", constraints=within, options=options
    )
    return best


def inverse(information: Floats, free: Any) -> tuple[Floats, Any]:
    """The inverse on the `free` coordinates, and which of those it leaves undetermined."""
    result, untold = np.zeros_like(information), np.zeros(len(information), bool)
    own = information[np.ix_(free, free)]
    sizes = np.sqrt(np.maximum(own.diagonal(), 1e-12))
    values, vectors = np.linalg.eigh(own / np.outer(sizes, sizes))
    firm = values > 1e-9
    untold[free] = (np.abs(vectors[:, ~firm]) > 1e-3).any(axis=1) | (own.diagonal() < 1e-12)
    vectors = vectors[:, firm] / sizes[:, None]
    result[np.ix_(free, free)] = vectors / values[firm] @ vectors.T
    return result, untold


def variability(scores: Floats) -> Floats:
    """The covariance of the total score, from years that are independent."""
    scores = scores[scores.any(axis=1)]
    if len(scores) < 2:
        return np.zeros((scores.shape[1],) * 2)
    return np.asarray(len(scores) * np.atleast_2d(np.cov(scores.T)))


def sandwich(bread: Floats, scores: Floats, informations: Floats) -> Floats:
    """The covariance of the estimates, from the years' scores and observed informations.

    A year draws the estimate towards itself, which hides part of its score. So each score is
    divided by one less the year's leverage, which gives the jackknife to first order.
    """
    values, vectors = np.linalg.eigh(bread)
    root = vectors * np.sqrt(values.clip(0))
    leverages, axes = np.linalg.eigh(root.T @ informations @ root)
    along = np.einsum("yi,yij->yj", scores @ root, axes)
    moves = np.einsum("yij,yj->yi", axes, along / (1 - leverages.clip(max=_MOST_LEVERAGE)))
    return np.asarray(root @ variability(moves) @ root.T)


def symmetric(matrices: Floats) -> Floats:
    return np.asarray((matrices + matrices.swapaxes(-1, -2)) / 2)
