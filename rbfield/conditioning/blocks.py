"""For every set of stations, a bound on the weight of one term reaching just those."""

import math

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.conditioning.exact_partition import partition_sums
from rbfield.conditioning.stations import Stations
from rbfield.conditioning.tilting import slope_at, tightest

_CHUNK = 1024  # sets solved at a time
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# A value that a degenerate block's others determine, and that agrees, has an infinite density.
_LOG_INFINITY = 1e4
_FREE = 1e3  # a limit this many deviations up is no limit


def setup_cost(size: int) -> tuple[float, float]:
    """Predicted seconds and bytes for so many stations."""
    size = min(size, 500)
    return 2.0**size * 4e-7 * size**2 + 3.0**size * 3e-9, 2.0**size * 8 * size * (size + 8)


class Blocks:
    """By bit mask, what `ExactTerms` reads. A block's rows are its stations and then the rest.

    The log `weights` are those of the terms' intensity at the block's values, times the bound on
    the chance of staying below the rest.
    """

    def __init__(self, stations: Stations) -> None:
        self.stations, size = stations, stations.size
        self.weights, self.tilts, self.levels = np.zeros((3, 2**size))
        self.orders = np.zeros((2**size, size), np.uint8)
        self.steps, self.factors = np.zeros((2**size, size, 7)), np.zeros((2**size, size, size))
        inside = (np.arange(2**size, dtype=np.int32)[:, None] >> np.arange(size)) & 1 == 1
        counts = inside.sum(axis=1)
        for members in range(1, size + 1):
            sets = np.flatnonzero(counts == members)
            for masks in np.array_split(sets, len(sets) // _CHUNK + 1):
                self._solve(masks, np.argsort(~inside[masks], axis=1, kind="stable"), members)
        self.sums = partition_sums(self.weights)

    def _solve(self, masks: Ints, order: Ints, members: int) -> None:
        law, observed = self.stations.law, self.stations.observed[order[:, :members]]
        known = _Sequence(self.stations, order)
        # The first station of a block is its highest.
        weights = known.condition(members) - observed[:, 0]
        radial, lengths, levels = law.weighed(observed, known.squares)
        weights += radial
        known.wanted /= lengths[:, None]
        known.means /= lengths[:, None]
        degrees = law.degrees(members)
        radius = 1.0 if degrees is None else degrees**0.5
        start = known.order_rest(members, radius)
        gaps, spreads = (known.wanted - known.means)[:, members:], known.spreads[:, members:]
        drawn = spreads > 0
        inverse = drawn / np.where(drawn, spreads, 1)
        factors = known.factors[:, members:, members:]
        lower, limits = np.tril(factors, -1) * inverse[..., None], gaps * inverse + _FREE * ~drawn
        tangents = tightest(start, lower, limits, degrees)
        weights += tangents.log_bound(degrees)
        weights[((gaps < 0) & ~factors.any(axis=2)).any(axis=1)] = -np.inf
        self.weights[masks], self.tilts[masks], self.levels[masks] = weights, tangents.tilt, levels
        self.orders[masks], self.factors[masks] = known.order, known.factors
        self.steps[masks, :members, 0] = known.wanted[:, :members]
        columns = (known.means[:, members:], gaps, spreads, tangents.shifts, tangents.touch)
        self.steps[masks, members:] = np.stack([*columns, tangents.slopes, tangents.heights], 2)


class _Sequence:
    """Gram-Schmidt on the stations of many blocks, one station at a time.

    `wanted` is what the field must be to reach the observed values.
    """

    def __init__(self, stations: Stations, order: Ints) -> None:
        self.order, self.noise, self.pinned = order, stations.noise, stations.law.is_pinned
        self.rows = stations.root[order]
        self.wanted = stations.law.reaches(stations.observed[order])
        self.means, self.spreads = np.zeros((2, *order.shape))
        self.factors, self.squares = np.zeros((*order.shape, stations.size)), np.zeros(len(order))
        if self.pinned:
            self.rows = self.rows - self.rows[:, :1]
            self.means += self.wanted[:, :1] - stations.gamma[order[:, :1], order]

    def _spreads(self, rows: Floats) -> Floats:
        squares = np.einsum("...r,...r->...", rows, rows)
        return np.sqrt(np.where(squares > self.noise, squares, 0))

    def _eliminate(self, i: int) -> tuple[Floats, Floats]:
        """Take out row i. Return its deviation, and the inverse of that or zero."""
        self.spreads[:, i] = spread = self._spreads(self.rows[:, i])
        inverse = (spread > 0) / np.where(spread > 0, spread, 1)
        unit = self.rows[:, i] * inverse[:, None]
        self.factors[:, i:, i] = np.einsum("nir,nr->ni", self.rows[:, i:], unit)
        self.rows[:, i:] -= self.factors[:, i:, i, None] * unit[:, None]
        return spread, inverse

    def condition(self, members: int) -> Floats:
        """Fix the block's own values, and return the log of their density but for `squares`."""
        logs = np.zeros(len(self.order))
        for i in range(int(self.pinned), members):
            (spread, inverse), gap = self._eliminate(i), self.wanted[:, i] - self.means[:, i]
            self.means += self.factors[:, :, i] * (gap * inverse)[:, None]
            self.squares += (gap * inverse) ** 2
            exact = np.where(np.abs(gap) < 30 * self.noise**0.5, _LOG_INFINITY, -np.inf)
            logs += np.where(spread > 0, -np.log(spread + (spread == 0)) - _LOG_ROOT_TWO_PI, exact)
        return logs

    def order_rest(self, members: int, radius: float) -> Floats:
        """Take the tightest limit next, as Genz does. Return the limits, in deviations."""
        blocks, size = np.arange(len(self.order)), self.order.shape[1]
        room, limits = radius * (self.wanted - self.means), np.empty(self.order.shape)
        for i in range(members, size):
            spreads = self._spreads(self.rows[:, i:])
            scores = np.where(spreads > 0, room[:, i:] / (spreads + (spreads == 0)), np.inf)
            pick = i + scores.argmin(axis=1)
            for array in (self.order, self.rows, self.wanted, self.means, self.factors, room):
                array[blocks, i], array[blocks, pick] = array[blocks, pick], array[blocks, i]
            spread, inverse = self._eliminate(i)
            limits[:, i] = np.where(spread > 0, room[:, i] * inverse, _FREE)
            room += self.factors[:, :, i] * slope_at(limits[:, i])[:, None]
        return limits[:, members:]
