"""A large planar box: the short half on a tight torus, and the long half as a blur."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rbfield._ext.fields.scattered_vectors import TAPS
from rbfield.gaussian.blur import REACH, Blur, Coarse, upright
from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.chebyshev import Separable
from rbfield.gaussian.mirrored import mirrors_of
from rbfield.gaussian.parts import Parts
from rbfield.gaussian.split import ShortTorus, SplitRoute
from rbfield.variograms.mixtures import Mixture

# The coarse spacings that are weighed, over the side of a square of a cell's area.
_SPACINGS = (1.5, 2, 2.5, 3.2, 4, 6, 9)


class BlurredRoute(BoxRoute):
    """The blur is separable if the model's axes are the box's, and is far dearer if not."""

    name, joins = "a blurred grid", True

    def __init__(self, box: Box, spacing: float) -> None:
        basis = np.transpose(np.linalg.qr(box.bases[0].T, "r"))
        self.box, self.aligned = box, len(mirrors_of(box.bases)) == 2
        reach = REACH * spacing * math.sqrt(abs(np.linalg.det(basis)))
        self.short = ShortTorus(box, [reach] * len(box.bases))
        corners = np.indices((2, 2)).reshape(2, -1).T * (np.array(box.shape) - 1)
        self.basis = np.abs(basis) * np.eye(2) if self.aligned else basis @ upright(corners @ basis)
        self.low = (corners @ self.basis).min(axis=0)
        self.coarse = Coarse(np.ptp(corners @ self.basis, axis=0), self.short.reaches[0])
        cells = math.prod(box.shape)
        blur = Separable.cost(self.coarse.shape, box.shape, TAPS * (1 + 1 / spacing))
        costs = (blur, 0, 0) if self.aligned else (90 * cells, 1e3 * cells, 1200 * cells)
        self.each, self.setup, self.memory = self.short.costs + self.coarse.costs + costs

    @classmethod
    def on(cls, box: Box) -> Iterable[BoxRoute]:
        box = box.planar()
        if not all(np.array_equal(basis, box.bases[0]) for basis in box.bases):
            return []
        routes = {(route := cls(box, spacing)).short.torus: route for spacing in _SPACINGS}
        # A coarse grid may be drawn this way too, so it must be the smaller.
        most = 0.6 * math.prod(box.shape) if box.cells is None else math.inf
        return [route for route in routes.values() if math.prod(route.coarse.shape) < most]

    def parts(self) -> Parts:
        box, halves, sill = self.box, self.short.halves(), self.box.law.sill
        short, long = self.short.parts(halves), Mixture.of([own.long for own in halves])
        variance = None if sill is None else sill - sum(own.variance for own in halves)
        coarse = self.coarse.parts(long, variance, box.largest, box.budget, COARSE_ROUTES)
        cells: Any = [
            np.arange(n) * step for n, step in zip(box.shape, self.basis.diagonal(), strict=True)
        ]
        if not self.aligned:
            cells = (np.indices(box.shape).reshape(2, -1).T @ self.basis - self.low).clip(0)
        blur = Blur(
            self.coarse, coarse.parts, cells, (box.stations @ self.basis - self.low).clip(0)
        )
        return Parts([*short.parts, blur], short.error + coarse.error, short.residual)


COARSE_ROUTES = (SplitRoute, BlurredRoute)
