"""A large planar box: the short half on a tight torus, and the long half as a blur."""

import math
from collections.abc import Iterable

import numpy as np

from rbfield._ext.fields.scattered_vectors import TAPS
from rbfield.gaussian.blur import REACH, Blur, Coarse, at_box, at_sheared_box
from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.chebyshev import Separable
from rbfield.gaussian.mirrored import mirrors_of
from rbfield.gaussian.parts import Parts
from rbfield.gaussian.split import ShortTorus, SplitRoute
from rbfield.variograms.mixtures import Mixture

# The coarse spacings that are weighed, over the side of a square of a cell's area.
_SPACINGS = (1.5, 2, 2.5, 3.2, 4, 6, 9)


class BlurredRoute(BoxRoute):
    """In the model's distance the box's rows lie along the coarse grid's, but may be sheared.

    Then a coarse cell is a whole number `k` of cells long, so that a row needs k sets of weights.
    """

    name, joins = "a blurred grid", True

    def __init__(self, box: Box, spacing: float) -> None:
        basis = np.transpose(np.linalg.qr(box.bases[0][::-1].T, "r"))[::-1, ::-1]
        self.box, self.basis, self.k = box, basis * np.sign(basis.diagonal()), 0
        spacing *= math.sqrt(self.basis.diagonal().prod())
        if len(mirrors_of(box.bases)) == 2:
            self.basis[0, 1] = 0
        else:
            self.k = min(max(round(spacing / self.basis[1, 1]), 1), box.shape[1])
            spacing = self.k * self.basis[1, 1]
        self.short = ShortTorus(box, [REACH * spacing] * len(box.bases))
        corners = np.indices((2, 2)).reshape(2, -1).T * (np.array(box.shape) - 1) @ self.basis
        self.low = corners.min(axis=0)
        reach = REACH * spacing if self.k else self.short.reaches[0]
        self.coarse = Coarse(np.ptp(corners, axis=0), reach)
        if self.k:
            blur = box.shape[0] * (50 + 60 * self.k + box.shape[1] * (2 + 1.5 / self.k))
        else:
            taps = TAPS * (1 + math.sqrt(self.basis.diagonal().prod()) / spacing)
            blur = Separable.cost(self.coarse.shape, box.shape, taps)
        self.each, self.setup, self.memory = self.short.costs + self.coarse.costs + (blur, 0, 0)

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
        steps, low = self.basis / self.coarse.spacing, self.low / self.coarse.spacing
        rows, columns = map(np.arange, box.shape)
        if self.k:
            read = at_sheared_box(rows * steps[0, 0], (rows * steps[0, 1] - low[1]).clip(0), self.k)
        else:
            read = at_box(self.coarse.shape, rows * steps[0, 0], columns * steps[1, 1])
        blur = Blur(self.coarse, coarse.parts, read, (box.stations @ self.basis - self.low).clip(0))
        return Parts([*short.parts, blur], short.error + coarse.error, short.residual)


COARSE_ROUTES = (SplitRoute, BlurredRoute)
