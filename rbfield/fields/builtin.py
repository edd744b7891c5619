"""What the built-in fields share, and the way from any field to its vectors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget, BudgetError
from rbfield._base.checks import Floats
from rbfield._base.overrides import overridden, still_holds
from rbfield._ext.field import GaussianField
from rbfield._ext.fields.cholesky import IndefiniteError
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields.own_sampler import own_sampler
from rbfield.fields.rounding import check_digits
from rbfield.gaussian import ROUTES
from rbfield.gaussian.planner import RefusedError, planned
from rbfield.gaussian.request import Law, Request, SheetLaw
from rbfield.lattice import rounding_advice
from rbfield.sites import Sites, as_sites


def prepare(
    field: GaussianField, sites: Sites, increments_only: bool, budget: Budget, stations: Any = None
) -> GaussianVectors:
    """Set `field` up at `sites`, and then at any `stations`, an array of further points.

    With `increments_only`, X may be off by a common term.
    """
    whole = (
        sites
        if stations is None
        else Sites(np.vstack([sites.points, stations]), None, sites.lonlat)
    )
    if overridden(field, "sample", GaussianField):
        vectors = own_sampler(field, whole.points, budget)
    elif _has_own_vectors(field):
        vectors = _from_own_vectors(field, whole, increments_only, budget)
    else:
        vectors = _planned(field, sites.points, increments_only, budget, stations)
    check_digits(field, vectors, whole.points)
    return vectors


def _has_own_vectors(field: GaussianField) -> bool:
    base = BuiltinField if isinstance(field, BuiltinField) else GaussianField
    return overridden(field, "vectors", base) and still_holds(field, "vectors", "covariance")


def _from_own_vectors(
    field: GaussianField, sites: Sites, increments_only: bool, budget: Budget
) -> GaussianVectors:
    vectors = field.vectors(sites, increments_only, budget)
    if vectors is None:
        return _planned(field, sites.points, increments_only, budget, method="dense")
    checks.instance(f"the result of {field!r}.vectors", vectors, GaussianVectors)
    return vectors


def request_for(
    field: GaussianField,
    points: Floats,
    stations: Floats,
    increments_only: bool,
    budget: Budget,
    method: str,
) -> Request:
    """Return what to ask of the planner, for sites that have been checked."""
    own = field if isinstance(field, BuiltinField) else BuiltinField()
    law = None
    if still_holds(own, "_law", "covariance"):
        law = own._law(np.concatenate([points, stations]), increments_only)
    # A law that has a variance gives the field itself, which serves for its increments too.
    increments_only &= not getattr(law, "sill", None)
    routes = ROUTES[method]
    return Request(field, law, points, stations, increments_only, budget, routes, own._places)


def _planned(
    field: GaussianField,
    points: Floats,
    increments_only: bool,
    budget: Budget,
    stations: Floats | None = None,
    method: str | None = None,
) -> GaussianVectors:
    own = field if isinstance(field, BuiltinField) else BuiltinField()
    stations = points[:0] if stations is None else stations
    own._check_sites(np.vstack([points, stations]))
    method = method or (own._method if still_holds(own, "_law", "covariance") else "auto")
    try:
        return planned(request_for(field, points, stations, increments_only, budget, method))
    except IndefiniteError as error:
        raise own._indefinite(error) from None
    except RefusedError as refusal:
        why = f"{refusal or 'it has no variogram'}. {own._advice(points)}"
        if not refusal.costly:
            raise ValueError(
                f"method={method!r} needs a route that serves. {why}Use method='auto'"
            ) from None
        knob = "memory" if "GB" in why else "seconds"
        raise BudgetError(
            f"no way to draw {len(points):,} sites is within the budget, so use fewer, or raise "
            f"the limit with budget=rbfield.Budget({knob}=...). {why.strip('. ')}"
        ) from None


class BuiltinField(GaussianField):
    """A field that may know more of its law than its covariance."""

    _method = "auto"

    def _check_sites(self, points: Floats) -> None:
        """Refuse sites at which the field has no meaning."""

    def _law(self, points: Floats, increments_only: bool) -> Law | SheetLaw | None:
        """That law, for sites like these."""
        return None

    def vectors(
        self, sites: Sites, increments_only: bool, budget: Budget
    ) -> GaussianVectors | None:
        return _planned(self, sites.points, increments_only, budget)

    def _places(self, points: Floats) -> Floats:
        """Rows that are equal where the sites are one place."""
        return points

    def _advice(self, points: Floats) -> str:
        """What would let these sites do without a dense factor, if anything."""
        return rounding_advice(points, False)

    def _indefinite(self, error: ValueError) -> ValueError:
        """What to tell the user if the covariance is not positive semidefinite."""
        return error

    def _own_vectors(self, sites: Any) -> GaussianVectors:
        checked = as_sites(sites, Budget())
        field = self.for_sites(checked)
        if _has_own_vectors(field):
            return _from_own_vectors(field, checked, False, Budget())
        return _planned(field, checked.points, False, Budget())


class IncrementField(BuiltinField):
    """A field given by its variance and semivariogram."""

    def _variance(self, sites: Floats) -> Floats:
        raise self._missing("_variance(self, sites)")

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        raise self._missing("_semivariogram(self, s, t)")

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        halves = (self._variance(first)[:, None] + self._variance(second)) / 2
        return halves - self._semivariogram(first, second)
