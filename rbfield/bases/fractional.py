"""The series of fractional Brownian motion."""

import functools
import math
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._ext.bases.meyer_series import MeyerSeries
from rbfield._ext.knot_basis import address_of
from rbfield.bases.knots import NOWHERE, ROWS, Address, KnotGeometry, with_rest
from rbfield.bases.meyer_wavelet import REACH, wavelet_for

# Reading the wavelet coarsely may add about this share to the error of leaving rows out.
_READING = 0.01


class FractionalBasis(KnotGeometry, MeyerSeries):
    """Fractional Brownian motion on [0, 1], by the wavelets of Meyer, Sellan and Taqqu (1999).

    ``X(t) = scale * sum_jk 2 ** (-j H) Z_jk (psi(2 ** j t - k) - psi(-k))``, over all integers j
    and k, with a band-limited `wavelet` psi. It is the series of `FractionalBrownianMotion`.

    Parameters
    ----------
    hurst : float
        H, in (0, 1).
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.FractionalBrownianMotion(0.75).series()
    FractionalBasis(hurst=0.75, scale=1.0)
    """

    _parameters = ("hurst", "scale")
    _tile_depth, _tile_step = 8, 3
    _padding = np.ceil(np.log2(1 + 2 * REACH / 2.0 ** (ROWS - 1)) + 1e-9).astype(int).clip(1)

    def __init__(self, hurst: float, scale: float = 1) -> None:
        super().__init__(checks.up_to("hurst", hurst, 1), checks.scale(scale))
        self._use(wavelet_for(self.alpha).table, wavelet_for(self.alpha).low)

    @property
    def hurst(self) -> float:
        """H."""
        return self.alpha

    def __getstate__(self) -> dict[str, Any]:
        # The polynomials are one factor among many, and a stored path is a function of them.
        return {"hurst": self.hurst, "scale": self.scale, "low": np.array(self.low), **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        FractionalBasis.__init__(self, state.pop("hurst"), state.pop("scale"))
        self._use(wavelet_for(self.alpha).table, state.pop("low"))
        vars(self).update(state)

    def _knot_level(self, levels: int) -> int:
        return levels + 1

    def _address(self, row: int, slot: int) -> Address:
        cell = slot + 1 - REACH
        if (nearest := float(cell)) < 2.0**62:
            return row, 0, cell + REACH
        offset = cell - int(nearest)
        return (row, address_of(nearest), offset + REACH) if abs(offset) <= REACH else NOWHERE

    def _detail(self, rows: int) -> Ints:
        return _detail(self.alpha, rows)

    def _weights(self) -> Floats:
        return self.scale * 2.0 ** (-self.alpha * (ROWS - 1)) * (ROWS > 0)

    def _errors(self, rows: int) -> Floats:
        wavelet, (reach, degree) = wavelet_for(self.alpha), self._detail(rows).T
        missed = np.full(len(ROWS), wavelet.mass)
        missed[:rows] = wavelet.beyond[reach] + wavelet.remainders[degree]
        # Each row is read twice: at t, and at zero.
        return with_rest(2 * self._weights() * (missed + wavelet.far), 2**-self.alpha)

    def _slacks(self, level: int) -> Floats:
        wavelet, powers = wavelet_for(self.alpha), np.arange(1, self.low.shape[1] + 1)
        bends = self._weights()[:level] * wavelet.curvature * 4.0 ** (ROWS[:level] - 1 - level)
        bends[0] = self.scale * (np.abs(self.low) @ (powers * (powers - 1))).sum() * 4.0**-level
        slacks = self._errors(level)
        slacks[:level] += bends / 8
        return slacks

    def _variance(self, points: Floats) -> Floats:
        return self.scale**2 * points[:, 0] ** (2 * self.alpha)

    def _variance_gap(self, level: int) -> float:
        return float(self.scale**2 * 4.0 ** (-level * self.alpha))

    def _variance_integral(self, low: Floats, high: Floats) -> float:
        power = 2 * self.alpha + 1
        return float(self.scale**2 * (high[0] ** power - low[0] ** power) / power)

    def _spread(self, levels: int) -> Floats:
        return np.sqrt(self._coarse_variance(levels, self._detail(levels + 1)))

    def _knot_seconds(self, level: int) -> float:
        return 1e-7 + 1e-8 * level

    def _point_seconds(self, rows: int) -> float:
        return 2e-8 * float(self._detail(rows)[:, 0].sum())

    def _knots_near_top(self) -> float:
        # The slack is some 20 / (1 - 2 ** -H) times the rise across a cell.
        return 1e3 + math.exp(min(math.log(5 / (1 - 2**-self.alpha)) / self.alpha, 600))


@functools.lru_cache(512)
def _detail(hurst: float, rows: int) -> Ints:
    """For each row the least reach and degree that keep its error to a share of the tail's."""
    wavelet = wavelet_for(hurst)
    tail = wavelet.mass / (1 - 2**-hurst) * 2.0 ** (-hurst * (rows - ROWS[:rows]))
    allowed = _READING * tail / rows
    reach = np.searchsorted(-wavelet.beyond, -allowed).clip(2, REACH)
    degree = np.searchsorted(-wavelet.remainders, -allowed).clip(max=len(wavelet.remainders) - 1)
    return np.column_stack([reach + reach % 2, degree]).astype(np.intc)
