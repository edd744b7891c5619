"""The Gaussian field that a series sums to."""

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._ext.basis import SeriesBasis
from rbfield._ext.field import GaussianField
from rbfield.bases import FractionalBasis
from rbfield.bases.expansion import Expansion, unit_points
from rbfield.bases.knots import KnotExpansion, KnotGeometry
from rbfield.fields.brownian import BrownianMotion, BrownianSheet, FractionalBrownianMotion
from rbfield.fields.builtin import BuiltinField
from rbfield.gaussian.request import Law


class SeriesField(BuiltinField):
    """What `Composer.algorithm_m` samples when it is given a basis and no field."""

    _parameters = ("basis",)

    def __init__(self, basis: SeriesBasis) -> None:
        self.basis, self.expansion = basis, Expansion(basis)
        if self.expansion.law is not None:
            raise ValueError(
                "algorithm_m needs a centred Gaussian field, and these coefficients do not give "
                "one; use tes, whose paths are exact on dyadic grids"
            )

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second, expansion = _times(s), _times(t), self.expansion
        total = np.zeros((len(first), len(second)))
        together = np.ones(total.shape, bool)
        pairs = zip(expansion.rows(first), expansion.rows(second), strict=True)
        for row, ((_, u, f), (_, v, g)) in enumerate(pairs):
            # Every float is dyadic: in the end its place is zero, and the rows are all alike.
            last = row > 0 and not (u.any() or v.any())
            square = expansion.squares_from(row) if last else expansion.weight(row) ** 2
            total += square * np.outer(f, g) * together
            if last:
                break
            if row:
                together &= np.equal.outer(u >= 0.5, v >= 0.5)
        return total

    def _law(self, points: Floats, increments_only: bool) -> Law | None:
        _times(points)
        if not (self.expansion.hats and self.basis.alpha == 0.5):
            return None
        return BrownianMotion(self.expansion.scale)._law(points, increments_only)


def field_of(basis: SeriesBasis) -> GaussianField:
    """The field that a basis sums to."""
    if not isinstance(basis, KnotGeometry):
        return SeriesField(basis)
    scale = KnotExpansion(basis).scale
    if isinstance(basis, FractionalBasis):
        return FractionalBrownianMotion(basis.hurst, scale)
    return BrownianSheet(scale)


def _times(sites: ArrayLike) -> Floats:
    points = checks.points("sites", sites)
    if points.shape[1] != 1:
        raise ValueError(f"a series takes sites with one coordinate, not {points.shape[1]}")
    return unit_points("sites", points[:, 0])
