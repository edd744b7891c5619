"""Sites on an even lattice, and what the routes that draw its whole box share."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.lattice_vectors import LatticeVectors
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.parts import Draws, Parts, Pin, Shape
from rbfield.gaussian.request import Law, Request, Route, RouteError
from rbfield.lattice import Lattice, find_lattice
from rbfield.variograms.base import lag_lengths


@dataclass(frozen=True, eq=False)
class Box:
    """A law on a box of cells, which holds the `stations` too: they are counted in cells."""

    law: Law
    shape: Shape
    bases: list[Floats]  # the step along each axis, in each term's own distance
    budget: Budget
    stations: Floats
    cells: Ints | None = None  # those of the sites; None for a box that is only drawn
    index: Ints | None = None
    pin: Pin | None = None
    scale: float = 0.0  # that of a field of which this one is a part

    def gamma(self, lags: Sequence[Any]) -> Floats:
        """At a mesh of lags."""
        pairs = zip(self.law.variogram.terms, self.bases, strict=True)
        return self.law.factor * np.sum([term(lag_lengths(lags, b)) for term, b in pairs], axis=0)

    def diameter(self, basis: Floats) -> float:
        return float(lag_lengths([np.array([1 - n, n - 1]) for n in self.shape], basis).max())

    @functools.cached_property
    def largest(self) -> float:
        """About the largest semivariogram, or the variance."""
        lags = [np.linspace(1 - n, n - 1, 5 if len(self.shape) < 5 else 2) for n in self.shape]
        return max(float(self.gamma(lags).max()), self.law.sill or 0, self.scale)

    def planar(self) -> "Box":
        """Itself in the plane. A line is one edge of a square."""
        if len(self.shape) == 2:
            return self
        if len(self.shape) > 2:
            raise RouteError("it serves a line or a plane")
        bases = [np.linalg.norm(basis) * np.diag([1.0, self.shape[0]]) for basis in self.bases]
        cells = None if self.cells is None else 2 * self.cells
        pin = self.pin and replace(self.pin, cells=2 * self.pin.cells)
        stations, shape = np.pad(self.stations, ((0, 0), (0, 1))), (self.shape[0], 2)
        return replace(self, shape=shape, bases=bases, cells=cells, pin=pin, stations=stations)

    def vectors(self, found: Parts, each: float) -> GaussianVectors:
        """With the semivariogram as a table of lags."""
        assert self.cells is not None and self.index is not None
        half = self.gamma(
            [np.arange(self.shape[0]), *(np.arange(1 - n, n) for n in self.shape[1:])]
        )
        table = np.concatenate([np.flip(half[1:]), half])
        vectors = LatticeVectors(Lattice(self.shape, self.bases[0], self.cells), table)
        vectors.index = self.index
        cross = np.empty((len(self.stations), len(self.cells) + len(self.stations)))
        for row, site in zip(cross, self.stations, strict=True):
            lags = [np.arange(n) - at for n, at in zip(self.shape, site, strict=True)]
            row[: len(self.cells)] = self.gamma(lags).ravel()[self.cells]
            pairs = zip(self.law.variogram.terms, self.bases, strict=True)
            apart = (term(np.linalg.norm((self.stations - site) @ b, axis=1)) for term, b in pairs)
            row[len(self.cells) :] = self.law.factor * sum(apart)
        draws = Draws(self.shape, self.cells, found.parts, self.pin)
        return draws.serve(vectors, found, each, self.largest, cross)


def box_of(request: Request, joins: bool, pinned: bool = True) -> Box:
    """The box of a request. Only if it `joins` may that have stations."""
    law, points, pin = request.planar_law(), request.points, None
    if not law.variogram.is_stationary():
        raise RouteError("the variogram is no function of the lag")
    if len(request.stations) and not joins:
        raise RouteError("")
    found = request.lattice
    if found and law.origin is not None and pinned:
        points = np.vstack([points, law.origin])
        if not (found := find_lattice(points)):
            raise RouteError("the origin is not on the sites' lattice")
    if found is None:
        raise RouteError("the sites are not on an even lattice")
    (lattice, index), places = found, np.empty((0, len(found[0].shape)))
    cells, shape = lattice.cells, lattice.shape
    if len(points) > len(request.points):
        pin = Pin.at(cells[index[-1]])
        cells, index = np.unique(cells[index[:-1]], return_inverse=True)
    if len(request.stations):
        steps, offsets = lattice.basis.sum(axis=0), request.stations - points.min(axis=0)
        if offsets[:, steps == 0].any():
            raise RouteError("a station is off the grid's line or plane")
        # The box grows until it holds the stations.
        places = offsets[:, steps != 0] / steps[steps != 0]
        low = np.floor(places.min(axis=0).clip(max=0))
        sides = np.maximum(np.ceil(places.max(axis=0)) + 1, shape) - low
        if sides.prod() > 1e9:
            raise RouteError("a station is too far from the grid")
        moved = np.transpose(np.unravel_index(cells, shape)) - low.astype(int)
        shape, places = tuple(sides.astype(int).tolist()), places - low
        cells = np.ravel_multi_index(tuple(moved.T), shape)
    bases = [term.stretch(lattice.basis) for term in law.variogram.terms]
    for term, basis in zip(law.variogram.terms, bases, strict=True):
        # Embeddings square and invert the steps.
        sizes = [*np.abs(basis).max(axis=1), *(term.power_law() or ())[:1]]
        if basis.shape[1] < len(basis) or not all(1e-60 < size < 1e60 for size in sizes):
            raise RouteError("the model does not tell all the cells apart")
    return Box(law, shape, bases, request.budget, places, cells, index, pin)


class BoxRoute(Route):
    """A route that draws parts on a whole box."""

    joins: ClassVar[bool] = False  # whether it can be joined to stations
    box: Box

    @classmethod
    def offers(cls, request: Request) -> Iterable[Route]:
        return list(cls.on(box_of(request, cls.joins)))

    @classmethod
    def on(cls, box: Box) -> Iterable["BoxRoute"]:
        raise NotImplementedError

    def parts(self) -> Parts:
        raise NotImplementedError

    def build(self) -> GaussianVectors:
        return self.box.vectors(self.parts(), self.each)
