"""A path's values at any points."""

import numpy as np

from rbfield._base.checks import Floats
from rbfield.bases.series import Series
from rbfield.path.drift import Drift

_ENTRIES = 2**18  # pairs of a point and a term held at a time
_WORTH_PRUNING = 500


def values_at(series: Series, drift: Drift, rows: int, t: Floats) -> Floats:
    """The maximum of the terms, each summed over `rows` rows, plus the drift."""
    step, out = max(_ENTRIES // len(series.indices), 1), drift.outside(t)
    for start in range(0, len(t), step):
        out[start : start + step] += _highest(series, drift, rows, t[start : start + step])
    return out


def _highest(series: Series, drift: Drift, rows: int, t: Floats) -> Floats:
    expansion, count = series.expansion, len(series.indices)
    point = np.repeat(np.arange(len(t)), count)
    term = np.tile(np.arange(count, dtype=np.intc), len(t))
    value, common = -series.log_arrivals[term], np.zeros(len(t))
    starts = np.arange(len(t)) * count
    for row, (cell, u, functions) in zip(range(rows), expansion.rows(t), strict=False):
        if row and expansion.hats and not np.count_nonzero(u):
            break
        z = series.coefficients(row, term, cell[point])
        value += z * (expansion.weight(row) * functions)[point]
        common += drift.row(row, functions)
        if len(point) > len(t) + _WORTH_PRUNING and row % 2 == 0:
            tails = series.tails(row + 1)[term]
            alive = value + tails >= np.maximum.reduceat(value - tails, starts)[point]
            point, term, value = point[alive], term[alive], value[alive]
            starts = np.searchsorted(point, np.arange(len(t)))
    return np.maximum.reduceat(value, starts) + common
