"""Brownian motion, its fractional cousin, and the Brownian sheet."""

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.bases import FractionalBasis, SchauderBasis, SeriesBasis, SheetBasis
from rbfield.fields.builtin import BuiltinField, IncrementField
from rbfield.gaussian.request import Law, SheetLaw
from rbfield.variograms import PowerVariogram


class FractionalBrownianMotion(IncrementField):
    """``Cov(X(s), X(t)) = scale ** 2 (|s| ** 2H + |t| ** 2H - |s - t| ** 2H) / 2``.

    Evenly spaced sites are drawn by circulant embedding, whatever their
    order or offset. With several coordinates this is Levy's fractional Brownian field.

    Parameters
    ----------
    hurst : float
        H, in (0, 1).
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.FractionalBrownianMotion(hurst=0.75).variance([0, 4]).tolist()
    [0.0, 8.0]
    """

    _parameters: tuple[str, ...] = ("hurst", "scale")

    def __init__(self, hurst: float, scale: float = 1) -> None:
        self.hurst, self.scale = checks.up_to("hurst", hurst, 1), checks.scale(scale)

    def _variance(self, sites: Floats) -> Floats:
        return 2 * self._semivariogram(sites, np.zeros_like(sites[:1]))[:, 0]

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        return self.scale**2 / 2 * PowerVariogram(1, 2 * self.hurst).between(s, t)

    def _series(self) -> SeriesBasis:
        if self.hurst == 0.5:
            return SchauderBasis(scale=self.scale)
        return FractionalBasis(self.hurst, self.scale)

    def _law(self, points: Floats, increments_only: bool) -> Law:
        self._variance(points[:1])  # checks the dimension
        origin = None if increments_only else np.zeros(points.shape[1])
        return Law(PowerVariogram(1, 2 * self.hurst), self.scale**2 / 2, origin=origin)


class BrownianMotion(FractionalBrownianMotion):
    """``Cov(X(s), X(t)) = scale ** 2 min(s, t)``, drawn in O(d) at any times.

    At negative times it is an independent copy, run backwards from zero.

    Parameters
    ----------
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.BrownianMotion(scale=2).covariance([1, 3], [2]).tolist()
    [[4.0], [8.0]]
    """

    _parameters = ("scale",)

    def __init__(self, scale: float = 1) -> None:
        super().__init__(0.5, scale)

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        if s.shape[1] != 1:
            raise ValueError(
                f"BrownianMotion takes sites with one coordinate, not {s.shape[1]}; "
                "see BrownianSheet and VariogramField"
            )
        return self.scale**2 / 2 * np.abs(s - t.T)


class BrownianSheet(BuiltinField):
    """``Cov(X(s), X(t)) = scale ** 2 prod_i min(s_i, t_i)``, drawn in O(d) on any `Grid`.

    Each orthant holds an independent copy.

    Parameters
    ----------
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.BrownianSheet().covariance([[1, 2]], [[3, 0.5]]).tolist()
    [[0.5]]
    """

    _parameters = ("scale",)

    def __init__(self, scale: float = 1) -> None:
        self.scale = checks.scale(scale)

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        product = np.full((len(first), len(second)), self.scale**2)
        for a, b in zip(first.T, second.T, strict=True):
            product *= np.minimum.outer(np.abs(a), np.abs(b)) * np.equal.outer(a > 0, b > 0)
        return product

    def _variance(self, sites: Floats) -> Floats:
        return np.asarray(self.scale**2 * np.abs(sites).prod(axis=1))

    def _series(self) -> SheetBasis:
        return SheetBasis(self.scale)

    def _law(self, points: Floats, increments_only: bool) -> SheetLaw:
        return SheetLaw(self.scale)
