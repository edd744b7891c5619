"""The sphere by a transform round the circle, and a factor of the rings for each frequency."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.layers import Layers, layer_costs
from rbfield.gaussian.parts import Parts
from rbfield.gaussian.request import Request, Route
from rbfield.gaussian.zone import Zone


class CircleRoute(Route):
    """On a circle of `turn` cells. Part of the true one is enough for a model of short range."""

    name = "the transform round the circle"

    def __init__(self, zone: Zone, turn: int) -> None:
        self.zone, self.turn, count = zone, turn, zone.shape[1]
        costs = layer_costs((turn,), count, count, len(zone.places), zone.apart) + zone.table_costs
        self.each, self.setup, self.memory = costs

    @classmethod
    def offers(cls, request: Request) -> list[Route]:
        zone = Zone(request)
        rings, least = zone.rings, math.ceil(2 * zone.span)
        bounded = not any(term.power_law() for term in zone.law.variogram.terms)
        multiples = (1, 2, 4, 8) if bounded else ()
        short = [scipy.fft.next_fast_len(least * times, real=True) for times in multiples]
        whole = [rings.turn] * (rings.closed or rings.turn >= least)
        return [cls(zone, turn) for turn in [*(n for n in short if 3 * n < rings.turn), *whole]]

    def build(self) -> GaussianVectors:
        zone, turn, count = self.zone, self.turn, self.zone.shape[1]
        largest, everything = zone.largest(turn / 2), np.arange(len(zone.heights))

        def gamma(one: int, others: Ints, steps: Floats) -> Floats:
            lags, back = np.unique(np.minimum(steps, turn - steps), return_inverse=True)
            return zone.gamma(one, others, lags)[:, back]

        # Where only increments matter, the mean of the middle ring is taken off everywhere.
        halves = np.full(len(everything), (zone.law.sill or 0) / 2)
        for i, place in enumerate([0] * count + [*zone.places] if zone.law.sill is None else ()):
            halves[i] = gamma(i, everything[[count // 2]], (np.arange(turn) - place) % turn).mean()

        def covariance(one: int, others: Ints, lags: Sequence[Floats]) -> Floats:
            return np.asarray(halves[one] + halves[others, None] - gamma(one, others, lags[0]))

        near = np.ones((count, count), bool)
        part = Layers(covariance, (turn,), near, zone.places[:, None], largest, 1)
        part.name = f"FFT along {turn} longitudes, with factors of {count} latitudes"
        return zone.vectors(Parts([part], part.error, part.residual), self.each, largest)
