"""A path of hats as lines on dyadic cells: its integral, its maximum and its knots."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.bases.dyadic_cells import envelope_area, split
from rbfield.bases.series import Series
from rbfield.path.drift import Drift

_ENTRIES = 2**13  # split at a time, to stay in cache


class Lines(NamedTuple):
    """Terms on cells, with their values at the two ends. A cell's entries are adjacent."""

    cell: Floats
    term: Ints
    left: Floats
    right: Floats

    def part(self, chosen: Any) -> "Lines":
        return Lines(*(column[chosen] for column in self))


class Descent:
    """Halves the cells `levels` times, keeping on each only the terms that may be highest.

    The values hold the rows of the drift, but not `Drift.outside`.
    """

    def __init__(self, series: Series, drift: Drift, levels: int) -> None:
        self.series, self.drift, self.levels = series, drift, levels
        self.tails = functools.cache(series.tails)

    def finest(self, select: Callable[[int, Lines], Lines]) -> Iterator[Lines]:
        """Yield the finest cells from left to right. `select` may drop some at each level."""
        term = np.arange(len(self.series.indices), dtype=np.intc)
        cell, left = np.zeros(len(term)), -self.series.log_arrivals
        stack = [(0, Lines(cell, term, left, left + self._bump(0, term, cell)))]
        while stack:
            level, lines = stack.pop()
            lines = select(level, lines)
            if not len(lines.cell):
                continue
            if level == self.levels:
                yield lines
                continue
            middle = self._bump(level + 1, lines.term, lines.cell)
            middle += (lines.left + lines.right) / 2
            lines = Lines(*split(*lines, middle, self.tails(level + 2)))
            cut = int(np.searchsorted(lines.cell, lines.cell[len(lines.cell) // 2]))
            if len(lines.cell) > _ENTRIES and cut:
                stack.append((level + 1, lines.part(slice(cut, None))))
                lines = lines.part(slice(cut))
            stack.append((level + 1, lines))

    def integral(self, a: float, b: float) -> float:
        """The area from a to b, crossings between terms included."""

        def within(level: int, lines: Lines) -> Lines:
            ends = math.floor(a * 2.0**level), math.ceil(b * 2.0**level)
            return lines.part(slice(*np.searchsorted(lines.cell, np.array(ends, float))))

        count = 2.0**self.levels
        areas = (
            envelope_area(lines.cell, lines.left, lines.right, a * count, b * count)
            for lines in self.finest(within)
        )
        return math.fsum(areas) / count

    def maximum(self) -> float:
        """By branch and bound. On a cell the highest line is convex, so it peaks at a knot."""
        best = -math.inf

        def promising(most: int | None, level: int, lines: Lines) -> Lines:
            nonlocal best
            high = np.maximum(lines.left, lines.right)
            best = max(best, high.max())
            if most and len(high) > most:
                return lines.part(np.sort(np.argpartition(high, -most)[-most:]))
            reach = high + self.tails(level + 1)[lines.term] + self.drift.tail(level + 1)
            return lines.part(reach >= best)

        # A greedy pass finds a high knot, with which the full pass discards most cells.
        for most in (256, None):
            for _ in self.finest(functools.partial(promising, most)):
                pass
        return float(best)

    def knots(self) -> Iterator[tuple[Floats, Floats]]:
        """Every knot and the value there, from left to right."""
        for lines in self.finest(lambda level, lines: lines):
            starts = np.flatnonzero(np.diff(lines.cell, prepend=-1))
            yield lines.cell[starts] / 2.0**self.levels, np.maximum.reduceat(lines.left, starts)
        yield np.ones(1), lines.right[starts[-1] :].max(keepdims=True)

    def _bump(self, row: int, term: Ints, cell: Floats) -> Floats:
        z = self.series.coefficients(row, term, cell)
        z *= self.series.expansion.weight(row)
        z += self.drift.hat_coefficient(row)
        return z
