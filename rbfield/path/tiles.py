"""A path of a knot series on ever finer tiles: its integral, its maximum and its knots."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.bases.knot_series import KnotSeries
from rbfield.path.drift import KnotDrift

_KNOTS = 2**18  # computed at a time
_GREEDY = 8  # tiles that a first pass keeps at each level


class Tiles(NamedTuple):
    """Terms on tiles. A tile's entries are adjacent, and its corner counts the level's cells."""

    level: int
    corners: Floats
    term: Ints

    def part(self, chosen: Any) -> "Tiles":
        return Tiles(self.level, self.corners[chosen], self.term[chosen])

    def starts(self) -> Ints:
        """Where each tile's entries begin."""
        return np.flatnonzero(np.diff(self.corners, axis=0, prepend=-1).any(axis=1))


def _by_cell(combine: Callable[[Floats, Floats], Floats], values: Floats) -> Floats:
    """Combine the corners of each cell."""
    for axis in range(1, values.ndim):
        before = (slice(None),) * axis
        values = combine(values[(*before, slice(1, None))], values[(*before, slice(-1))])
    return values


def _top(values: Floats, starts: Ints) -> Floats:
    """The maximum over each tile's entries."""
    top, ends = values[starts], np.append(starts[1:], len(values))
    for tile in np.flatnonzero(ends - starts > 1):
        values[starts[tile] : ends[tile]].max(axis=0, out=top[tile])
    return top


class Refinement:
    """Refines tiles down to the knots of `level`, keeping on each the terms that may be highest."""

    def __init__(self, series: KnotSeries, drift: KnotDrift, level: int) -> None:
        self.series, self.drift, self.level, self.basis = series, drift, level, series.basis
        self.slacks, self.dimension = functools.cache(series.slacks), series.basis.dimension

    def _depth(self, level: int) -> int:
        return min(level, int(self.basis._tile_depth))

    def _column(self, values: Floats) -> Floats:
        return values.reshape(-1, *(1,) * self.dimension)

    def _offsets(self, count: int) -> Ints:
        return np.indices((count,) * self.dimension).reshape(self.dimension, -1).T

    def finest(
        self, low: Floats, high: Floats, wanted: Callable[[Tiles, Floats], Any] | None = None
    ) -> Iterator[tuple[Tiles, Floats]]:
        """Yield the finest tiles that meet a box. `wanted` picks the cells of coarser ones."""
        level, count = self.series.level, len(self.series.terms)
        corners = self._offsets(1 << level - self._depth(level)) * 2.0 ** self._depth(level)
        stack = [
            Tiles(level, np.repeat(corners, count, 0), np.tile(np.arange(count), len(corners)))
        ]
        while stack:
            tiles = stack.pop()
            depth, cells = self._depth(tiles.level), 2.0**tiles.level
            inside = (tiles.corners < high * cells) & (tiles.corners + 2**depth > low * cells)
            tiles = tiles.part(inside.all(axis=1))
            if not len(tiles.term):
                continue
            starts = tiles.starts()
            if len(tiles.term) << depth * self.dimension > _KNOTS and len(starts) > 1:
                cut = starts[len(starts) // 2]
                stack += [tiles.part(slice(cut, None)), tiles.part(slice(cut))]
                continue
            values = self.series.tiles(tiles.term, tiles.corners, tiles.level, depth)
            if tiles.level >= self.level:
                yield tiles, values
                continue
            slacks = self._column(self.slacks(tiles.level)[tiles.term]) + 1e-12
            floors = _top(_by_cell(np.minimum, values) - slacks, starts)
            floors = np.repeat(floors, np.diff(starts, append=len(values)), axis=0)
            alive = _by_cell(np.maximum, values) + slacks >= floors
            stack.append(self._children(tiles, alive & (wanted(tiles, values) if wanted else True)))

    def _children(self, tiles: Tiles, alive: Any) -> Tiles:
        # The short step comes first, where it is cheap.
        level = tiles.level + (self.level - tiles.level - 1) % self.basis._tile_step + 1
        count = 1 << (level - self._depth(level)) - (tiles.level - self._depth(tiles.level))
        blocks = alive.reshape(len(alive), *(count, alive.shape[1] // count) * self.dimension)
        entry, *child = np.nonzero(blocks.any(axis=tuple(range(2, blocks.ndim, 2))))
        corners = tiles.corners[entry] * 2 ** (level - tiles.level)
        corners += np.transpose(child) * 2 ** self._depth(level)
        order = np.lexsort(corners.T[::-1])
        return Tiles(level, corners[order], tiles.term[entry][order])

    def _drift_at(self, level: int, corners: Floats, shape: tuple[int, ...]) -> Floats:
        points = (corners[:, None] + self._offsets(shape[1])) / 2.0**level
        return self.drift.outside(points.reshape(-1, self.dimension)).reshape(-1, *shape[1:])

    def integral(self, low: Floats, high: Floats) -> tuple[float, float]:
        """Bounds on the integral of the highest interpolated term, which is convex in the terms.

        On a cell it is at least the highest mean, and at most the mean of the highest corners.
        """
        below, above, cells = [], [], 2.0**self.level
        for tiles, values in self.finest(low, high):
            starts, areas = tiles.starts(), np.ones(1)
            for axis in range(self.dimension):
                knots = np.arange(values.shape[1])
                ends = (end[axis] * cells - tiles.corners[:, [axis]] for end in (low, high))
                places = np.clip(knots, *ends)
                if (places != knots).any():
                    values = _moved(values, axis, places.clip(0, knots[-1]))
                shape = [-1, *(knots[-1] if i == axis else 1 for i in range(self.dimension))]
                areas = areas * np.diff(places[starts]).reshape(shape)
            below.append((_top(_by_cell(np.add, values), starts) * areas).sum())
            above.append((_by_cell(np.add, _top(values, starts)) * areas).sum())
        unit = (2 * cells) ** self.dimension
        return math.fsum(below) / unit, math.fsum(above) / unit

    def maximum(self) -> float:
        """The highest of the finest knots, with the drift, by branch and bound."""
        floor, best, box = -math.inf, -math.inf, (np.zeros(1), np.ones(1))

        def promising(greedy: bool, tiles: Tiles, values: Floats) -> Any:
            nonlocal floor
            slacks = self._column(self.slacks(tiles.level)[tiles.term])
            values = values + self._drift_at(tiles.level, tiles.corners, values.shape)
            floor, tops = max(floor, (values - slacks).max()), _by_cell(np.maximum, values)
            if greedy:
                return tops >= np.sort(tops.reshape(len(tops), -1).max(axis=1))[-_GREEDY:][0]
            return tops + slacks + self.drift.gap(tiles.level) + 1e-12 >= floor

        # A greedy pass raises the floor. Nothing is known of a function between knots.
        passes: list[Any] = [functools.partial(promising, greedy) for greedy in (True, False)]
        for wanted in passes if self.drift.function is None else [None]:
            for tiles, values in self.finest(*box, wanted):
                starts = tiles.starts()
                drift = self._drift_at(tiles.level, tiles.corners[starts], values.shape)
                best = max(best, (_top(values, starts) + drift).max())
                floor = max(floor, best - self.slacks(tiles.level).max())
        return float(best)

    def knots(self) -> Floats:
        """The highest term at every finest knot, with the drift."""
        out = np.empty((2**self.level + 1,) * self.dimension)
        for tiles, values in self.finest(np.zeros(1), np.ones(1)):
            corners = tiles.corners[starts := tiles.starts()]
            tops = _top(values, starts) + self._drift_at(tiles.level, corners, values.shape)
            for corner, top in zip(corners.astype(int), tops, strict=True):
                out[tuple(slice(at, at + len(top)) for at in corner)] = top
        return out


def _moved(values: Floats, axis: int, places: Floats) -> Floats:
    """Interpolate each entry along an axis, at its own places."""
    places = places.reshape(len(places), *(-1 if i == axis else 1 for i in range(values.ndim - 1)))
    cell = np.minimum(places, values.shape[1] - 2).astype(np.intp)
    left, right = (np.take_along_axis(values, at, axis + 1) for at in (cell, cell + 1))
    return np.asarray(left + (places - cell) * (right - left))
