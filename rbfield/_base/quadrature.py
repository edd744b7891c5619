"""Integrals of functions that may jump, as distribution functions do.

Gauss-Kronrod rules never look at the ends of an interval, so they can miss a jump there. This
rule is closed, splits off centre so that the errors of regular steps do not cancel, and calls
the function once a round for all intervals.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from rbfield._base.checks import Floats

_ROOTS = np.concatenate([[-1.0], roots_jacobi(5, 1, 1)[0], [1.0]])
_NODES, _WEIGHTS = (_ROOTS + 1) / 2, 1 / (42 * eval_legendre(6, _ROOTS) ** 2)
_SPLIT = 0.4472135954999579
_MOST_INTERVALS = 2_000_000


def _lobatto(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    points = low[:, None] + (high - low)[:, None] * _NODES
    return (function(points.ravel()).reshape(points.shape) * _WEIGHTS).sum(axis=1) * (high - low)


def integrate(
    function: Callable[[Floats], Floats], edges: Floats, name: str, tolerance: float = 1e-14
) -> Floats:
    """Integrate over each interval between `edges`, to `tolerance` relative to the total."""
    low, high = edges[:-1], edges[1:]
    owner = np.arange(len(low))
    result = np.zeros(len(low))
    whole = _lobatto(function, low, high)
    while len(low):
        if len(low) > _MOST_INTERVALS:
            raise ValueError(f"{name} is too rough or noisy to integrate to {tolerance:g}")
        cut = low + _SPLIT * (high - low)
        halves = _lobatto(function, np.append(low, cut), np.append(cut, high)).reshape(2, -1)
        better = halves.sum(axis=0)
        size = np.abs(result).sum() + np.abs(halves).sum()
        again = (np.abs(better - whole) > tolerance * size) & (low < cut) & (cut < high)
        np.add.at(result, owner[~again], better[~again])
        low, high = np.append(low[again], cut[again]), np.append(cut[again], high[again])
        owner, whole = np.tile(owner[again], 2), halves[:, again].ravel()
    return result
