"""What every variogram has: a nugget, anisotropy, sums and the extremal coefficient."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtr

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._base.overrides import still_holds
from rbfield.variograms.mixtures import Mixture, fitted


def pair_coefficient(gamma: ArrayLike, dof: float | None = None) -> Floats:
    """The extremal coefficient of two sites whose semivariogram is `gamma`.

    With `dof` it is that of the extremal-t model, whose correlation is ``1 - gamma``.
    """
    if dof is None:
        return np.asarray(2 * ndtr(np.sqrt(np.maximum(gamma, 0) / 2)))[()]
    gamma = np.clip(gamma, 0, 2)
    odds = gamma / np.maximum(2 - gamma, 1e-100)
    return np.asarray(2 * stdtr(dof + 1, np.sqrt((dof + 1) * odds)))[()]


def lag_lengths(offsets: Sequence[Ints], basis: ArrayLike) -> Floats:
    """The length of each lag in the mesh of `offsets`, counted in the rows of `basis`."""
    mesh = np.ix_(*offsets)
    squares = np.zeros([len(axis) for axis in offsets])
    for column in np.transpose(basis):
        squares += sum(axis * step for axis, step in zip(mesh, column, strict=True) if step) ** 2
    return np.sqrt(squares, out=squares)


class Variogram:
    """A semivariogram: ``gamma(h) = nugget + profile(|A h|)`` for h != 0, and 0 at 0.

    A subclass defines `profile`. Variograms add with ``+``.

    Parameters
    ----------
    nugget : float, default 0
        The jump at zero.
    angle, ratio : float, default 0 and 1
        Anisotropy in the plane. The range holds along the direction `angle`, in radians
        anticlockwise from the x axis, and is `ratio` times that across it.
    transform : array_like, optional
        The matrix A itself, with a column for each coordinate. With fewer rows the term sees only
        the images of the sites: two with one image are one place to it, and to its nugget.

    Examples
    --------
    >>> class Wave(rb.Variogram):
    ...     def profile(self, h):
    ...         return 1 - np.sinc(h)
    >>> (Wave(nugget=0.5) + rb.PowerVariogram(2, 1))([0, 1]).tolist()
    [0.0, 2.0]
    """

    nugget, angle, ratio = 0.0, 0.0, 1.0
    transform: Floats | None = None

    def __init__(
        self,
        *,
        nugget: float = 0.0,
        angle: float = 0.0,
        ratio: float = 1.0,
        transform: ArrayLike | None = None,
    ) -> None:
        if checks.positive("nugget", nugget, zero=True):
            self.nugget = float(nugget)
        angle, ratio = checks.real("angle", angle), checks.positive("ratio", ratio)
        if transform is not None:
            if (angle, ratio) != (0, 1):
                raise ValueError("give either transform, or angle and ratio")
            matrix = checks.floats("transform", transform).copy()
            if (
                matrix.ndim != 2
                or not matrix.size
                or np.linalg.matrix_rank(matrix) < min(matrix.shape)
            ):
                raise ValueError("transform must be a matrix of full rank: invertible, if square")
            self.transform = matrix
        elif ratio != 1:
            self.angle, self.ratio = angle, ratio
            cos, sin = math.cos(angle), math.sin(angle)
            self.transform = np.array([[cos, sin], [-sin / ratio, cos / ratio]])

    def profile(self, h: Floats) -> Floats:
        """gamma without its nugget, at a flat array of positive distances."""
        raise TypeError(f"{type(self).__name__} must define the method profile(self, h)")

    def __call__(self, h: ArrayLike) -> Floats:
        """gamma at distances `h`; under anisotropy, at those values of ``|A h|``.

        Parameters
        ----------
        h : array_like
            Distances.

        Returns
        -------
        float or ndarray
            Of the shape of `h`.

        Examples
        --------
        >>> rb.PowerVariogram(2, 1)([0, 4]).tolist()
        [0.0, 2.0]
        """
        distances = checks.floats("the distances", h)
        if distances.size and distances.min() < 0:
            raise ValueError("distances must not be negative")
        apart = distances > 0
        positive = distances[apart]
        with np.errstate(over="ignore"):
            values = checks.returned(None, repr(self), self.profile(positive), positive.shape)
        if values.size and values.min() < -1e-12:
            raise ValueError(f"{self!r} is negative at distance {positive[values.argmin()]:g}")
        gamma = np.zeros(distances.shape)
        gamma[apart] = values + self.nugget if self.nugget else values
        return gamma[()]

    def between(self, s: ArrayLike, t: ArrayLike) -> Floats:
        """``gamma(s_i - t_j)`` for two sets of sites, of shape ``(p, q)``.

        Parameters
        ----------
        s, t : array_like
            Sites, of shapes ``(p, m)`` and ``(q, m)``.

        Returns
        -------
        ndarray
            The semivariogram of each pair.

        Examples
        --------
        >>> rb.PowerVariogram(2, 1).between([[0, 0]], [[3, 4]]).tolist()
        [[2.5]]
        """
        first, second = checks.points("s", s), checks.points("t", t)
        sizes = np.abs(np.append(first, second))
        # Squares of the lags neither underflow nor overflow.
        tame = sizes.max() < 1e100 and sizes.min(initial=1, where=sizes > 0) > 1e-100
        if tame and self.is_isotropic():
            return self(cdist(first, second))
        # Subtracting first keeps the digits of sites that are far from the origin.
        lags = (first[:, None] - second).reshape(-1, first.shape[1])
        lags = self.stretch(lags)
        if self.transform is not None and lags.shape[1] < first.shape[1]:
            lags[np.abs(lags) <= self._rounding(np.vstack([first, second]))] = 0
        lengths = np.linalg.norm(lags, axis=1) if tame else np.hypot.reduce(np.abs(lags), axis=1)
        return self(lengths).reshape(len(first), -1)

    def extremal_coefficient(
        self, h: ArrayLike | None = None, *, lags: ArrayLike | None = None
    ) -> Floats:
        """``2 Phi(sqrt(gamma / 2))``, at distances `h` or at vectors `lags` of shape (n, m).

        Parameters
        ----------
        h, lags : array_like
            Give one of them.

        Returns
        -------
        float or ndarray
            From 1, full dependence, to 2.

        Examples
        --------
        >>> round(float(rb.PowerVariogram(2, 1).extremal_coefficient(4)), 4)
        1.6827
        """
        if h is not None and lags is None:
            return pair_coefficient(self(h))
        if lags is None or h is not None:
            raise TypeError("give either the distances h or the vectors lags")
        vectors = checks.points("lags", lags)
        return pair_coefficient(self.between(vectors, np.zeros_like(vectors[:1]))[:, 0])

    def is_isotropic(self) -> bool:
        """Whether gamma depends on the length of h alone."""
        return self.transform is None

    def stretch(self, lags: Floats) -> Floats:
        """``A h`` for each row h."""
        if self.transform is None:
            return lags
        if self.transform.shape[1] != lags.shape[1]:
            raise ValueError(
                f"{self!r} is for {self.transform.shape[1]} coordinates, and the sites have "
                f"{lags.shape[1]}"
            )
        return np.einsum("ij,kj->ik", lags, self.transform)

    def _rounding(self, points: Floats) -> Floats:
        """By how much images that are meant to be equal may differ, in each coordinate."""
        return np.asarray(2.0**-49 * np.abs(self.transform) @ np.abs(points).max(axis=0))  # type: ignore[arg-type]

    @property
    def terms(self) -> tuple["Variogram", ...]:
        """The variograms of which this is the sum."""
        return (self,)

    def power_law(self) -> tuple[float, float] | None:
        """(range, smooth) if the profile is known to be a power, else None."""
        shortcut = getattr(self, "_power_law", None)
        holds = still_holds(self, "_power_law", "profile", "__call__", "between")
        return shortcut() if shortcut and holds else None

    def _wide_part(self, near: float, far: float, top: float) -> Mixture:
        """Gaussian models with rates below `top` that should leave a constant from `near` on."""
        known = still_holds(self, "_mixture", "profile", "__call__", "between")
        mixture = getattr(self, "_mixture")(far, top) if known else None  # noqa: B009
        return fitted(self, near, far, top) if mixture is None else mixture

    def __add__(self, other: Any) -> "SumVariogram":
        return SumVariogram(self, other) if isinstance(other, Variogram) else NotImplemented

    def _limit(self) -> float:
        """gamma at infinity: inf if it is seen not to settle."""
        try:
            with np.errstate(all="ignore"):
                far = self(np.array([1e50, 1e75, 1e100]))
        except (ValueError, ArithmeticError):
            return math.inf
        return float(far[-1]) if np.ptp(far) <= 1e-14 * far[-1] else math.inf

    def limit(self) -> float:
        """The level that gamma approaches, nugget included: inf if it is unbounded."""
        known = still_holds(self, "_limit", "profile", "__call__")
        return self._limit() if known else Variogram._limit(self)

    def _arguments(self) -> dict[str, Any]:
        """What builds this variogram again, if it is a built-in one."""
        return {k: v for k, v in vars(self).items() if k != "transform" or self.ratio == 1}

    def __repr__(self) -> str:
        shown = (
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in self._arguments().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class SumVariogram(Variogram):
    """``gamma = gamma_1 + gamma_2 + ...``: independent fields added. It is what ``+`` returns.

    Parameters
    ----------
    *variograms : Variogram
        The terms.

    Examples
    --------
    >>> len((rb.PowerVariogram(1, 1) + rb.NuggetVariogram(0.1)).terms)
    2
    """

    def __init__(self, *variograms: Variogram) -> None:
        if not variograms:
            raise ValueError("SumVariogram needs at least one variogram")
        for variogram in variograms:
            checks.instance("each term", variogram, Variogram)
        self.summands = tuple(term for variogram in variograms for term in variogram.terms)

    @property
    def terms(self) -> tuple[Variogram, ...]:
        return self.summands

    def profile(self, h: Floats) -> Floats:
        return np.sum([term(h) for term in self.terms], axis=0)

    def between(self, s: ArrayLike, t: ArrayLike) -> Floats:
        return np.sum([term.between(s, t) for term in self.terms], axis=0)

    def is_isotropic(self) -> bool:
        return all(term.is_isotropic() for term in self.terms)

    def _limit(self) -> float:
        return sum(term.limit() for term in self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))
