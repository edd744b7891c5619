"""Brownian motion and the Brownian sheet, as sums of independent increments."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.brownian_vectors import BrownianVectors
from rbfield._ext.fields.sheet_vectors import ProductVectors
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.request import Law, Request, Route, SheetLaw
from rbfield.lattice import Lattice, find_lattice, line


class IncrementsRoute(Route):
    """Nothing is cheaper where it applies, and nothing keeps as many digits at close sites."""

    name, fewest = "independent increments", 0
    each = setup = memory = 0.0

    def __init__(self, build: Callable[[], GaussianVectors]) -> None:
        self.build = build  # type: ignore[method-assign]

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        law, points = request.law, request.everything
        if isinstance(law, SheetLaw) and (found := find_lattice(points, even=False)):
            yield cls(functools.partial(_sheet, points, law.scale, *found))
        if isinstance(law, Law) and points.shape[1] == 1 and law.radius is None:
            power = law.variogram.power_law()
            if power and power[1] == 1 and not law.variogram.nugget:
                yield cls(functools.partial(_motion, points[:, 0], law))


def _motion(times: Floats, law: Law) -> GaussianVectors:
    scale = math.sqrt(2 * law._semivariogram(np.ones((1, 1)), np.zeros((1, 1))).item())
    times, index = np.unique(times, return_inverse=True)
    vectors = BrownianVectors(times, scale, times[0] if law.origin is None else law.origin[0])
    vectors.index, vectors.lattice = index, line(len(times))
    return vectors


def _sheet(sites: Floats, scale: float, lattice: Lattice, index: Ints) -> GaussianVectors:
    points = np.empty((len(lattice.cells), sites.shape[1]))
    points[index] = sites
    vectors = SheetVectors(points, scale, lattice)
    vectors.index, vectors.variance = index, scale**2 * np.abs(points).prod(axis=1)
    vectors.resolution = 1e-15 * vectors.variance.max()
    return vectors


class SheetVectors(ProductVectors):
    """White noise on the cells of a grid, summed outwards from zero along each axis."""

    self_contained = True

    def __init__(self, points: Floats, scale: float, lattice: Lattice) -> None:
        super().__init__(points, scale)
        axes = [np.unique(column) for column in points.T]
        self.negatives = [int(np.searchsorted(axis, 0)) for axis in axes]
        self.spread = np.full(lattice.shape, scale)
        for axis, values in enumerate(axes):
            widths = np.diff(np.insert(values, self.negatives[axis], 0))
            np.moveaxis(self.spread, axis, -1)[...] *= np.sqrt(widths)
        self.lattice, self.scratch = lattice, math.prod(lattice.shape)
        self.cost, self.method = 200 + 9.0 * self.scratch, "independent increments"

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> None:
        whole = self.scratch == self.size
        flat = out if whole else scratch[:-1].reshape(len(out), -1)
        box = stream.normals(flat).reshape(len(out), *self.spread.shape)
        box *= self.spread
        for axis, negatives in enumerate(self.negatives):
            along = np.moveaxis(box, axis + 1, 0)
            for side in (along[negatives:], along[:negatives][::-1]):
                np.cumsum(side, axis=0, out=side)
        if not whole:
            np.take(flat, self.lattice.cells, axis=1, out=out)
