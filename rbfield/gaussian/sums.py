"""A sum, term by term: each is an independent field at the distinct images of the sites."""

import copy
import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.fields.sum_vectors import SumVectors
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.dense import DenseRoute
from rbfield.gaussian.planner import offers, planned
from rbfield.gaussian.request import Law, Request, Route, RouteError
from rbfield.lattice import Cloud, distinct
from rbfield.variograms import SumVariogram, Variogram


def _narrows(term: Variogram) -> bool:
    return term.transform is not None and len(term.transform) < term.transform.shape[1]


def _images(term: Variogram, points: Floats) -> Floats:
    """Under a transform that loses coordinates. Those that differ by rounding alone are equal."""
    images = term.stretch(points)
    for column, rounding in zip(images.T, term._rounding(points), strict=True):
        values, place = np.unique(column, return_inverse=True)
        firsts = np.diff(values, prepend=-np.inf) > rounding
        column[:] = values[firsts][np.cumsum(firsts)[place] - 1]
    return images


def _request_for(terms: Sequence[Variogram], request: Request, law: Law) -> Request:
    variogram = terms[0] if len(terms) == 1 else SumVariogram(*terms)
    points, origin, count = request.everything, law.origin, len(request.points)
    if _narrows(variogram):
        points = _images(variogram, points if origin is None else np.vstack([points, origin]))
        points, origin = (points, None) if origin is None else (points[:-1], points[-1])
        variogram = copy.copy(variogram)
        variogram.transform = None
    own = Law(variogram, law.factor, law.sill and law.factor * variogram.limit(), origin)
    # A term with few images takes a factor, whatever was asked for the whole.
    routes: Any = request.routes if own.variogram is terms[0] else (DenseRoute, *request.routes)
    routes = tuple(dict.fromkeys(routes))
    return replace(
        request, field=own, law=own, points=points[:count], stations=points[count:], routes=routes
    )


class SumRoute(Route):
    """Terms with one transform stay together, unless that is all of them."""

    name = "term by term"

    def __init__(self, request: Request, requests: list[Request]) -> None:
        self.request, self.requests, reasons = request, requests, dict[str, str]()
        self.each, self.setup, self.memory = np.array([4.0, 500, 100]) * len(request.everything)
        for own in requests:
            found = offers(own, reasons)
            if not found:
                raise RouteError(f"no route serves {own.field.variogram!r}")
            best = next((r for r in found if own.budget.allows(1e-9 * r.setup, r.memory)), found[0])
            self.each, self.setup = self.each + best.each, self.setup + best.setup
            self.memory += best.memory

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        law, groups = request.planar_law(), dict[Any, list[Variogram]]()
        terms = law.variogram.terms
        if not all(term.is_stationary() for term in terms) or not (
            len(terms) > 1 or _narrows(terms[0])
        ):
            return
        for i, term in enumerate(terms):
            stretch = term.stretch(np.eye(request.points.shape[1]))
            groups.setdefault(i if _narrows(term) else stretch.tobytes(), []).append(term)
        parts = list(groups.values()) if len(groups) > 1 else [[term] for term in terms]
        yield cls(request, [_request_for(each, request, law) for each in parts])

    def build(self) -> GaussianVectors:
        terms = [planned(own) for own in self.requests]
        if len(terms) == 1:
            return terms[0]
        rows, index = distinct(np.column_stack([term.index for term in terms]))
        for term in terms:
            term.index = term.index[rows]
        vectors = functools.reduce(SumVectors, terms)
        vectors.index, vectors.lattice = index, Cloud(self._coordinates()[rows])
        return vectors

    def _coordinates(self) -> Floats:
        """The terms' own, in units in which all have the same semivariogram at a distance of 1."""
        laws = [own.field for own in self.requests]
        images = [own.field.variogram.terms[0].stretch(own.everything) for own in self.requests]
        lags = [np.geomspace(1e-6, 1, 60) * (np.ptp(each, axis=0).max() or 1) for each in images]
        levels = [
            law.variogram(h) - law.variogram(h[0] / 2) for law, h in zip(laws, lags, strict=True)
        ]
        common = max(own[45] for own in levels)
        units = [
            np.interp(common, own, h, right=1e3 * h[-1])
            for own, h in zip(levels, lags, strict=True)
        ]
        return np.hstack([each / unit for each, unit in zip(images, units, strict=True)])
