"""Try the routes in order of predicted cost, until one passes its own check."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base.budget import Budget, BudgetError
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.request import FactorRoute, Request, Route, RouteError
from rbfield.lattice import distinct


class RefusedError(Exception):
    """No route serves. `reasons` has what each said. `costly` is whether any was over budget."""

    def __init__(self, reasons: dict[str, str], costly: bool) -> None:
        self.reasons, self.costly = reasons, costly
        super().__init__("; ".join(f"{name}: {why}" for name, why in reasons.items() if why))


def offers(request: Request, reasons: dict[str, str]) -> list[Route]:
    """The cheapest first. The routes that make none leave their `reasons`."""
    size, found, factors = len(request.everything), list[Route](), False
    for kind in request.routes:
        # Few sites need no search, if a factor is allowed and fits.
        if size <= kind.fewest and factors:
            continue
        try:
            found += kind.offers(request)
            if not (kind.fewest or factors):
                factors = any(request.budget.allows(0, own.memory) for own in found)
        except RouteError as error:
            reasons[kind.name] = str(error)
    return sorted(found, key=lambda route: route.cost)


def first_that_works(
    routes: Iterable[Any], budget: Budget, build: Callable[[Any], Any], reasons: dict[str, str]
) -> Any:
    """What `build` makes of the first route that the budget allows and that passes its check."""
    spent, costly = 0.0, dict[str, str]()
    for route in routes:
        try:
            budget.require("", "", 1e-9 * (spent + route.setup), route.memory)
            return build(route)
        except BudgetError as error:
            costly.setdefault(route.name, error.prediction)
        except (RouteError, RefusedError) as error:
            spent += route.setup / 10  # most fail early
            reasons[route.name] = str(error)
    for name, prediction in costly.items():
        failed = f"{reasons[name]}, and a larger one " if reasons.get(name) else ""
        reasons[name] = f"{failed}{prediction}"
    raise RefusedError(reasons, bool(costly))


def planned(request: Request) -> GaussianVectors:
    """The vectors, with an `index` for each point and then each station."""
    count, index = len(request.points), None
    if len(request.stations):
        # A station that is at one of the points, or at an earlier station, is that site.
        rows, index = distinct(request.places(request.everything))
        index = np.append(np.arange(count), rows[index[count:]])
        kept, index = np.unique(index, return_inverse=True)
        request = replace(request, stations=request.everything[kept[count:]])
    reasons: dict[str, str] = {}
    routes = offers(request, reasons)
    vectors = first_that_works(routes, request.budget, lambda route: route.build(), reasons)
    _add_variance(vectors, request)
    if index is not None:
        vectors.index = vectors.index[index]
    return vectors


def planned_as(route: FactorRoute, request: Request) -> GaussianVectors:
    """The vectors by a route that was planned for another field at the same sites."""
    vectors = route.serve(request)
    _add_variance(vectors, request)
    return vectors


def _add_variance(vectors: GaussianVectors, request: Request) -> None:
    if vectors.variance is None and not request.increments_only:
        vectors.variance = np.empty(vectors.size)
        vectors.variance[vectors.index] = request.field.variance(request.everything)
