"""The drift of a path."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.quadrature import integrate
from rbfield.bases.expansion import Expansion
from rbfield.sites import Sites


class Drift:
    """A constant, a function, or by default minus half the variance, which is a series itself.

    With hats the variance is a Schauder series with one coefficient for each row, so that its
    partial sums are linear between the same knots as the terms.
    """

    def __init__(self, given: Any, expansion: Expansion) -> None:
        self.expansion = expansion
        self.function: Callable[[Floats], Any] | None = given if callable(given) else None
        if not callable(given) and np.ndim(given):
            raise ValueError("a path has no sites: its drift must be a number or a callable")
        self.constant = 0.0 if given is None or callable(given) else checks.real("drift", given)
        self.share = -expansion.variance / 2 if given is None else 0.0
        self.size = float(np.abs(self.outside(np.linspace(0, 1, 65))).max())

    def outside(self, t: Floats) -> Floats:
        """The part that is not summed by rows."""
        if self.function is None or not len(t):
            return np.full(len(t), self.constant)
        return Sites(t[:, None]).per_site("drift", self.function(t[:, None].copy()))

    def hat_coefficient(self, row: int) -> float:
        """What multiplies each hat of a row."""
        return self.share * (self.expansion.weight(row) ** 2 - self._bend(row) / 4)

    def row(self, row: int, functions: Floats) -> Floats:
        """What a row adds, where its functions have these values."""
        if self.expansion.hats:
            return self.hat_coefficient(row) * functions
        return self.share * (self.expansion.weight(row) * functions) ** 2

    def tail(self, row: int) -> float:
        """A bound on what the rows from ``row >= 1`` on add."""
        squares = self.expansion.squares_from(row)
        return -self.share * max(squares, (self._bend(row) + squares) / 3)

    def _bend(self, row: int) -> float:
        return self.expansion.scale**2 * _bend(self.expansion.ratio**2, row)


@functools.lru_cache(4096)
def _bend(fall: float, row: int) -> float:
    """The sum over earlier rows of their squared rise across one cell of this row, at scale 1."""
    if row == 0:
        return 0.0
    ratios = (0.25 / fall) ** np.arange(row - 1)
    return float(0.25 ** (row - 1) + fall ** (row - 2) / 4 * ratios.sum())


class KnotDrift(Drift):
    """The drift of a series whose variance has a closed form, so that no part goes by rows."""

    def __init__(self, given: Any, expansion: Any) -> None:
        self.basis, self.default = expansion.basis, given is None
        super().__init__(0.0 if given is None else given, expansion)

    def outside(self, t: Floats) -> Floats:
        """At points of shape (k, dimension); or on the diagonal, at those of shape (k,)."""
        points = t if t.ndim == 2 else np.outer(t, np.ones(self.basis.dimension))
        if self.default:
            return np.asarray(-self.basis._variance(points) / 2)
        if self.function is None or not len(t):
            return np.full(len(t), self.constant)
        return Sites(points).per_site("drift", self.function(points.copy()))

    def tail(self, row: int) -> float:
        return 0.0

    def gap(self, level: int) -> float:
        """How far it is from its interpolation at a level, as far as that is known."""
        return self.default * float(self.basis._variance_gap(level)) / 2

    def integral(self, low: Floats, high: Floats, tolerance: float) -> float:
        """Over the box with these corners. A function's is by quadrature."""
        if self.function is None:
            variance = self.default * self.basis._variance_integral(low, high)
            return float(self.constant * (high - low).prod() - variance / 2)

        def along(axis: int, function: Callable[[Floats], Floats], tolerance: float) -> float:
            edges = np.linspace(low[axis], high[axis], 17)
            return float(integrate(function, edges, "the drift", tolerance).sum())

        def line(x: float) -> float:
            return along(1, lambda y: self.outside(np.column_stack([x + 0 * y, y])), tolerance / 50)

        if len(low) == 1:
            return along(0, self.outside, 1e-13)
        return along(0, np.vectorize(line), tolerance)
