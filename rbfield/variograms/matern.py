"""One minus the Matern correlation, with all its digits at short distances."""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import kv

from rbfield._base.checks import Floats

# Below this, subtracting the correlation from one would lose more than a digit.
_CANCELS = 0.1
_DEGREE = 15  # of a polynomial in log r over one octave: right to rounding


def matern(smooth: float, r: Floats) -> Floats:
    """``1 - 2 ** (1 - nu) / Gamma(nu) * r ** nu * K_nu(r)``, at a flat array of positive r."""
    r = np.clip(r, 1e-300, 1e4)
    values = np.empty_like(r)
    fraction, octave = np.frexp(r)
    far = octave > _last_octave(smooth)
    values[far] = _by_bessel(smooth, r[far])
    near = np.flatnonzero(~far)
    near = near[np.argsort(octave[near].astype(np.int16), kind="stable")]
    for group in np.split(near, np.flatnonzero(np.diff(octave[near])) + 1) if near.size else ():
        values[group] = _polynomial(smooth, int(octave[group[0]]))(np.log2(fraction[group]))
    return values


def _by_bessel(smooth: float, r: Floats) -> Floats:
    return np.asarray(1 - 2 * (r / 2) ** smooth * kv(smooth, r) / math.gamma(smooth))


@functools.lru_cache(64)
def _last_octave(smooth: float) -> int:
    """The largest e at which the value at 2 ** e is small enough to cancel."""
    octave = 4
    while octave > -1000 and _by_bessel(smooth, np.array(2.0**octave)) > _CANCELS:
        octave -= 1
    return octave


@functools.lru_cache(1024)
def _polynomial(smooth: float, octave: int) -> Chebyshev:
    """Interpolate the mean of ``1 - exp(-r ** 2 / (4 s))``, for s gamma with shape nu.

    That mean has no cancellation, and the trapezoid rule in log s is right to rounding.
    """
    step, log_quarter = 0.2 / math.sqrt(max(smooth / 3, 1)), 2 * math.log(2) * (octave - 1)
    logs = step * np.arange(
        math.floor(min(log_quarter - 6, -40) / step), math.ceil(math.log(60 + 4 * smooth) / step)
    )
    weights = np.exp(smooth * logs - np.exp(logs) - math.lgamma(smooth))
    # Below the first node the integrand is a geometric series.
    below = weights[0] / math.expm1(smooth * step)

    def mean(place: Floats) -> Floats:
        ratios = np.exp(np.minimum(log_quarter - logs, 50)) * 4 ** place[:, None]
        return np.asarray((below - np.expm1(-ratios) @ weights) / (below + weights.sum()))

    return Chebyshev.interpolate(mean, _DEGREE, domain=[-1, 0])
