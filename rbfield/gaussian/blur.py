"""The long half as the Gaussian blur of a field on a coarse grid, which serves at any point.

A blur of deviation s takes the model of rate t' and weight w t' / t to that of rate t and weight w,
where ``1 / t = 1 / t' + 4 s ** 2``. The coarse field is the mixture of those sharper models.
"""

import math
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.scattered_vectors import TAPS, add_blur
from rbfield._ext.stream import Stream
from rbfield.gaussian.box import Box
from rbfield.gaussian.chebyshev import (
    Separable,
)
from rbfield.gaussian.halves import DECAY
from rbfield.gaussian.parts import Part, Parts
from rbfield.gaussian.planner import first_that_works
from rbfield.gaussian.request import Law
from rbfield.gaussian.torus import sized
from rbfield.variograms import Variogram
from rbfield.variograms.mixtures import Mixture

# The share of a model's width that the blur may make up, and the exponent of what is aliased.
_SHARE, _ALIASED = 0.7, 28.0
_DEVIATION = math.sqrt(_ALIASED / (2 * math.pi**2 * (1 - _SHARE / 2)))  # in coarse cells
REACH = math.sqrt(DECAY * 4 * _DEVIATION**2 / _SHARE)  # of the short half, in coarse cells


class _Sharpened(Variogram):
    def __init__(self, mixture: Mixture) -> None:
        self.mixture = mixture

    def profile(self, h: Floats) -> Floats:
        return self.mixture(h)

    def _mixture(self, far: float, top: float) -> Mixture:
        return self.mixture.part(0, top)


def upright(points: Floats) -> Floats:
    """The rotation into the plane that gives the points a small bounding box."""
    turns = [np.eye(2), np.linalg.eigh(np.cov(points.T, ddof=0))[1]]
    return min(turns, key=lambda turn: np.ptp(points @ turn, axis=0).prod())


def _taps(places: Floats) -> tuple[Ints, Floats]:
    """For places in coarse cells: the first cell that each reads, and its weights."""
    corners = np.floor(places).astype(np.intc)
    gaps = (corners - places)[..., None] + np.arange(TAPS) - (TAPS // 2 - 1)
    weights = np.exp(-0.5 * (gaps / _DEVIATION) ** 2)
    return corners, weights / weights.sum(axis=-1, keepdims=True)


class Coarse:
    """The grid for a long half of this `reach`, on a rectangle with these `sides`."""

    def __init__(self, sides: Floats, reach: float) -> None:
        self.spacing = reach / REACH
        self.shape = tuple(int(min(side / self.spacing, 1e12)) + TAPS + 1 for side in sides)
        # What the cheaper of its own routes tends to cost.
        cells = math.prod(self.shape) + 30 * max(self.shape)
        self.costs = np.array([6e4 + 9.0 * cells, 1e8 + 600.0 * cells, 1e7 + 110.0 * cells])

    def parts(
        self, long: Mixture, variance: float | None, largest: float, budget: Budget, kinds: Any
    ) -> Parts:
        """The coarse field, by the cheapest of those `kinds` of route."""
        blur = 4 * (_DEVIATION * self.spacing) ** 2
        gain = 1 / (1 - blur * long.rates)
        sharp = Mixture(long.rates * gain, long.weights * gain, long.quadratic)
        if variance is not None:
            variance += blur * float(sharp.rates @ long.weights + long.quadratic)
        law, basis = Law(_Sharpened(sharp), sill=variance), self.spacing * np.eye(2)
        box = Box(law, self.shape, [basis], budget, np.empty((0, 2)), scale=largest / 2)
        routes = sorted((r for kind in kinds for r in kind.on(box)), key=lambda route: route.cost)
        return first_that_works(routes, budget, lambda route: route.parts(), {})


class Blur(Part):
    """At `cells` and then `stations`, measured from the rectangle's corner.

    `cells` is a list of the places along each axis of a box, or else an array of points.
    """

    def __init__(self, coarse: Coarse, parts: list[Part], cells: Any, stations: Floats) -> None:
        self.shape, self.parts = coarse.shape, parts
        self.name = f"a blur of {sized(coarse.shape)} cells"
        self.stations, self.to_box, self.cells = _taps(stations / coarse.spacing), None, None
        if isinstance(cells, list):
            matrices = [np.zeros((len(at), n)) for at, n in zip(cells, self.shape, strict=True)]
            for matrix, at in zip(matrices, cells, strict=True):
                corners, weights = _taps(at / coarse.spacing)
                np.put_along_axis(matrix, corners[:, None] + np.arange(TAPS), weights, 1)
            self.to_box = Separable(matrices)
        else:
            self.cells = _taps(cells / coarse.spacing)
        self.granule = max(part.granule for part in parts)
        self.scratch = self.granule * math.prod(self.shape) + max(part.scratch for part in parts)

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats:
        size, outside = math.prod(self.shape), np.zeros((len(box), len(self.stations[0])))
        for start in range(0, len(box), self.granule):
            fields = box[start : start + self.granule]
            grids = scratch[: len(fields) * size].reshape(-1, *self.shape)
            grids[:] = 0
            for part in self.parts:
                part.add(grids, stream, scratch[grids.size :])
            for grid, field in zip(grids, fields, strict=True) if self.to_box else ():
                self.to_box(grid, field)  # type: ignore[misc]
            if self.cells:
                add_blur(grids, *self.cells, fields.reshape(len(fields), -1))
            if outside.size:
                add_blur(grids, *self.stations, outside[start : start + self.granule])
        return outside
