"""The long half as the Gaussian blur of a field on a coarse grid, which serves at any point.

A blur of deviation s takes the model of rate t' and weight w t' / t to that of rate t and weight w,
where ``1 / t = 1 / t' + 4 s ** 2``. The coarse field is the mixture of those sharper models.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.scattered_vectors import TAPS, add_blur, add_sheared_blur
from rbfield._ext.stream import Stream
from rbfield.gaussian.box import Box
from rbfield.gaussian.chebyshev import Separable
from rbfield.gaussian.halves import DECAY
from rbfield.gaussian.parts import Part, Parts, Shape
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


# A reader adds the blurs of coarse grids to as many fields. Places are in coarse cells.
Reader = Callable[[Floats, Floats], Any]


def _read_points(corners: Ints, taps: Floats, grids: Floats, fields: Floats) -> None:
    add_blur(grids, corners, taps, fields.reshape(len(fields), -1))


def at_points(places: Floats) -> Reader:
    return functools.partial(_read_points, *_taps(places))


def _read_each(read: Reader, grids: Floats, fields: Floats) -> None:
    for grid, field in zip(grids, fields, strict=True):
        read(grid, field)


def at_box(shape: Shape, *axes: Floats) -> Reader:
    """At a mesh, with these places along each axis of a grid of that `shape`."""
    matrices = [np.zeros((len(at), n)) for at, n in zip(axes, shape, strict=True)]
    for matrix, (corners, weights) in zip(matrices, map(_taps, axes), strict=True):
        np.put_along_axis(matrix, corners[:, None] + np.arange(TAPS), weights, 1)
    return functools.partial(_read_each, Separable(matrices))


def at_sheared_box(rows: Floats, starts: Floats, k: int) -> Reader:
    """At the places ``(rows[i], starts[i] + j / k)``."""
    taps = *_taps(rows), *_taps(starts[:, None] + np.arange(k) / k)
    return functools.partial(_read_each, functools.partial(add_sheared_blur, *taps))


class Blur(Part):
    """`to_cells` reads the sites. The `stations` are measured from the rectangle's corner."""

    def __init__(
        self, coarse: Coarse, parts: list[Part], to_cells: Reader, stations: Floats
    ) -> None:
        self.shape, self.parts, self.to_cells = coarse.shape, parts, to_cells
        self.name = f"a blur of {sized(coarse.shape)} cells"
        self.stations = _taps(stations / coarse.spacing)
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
            self.to_cells(grids, fields)
            if outside.size:
                add_blur(grids, *self.stations, outside[start : start + self.granule])
        return outside
