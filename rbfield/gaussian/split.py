"""The split embedding on a planar box: the short half needs a torus little larger than it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy

from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.halves import Halves
from rbfield.gaussian.long_part import TwoScales, cells_within
from rbfield.gaussian.parts import Parts
from rbfield.gaussian.request import require
from rbfield.gaussian.torus import PlanarCirculant, fast, sized, torus_costs
from rbfield.variograms.base import lag_lengths

# The margins of the torus that are weighed, as shares of the box's longest side.
_MARGINS = (0.06, 0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0)


class ShortTorus:
    """The least quick torus that holds short halves of these reaches, which grow to fill it."""

    def __init__(self, box: Box, reaches: Sequence[float]) -> None:
        margin = np.ceil(np.max(list(map(cells_within, reaches, box.bases)), axis=0)).clip(max=1e12)
        # The support must not meet itself round the torus either.
        self.box, self.torus = box, fast(np.maximum(box.shape + margin, 2 * margin + 1).tolist())
        margin = np.minimum(np.subtract(self.torus, box.shape), (np.array(self.torus) - 1) // 2)
        self.reaches = [float((margin / cells_within(1, basis)).min()) for basis in box.bases]
        self.costs = np.array(torus_costs(self.torus, len(box.stations)))

    def halves(self) -> list[Halves]:
        box, law = self.box, self.box.law
        each = zip(law.variogram.terms, self.reaches, box.bases, strict=True)
        found = [Halves([term], law.factor, reach, box.diameter(b)) for term, reach, b in each]
        for own in found:
            own.check(box.largest)
        return found

    def parts(self, halves: Sequence[Halves]) -> Parts:
        box, torus, size = self.box, self.torus, math.prod(self.torus)
        pairs = list(zip(halves, box.bases, strict=True))

        def spectrum(site: Any) -> Any:
            lags = [
                (np.arange(n) - at + n / 2) % n - n / 2 for n, at in zip(torus, site, strict=True)
            ]
            return scipy.fft.fft2(sum(own.short(lag_lengths(lags, b)) for own, b in pairs)) / size

        eigenvalues = spectrum((0, 0)).real
        error = sum(own.error for own in halves) - eigenvalues[eigenvalues < 0].sum()
        if len(box.stations):
            # A regression divides by the eigenvalues, so they are lifted clear of their rounding.
            lift = max(-3 * eigenvalues.min(), 2e-14 * box.largest / size)
            eigenvalues, error = eigenvalues + lift, error + lift * size
        require(error, box.largest, "its short half is indefinite")
        weights, forms, residual = np.sqrt(eigenvalues.clip(0)), None, np.empty((0, 0))
        transform = PlaneTransform(weights)
        if len(box.stations):
            rows = np.array([transform.form(spectrum(site) / weights) for site in box.stations])
            gaps = box.stations[:, None] - box.stations
            among = sum(own.short(np.linalg.norm(gaps @ b, axis=2)) for own, b in pairs)
            forms = PackedMatrix(np.concatenate([rows[:, 0], rows[:, 1]]))
            residual = among - rows[:, 0] @ rows[:, 0].T
        name = f"FFT, split embedding in {sized(torus)}"
        return Parts([PlanarCirculant(transform, name, box.shape[0], forms)], error, residual)


class SplitRoute(BoxRoute):
    """With the long half at Chebyshev points."""

    name, joins = "split embedding", True

    def __init__(self, box: Box, share: float) -> None:
        sides = [(box.shape * np.linalg.norm(basis, axis=1)).max() for basis in box.bases]
        self.box, self.short = box, ShortTorus(box, share * np.array(sides))
        self.long = TwoScales(box, self.short.reaches)
        self.each, self.setup, self.memory = self.short.costs + self.long.costs + (0, 1e7, 0)

    @classmethod
    def on(cls, box: Box) -> Iterable[BoxRoute]:
        routes = (cls(box.planar(), share) for share in _MARGINS)
        return {route.short.torus: route for route in routes}.values()

    def parts(self) -> Parts:
        halves, sill = self.short.halves(), self.box.law.sill
        short = self.short.parts(halves)
        terms = [(own.long, basis) for own, basis in zip(halves, self.box.bases, strict=True)]
        variance = None if sill is None else sill - sum(own.variance for own in halves)
        long, error = self.long.part(terms, variance)
        return Parts([*short.parts, long], short.error + error, short.residual)
