"""One minus the Matern correlation, with all its digits at short distances."""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import kv

from rbfield._base.checks import Floats
from rbfield._ext.profile_table import NODES, ProfileTable, pieces_through

# Below this, subtracting the correlation from one would lose more than a digit.
_CANCELS = 0.1
_DEGREE = 15  # of a polynomial in log r over one octave: right to rounding
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_IN_PIECES = (16.5 + np.arange(16)[:, None] + NODES) / 32
_TO_PIECES = chebyshev.chebvander(2 * np.log2(_IN_PIECES) + 1, _DEGREE) @ np.linalg.inv(
    chebyshev.chebvander(_NODES, _DEGREE)
)


def matern(smooth: float, r: Floats) -> Floats:
    """``1 - 2 ** (1 - nu) / Gamma(nu) * r ** nu * K_nu(r)``, at a flat array of positive r."""
    r = np.clip(r, 1e-300, 1e4)
    if not r.size:
        return r
    first, last = (math.frexp(each)[1] for each in (r.min(), r.max()))
    pieces = [_octave(smooth, octave) for octave in range(first, last + 1)]
    return ProfileTable(
        np.concatenate(pieces), int(np.array(2.0 ** (first - 1)).view(np.int64) >> 48)
    )(r)


@functools.lru_cache(4096)
def _octave(smooth: float, octave: int) -> Floats:
    """The table's pieces from 2 ** (octave - 1) to 2 ** octave."""
    # Where the correlation falls as fast as exp(-r), a polynomial in log r cannot follow it.
    if octave > max(2, _last_octave(smooth)):
        return pieces_through(_by_bessel(smooth, np.ldexp(_IN_PIECES, octave)))
    formula = _by_bessel if octave > _last_octave(smooth) else _by_mixture
    values = formula(smooth, np.ldexp(np.exp2((_NODES - 1) / 2), octave))
    return pieces_through(values[0] + _TO_PIECES @ (values - values[0]))


def _by_bessel(smooth: float, r: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(1 - 2 * (r / 2) ** smooth * kv(smooth, r) / math.gamma(smooth))


@functools.lru_cache(64)
def _last_octave(smooth: float) -> int:
    """The largest e at which the value at 2 ** e is small enough to cancel."""
    octaves = np.arange(4, -1001, -1)
    for some in np.split(octaves, [12, 100]):
        if (small := np.flatnonzero(~(_by_bessel(smooth, np.exp2(some)) > _CANCELS))).size:
            return int(some[small[0]])
    return -1000


def _by_mixture(smooth: float, r: Floats) -> Floats:
    """The mean of ``1 - exp(-r ** 2 / (4 s))``, for s gamma with shape nu.

    That mean has no cancellation, and the trapezoid rule in log s is right to rounding.
    """
    step, own = 0.2 / math.sqrt(max(smooth / 3, 1)), 2 * np.log(r / 2)
    ends = min(own.min() - 4, -40), math.log(60 + 4 * smooth)
    logs = step * np.arange(math.floor(ends[0] / step), math.ceil(ends[1] / step))
    weights = np.exp(smooth * logs - np.exp(logs) - math.lgamma(smooth))
    # Below the first node the integrand is a geometric series, and far below r it is 1.
    below, felt = weights[0] / math.expm1(smooth * step), logs > own.min() - 4
    terms = np.expm1(-np.exp(own[:, None] - logs[felt]))
    return np.asarray(
        (below + weights[~felt].sum() - terms @ weights[felt]) / (below + weights.sum())
    )
