"""The built-in models. Each also takes the keywords of `Variogram`."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.variograms import mixtures
from rbfield.variograms.base import Variogram
from rbfield.variograms.matern import matern
from rbfield.variograms.mixtures import Mixture


class PowerVariogram(Variogram):
    """``gamma(h) = (|h| / range) ** smooth``, with `smooth` in (0, 2].

    Parameters
    ----------
    range : float
        The unit of distance, in that of the sites: km for longitude and latitude.
    smooth : float
        The exponent: the larger, the smoother.
    **options
        `nugget`, `angle`, `ratio` or `transform`, as for `Variogram`.

    Examples
    --------
    >>> float(rb.PowerVariogram(range=2, smooth=1.5)(8))
    8.0
    """

    def __init__(self, range: float = 1.0, smooth: float = 1.0, **options: Any) -> None:
        self.range = checks.positive("range", range)
        self.smooth = checks.up_to("smooth", smooth, 2, closed=True)
        super().__init__(**options)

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

    def __init__(self, covariance: ArrayLike, nugget: float = 0.0) -> None:
        matrix = checks.floats("covariance", covariance)
        self.range, transform = math.sqrt(2), None
        if matrix.ndim == 0:
            self.range *= math.sqrt(checks.positive("covariance", matrix))
        elif (
            matrix.shape == (len(matrix),) * 2
            and np.allclose(matrix, matrix.T, rtol=1e-12, atol=0)
            and np.linalg.eigvalsh(matrix)[0] > 0
        ):
            transform = np.linalg.inv(np.linalg.cholesky(matrix))
        else:
            raise ValueError("covariance must be a symmetric, positive definite matrix")
        self.covariance = matrix.copy() if matrix.ndim else float(matrix)
        super().__init__(nugget=nugget, transform=transform)

    def profile(self, h: Floats) -> Floats:
        return (h / self.range) ** 2

    def _power_law(self) -> tuple[float, float]:
        return self.range, 2.0

    def _limit(self) -> float:
        return math.inf

    @functools.cached_property
    def covariance(self) -> float | Floats:
        """That of the storms' shape. A pickle of 0.1.0 holds only its transform."""
        shape = 1.0 if self.transform is None else np.linalg.inv(self.transform.T @ self.transform)
        return shape * self.range**2 / 2

    def _arguments(self) -> dict[str, Any]:
        return {"covariance": self.covariance} | ({"nugget": self.nugget} if self.nugget else {})

    def _mixture(self, far: float, top: float) -> Mixture | None:
        return mixtures.power(self.range, 2.0, far, top)


class _Bounded(Variogram):
    """A model that levels off at `sill`, plus any nugget."""

    _smoothest = math.inf

    def __init__(self, range: float, smooth: float, sill: float = 1.0, **options: Any) -> None:
        self.range = checks.positive("range", range)
        self.smooth = checks.up_to("smooth", smooth, self._smoothest, closed=True)
        self.sill = checks.positive("sill", sill)
        super().__init__(**options)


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
        `nugget`, `angle`, `ratio` or `transform`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.PoweredExponentialVariogram(range=1, smooth=2, sill=3)(1)), 4)
    1.8964
    """

    _smoothest = 2.0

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
        `nugget`, `angle`, `ratio` or `transform`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.ExponentialVariogram(range=2)(2)), 4)
    0.6321
    """

    def __init__(self, range: float, sill: float = 1.0, **options: Any) -> None:
        super().__init__(range, 1.0, sill, **options)

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in super()._arguments().items() if name != "smooth"}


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
        `nugget`, `angle`, `ratio` or `transform`, as for `Variogram`.

    Examples
    --------
    >>> round(float(rb.MaternVariogram(range=2, smooth=0.5)(2)), 4)
    0.6321
    """

    _smoothest = 30.0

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
        `nugget`, `angle`, `ratio` or `transform`, as for `Variogram`.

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

    def __init__(self, nugget: float) -> None:
        super().__init__(nugget=nugget)

    def profile(self, h: Floats) -> Floats:
        return np.zeros_like(h)

    def _arguments(self) -> dict[str, Any]:
        return {"nugget": self.nugget}
