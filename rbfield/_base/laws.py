"""What follows from the distribution function of a positive step."""

import math
from collections.abc import Callable

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.quadrature import integrate

Cdf = Callable[[Floats], Floats]

_OCTAVES = np.append(0.0, 2.0 ** np.arange(-60, 1))
# In units of 1 / theta; exp(-theta x) underflows beyond the last.
_DECAY_EDGES = np.concatenate([_OCTAVES, np.arange(2.0, 48, 2), np.arange(48.0, 770, 16)])


def quantile(cdf: Cdf, probability: float) -> float:
    """The first x with cdf(x) >= probability, to about 1%; inf if there is none in float64."""
    high = 1.0
    while cdf(np.array([high]))[0] < probability:
        if high > 1e290:
            return math.inf
        high *= 256
    while high > 1e-290 and cdf(np.array([high / 256]))[0] >= probability:
        high /= 256
    grid = high * 2.0 ** np.linspace(-8, 0, 513)
    return float(grid[np.argmax(cdf(grid) >= probability)])


def capped_mean(cdf: Cdf, cap: float) -> float:
    """E min(step, cap)."""
    return float(integrate(lambda x: 1 - cdf(x), cap * _OCTAVES, "the cdf", 1e-10).sum())


def mean(cdf: Cdf) -> float:
    """E step, or inf if the tail still carries weight where float64 stops resolving it."""
    far = quantile(cdf, 1 - 1e-12)
    if far == math.inf:
        return far
    value = capped_mean(cdf, far)
    return value if far * 1e-12 < 0.01 * value else math.inf


def log_laplace(cdf: Cdf, theta: float) -> float:
    """log E exp(-theta step), which is the log of the integral of exp(-u) cdf(u / theta)."""
    value = integrate(lambda u: np.exp(-u) * cdf(u / theta), _DECAY_EDGES, "the cdf").sum()
    return math.log(value) if value > 0 else -math.inf


def tilted_cdf(cdf: Cdf, theta: float, x: Floats) -> Floats:
    """The cdf at `x` of the law whose density is proportional to exp(-theta x) times this one's."""
    at = np.clip(theta * x, 0, _DECAY_EDGES[-1])
    edges = np.union1d(_DECAY_EDGES, at)
    parts = integrate(lambda u: np.exp(-u) * cdf(u / theta), edges, "the cdf")
    below = np.append(0.0, np.cumsum(parts))
    return np.minimum((np.exp(-at) * cdf(x) + below[np.searchsorted(edges, at)]) / below[-1], 1)


def cdf_distance(draws: Floats, cdf: Cdf) -> float:
    """Kolmogorov's distance between `draws` and `cdf`; atoms may be off by rounding."""
    ordered = np.sort(draws)
    rank = np.arange(len(ordered)) / len(ordered)
    above = rank + 1 / len(ordered) - cdf(ordered * (1 + 1e-12))
    below = cdf(ordered * (1 - 1e-12)) - rank
    return float(max(above.max(), below.max()))


def chance_distance(size: int, level: float) -> float:
    """The `cdf_distance` that `size` right draws exceed with probability at most `level`.

    This is the Dvoretzky-Kiefer-Wolfowitz inequality, which holds for laws with atoms too.
    """
    return math.sqrt(math.log(2 / level) / (2 * size))
