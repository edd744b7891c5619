"""Drawn terms ``-log A_n + X_n``, whose coefficients are computed when they are needed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._ext.bases.keyed_coefficients import bounded_normals, uniforms
from rbfield.bases.bounds import Bounds
from rbfield.bases.expansion import Expansion, cells_in


class Record(NamedTuple):
    """A coefficient of term `n` that need not keep within its bound. Its level is ``row - 1``."""

    n: float
    row: int
    cell: float
    value: float


@dataclass(frozen=True, eq=False)
class Series:
    """Terms of one M. Every coefficient is a pure function of these fields.

    `coarse` holds the first coefficients of each term, whole rows in the paper's order m. One that
    is neither there nor in `records` follows from `key`, given that it keeps within `bounds`.
    """

    expansion: Expansion
    bounds: Bounds
    key: tuple[int, int]
    records: tuple[Record, ...]
    indices: Floats
    log_arrivals: Floats
    coarse: Floats

    @property
    def held(self) -> int:
        """The number of rows in `coarse`."""
        return self.coarse.shape[1].bit_length()

    def with_terms(
        self, indices: Floats, log_arrivals: Floats, coarse: Floats | None = None
    ) -> "Series":
        """Other terms of the same M."""
        coarse = np.empty((len(indices), 0)) if coarse is None else coarse
        return replace(self, indices=indices, log_arrivals=log_arrivals, coarse=coarse)

    def coefficients(self, row: int, term: Ints, cell: Floats) -> Floats:
        """The coefficients in `row` of pairs of a term, by its position here, and a cell."""
        if row < self.held:
            return self.coarse[term, cell.astype(np.intp) + (cells_in(row) if row else 0)]
        limits = self.bounds.limits(self.indices, row)
        if self.expansion.law is None:
            z = bounded_normals(self.key, row, self.indices, limits, self.bounds.rho, term, cell)
        else:
            z, again, attempt = np.empty(len(term)), np.arange(len(term)), 0
            while len(again):
                u = uniforms(self.key, row, self.indices, term[again], cell[again], attempt)
                z[again] = checks.returned(
                    None, "coefficients.ppf", self.expansion.law.ppf(u), u.shape
                )
                again, attempt = again[np.abs(z[again]) > limits[term[again]]], attempt + 1
                if attempt > 200:  # each try succeeds with probability at least a half
                    raise ValueError("the coefficients' ppf disagrees with their cdf and sf")
        for record in self.records:
            if record.row == row and record.n in self.indices:
                z[(self.indices[term] == record.n) & (cell == record.cell)] = record.value
        return z

    def first_rows(self, rows: int) -> Floats:
        """Every coefficient of the first rows, laid out as `coarse` is."""
        count, blocks = len(self.indices), []
        for row in range(rows):
            term = np.repeat(np.arange(count, dtype=np.intc), cells_in(row))
            cell = np.tile(np.arange(cells_in(row), dtype=float), count)
            blocks.append(self.coefficients(row, term, cell).reshape(count, cells_in(row)))
        return np.hstack(blocks)

    def tails(self, row: int) -> Floats:
        """For each term, a sure bound on the size of the sum of its rows from `row` on."""
        lazy = max(row, self.held)
        total = self.bounds.tails(self.indices, lazy)
        for record in self.records:
            if record.row >= lazy:
                size = self.expansion.weight(record.row) * abs(record.value)
                total[self.indices == record.n] += size
        for held in range(row, lazy):
            start = cells_in(held) if held else 0
            largest = np.abs(self.coarse[:, start : start + cells_in(held)]).max(axis=1)
            total += self.expansion.weight(held) * largest
        return total
