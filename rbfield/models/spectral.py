"""Max-stable models that a user defines by their terms."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._base.overrides import overridden
from rbfield._ext.schemes.comparison_algorithms import ExtremalFunctionsLoop
from rbfield._ext.schemes.term_source import CalledSource, TermSource
from rbfield._ext.vectors import GaussianVectors
from rbfield.fitting.dependence.laws import ExponentLaws, exponent_of
from rbfield.models.base import MaxStableModel
from rbfield.pairs import Pairs
from rbfield.schemes.plan import Plan, TermSupply, seconds_for
from rbfield.sites import Sites

_ROUNDING = 1e-9  # of a term's value at its own site
_NANOSECONDS_A_VALUE = 20.0  # predicted, for a term
# Without an exponent, a coefficient is the mean over so many terms through each of the two sites.
_TERMS_A_COEFFICIENT, _FEWEST_TERMS, _VALUES_IN_ALL = 100_000, 1000, 2**25


class SpectralModel(MaxStableModel):
    """A max-stable model of your own. A subclass declares its `Parameter`s, and defines `terms`.

    That gives an exact sampler, Pareto events, catalogues and losses. With `exponent` it can be
    fitted too. `testing.check_model` checks the two against each other.

    Examples
    --------
    >>> class Logistic(rb.SpectralModel):
    ...     alpha = rb.Parameter(0.5, low=0, high=1)
    ...     def terms(self, sites, through, rng):
    ...         rows, e = np.arange(len(through)), rng.exponential(size=(len(through), len(sites)))
    ...         e[rows, through] = rng.gamma(1 - self.alpha, size=len(through))
    ...         return (e[rows, through, None] / e) ** self.alpha
    ...     def exponent(self, x, y, s, t):
    ...         return (x ** (-1 / self.alpha) + y ** (-1 / self.alpha)) ** self.alpha
    >>> data = Logistic(0.3).sampler([0, 1, 2]).sample(2000, rng=1)
    >>> round(Logistic().fit([0, 1, 2], data).params["alpha"], 1)
    0.3
    """

    _pair_laws = ExponentLaws

    def terms(self, sites: Floats, through: Ints, rng: np.random.Generator) -> Floats:
        """Return independent terms on the unit Frechet scale, each seen from one of the sites.

        If the field is ``max_n W_n / A_n`` with ``E W = 1``, a term through the site j is
        ``W / W[j]``, for W drawn with the weight ``W[j]``.

        Parameters
        ----------
        sites : ndarray
            Of shape ``(d, m)``; on the sphere, longitudes and latitudes in degrees.
        through : ndarray
            The site of each term, by its position.
        rng : numpy.random.Generator
            The only source of randomness to use.

        Returns
        -------
        ndarray
            Of shape ``(len(through), d)``. Row n has the value 1 at the site ``through[n]``.
        """
        raise TypeError(
            f"{type(self).__name__} must define the method terms(self, sites, through, rng)"
        )

    def exponent(self, x: Floats, y: Floats, s: Floats, t: Floats) -> Floats:
        """Return V, where ``exp(-V)`` is the chance of at most x at the site s, and y at t.

        Parameters
        ----------
        x, y : ndarray
            Of shape ``(n,)``, on the unit Frechet scale.
        s, t : ndarray
            Their sites, of shape ``(n, m)``.

        Returns
        -------
        ndarray
            Of shape ``(n,)``.
        """
        raise TypeError(
            f"to be fitted, {type(self).__name__} must define the method exponent(self, x, y, s, t)"
        )

    def exponent_derivatives(self, x: Floats, y: Floats, s: Floats, t: Floats) -> Any:
        """Return the derivatives of V in x, in y, and in both; or None to have them by differences.

        Parameters
        ----------
        x, y, s, t : ndarray
            As for `exponent`.

        Returns
        -------
        (ndarray, ndarray, ndarray) or None
            They make a fit quicker, and precise for pairs that are all but one site.
        """
        return None

    def _checked_terms(self, sites: Floats, through: Ints, rng: np.random.Generator) -> Floats:
        name, shape = f"{type(self).__name__}.terms", (len(through), len(sites))
        through.flags.writeable = False
        terms = checks.floats(f"the result of {name}", self.terms(sites, through, rng), False)
        if terms.shape != shape:
            raise ValueError(f"{name} returned shape {terms.shape}, expected {shape}")
        if not (terms.min() >= 0 and terms.max() < np.inf):
            row, site = np.argwhere(~((terms >= 0) & (terms < np.inf)))[0]
            value = terms[row, site]
            fault = "NaN" if np.isnan(value) else "negative" if value < 0 else "infinite"
            raise ValueError(
                f"{name} is {fault} at site {site}, in a term through site {through[row]}"
            )
        misses = np.abs(terms[np.arange(len(through)), through] - 1)
        if misses.max() > _ROUNDING:
            site = through[row := misses.argmax()]
            raise ValueError(
                f"{name} must be 1 at the site that a term goes through, and is "
                f"{terms[row, site]:.9g} at site {site}: divide each row by that value"
            )
        return terms

    def _coefficients(self, pairs: Pairs, rate: float) -> Floats:
        if overridden(self, "exponent", SpectralModel):
            ones = np.ones(len(pairs.first))
            return exponent_of(
                self, ones, ones, pairs.points[pairs.first], pairs.points[pairs.second]
            )
        # The coefficient is 2 less the mean of min(1, a term through one site, at the other).
        points, rng = _frozen(pairs.points), np.random.default_rng(0)
        sites, shared = np.unique(pairs.first), np.zeros(len(pairs.first))
        count = int(
            np.clip(
                _VALUES_IN_ALL / (len(sites) * len(points)), _FEWEST_TERMS, _TERMS_A_COEFFICIENT
            )
        )
        for site in sites:
            own = pairs.first == site
            terms = self._checked_terms(points, np.full(count, site), rng)
            shared[own] = np.minimum(terms[:, pairs.second[own]], 1).mean(axis=0)
        return 2 - shared

    def _vectors(
        self, sites: Sites, budget: Budget, stations: Floats | None = None
    ) -> GaussianVectors:
        # It tells where the sites are, and draws nothing.
        layout = GaussianVectors(len(sites.points))
        layout.index, layout.method = np.arange(layout.size), f"{type(self).__name__}.terms"
        layout.cost = _NANOSECONDS_A_VALUE * layout.size + 500
        return layout

    def _supply(self, vectors: GaussianVectors, sites: Sites, maxima: bool) -> TermSupply:
        return CalledTerms(self, vectors, _frozen(sites.points))


def _frozen(points: Floats) -> Floats:
    view = points.view()
    view.flags.writeable = False
    return view


class CalledTerms(TermSupply):
    """The terms of a `SpectralModel`, which the compiled loops call for in batches."""

    def __init__(self, model: SpectralModel, vectors: GaussianVectors, points: Floats) -> None:
        self.model, self.vectors, self.points = model, vectors, points
        self.seconds_a_candidate = seconds_for(vectors, 1)
        self.centre = int(np.square(points - points.mean(axis=0)).sum(axis=1).argmin())
        # A first call, so that a fault shows at the set-up.
        self._trial = model._checked_terms(
            points, np.full(32, self.centre), np.random.default_rng(0)
        )

    def groups(self) -> float:
        return float(len(self.points) / np.minimum(self._trial, 1).sum(axis=1).mean())

    def sources(self, screened: bool) -> Callable[[], TermSource]:
        terms = functools.partial(self.model._checked_terms, self.points)
        return functools.partial(CalledSource, terms, len(self.points))

    def plan_maxima(self, budget: Budget) -> Plan:
        size, sources = len(self.points), self.sources(screened=False)
        seconds = seconds_for(self.vectors, size)
        budget.require(f"a sample takes about {size:,} terms", "Use fewer sites", seconds)
        return Plan(lambda: ExtremalFunctionsLoop(sources()), seconds)
