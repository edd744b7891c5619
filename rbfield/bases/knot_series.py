"""Drawn terms of a series that is read at knots, and the sure bounds on their errors."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.knot_basis import KeyedTerms
from rbfield.bases.bounds import PER_EPOCH, PER_ROW, LevelBounds
from rbfield.bases.expansion import cells_in
from rbfield.bases.knots import ROWS
from rbfield.bases.series import Record

# A plain coefficient is held to the threshold so many places further on. The chance that any ever
# passes it is below 2 ** -1074, the least that float64 can hold or draw.
_NEVER = 4600


@dataclass(frozen=True, eq=False)
class KnotBounds(LevelBounds):
    """A row with more coefficients than ``2 ** (row - 1)`` has a threshold as much rarer."""

    expansion: Any

    def slots(self, row: int) -> int:
        return cells_in(row) << int(self.expansion.basis._padding.take(row, mode="clip"))

    def cell(self, slot: int) -> Any:
        return slot

    def place(self, indices: Floats, row: Any) -> Ints:
        padding = self.expansion.basis._padding.take(row, mode="clip")
        return np.asarray(super().place(indices, row) + 4 * padding)

    def sizes(self, indices: Floats) -> Floats:
        """For terms without records, a bound on the coefficients of each row."""
        return self.thresholds.at(self.place(indices[:, None], ROWS) + _NEVER * (self.first > ROWS))

    def tails(self, indices: Floats, row: int) -> Floats:
        return np.asarray(self.sizes(indices) @ self.expansion.basis._errors(max(row, self.first)))

    def slacks(self, indices: Floats, finer: int = 0) -> Floats:
        """How far such terms are from the interpolation of their coarse knots, or of finer ones."""
        basis = self.expansion.basis
        level = basis._knot_level(self.first - 1) + finer
        return np.asarray(self.sizes(indices) @ basis._slacks(level))


@dataclass(frozen=True, eq=False)
class KnotSeries:
    """Terms of one M. A row of `terms` holds n, its shift, the shift's site, and log A_n."""

    bounds: KnotBounds
    key: tuple[int, int]
    records: tuple[Record, ...]
    terms: Floats

    @property
    def basis(self) -> Any:
        return self.bounds.expansion.basis

    @property
    def indices(self) -> Floats:
        return self.terms[:, 0]

    @property
    def log_arrivals(self) -> Floats:
        return self.terms[:, 4]

    @property
    def level(self) -> int:
        """Of the knots of the coarse parts."""
        return int(self.basis._knot_level(self.bounds.first - 1))

    @functools.cached_property
    def keyed(self) -> KeyedTerms:
        bounds, records = self.bounds, sorted(self.records)
        places = bounds.place(np.ones(1), ROWS)
        epochs = np.arange(places.max() - places.min() + PER_EPOCH * 1024 + PER_ROW)
        addresses = [self.basis._address(record.row, record.cell) for record in records]
        return KeyedTerms(
            self.basis,
            self.key,
            bounds.first - 1,
            self.basis._detail(bounds.first),
            bounds.thresholds.at(places.min() + epochs),
            (places - places.min()).astype(np.intc),
            PER_EPOCH,
            np.array([record.n for record in records]),
            np.array(addresses, np.uint64).reshape(-1, 3),
            np.array([record.value for record in records]),
        )

    @functools.cached_property
    def _sizes(self) -> tuple[Floats, Ints]:
        """The distinct lists of the rows' bounds, and which is each term's."""
        marked = np.isin(self.indices, [record.n for record in self.records])
        # The terms of one epoch share their bounds.
        kinds = np.where(marked, self.indices, -np.ldexp(0.5, np.frexp(self.indices)[1]))
        kinds, kind = np.unique(kinds, return_inverse=True)
        sizes = self.bounds.sizes(np.abs(kinds))
        for record in self.records:
            own = kinds == record.n, slice(min(record.row, ROWS[-1]), None)
            sizes[own] = np.maximum(sizes[own], abs(record.value))
        return sizes, kind

    def _weighted(self, weights: Floats) -> Floats:
        sizes, kind = self._sizes
        return np.asarray(sizes @ weights)[kind]

    def tails(self, rows: int) -> Floats:
        """For each term, a sure bound on its distance from its partial sum."""
        if rows < self.bounds.first:
            return np.full(len(self.terms), np.inf)
        return self._weighted(self.basis._errors(rows))

    def slacks(self, level: int) -> Floats:
        """The same, from the interpolation of its tiles at a level."""
        return self._weighted(self.basis._slacks(level))

    def sums(self, term: Ints, points: Floats, rows: int) -> Floats:
        """``X_n - log A_n`` by its first rows, for pairs that are sorted by term and then point."""
        term = np.asarray(term, np.intp)
        found = self.keyed.sums(self.terms, term, points, rows, self.basis._detail(rows))
        return found - self.log_arrivals[term]

    def tiles(self, term: Ints, corners: Floats, level: int, depth: int) -> Floats:
        """The same at the knots of a tile, for pairs of a term and a corner."""
        found = self.keyed.tiles(self.terms[term], corners, level, depth, self.basis._detail(level))
        found -= self.log_arrivals[term].reshape(-1, *(1,) * self.basis.dimension)
        return found

    def bottoms(self, level: int, term: Any) -> Floats:
        """A lower bound on another term of this M on each coarse cell, from knots of a level."""
        own, cells = replace(self, terms=np.array([term])), 1 << self.level
        values = own.tiles(np.zeros(1, int), np.zeros((1, self.basis.dimension)), level, level)[0]
        for _ in range(values.ndim):
            within = values[:-1].reshape(cells, -1, *values.shape[1:]).min(axis=1)
            values = np.minimum(within, values[len(values) // cells :: len(values) // cells]).T
        return np.asarray(values - own.slacks(level)[0] - 1e-9)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("bounds", "key", "records", "terms")}
