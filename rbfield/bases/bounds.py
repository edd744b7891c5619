"""The sizes beyond which a coefficient is a record, and what the others can add up to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtri

from rbfield._base.checks import Floats, Ints
from rbfield.bases.expansion import Expansion, cells_in

# Threshold i is exceeded with probability at most 2 ** (-i / 4).
PER_ROW, PER_EPOCH = 5, 6
_TABULATED = 4000


class Bounds(Protocol):
    """Z_mn is a record if it is larger than ``limits(n, row) + rho sqrt(log(m + 1))``."""

    @property
    def rho(self) -> float: ...

    def limits(self, indices: Floats, row: int) -> Floats: ...

    def tails(self, indices: Floats, row: int) -> Floats:
        """A bound on the sum of the rows from `row` on, for terms without a record there."""


class Thresholds:
    """Quantiles of ``|Z|``, continued by a straight line where probabilities leave float64."""

    def __init__(self, expansion: Expansion) -> None:
        chances = 2.0 ** (-np.arange(_TABULATED + 1) / 4)
        gaussian = expansion.law is None
        self.table = -ndtri(chances / 2) if gaussian else _quantiles(expansion, chances)
        self.slope, self.ratio = (self.table[-1] - self.table[-201]) / 200, expansion.ratio
        self.sums = np.append(self.table, self._beyond(np.arange(1, PER_ROW)))
        self.sums[-PER_ROW:] = self._sum_beyond(np.arange(PER_ROW))
        for start in range(_TABULATED - PER_ROW, -1, -PER_ROW):
            later = self.sums[start + PER_ROW : start + 2 * PER_ROW]
            self.sums[start : start + PER_ROW] += self.ratio * later

    def at(self, i: Ints) -> Floats:
        """Threshold i."""
        return _look_up(self.table, i, self._beyond)

    def summed(self, i: Ints) -> Floats:
        """The sum over k of ``ratio ** k`` times threshold ``i + PER_ROW k``."""
        return _look_up(self.sums, i, self._sum_beyond)

    def _beyond(self, steps: Ints) -> Floats:
        return np.asarray(self.table[-1] + self.slope * steps)

    def _sum_beyond(self, steps: Ints) -> Floats:
        return self._beyond(steps + PER_ROW * self.ratio / (1 - self.ratio)) / (1 - self.ratio)


def _look_up(table: Floats, i: Ints, beyond: Callable[[Ints], Floats]) -> Floats:
    values, far = table.take(i, mode="clip"), i >= _TABULATED
    if np.count_nonzero(far):
        values[far] = beyond(i[far] - _TABULATED)
    return values


def _quantiles(expansion: Expansion, chances: Floats) -> Floats:
    """Bisection on the law's own tails, since `isf` is seldom right far out."""
    low, high = np.full((2, len(chances)), [[-400.0], [400.0]])
    for _ in range(40):
        middle = (low + high) / 2
        enough = np.add(*expansion.tail(2.0**middle)) <= chances
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.maximum.accumulate(2.0**high)


@dataclass(frozen=True, eq=False)
class LevelBounds:
    """Threshold ``offset + PER_ROW row + PER_EPOCH floor(log2 n)``, for rows from `first` on."""

    expansion: Expansion
    thresholds: Thresholds
    first: int
    offset: int
    rho = 0.0

    def slots(self, row: int) -> int:
        """The coefficients of a row: a power of two."""
        return cells_in(row)

    def cell(self, slot: int) -> Any:
        """A cell that is no double holds no point that can be asked for, but it still counts."""
        return float(slot) if float(slot) == slot else -1.0

    def place(self, indices: Floats, row: int) -> Ints:
        """The number of each term's threshold."""
        return self.offset + PER_ROW * row + PER_EPOCH * (np.frexp(indices)[1] - 1)

    def limits(self, indices: Floats, row: int) -> Floats:
        return self.thresholds.at(self.place(indices, row))

    def tails(self, indices: Floats, row: int) -> Floats:
        if row == 0:
            return self.expansion.scale * self.limits(indices, 0) + self.tails(indices, 1)
        return self.expansion.weight(row) * self.thresholds.summed(self.place(indices, row))


@dataclass(frozen=True, eq=False)
class DiagonalBounds:
    """The paper's ``a(m) + a(n)``, with ``a(n) = rho sqrt(log(n + 1))``."""

    expansion: Expansion
    rho: float

    def limits(self, indices: Floats, row: int) -> Floats:
        return self.rho * np.sqrt(np.log1p(indices))

    def tails(self, indices: Floats, row: int) -> Floats:
        xi_0, xi_1 = self.xi(row)
        return xi_1 + xi_0 * self.limits(indices, row)

    def xi(self, row: int) -> tuple[float, float]:
        """The paper's xi_0 and xi_1 at the start of a row; row 0 adds the trend."""
        level, ratio = max(row - 1, 0), self.expansion.ratio
        xi_0 = self.expansion.weight(level + 1) / (1 - ratio)
        xi_1 = self.rho * math.log(2) * (level + ratio / (1 - ratio) + 2) * xi_0
        return xi_0 + (0 if row else self.expansion.scale), xi_1
