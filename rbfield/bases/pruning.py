"""Leave out the terms that are nowhere the highest, given a bound on the wavelet's slope."""

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.bases.series import Series

# Each pass looks at 2 ** depth cells, and on each only at the terms that the last pass left.
_DEPTHS = (6, 8, 10, 12)
_UNREAD = 1  # the finest levels that a cell could hold, which vary too much on it to be read
_ROUNDING = 1e-9


def pruned(series: Series, lipschitz: float) -> Series:
    """Return the series without the terms that another one surely passes on every cell."""
    count = len(series.indices)
    cell, term, depth = np.zeros(count, np.intp), np.arange(count, dtype=np.intc), 0
    for finer in _DEPTHS:
        parts = 2 ** (finer - depth)
        cell = (parts * cell[:, None] + np.arange(parts)).ravel()
        term, depth = np.repeat(term, parts), finer
        value, slack = _enclosed(series, lipschitz, depth, cell, term)
        floor = np.full(2**depth, -np.inf)
        np.maximum.at(floor, cell, value - slack)
        matters = value + slack >= floor[cell]
        cell, term = cell[matters], term[matters]
    # The point 1 lies in no cell, and only the trend reaches it.
    at_end = next(series.expansion.rows(np.ones(1)))[2] * series.expansion.weight(0)
    highest = np.argmax(at_end * series.first_rows(1)[:, 0] - series.log_arrivals)
    kept = np.union1d(term, [highest])
    return series.with_terms(series.indices[kept], series.log_arrivals[kept], series.coarse[kept])


def _enclosed(
    series: Series, lipschitz: float, depth: int, cell: Ints, term: Ints
) -> tuple[Floats, Floats]:
    """Return each term's first rows at the middle of its cell, and a bound on all the rest."""
    expansion, rows, half = series.expansion, depth + 1 - _UNREAD, 0.5 ** (depth + 1)
    value = -series.log_arrivals[term]
    slack = series.tails(rows)[term] + _ROUNDING * (1 + np.abs(value))
    middles = expansion.rows((2 * np.arange(2**depth) + 1) * half)
    for row, (supports, _, functions) in zip(range(rows), middles, strict=False):
        z = expansion.weight(row) * series.coefficients(row, term, supports[cell])
        slope = lipschitz * 2.0 ** (row - 1) if row else max(lipschitz, 1)
        value += z * functions[cell]
        slack += np.abs(z) * min(slope * half, 2)
    return value, slack
