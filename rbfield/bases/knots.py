"""What TES must know of a series that is read at knots.

Every error is linear in the sizes of the coefficients. So a method here returns a weight for each
row, and the error is the sum of those weights times the rows' bounds.
"""

from typing import Any, ClassVar

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._base.overrides import still_holds
from rbfield.bases.expansion import MOST_ROWS

ROWS = np.arange(MOST_ROWS + 1)

Address = tuple[int, int, int]
# For a record that counts in the bounds, but touches no point that a double can name.
NOWHERE: Address = (0, 2**64 - 1, 0)


def with_rest(weights: Floats, ratio: float) -> Floats:
    """Let the last row stand for all later ones too. Their bounds grow at most like the row."""
    weights[-1] *= (1 + 2 / (MOST_ROWS * (1 - ratio))) ** 2 / (1 - ratio)
    return weights


class KnotGeometry:
    """The Python half of a `KnotBasis`."""

    alpha: float
    scale: float
    dimension: Any
    _tile_depth: ClassVar[int]  # of the tiles on which a path is refined
    _tile_step: ClassVar[int]  # levels from one refinement to the next
    _padding: ClassVar[Ints]  # by row: log2 of its coefficients, at most, over 2 ** (row - 1)

    def _knot_level(self, levels: int) -> int:
        """The level of the knots of a coarse part with so many levels."""
        raise NotImplementedError

    def _address(self, row: int, slot: int) -> Address:
        """Where the compiled series finds one of the row's padded coefficients."""
        raise NotImplementedError

    def _detail(self, rows: int) -> Ints:
        """How finely a sum of so many rows reads each."""
        return np.zeros((1, 2), np.intc)

    def _errors(self, rows: int) -> Floats:
        """Between X and the sum of its first rows."""
        raise NotImplementedError

    def _slacks(self, level: int) -> Floats:
        """Between X and the linear interpolation of its tiles at a level."""
        raise NotImplementedError

    def _variance(self, points: Floats) -> Floats:
        """Of X, at points of shape (k, dimension)."""
        raise NotImplementedError

    def _variance_gap(self, level: int) -> float:
        """The most by which the variance differs from its interpolation at a level."""
        return 0.0

    def _variance_integral(self, low: Floats, high: Floats) -> float:
        """Over the box with these corners."""
        raise NotImplementedError

    def _spread(self, levels: int) -> Floats:
        """The deviation of a coarse part at its knots."""
        raise NotImplementedError

    def _knot_seconds(self, level: int) -> float:
        """The predicted time of one knot of a tile."""
        raise NotImplementedError

    def _point_seconds(self, rows: int) -> float:
        """The predicted time of one term at one point."""
        raise NotImplementedError

    def _knots_near_top(self) -> float:
        """About how many knots of a fine level come within their slack of the maximum."""
        raise NotImplementedError


class KnotExpansion:
    """What such a basis comes to."""

    law, hats, variance = None, False, 1.0

    def __init__(self, basis: Any) -> None:
        if not still_holds(basis, "_errors", "wavelet", "trend") or basis.coefficients is not None:
            raise TypeError(
                f"the bounds of {type(basis).__name__} hold for its own wavelet and Gaussian "
                "coefficients alone: subclass SeriesBasis for others"
            )
        self.basis, self.ratio, self.scale = basis, 2**-basis.alpha, checks.scale(basis.scale)
