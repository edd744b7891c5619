"""The built-in models. Each also takes the keywords of `Variogram`."""

import math
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.parameters import Covariance, Parameter
from rbfield.variograms import mixtures
from rbfield.variograms.base import Variogram
from rbfield.variograms.matern import matern
from rbfield.variograms.mixtures import Mixture


def _smooth(most: float, *default: float) -> Any:
    """Return the declaration of an exponent."""
    bounds: dict[str, Any] = {"low": 0, "high": most, "closed": "high"}
    return Parameter(*default, **bounds, search=(0.01, min(most, 100)), start=1.0)


class PowerVariogram(Variogram):
    """``gamma(h) = (|h| / range) ** smooth``, with `smooth` in (0, 2].

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    smooth : float
        The exponent: the larger, the smoother.
    **options
        `nugget`, `angle`, `ratio`, `transform` or `centre`, as for `Variogram`.

    Examples
    --------
    >>> float(rb.PowerVariogram(range=2, smooth=1.5)(8))
    8.0
    """

    range: Any = Parameter(1.0, low=0)
    smooth = _smooth(2, 1.0)

    def profile(self, h: Floats) -> Floats:
        return (h / self.range) ** self.smooth

    def _power_law(self) -> tuple[float, float]:
        return self.range, self.smooth

    def _limit(self) -> float:
        return math.inf

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.power(self.range, self.smooth, far, top)


class SmithVariogram(Variogram):
    """Smith's Gaussian storms: ``gamma(h) = h' inv(covariance) h / 2``.

    `covariance` is that of the storms' shape: a matrix, or one variance for every direction.

    Parameters
    ----------
    covariance : float or array_like
        Positive definite.
    nugget : float, default 0
        The jump at zero.

    Examples
    --------
    >>> rb.SmithVariogram([[4, 0], [0, 1]]).between([[0, 0]], [[2, 0], [0, 2]]).round(9).tolist()
    [[0.5, 2.0]]
    """

    covariance: Any = Covariance()
    nugget = Parameter(0.0, low=0, closed="low", search=(0, 1e4), start=0.05)
    angle, ratio, transform, centre = 0.0, 1.0, None, None
    _derived = ("range", "transform")

    def _settle(self) -> None:
        is_matrix = np.ndim(self.covariance) > 0
        self.range = math.sqrt(2 if is_matrix else 2 * self.covariance)
        self.transform = np.linalg.inv(np.linalg.cholesky(self.covariance)) if is_matrix else None

    def _is_given(self, name: str) -> bool:
        return name != "nugget" or self.nugget != 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "covariance" not in state:  # 0.1.0 kept only the transform
            shape = (
                1.0 if self.transform is None else np.linalg.inv(self.transform.T @ self.transform)
            )
            self.covariance = shape * self.range**2 / 2

    def profile(self, h: Floats) -> Floats:
        return (h / self.range) ** 2

    def _power_law(self) -> tuple[float, float]:
        return self.range, 2.0

    def _limit(self) -> float:
        return math.inf

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.power(self.range, 2.0, far, top)


class _Bounded(Variogram):
    """A model that levels off at `sill`, plus any nugget."""

    range: Any = Parameter(low=0)
    smooth = _smooth(math.inf)
    sill: Any = Parameter(1.0, low=0, search=(1e-6, 1e6), start=1.5)


class PoweredExponentialVariogram(_Bounded):
    """``gamma(h) = sill * (1 - exp(-(|h| / range) ** smooth))``, with `smooth` in (0, 2].

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    smooth : float
        The exponent: the larger, the smoother.
    sill : float, default 1
        The level that gamma approaches, without the nugget.
    **options
        `nugget`, `angle`, `ratio`, `transform` or `centre`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.PoweredExponentialVariogram(range=1, smooth=2, sill=3)(1)), 4)
    1.8964
    """

    smooth = _smooth(2)

    def profile(self, h: Floats) -> Floats:
        return -self.sill * np.expm1(-((h / self.range) ** self.smooth))

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.stable(self.range, self.smooth, self.sill, far, top)

    def _limit(self) -> float:
        return self.sill + self.nugget


class ExponentialVariogram(PoweredExponentialVariogram):
    """``gamma(h) = sill * (1 - exp(-|h| / range))``.

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    sill : float, default 1
        The level that gamma approaches, without the nugget.
    **options
        `nugget`, `angle`, `ratio`, `transform` or `centre`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.ExponentialVariogram(range=2)(2)), 4)
    0.6321
    """

    smooth = 1.0
    _derived = ("smooth",)  # earlier releases stored it


class MaternVariogram(_Bounded):
    """``gamma(h) = sill * (1 - 2 ** (1 - nu) / Gamma(nu) * r ** nu * K_nu(r))``.

    Here ``r = |h| / range``, with no factor in nu, and nu is `smooth`, at most 30.

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    smooth : float
        nu: the larger, the smoother.
    sill : float, default 1
        The level that gamma approaches, without the nugget.
    **options
        `nugget`, `angle`, `ratio`, `transform` or `centre`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.MaternVariogram(range=2, smooth=0.5)(2)), 4)
    0.6321
    """

    smooth = _smooth(30)

    def profile(self, h: Floats) -> Floats:
        return self.sill * matern(self.smooth, h / self.range)

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.gamma_mixed(self.range, self.smooth, self.sill, far, top, inverse=True)

    def _limit(self) -> float:
        return self.sill + self.nugget


class CauchyVariogram(_Bounded):
    """``gamma(h) = sill * (1 - (1 + (|h| / range) ** 2) ** -smooth)``.

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    smooth : float
        The power with which the correlation falls.
    sill : float, default 1
        The level that gamma approaches, without the nugget.
    **options
        `nugget`, `angle`, `ratio`, `transform` or `centre`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.CauchyVariogram(range=1, smooth=1)(1)), 9)
    0.5
    """

    def profile(self, h: Floats) -> Floats:
        return -self.sill * np.expm1(-self.smooth * np.log1p((h / self.range) ** 2))

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.gamma_mixed(self.range, self.smooth, self.sill, far, top, inverse=False)

    def _limit(self) -> float:
        return self.sill + self.nugget


class NuggetVariogram(Variogram):
    """White noise: ``gamma(h) = nugget`` for every h but zero.

    Parameters
    ----------
    nugget : float
        The variance of the noise.

    Examples
    --------
    >>> rb.NuggetVariogram(0.2)([0, 5]).tolist()
    [0.0, 0.2]
    """

    nugget = Parameter(low=0, closed="low", search=(0, 1e4), start=0.05)
    angle, ratio, transform, centre = 0.0, 1.0, None, None

    def profile(self, h: Floats) -> Floats:
        return np.zeros_like(h)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"nugget": 0.0} | state)  # earlier releases stored no zero
