"""A region of the sphere: the short half on part of the circle, the long at Chebyshev points."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.chebyshev import (
    Interpolated,
    Separable,
    interpolation_error,
    node_counts,
    nodes_on,
)
from rbfield.gaussian.halves import Halves, quick
from rbfield.gaussian.layers import Layers, layer_costs
from rbfield.gaussian.long_part import NOISE
from rbfield.gaussian.mirrored import Reflections, mirrored_costs
from rbfield.gaussian.parts import Parts, Shape
from rbfield.gaussian.request import Request, Route, require
from rbfield.gaussian.torus import fast
from rbfield.gaussian.zone import Zone

# The reaches that are weighed, as shares of the region's longer side.
_SHARES = (0.2, 0.28, 0.4, 0.55, 0.75, 1.0, 1.5)


class RegionRoute(Route):
    """The short half reaches `angle` degrees, which is at most `margin` steps of longitude."""

    name = "a split of the region"

    def __init__(self, zone: Zone, angle: float, margin: int, counts: Shape) -> None:
        self.zone, self.angle, self.margin, self.counts = zone, angle, margin, counts
        self.turn = fast([max(zone.span, margin) + margin + 1])[0]
        latitudes = zone.rings.latitudes
        self.near = np.abs(latitudes[:, None] - latitudes) < angle
        band = self.near.sum(axis=1).max() / 2 if not self.near.all() else len(latitudes)
        costs = layer_costs((self.turn,), zone.shape[1], band, len(zone.places), zone.apart)
        costs += zone.table_costs + mirrored_costs(math.prod(counts), 1)
        costs[0] += Separable.cost(counts, zone.shape)
        self.each, self.setup, self.memory = costs

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        zone = Zone(request)
        heights, step = zone.heights, zone.rings.step
        widest = math.cos(math.radians(np.clip(0, heights.min(), heights.max())))
        sides = np.array([zone.span * step * widest, np.ptp(heights)])
        for angle in np.array(_SHARES) * sides.max() if sides.min() > 0 else ():
            sine = math.sin(math.radians(min(angle, 180)) / 2) / math.cos(
                math.radians(np.abs(heights).max())
            )
            margin = math.ceil(math.degrees(2 * math.asin(min(sine, 1))) / step)
            if sine < 1 and (zone.span + margin) * step < 360:
                # The sphere's own curve needs points too.
                curve = np.radians([zone.span * step, sides[1]]) * angle / 8
                yield cls(zone, angle, margin, node_counts(sides + curve, angle))

    def build(self) -> GaussianVectors:
        zone, law, turn, counts = self.zone, self.zone.law, self.turn, self.counts
        south, step, largest = zone.heights.min(), zone.rings.step, zone.largest(zone.span)
        sides, zero = [zone.span, float(np.ptp(zone.heights))], np.zeros(1)
        reach, far = (
            float(law.distances(zero, zero, min(a, 180))[0])
            for a in (self.angle, math.hypot(zone.span * step, sides[1]))
        )
        halves = Halves(law.variogram.terms, law.factor, reach, far)
        halves.check(largest)
        short, long = (
            halves.quick_short(1e-18 * reach, largest),
            quick(halves.long, 1e-9 * far, 1.01 * far, largest),
        )

        def covariance(one: int, others: Ints, lags: Sequence[Floats]) -> Floats:
            steps, back = np.unique(np.minimum(lags[0], turn - lags[0]), return_inverse=True)
            return np.asarray(
                (short(zone.distances(one, others, steps)) * (steps <= self.margin))[:, back]
            )

        def gamma(mesh: Sequence[Floats], point: Floats) -> Floats:
            apart = step * (mesh[0][:, None] - point[0])
            return long(law.distances(south + point[1:], south + mesh[1], apart))

        error = interpolation_error(gamma, counts, sides)
        require(error, largest, "its long half is not interpolated well enough")
        nodes = list(map(nodes_on, counts, sides))
        points = np.stack(np.meshgrid(*nodes, indexing="ij"), -1).reshape(-1, 2)
        reflections = Reflections(counts, ((0,),))
        chosen = points[reflections.representatives]
        factor = reflections.factor(
            np.array([gamma(nodes, point).ravel() for point in chosen]),
            None if law.sill is None else law.sill - halves.variance,
            tuple(NOISE * largest),
        )
        layers = Layers(covariance, (turn,), self.near, zone.places[:, None], largest, 1)
        layers.name = (
            f"FFT along {turn} longitudes, with banded factors of {zone.shape[1]} latitudes"
        )
        heights, count = zone.heights - south, zone.shape[1]
        stations = np.column_stack([zone.places - zone.west, heights[count:]])
        at = [np.arange(zone.shape[0]) - zone.west, heights[:count]]
        parts = [layers, Interpolated(factor, counts, sides, at, stations)]
        error += halves.error + layers.error + factor.resolution
        return zone.vectors(Parts(parts, error, layers.residual), self.each, largest)
