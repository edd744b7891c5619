"""The set-ups of many models of one family at the same sites, which share what they can."""

import contextlib
import functools
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Ints
from rbfield._ext.fields.cholesky import IndefiniteError
from rbfield._ext.schemes.scan_neighbours import ListedNeighbours, MatrixNeighbours
from rbfield.fields.builtin import request_for
from rbfield.fields.rounding import check_digits
from rbfield.gaussian.planner import offers, planned_as
from rbfield.gaussian.request import FactorRoute, Request, RouteError
from rbfield.lattice import distinct
from rbfield.schemes.plan import TermSupply
from rbfield.schemes.screening import neighbours_worth
from rbfield.sites import Sites
from rbfield.variograms.sphere import distances


class SetUps:
    """Each model is set up afresh."""

    def __init__(self, sites: Sites, budget: Budget) -> None:
        self.sites, self.budget = sites, budget

    def supply(self, model: Any) -> TermSupply:
        """Return the model's terms, for a year's maxima."""
        return model._supply(model._vectors(self.sites, self.budget), self.sites, True)


class VariogramSetUps(SetUps):
    """For models of a variogram. Where `example` is best drawn from a factor, all of them are.

    They then share the route's geometry, and if they are isotropic the scan's order of visit.
    """

    def __init__(self, sites: Sites, budget: Budget, example: Any) -> None:
        super().__init__(sites, budget)
        self.example = example

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.sites, self.budget, self.example)

    def supply(self, model: Any) -> TermSupply:
        if self._route is not None:
            # The planner knows what to try after a failure, and how to word a refusal.
            with contextlib.suppress(RouteError, IndefiniteError):
                return self._from_factor(model, self._route)
        return super().supply(model)

    def _request(self, model: Any) -> Request:
        field, points = model._field_at(self.sites), self.sites.points
        increments_only = not model._is_standard
        return request_for(field, points, points[:0], increments_only, self.budget, field.method)

    @functools.cached_property
    def _route(self) -> FactorRoute | None:
        request = self._request(self.example)
        request.field._check_sites(request.points)
        for route in offers(request, {}):
            if self.budget.allows(1e-9 * route.setup, route.memory):
                return route if isinstance(route, FactorRoute) else None
        return None

    def _from_factor(self, model: Any, route: FactorRoute) -> TermSupply:
        request = self._request(model)
        vectors = planned_as(route, request)
        check_digits(request.field, vectors, request.points)
        screening = model._supply(vectors, self.sites, True)
        if model._variogram.is_stationary() and model._variogram.is_isotropic():
            order, lists = self._visits
            screening.order = ListedNeighbours(vectors.index[order], lists)
        return screening

    @functools.cached_property
    def _visits(self) -> tuple[Ints, Ints]:
        """The distinct sites from the middle, coarse to fine, and the neighbours of each."""
        assert self._route is not None
        request = self._route.request
        places = request.places(request.points)
        rows = distinct(places)[0]
        points = places[rows]
        apart = distances(points, points, self.sites.lonlat, chord=True)
        neighbours = MatrixNeighbours(apart, np.array([apart.max(axis=1).argmin()]))
        most = neighbours_worth(self._route.each + len(rows))
        return rows[neighbours.order], neighbours.listed(most)
