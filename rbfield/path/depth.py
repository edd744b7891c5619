"""How many rows a tolerance needs."""

import bisect
from collections.abc import Callable

from rbfield._base import checks
from rbfield.bases.expansion import MOST_ROWS
from rbfield.path.drift import Drift

_EPS = 2.0**-52
_SMALLEST = 1e-11


def checked_delta(delta: float, drift: Drift) -> float:
    """Refuse a tolerance that rounding alone could exceed."""
    least = _SMALLEST + 8 * _EPS * drift.size
    if checks.positive("delta", delta) < least * (1 - 1e-3):
        raise ValueError(
            f"delta must be at least {least:.3g}, or float64 cannot honour it: {delta}"
        )
    return float(delta)


def rows_for(
    delta: float, tail: Callable[[int], float], drift: Drift, size: float
) -> tuple[int, float]:
    """The fewest rows whose error is within `delta`, and that error.

    `tail(row)` bounds what a term's rows add from there on, and `size` its partial sums.
    """
    size += drift.tail(1) - drift.share * drift.expansion.scale**2

    def error(rows: int) -> float:
        rounding = _EPS * (2 * (rows + 8) * size + 2 * drift.size)
        return (tail(rows) + drift.tail(rows)) * (1 + 1e-9) + rounding

    most = 32
    while not error(most) <= delta:
        if most == MOST_ROWS:
            raise ValueError(
                f"float64 cannot honour delta = {delta:g} for this basis: at {MOST_ROWS} levels "
                f"the error is still up to {error(most):.3g}"
            )
        most = min(most + 32, MOST_ROWS)
    rows = bisect.bisect_left(range(most), True, 1, key=lambda rows: error(rows) <= delta)
    return rows, float(error(rows))
