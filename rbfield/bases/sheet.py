"""The series of the Brownian sheet."""

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._ext.bases.hat_products import HatProducts
from rbfield._ext.knot_basis import address_of
from rbfield.bases.expansion import cells_in
from rbfield.bases.knots import NOWHERE, ROWS, Address, KnotGeometry, with_rest

# A hat, or the trend, plus half the next hat is at most 1. So where no weight is below half the
# last, the hats of all further levels sum to at most 2/3 of their weights: along each axis.
_OVERLAP = 4 / 9
_WEIGHTS = np.where(ROWS > 0, 2.0 ** (-(ROWS + 1) / 2), 1)


class SheetBasis(KnotGeometry, HatProducts):
    """The Brownian sheet on the unit square: all products of a Schauder function of x and one of y.

    It is the series of `BrownianSheet`.

    Parameters
    ----------
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> path = rb.Composer(basis=rb.SheetBasis(0.3)).tes(0.01).sample(rng=1)
    >>> path([[0.2, 0.7], [1, 1]]).shape, path(rb.Grid([0, 0.5, 1], [0, 1])).shape
    ((2,), (3, 2))
    """

    _parameters = ("scale",)
    _tile_depth, _tile_step = 6, 1
    _padding = np.ceil(np.log2(ROWS + 1.0)).astype(int)

    def __init__(self, scale: float = 1) -> None:
        super().__init__(0.5, checks.scale(scale))

    def _knot_level(self, levels: int) -> int:
        return levels

    def _address(self, row: int, slot: int) -> Address:
        rank, rest = divmod(slot, cells_in(row))
        if rank > row:
            return NOWHERE
        first, second = divmod(rest, cells_in(row - rank))
        if first >= cells_in(rank) or float(first) != first or float(second) != second:
            return NOWHERE
        return rank | (row - rank) << 16, address_of(first), address_of(second)

    def _by_rows(self, first: Floats, second: Floats) -> Floats:
        return self.scale * _OVERLAP * np.convolve(first, second)[: len(ROWS)]

    def _errors(self, rows: int) -> Floats:
        return with_rest(self._by_rows(_WEIGHTS, _WEIGHTS) * (rows <= ROWS), 0.5**0.5)

    def _slacks(self, level: int) -> Floats:
        # Two strips: a rank beyond the level along one axis, and any along the other.
        return with_rest(2 * self._by_rows(_WEIGHTS * (level < ROWS), _WEIGHTS), 0.5**0.5)

    def _variance(self, points: Floats) -> Floats:
        return np.asarray(self.scale**2 * points.prod(axis=1))

    def _variance_integral(self, low: Floats, high: Floats) -> float:
        return float(self.scale**2 * ((high**2 - low**2) / 2).prod())

    def _spread(self, levels: int) -> Floats:
        axis = np.sqrt(np.linspace(0, 1, 2**levels + 1))
        return self.scale * np.outer(axis, axis).ravel()

    def _knot_seconds(self, level: int) -> float:
        return 1.5e-8

    def _point_seconds(self, rows: int) -> float:
        return 1.5e-8 * rows**2

    def _knots_near_top(self) -> float:
        return 2e7
