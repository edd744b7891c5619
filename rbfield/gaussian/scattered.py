"""Many scattered sites in the plane: a sparse factor of the short half, and a blur."""

import math

import numpy as np
import scipy

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.scattered_vectors import ScatteredVectors
from rbfield._ext.profile_table import tabulate
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.blur import REACH, Blur, Coarse, at_points, upright
from rbfield.gaussian.blurred import COARSE_ROUTES
from rbfield.gaussian.fronts import SparseFactor, dissect
from rbfield.gaussian.halves import Halves
from rbfield.gaussian.parts import Draws, Part, Parts, Pin
from rbfield.gaussian.request import Request, Route, RouteError, require
from rbfield.lattice import Cloud, distinct

# Cells of the coarse grid for each site. A finer grid is dearer, and makes the factor smaller.
_CELLS = (0.5, 1, 2, 4, 8, 16, 32, 64)
_FEWEST_CELLS = 2000


def _factor_costs(entries: float, work: float, widest: float) -> Floats:
    return np.array([0.2 * entries, 60 * entries + 0.06 * work, 8 * entries + 30 * widest**2])


class ScatteredRoute(Route):
    """`points` are the distinct sites in the model's own distance, and then any origin."""

    name, fewest = "scattered sites", 1500

    def __init__(
        self, request: Request, points: Floats, index: Ints, flat: Floats, cells: float
    ) -> None:
        self.request, self.points, self.index, self.flat = request, points, index, flat
        sides, size = flat.max(axis=0), len(points)
        self.reach = REACH * max(math.sqrt(sides.prod() / cells), 30 * sides.max() / cells)
        self.coarse = Coarse(sides, self.reach)
        # A rule for the factor that is fitted to even and to clustered sites, from the numbers of
        # sites in squares as wide as the reach.
        squares = (flat // self.reach) @ (1 + sides[1] // self.reach, 1)
        counts = np.unique(squares, return_counts=True)[1].astype(float)
        depth = 1 + 2.2 * math.log2(len(counts)) * min(
            len(counts) * self.reach**2 / max(sides.prod(), self.reach**2, 1e-300), 1
        )
        entries = depth * (counts @ counts) + 100 * size
        self.other = self.coarse.costs + np.array([100, 3e4, 1500]) * size
        costs = _factor_costs(entries, entries * depth * counts.max(), 2 * counts.max())
        self.each, self.setup, self.memory = self.other + costs

    @classmethod
    def offers(cls, request: Request) -> list[Route]:
        law, sites = request.planar_law(), request.everything
        terms, axes = law.variogram.terms, sites.shape[1]
        stretches = [term.stretch(np.eye(axes)) for term in terms if term.is_stationary()]
        if len(stretches) < len(terms) or not all(
            np.array_equal(s, stretches[0]) for s in stretches
        ):
            raise RouteError("its terms must measure one distance")
        if stretches[0].shape[1] < axes:
            raise RouteError("")
        sites = sites if law.origin is None else np.vstack([sites, law.origin])
        varied = np.ptp(sites, axis=0) > 0
        if not 0 < varied.sum() <= 2:
            raise RouteError("they must lie in a plane")
        points = sites[:, varied]
        if not np.array_equal(stretches[0], np.eye(axes)):
            points = (points - points[0]) @ np.transpose(np.linalg.qr(stretches[0][varied].T, "r"))
        points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
        count = len(request.everything)
        rows, index = distinct(points[:count])
        # Sites that are near in the plane are near in memory.
        order = scipy.spatial.cKDTree(points[rows]).indices
        points, index = np.vstack([points[rows[order]], points[count:]]), np.argsort(order)[index]
        if not 1e-60 < np.ptp(points, axis=0).max() < 1e60:
            raise RouteError("their distances cannot be squared")
        flat = (points - points[0]) @ upright(points)
        flat -= flat.min(axis=0)
        return [
            cls(request, points, index, flat, max(n * len(points), _FEWEST_CELLS)) for n in _CELLS
        ]

    def build(self) -> GaussianVectors:
        law, points, budget = self.request.planar_law(), self.points, self.request.budget
        far, size = float(np.linalg.norm(self.flat.max(axis=0))), int(self.index.max()) + 1

        def gamma(squares: Floats) -> Floats:
            return law.factor * law.variogram(np.sqrt(squares))

        largest = max(gamma(np.geomspace(1e-6, 1, 30) * far**2).max(), law.sill or 0)
        halves = Halves(law.variogram.terms, law.factor, self.reach, far)
        halves.check(largest)
        gaps = scipy.spatial.cKDTree(points).query(points, 2)[0][:, 1]
        least = max(gaps[gaps > 0].min(initial=far), 1e-100)
        table = tabulate(gamma, least**2 / 2, 1.01 * far**2)
        require(10 * table.error, largest, "no table holds the variogram")
        parts, error = list[Part](), halves.error + table.error
        if halves.variance > 1e-14 * largest:
            root = dissect(points, self.reach, np.arange(len(points)), np.empty(0, np.intp))
            _, setup, memory = self.other + _factor_costs(*root.costs())
            budget.require("", "", 1e-9 * setup, memory)
            noise = 2e-13 * largest
            parts.append(SparseFactor(root, points, halves.quick_short(least, largest), noise))
            error += noise
        variance = None if law.sill is None else law.sill - halves.variance
        coarse = self.coarse.parts(halves.long, variance, largest, budget, COARSE_ROUTES)
        to_sites = at_points(self.flat / self.coarse.spacing)
        parts.append(Blur(self.coarse, coarse.parts, to_sites, np.empty((0, 2))))
        vectors = ScatteredVectors(points[:size], table)
        vectors.index, vectors.lattice = self.index, Cloud(points[:size])
        draws = Draws(
            (len(points),), np.arange(size), parts, Pin.at(size) if size < len(points) else None
        )
        return draws.serve(
            vectors, Parts(parts, error + coarse.error), self.each, largest, points[:0]
        )
