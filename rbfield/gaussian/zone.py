"""Longitudes and latitudes on rings, and what the routes on the sphere share."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.fields.ring_vectors import RingVectors
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.parts import Draws, Parts, Pin
from rbfield.gaussian.request import Law, Request, RouteError
from rbfield.gaussian.rings import find_rings


class Zone:
    """A law on rings. `heights` holds their latitudes, and then those of the stations."""

    def __init__(self, request: Request) -> None:
        law, points, self.pin = request.law, request.points, None
        if not isinstance(law, Law) or law.radius is None:
            raise RouteError("")
        rings = find_rings(points if law.origin is None else np.vstack([points, law.origin]))
        if rings is None:
            raise RouteError(
                "the longitudes are not even" + ", with the origin's" * (law.origin is not None)
            )
        self.law, self.rings, self.cells, self.index = law, rings, rings.lattice.cells, rings.index
        if law.origin is not None:
            self.pin = Pin.at(self.cells[self.index[-1]])
            self.cells, self.index = np.unique(self.cells[self.index[:-1]], return_inverse=True)
        self.shape, self.places = rings.lattice.shape, rings.along(request.stations[:, 0])
        self.heights = np.append(rings.latitudes, request.stations[:, 1])
        # The stretch of longitudes that holds the stations too, in steps.
        self.west = min(self.places.min(initial=0), 0)
        self.span = max(self.places.max(initial=0), self.shape[0] - 1) - self.west
        self.apart = rings.lattice.basis[1, 1] / rings.lattice.basis[0, 0]
        self.table_costs = np.array([0, 30, 8.0]) * self.shape[0] * self.shape[1] ** 2

    def distances(self, one: int, others: Any, steps: Floats) -> Floats:
        """From one of the `heights` to others, which the result has on its first axis."""
        heights = self.heights
        return self.law.distances(
            heights[one : one + 1], heights[others, None], self.rings.step * steps
        )

    def gamma(self, one: int, others: Any, steps: Floats) -> Floats:
        return self.law.factor * self.law.variogram(self.distances(one, others, steps))

    def largest(self, steps: float) -> float:
        """About the largest semivariogram within so many steps of longitude, or the variance."""
        ends = [self.heights.argmin(), self.heights.argmax(), np.abs(self.heights).argmin()]
        found = max(self.gamma(int(one), ends, np.linspace(0, steps, 9)).max() for one in ends)
        return max(float(found), self.law.sill or 0)

    def vectors(self, found: Parts, each: float, largest: float) -> GaussianVectors:
        """With the semivariogram as a table."""
        (along, count), places = self.shape, self.places
        table, steps = np.empty((count, along, count)), np.arange(float(along))
        for i in range(count):
            table[: i + 1, :, i] = self.gamma(i, np.arange(i + 1), steps)
            table[i, :, : i + 1] = table[: i + 1, :, i].T
        vectors = RingVectors(replace(self.rings.lattice, cells=self.cells), table)
        vectors.index, size = self.index, len(self.cells)
        cross = np.empty((len(places), size + len(places)))
        for k, (row, place) in enumerate(zip(cross, places, strict=True), count):
            row[:size] = self.gamma(k, np.arange(count), steps - place).T.ravel()[self.cells]
            row[size:] = self.gamma(
                k, np.arange(count, len(self.heights)), (places - place)[:, None]
            )[:, 0]
        draws = Draws(self.shape, self.cells, found.parts, self.pin)
        return draws.serve(vectors, found, each, largest, cross)
