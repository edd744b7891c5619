"""Variograms as mixtures of Gaussian ones: ``gamma(h) = int (1 - exp(-t h^2)) m(t) dt / t``.

The trapezoid rule in log t is right to rounding, so the nodes up to any t make a valid variogram,
and so does what they leave.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rbfield._base.checks import Floats

_STEP = 0.25  # in log t
# Below this t h^2, a node is its first term to rounding.
_LINEAR = 1e-16
# Below this, four terms of its series are enough.
_SERIES = 2e-4
_MOST_NODES = 20_000


class Mixture(NamedTuple):
    """``quadratic * h^2 + sum(weights * (1 - exp(-rates * h^2)))``."""

    rates: Floats
    weights: Floats
    quadratic: float = 0.0

    def __call__(self, h: Floats, /) -> Floats:
        squares = h * h
        wide = self.rates * squares.max(initial=0) < _SERIES
        total = np.zeros_like(squares)
        for power in (4, 3, 2, 1):
            total -= self.weights[wide] @ (-self.rates[wide]) ** power / math.factorial(power)
            total *= squares
        total += self.quadratic * squares
        for rate, weight in zip(self.rates[~wide], self.weights[~wide], strict=True):
            total -= weight * np.expm1(-rate * squares)
        return total

    @classmethod
    def of(cls, mixtures: Sequence["Mixture"], factor: float = 1.0) -> "Mixture":
        """``factor`` times their sum."""
        rates, weights, quadratics = zip(*mixtures, strict=True)
        return cls(
            np.concatenate(rates), factor * np.concatenate(weights), factor * sum(quadratics)
        )

    def part(self, low: float, high: float) -> "Mixture":
        """The nodes with low <= t < high."""
        kept = (low <= self.rates) & (self.rates < high)
        return Mixture(self.rates[kept], self.weights[kept], 0.0 if low else self.quadratic)


def _nodes(
    log_density: Callable[[Floats], Floats], scale: float, far: float, top: float, step: float
) -> Mixture:
    """The nodes below `top`, for distances up to `far`. The density is of log t at range 1."""
    logs = np.arange(math.log(_LINEAR * (scale / far) ** 2), math.log(top * scale**2), step)
    return Mixture(np.exp(logs) / scale**2, step * np.exp(log_density(logs)))


def power(scale: float, smooth: float, far: float, top: float) -> Mixture:
    """``m(t) = a t^-a / Gamma(1 - a)``, with a half of `smooth`."""
    a = smooth / 2
    if a == 1:
        return Mixture(np.empty(0), np.empty(0), scale**-2)
    nodes = _nodes(lambda u: math.log(a) - a * u - math.lgamma(1 - a), scale, far, top, _STEP)
    below = nodes.rates[0] * nodes.weights[0] / math.expm1((1 - a) * _STEP)
    return Mixture(nodes.rates, nodes.weights, below)


def gamma_mixed(
    scale: float, shape: float, sill: float, far: float, top: float, inverse: bool
) -> Mixture:
    """t has the gamma law, as in the Cauchy model; or 1 / (4 t) has, as in the Matern model."""

    def log_density(u: Floats) -> Floats:
        logs = np.minimum(-u - math.log(4) if inverse else u, 700)
        return np.asarray(math.log(sill) + shape * logs - np.exp(logs) - math.lgamma(shape))

    return _nodes(log_density, scale, far, top, _STEP / math.sqrt(max(shape / 2, 1)))


def stable(scale: float, smooth: float, sill: float, far: float, top: float) -> Mixture | None:
    """The powered exponential model, whose t is stable, by Kanter's (1975) integral."""
    a = smooth / 2
    if a == 1:
        return Mixture(np.array([scale**-2]), np.array([sill])).part(0, top)
    reach, step = max(a * math.log(top * scale**2), 0) + 8, _STEP * (1 - a)
    if (40 + reach) / step > _MOST_NODES:
        return None
    logits = np.arange(-40, reach, step)
    angle, rest = np.pi * expit(logits), np.pi * expit(-logits)
    sine = np.sin(np.minimum(angle, rest))
    log_kanter = a / (1 - a) * np.log(np.sin(a * angle) / sine) + np.log(
        np.sin((1 - a) * angle) / sine
    )
    widths = step * angle * rest / np.pi**2

    def log_density(u: Floats) -> Floats:
        values = np.zeros(len(u))
        for i in np.flatnonzero(log_kanter[0] - u * a / (1 - a) < 5):
            logs = np.minimum(log_kanter - u[i] * a / (1 - a), 50)
            values[i] = widths @ np.exp(logs - np.exp(logs))
        return np.log(np.maximum(sill * a / (1 - a) * values, 1e-300))

    nodes = _nodes(log_density, scale, far, top, min(step / a, _STEP))
    # The law has next to no mass at small t.
    return nodes.part(nodes.rates[nodes.weights > 1e-40 * sill].min(initial=top), top)


def fitted(gamma: Callable[[Floats], Floats], near: float, far: float, top: float) -> Mixture:
    """Nodes that leave a constant between two distances, as nearly as least squares can."""
    from scipy.optimize import nnls  # slow to import

    # Rates above `top` take part in the fit, so that what is left is a mixture too.
    h = near / 4 * (4 * far / near) ** (np.sin(np.linspace(0, np.pi / 2, 300)) ** 2)
    rates = top * np.exp(np.arange(3.05, math.log(1e-4 / (top * far**2)), -0.1))
    design = np.column_stack([-np.expm1(-np.outer(h * h, rates)), h * h])
    design, target = design - design[-1], gamma(h) - gamma(h[-1:])
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    try:
        weights = nnls(design / sizes, target, maxiter=100 * len(rates))[0] / sizes
    except RuntimeError:  # the caller checks whatever it gets
        weights = np.zeros(len(sizes))
    used = (weights[:-1] > 0) & (rates < top)
    return Mixture(rates[used], weights[:-1][used], float(weights[-1]))
