"""The circulant embedding: the whole semivariogram, wrapped round a torus."""

from collections.abc import Iterator

import numpy as np

from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.parts import Parts, Shape
from rbfield.gaussian.request import RouteError
from rbfield.gaussian.torus import circulant, fast, torus_costs, weights_of, wrapped

_ENLARGEMENTS = 8


class CirculantRoute(BoxRoute):
    """For a model whose range is short beside the torus."""

    name = "circulant embedding"

    def __init__(self, box: Box, torus: Shape) -> None:
        self.box, self.torus = box, torus
        self.each, self.setup, self.memory = torus_costs(torus)

    @classmethod
    def on(cls, box: Box) -> Iterator[BoxRoute]:
        if any(term.power_law() for term in box.law.variogram.terms):
            raise RouteError("")
        spacing, least = np.linalg.norm(box.bases[0], axis=1), 2 * np.array(box.shape) - 1
        # Enlarge the axis that is shortest in the model's own distance first.
        side = (least * spacing).min()
        for _ in range(_ENLARGEMENTS):
            yield cls(box, torus := fast(np.maximum(least, side / spacing - 1e-6).tolist()))
            side = 1.5 * (torus * spacing).min()

    def parts(self) -> Parts:
        sill = self.box.law.sill
        covariance = (sill or 0) - self.box.gamma([wrapped(n) for n in self.torus])
        return Parts([circulant(weights_of(covariance, sill is None), self.name, self.box.shape)])
