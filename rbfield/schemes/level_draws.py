"""The draws of LevelRecords: first every record, then the terms that may matter."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rbfield._base.checks import Floats
from rbfield._ext.schemes.knot_envelope import KnotEnvelope
from rbfield._ext.schemes.path_envelope import Envelope, RowEnvelope
from rbfield._ext.schemes.record_search import RecordSearch
from rbfield._ext.stream import Stream
from rbfield._ext.walk import Walk
from rbfield.bases.bounds import PER_EPOCH, PER_ROW, LevelBounds
from rbfield.bases.knot_series import KnotBounds, KnotSeries
from rbfield.bases.pruning import pruned
from rbfield.bases.series import Record, Series
from rbfield.renewals import AlgorithmS
from rbfield.schemes.series_scheme import sift

# From one row, or epoch, to the next there are twice the coefficients, and the bound on the
# expected number of records falls by these factors.
_BY_ROW, _BY_EPOCH = 2 ** (1 - PER_ROW / 4), 2 ** (1 - PER_EPOCH / 4)
# -log(1 - p) <= _HAZARD p, for p <= 1/2.
_HAZARD = 1.39


def expected_records(first: int, offset: int) -> tuple[float, float]:
    """Bounds on the expected records: of a geometric series of rows, and of what row 0 adds."""
    opening = 2.0 ** (first - 1 - (offset + PER_ROW * first) / 4) / (1 - _BY_EPOCH)
    return opening / (1 - _BY_ROW), 0.0 if first else opening


def draw_records(bounds: LevelBounds, rng: np.random.Generator) -> tuple[Record, ...]:
    """Thin a Poisson process, which hits each coefficient at least as often as it is a record."""
    rows, trend = expected_records(bounds.first, bounds.offset)
    law, found = bounds.expansion.law, {}
    for _ in range(rng.poisson(_HAZARD * (rows + trend))):
        row = bounds.first + int(rng.geometric(1 - _BY_ROW)) - 1
        row = 0 if rng.random() * (rows + trend) < trend else row
        epoch = int(rng.geometric(1 - _BY_EPOCH)) - 1
        n, cell = float(2**epoch + _below(2**epoch, rng)), _below(bounds.slots(row), rng)
        limit = bounds.limits(np.array([n]), row)
        sides = (ndtr(-limit),) * 2 if law is None else bounds.expansion.tail(limit)
        below, above = float(sides[0][0]), float(sides[1][0])
        proposed = _HAZARD * 2.0 ** (-int(bounds.place(np.array([n]), row)[0]) / 4)
        if rng.random() * proposed < -math.log1p(-below - above):
            lower = rng.random() * (below + above) < below
            chance = (1 - rng.random()) * (below if lower else above)
            if law is None:
                value = ndtri(chance) if lower else -ndtri(chance)
            else:
                value = law.ppf(chance) if lower else law.isf(chance)
            # Rounding in a far quantile must not give a value inside the bound, or an infinite one.
            size = max(abs(float(value)), limit[0]) if np.isfinite(value) else limit[0]
            found[n, row, cell] = Record(n, row, bounds.cell(cell), float(-size if lower else size))
    return tuple(found.values())


def _below(power_of_two: int, rng: np.random.Generator) -> int:
    return int.from_bytes(rng.bytes(power_of_two.bit_length() // 8 + 1)) % power_of_two


@dataclass(frozen=True, eq=False)
class LevelDraws:
    """`lifts` bounds, by epoch, the rows from ``bounds.first`` on of a term without records."""

    bounds: LevelBounds
    walk: AlgorithmS
    levels: int
    lifts: Floats
    spread: Floats
    copies: float

    def __call__(self, stream: Stream, key: tuple[int, int]) -> Series:
        expansion, nothing = self.bounds.expansion, np.empty(0)
        records, marked, walk = self._begin(stream)
        series = Series(expansion, self.bounds, key, records, nothing, nothing, np.empty((0, 0)))
        envelope = RowEnvelope(expansion.weights(self.levels + 1), self.levels, expansion.hats)
        if expansion.law is None:
            self._search(envelope, stream, walk, marked)
        else:
            marked = marked[marked > self._take_in_turn(series, envelope, walk)]
            walk.mark(marked)
        for mark, n in enumerate(marked[:, None]):
            term = series.with_terms(n, nothing)
            if expansion.law is None:
                coarse = stream.normals(np.empty((1, 2**self.levels)))
            else:
                coarse = term.first_rows(self.levels + 1)
            fine = term.tails(self.levels + 1)
            limit = envelope.reach(coarse[0]) + fine[0] - envelope.lowest()
            if (log_arrival := walk.marked_arrival(mark, limit)) < limit:
                envelope.offer(n, np.array([log_arrival]), fine, coarse)
        series, lipschitz = series.with_terms(*envelope.survivors()), expansion.basis.lipschitz
        return series if expansion.hats or lipschitz is None else pruned(series, lipschitz)

    def _begin(self, stream: Stream) -> tuple[tuple[Record, ...], Floats, Walk]:
        """The records, the indices of their terms, and the arrivals."""
        records, walk = draw_records(self.bounds, stream.generator), Walk(self.walk, stream)
        walk.start()
        return records, np.unique([record.n for record in records]), walk

    def _search(self, envelope: Envelope, stream: Stream, walk: Walk, marked: Floats) -> None:
        """Find the Gaussian terms without records that may matter."""
        walk.mark(marked)
        search = RecordSearch(self.spread, self.copies, self.lifts)
        envelope.search_gaussian(search, stream, walk, marked)

    def _take_in_turn(self, series: Series, envelope: RowEnvelope, walk: Walk) -> int:
        """Offer terms until none without a record can matter, and return how many."""
        slope = math.log(walk.gamma) + math.log(2) * np.arange(len(self.lifts))
        done = 0
        while True:
            epoch = (done + 1).bit_length() - 1
            # After one huge step the arrivals in hand say far more than the slope does.
            floor = math.log(walk.lower_bound(done + 1))
            ceilings = self.lifts[epoch:] - np.maximum(slope[epoch:], floor)
            if done >= walk.last_passage and ceilings.max() < envelope.lowest():
                return done
            count = min(max(done, 32), 2**16)
            sift(envelope, self.levels, series, done + 1, walk.arrivals(done + 1, done + count))
            done += count


@dataclass(frozen=True, eq=False)
class KnotDraws(LevelDraws):
    """The same draws, for a series whose coarse coefficients follow from the key too."""

    bounds: KnotBounds
    finer: int  # the floor is read from knots so many levels below the coarse ones
    loss: float  # the slack of an early term there

    def __call__(self, stream: Stream, key: tuple[int, int]) -> Any:
        records, marked, walk = self._begin(stream)
        series = KnotSeries(self.bounds, key, records, np.outer(marked, np.eye(1, 5)))
        bottoms = functools.partial(series.bottoms, series.level + self.finer)
        envelope = KnotEnvelope(series.keyed, series.level, bottoms, self.loss)
        self._search(envelope, stream, walk, marked)
        for mark, (n, slack) in enumerate(zip(marked, series.slacks(series.level), strict=True)):
            limit = envelope.reach(n) + slack - envelope.lowest()
            if (log_arrival := walk.marked_arrival(mark, limit)) < limit:
                envelope.offer(n, log_arrival, slack)
        return replace(series, terms=envelope.survivors())
