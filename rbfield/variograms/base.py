"""What every variogram has: a nugget, anisotropy, sums and the extremal coefficient."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._base.overrides import overridden, still_holds
from rbfield._base.parameters import Parameter, Parametric, Setting
from rbfield.variograms.mixtures import Mixture, fitted
from rbfield.variograms.sphere import in_space, kilometres, tangent_frame


def pair_coefficient(gamma: ArrayLike) -> Floats:
    """The extremal coefficient of two sites of a Brown-Resnick field, from their semivariogram."""
    return np.asarray(2 * ndtr(np.sqrt(np.maximum(gamma, 0) / 2)))[()]


def lag_lengths(offsets: Sequence[Ints], basis: ArrayLike) -> Floats:
    """The length of each lag in the mesh of `offsets`, counted in the rows of `basis`."""
    mesh = np.ix_(*offsets)
    squares = np.zeros([len(axis) for axis in offsets])
    for column in np.transpose(basis):
        squares += sum(axis * step for axis, step in zip(mesh, column, strict=True) if step) ** 2
    return np.sqrt(squares, out=squares)


class Variogram(Parametric):
    """A semivariogram: ``gamma(h) = nugget + profile(|A h|)`` for h != 0, and 0 at 0.

    A subclass declares its `Parameter`s, and defines `profile`. One that is not stationary defines
    `between` instead, which gives the whole of gamma, any nugget too. Variograms add with ``+``.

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
    centre : (float, float), optional
        For longitudes and latitudes, the place at which `angle`, from east, and `ratio` hold.
        Distances are then taken through the Earth.

    Examples
    --------
    >>> class Wave(rb.Variogram):
    ...     def profile(self, h):
    ...         return 1 - np.sinc(h)
    >>> (Wave(nugget=0.5) + rb.PowerVariogram(2, 1))([0, 1]).tolist()
    [0.0, 2.0]
    """

    nugget: Any = Parameter(0.0, low=0, closed="low", search=(0, 1e4), start=0.05, optional=True)
    angle: Any = Parameter(0.0, search=(-50, 50), optional=True)
    ratio: Any = Parameter(1.0, low=0, search=(1e-4, 1e4), start=0.6, optional=True)
    transform: Any = Setting(None, optional=True)
    centre: Any = Setting(None, optional=True)

    def _check_given(self, given: Mapping[str, Any]) -> None:
        is_turned = (given.get("angle", 0), given.get("ratio", 1)) != (0, 1)
        if is_turned and given.get("transform") is not None:
            raise ValueError("give either transform, or angle and ratio")

    def _settle(self) -> None:
        own = vars(self)
        if "centre" in own:
            own["centre"] = tuple(checks.floats("centre", self.centre).ravel().tolist())
            if len(self.centre) != 2 or abs(self.centre[1]) > 90:
                raise ValueError(f"centre must be a longitude and a latitude, got {self.centre}")
        if "ratio" in own and "ratio" in self._declared:
            cos, sin = math.cos(own.setdefault("angle", 0.0)), math.sin(self.angle)
            own["transform"] = np.array([[cos, sin], [-sin / self.ratio, cos / self.ratio]])
        elif self.transform is not None:
            matrix = own["transform"] = checks.floats("transform", self.transform).copy()
            if (
                matrix.ndim != 2
                or not matrix.size
                or np.linalg.matrix_rank(matrix) < min(matrix.shape)
            ):
                raise ValueError("transform must be a matrix of full rank: invertible, if square")

    def _is_given(self, name: str) -> bool:
        is_turned = "ratio" in vars(self) and self.transform is not None
        if name in ("angle", "ratio"):
            return is_turned
        return super()._is_given(name) and not (name == "transform" and is_turned)

    def declared(self) -> dict[str, Parameter]:
        has_matrix = "transform" in self._declared and self._is_given("transform")
        return {
            k: v
            for k, v in super().declared().items()
            if not (has_matrix and k in ("angle", "ratio"))
        }

    def profile(self, h: Floats) -> Floats:
        """gamma without its nugget, at a flat array of positive distances."""
        raise TypeError(
            f"{type(self).__name__} must define the method profile(self, h)"
            + ", to be a function of distance" * (not self.is_stationary())
        )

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
        nearest = distances.min(initial=1)
        if nearest < 0:
            raise ValueError("distances must not be negative")
        if nearest > 0:
            return self._apart(distances.flatten()).reshape(distances.shape)[()]
        gamma, apart = np.zeros(distances.shape), distances > 0
        gamma[apart] = self._apart(distances[apart])
        return gamma[()]

    def _apart(self, h: Floats) -> Floats:
        """Return gamma at a flat array of positive distances, with `profile` checked."""
        with np.errstate(over="ignore"):
            values = self.profile(h)
        is_plain = type(values) is np.ndarray and values.dtype == float and values.shape == h.shape
        if not (is_plain and np.isfinite(values).all()):  # the repr is too slow for every call
            values = checks.returned(None, repr(self), values, h.shape)
        if values.size and values.min() < -1e-12:
            raise ValueError(f"{self!r} is negative at distance {h[values.argmin()]:g}")
        return values + self.nugget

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
            return self(scipy.spatial.distance.cdist(first, second))
        # Subtracting first keeps the digits of sites that are far from the origin.
        lags = (first[:, None] - second).reshape(-1, first.shape[1])
        lags = self.stretch(lags)
        if self.transform is not None and lags.shape[1] < first.shape[1]:
            lags[np.abs(lags) <= self._rounding(np.vstack([first, second]))] = 0
        lengths = np.linalg.norm(lags, axis=1) if tame else np.hypot.reduce(np.abs(lags), axis=1)
        return self(lengths).reshape(len(first), -1)

    def on_the_sphere(self, s: Floats, t: Floats, chord: bool) -> Floats:
        """Return gamma between two sets of longitudes and latitudes, with distances in km."""
        distances = kilometres(s, t, chord or not self.is_isotropic())
        if not self.is_stationary():
            return self.checked_between(s, t)
        if self.is_isotropic():
            return self(distances)
        # A model that is valid in three dimensions stays so when space is stretched.
        stretch = np.eye(3)
        stretch[:2, :2] = self.transform
        frame = stretch @ tangent_frame(self.centre)
        stretched = scipy.spatial.distance.cdist(in_space(s) @ frame.T, in_space(t) @ frame.T)
        return self(stretched * (distances > 0))

    def check_on_the_sphere(self) -> None:
        """Refuse an anisotropy that has no exact meaning for longitudes and latitudes."""
        has_plane = self.centre is not None and np.shape(self.transform) == (2, 2)
        if self.is_stationary() and not (self.is_isotropic() or has_plane):
            raise ValueError(
                "longitude and latitude need an isotropic variogram, since east turns from place "
                "to place. Say where the anisotropy holds, with the variogram's centre=(lon, lat) "
                "(--centre); or project the sites, take a GSTools model with latlon=True, or pass "
                "lonlat=False to treat degrees as planar"
            )

    def checked_between(self, s: Floats, t: Floats) -> Floats:
        """Return `between`, once it is seen to have the right shape and no negative value."""
        if self.is_stationary():
            return self.between(s, t)
        gamma = checks.returned(self, "between", self.between(s, t), (len(s), len(t)))
        if gamma.min() < -1e-12:
            raise ValueError(f"{type(self).__name__}.between is negative: {gamma.min():g}")
        return gamma

    def is_stationary(self) -> bool:
        """Whether `profile` and `stretch` say all there is to say, and gamma depends on the lag."""
        return not overridden(self, "between", Variogram)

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
        return np.asarray(2.0**-49 * np.abs(self.transform) @ np.abs(points).max(axis=0))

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
                far = self(np.array([1e100, 1e125, 1e150]))
        except (ValueError, ArithmeticError):
            return math.inf
        return float(far[-1]) if np.ptp(far) <= 1e-14 * far[-1] else math.inf

    def limit(self) -> float:
        """The level that gamma approaches, nugget included: inf if it is unbounded.

        For a variogram that defines `between` alone, it is its `sill` and `nugget`.
        """
        if not (self.is_stationary() or overridden(self, "profile", Variogram)):
            return float(getattr(self, "sill", math.inf) + self.nugget)  # `between` has no far end
        known = still_holds(self, "_limit", "profile", "__call__")
        return self._limit() if known else Variogram._limit(self)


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

    nugget, angle, ratio, transform, centre = 0.0, 0.0, 1.0, None, None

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
        s, t = checks.points("s", s), checks.points("t", t)
        return np.sum([term.checked_between(s, t) for term in self.terms], axis=0)

    def on_the_sphere(self, s: Floats, t: Floats, chord: bool) -> Floats:
        if self.is_isotropic() and self.is_stationary():
            return self(kilometres(s, t, chord))
        return np.sum([term.on_the_sphere(s, t, chord) for term in self.terms], axis=0)

    def check_on_the_sphere(self) -> None:
        for term in self.terms:
            term.check_on_the_sphere()

    def is_stationary(self) -> bool:
        return all(term.is_stationary() for term in self.terms)

    def _places(self) -> dict[str, tuple[int, str]]:
        """Return each parameter's term and its name there. Those of several terms are numbered."""
        found = [(i, name) for i, term in enumerate(self.terms) for name in term.params]
        names = [name for _, name in found]
        return {f"{n}_{i + 1}" if names.count(n) > 1 else n: (i, n) for i, n in found}

    def declared(self) -> dict[str, Parameter]:
        return {name: self.terms[i].declared()[own] for name, (i, own) in self._places().items()}

    @property
    def params(self) -> dict[str, Any]:
        return {name: self.terms[i].params[own] for name, (i, own) in self._places().items()}

    def _changed(self, values: Mapping[str, Any]) -> "SumVariogram":
        by_term: list[dict[str, Any]] = [{} for _ in self.terms]
        for name, (i, own) in self._places().items():
            by_term[i] |= {own: values[name]} if name in values else {}
        return SumVariogram(*(t._changed(own) for t, own in zip(self.terms, by_term, strict=True)))

    def is_isotropic(self) -> bool:
        return all(term.is_isotropic() for term in self.terms)

    def _limit(self) -> float:
        return sum(term.limit() for term in self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))
