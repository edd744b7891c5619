"""A box in space: the short half on a torus along two axes, the long at Chebyshev points."""

import math
from collections.abc import Sequence

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.chebyshev import Interpolated, Separable
from rbfield.gaussian.halves import Halves
from rbfield.gaussian.layers import Layers, layer_costs
from rbfield.gaussian.long_part import cells_within, counts_for, factor_at_nodes
from rbfield.gaussian.mirrored import mirrored_costs, mirrors_of
from rbfield.gaussian.parts import Parts
from rbfield.gaussian.request import RouteError
from rbfield.gaussian.torus import fast, sized
from rbfield.variograms.base import lag_lengths

# The reaches that are weighed, as shares of the box's longest side.
_SHARES = (0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)


class SlabRoute(BoxRoute):
    """The `axis` that needs no torus is at right angles to the others, and may be very fine."""

    name, joins = "a split into layers", True

    def __init__(self, box: Box, axis: int, share: float) -> None:
        self.box, self.axis, self.others = box, axis, [i for i in range(3) if i != axis]
        self.reaches = [share * (box.shape * np.linalg.norm(b, axis=1)).max() for b in box.bases]
        self.margin = np.ceil(np.max(list(map(cells_within, self.reaches, box.bases)), axis=0))
        sides = (np.maximum(box.shape, self.margin + 1) + self.margin).clip(max=1e9)
        self.torus, self.counts = fast(sides[self.others].tolist()), counts_for(box, self.reaches)
        costs = layer_costs(self.torus, box.shape[axis], self.margin[axis], len(box.stations))
        costs += mirrored_costs(math.prod(self.counts), len(mirrors_of(box.bases)))
        costs[0] += Separable.cost(self.counts, box.shape)
        self.each, self.setup, self.memory = costs

    @classmethod
    def on(cls, box: Box) -> list[BoxRoute]:
        if len(box.shape) != 3:
            return []
        axes = [own[0] for own in mirrors_of(box.bases) if len(own) == 1]
        if not axes:
            raise RouteError("no axis is at right angles to the others, in the model's distance")
        return [cls(box, axis, share) for axis in axes for share in _SHARES]

    def parts(self) -> Parts:
        box, law, count = self.box, self.box.law, self.box.shape[self.axis]
        each = list(zip(law.variogram.terms, self.reaches, box.bases, strict=True))
        halves = [Halves([term], law.factor, reach, box.diameter(b)) for term, reach, b in each]
        for own in halves:
            own.check(box.largest)
        terms = [(own.long, basis) for own, basis in zip(halves, box.bases, strict=True)]
        variance = None if law.sill is None else law.sill - sum(own.variance for own in halves)
        factor = factor_at_nodes(box, terms, self.counts, variance)
        shorts = [own.quick_short(1e-18 * own.reach, box.largest) for own in halves]
        bases = [basis[[self.axis, *self.others]] for basis in box.bases]
        heights = np.append(np.arange(count), box.stations[:, self.axis])

        def covariance(one: int, others: Ints, lags: Sequence[Floats]) -> Floats:
            signed = [(lag + n / 2) % n - n / 2 for lag, n in zip(lags, self.torus, strict=True)]
            mesh = [heights[others] - heights[one], *signed]
            return sum(short(lag_lengths(mesh, b)) for short, b in zip(shorts, bases, strict=True))  # type: ignore[return-value]

        near = np.abs(heights[:count, None] - heights[:count]) <= self.margin[self.axis]
        layers = Layers(
            covariance, self.torus, near, box.stations[:, self.others], box.largest, self.axis
        )
        layers.name = f"FFT in {sized(self.torus)}, with factors of {count} layers"
        cells, sides = [np.arange(float(n)) for n in box.shape], [n - 1.0 for n in box.shape]
        long = Interpolated(factor, self.counts, sides, cells, box.stations)
        error = layers.error + factor.resolution + sum(own.error for own in halves)
        return Parts([layers, long], error, layers.residual)
