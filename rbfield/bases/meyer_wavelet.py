"""Tables of the fractional wavelet of Meyer, Sellan and Taqqu (1999), and bounds on its sums.

``psi(x) = c / pi * int cos((x - 1/2) w) W(w) w ** (-H - 1/2) dw``, where W is Meyer's window on
``2 pi / 3 < w < 8 pi / 3`` and ``c ** 2 = Gamma(2 H + 1) sin(pi H)``.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import erfc

from rbfield._base.checks import Floats
from rbfield._ext.bases.meyer_series import LOW_POWERS, TABLE_SHAPE

_PHASES, _DEGREES, REACH = TABLE_SHAPE[0] - 1, TABLE_SHAPE[1], TABLE_SHAPE[2] // 2
_PERIOD = 8 * REACH
# With this steepness the window's ramps end, and psi falls to rounding, well within its reach.
_STEEPNESS = 11
# A band-limited function exceeds its largest value on the table's points by less than this factor.
_BETWEEN = 1.01


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Each bound is on a sum over k of sizes at ``x - k``, for every x."""

    table: Floats
    low: Floats
    mass: float  # of psi
    curvature: float  # of its second derivative
    beyond: Floats  # by reach: of psi, outside that window
    remainders: Floats  # by degree: of what Taylor's series leaves
    far: float  # of psi beyond the table, and of the table's rounding


def _ramp(x: Floats) -> Floats:
    return np.asarray(np.sin(np.pi / 4 * erfc(_STEEPNESS * (0.5 - x))))


def _taylor(hurst: float, degree: int, phases: int) -> Floats:
    """psi's derivative over its factorial, at ``phases`` points a cell round the period."""
    w = 2 * np.pi * np.arange(_PERIOD // 3, 4 * _PERIOD // 3 + 1) / _PERIOD
    spectrum = np.zeros(_PERIOD * max(phases, 4) // 2 + 1, complex)
    window = _ramp(3 * w / (2 * np.pi) - 1) * _ramp(2 - 3 * w / (4 * np.pi))
    spectrum[_PERIOD // 3 : 4 * _PERIOD // 3 + 1] = (
        window * w ** (degree - hurst - 0.5) * 1j**degree * np.exp(-0.5j * w)
    )
    size = math.sqrt(math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst))
    values = scipy.fft.irfft(spectrum, norm="forward") * (size / _PERIOD / math.factorial(degree))
    return np.asarray(values[:: max(4 // phases, 1)])


def _low_levels(hurst: float) -> Floats:
    """Polynomials whose sum with standard normal weights has the law of all the levels below 0."""
    powers = np.arange(1, LOW_POWERS + 1)
    at_cells = np.array([_taylor(hurst, power, 1) for power in powers.tolist()])
    # Level -j adds these products times 2 ** (-j (p + q - 2 H)): a geometric series.
    covariance = (
        at_cells @ at_cells.T / np.expm1(math.log(2) * (powers[:, None] + powers - 2 * hurst))
    )
    # Scaled to a unit diagonal, the factor does not hang on the rounding of the smallest entries.
    sizes = np.sqrt(covariance.diagonal())
    left, rows = covariance / np.outer(sizes, sizes), []
    for power in range(LOW_POWERS):
        if left[power, power] > 1e-9:
            rows.append(left[power] / math.sqrt(left[power, power]))
            left = left - np.outer(rows[-1], rows[-1])
    return np.array(rows) * sizes


@functools.lru_cache(8)
def wavelet_for(hurst: float) -> Wavelet:
    """The tables at one Hurst index."""
    taylor = np.array([_taylor(hurst, degree, _PHASES) for degree in range(_DEGREES + 1)])
    cells = np.arange(1 - _PERIOD // 2, _PERIOD // 2 + 1)
    everywhere = taylor[:, np.arange(_PHASES + 1)[:, None] - _PHASES * cells].transpose(1, 0, 2)
    half_step = (0.5 / _PHASES) ** np.arange(_DEGREES + 1)
    sums = _BETWEEN * np.abs(everywhere).sum(axis=2).max(axis=0)
    sizes = np.einsum("pdk,d->pk", np.abs(everywhere), half_step)
    # The cells 1 - r to r are within the reach r.
    rings = sizes[:, _PERIOD // 2 :] + sizes[:, : _PERIOD // 2][:, ::-1]
    beyond = np.cumsum(rings[:, ::-1], axis=1)[:, ::-1].max(axis=0)[: REACH + 1]
    table = everywhere[:, :_DEGREES, _PERIOD // 2 - REACH : _PERIOD // 2 + REACH].copy()
    # The far coefficients are held to a bound at most 8 times that of the near ones.
    far = 8 * beyond[REACH] + 4 * REACH * 2.0**-52 * sums[0]
    return Wavelet(
        table, _low_levels(hurst), sums[0], 2 * sums[2], beyond, (sums * half_step)[1:], far
    )
