"""The path of fractional Brownian motion, and of the Brownian sheet."""

import bisect
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget, capped_exp
from rbfield._base.checks import Floats
from rbfield.bases.expansion import MOST_ROWS, unit_points
from rbfield.bases.knot_series import KnotSeries
from rbfield.path.depth import checked_delta, rows_for
from rbfield.path.drift import KnotDrift
from rbfield.path.knot_points import highest
from rbfield.path.path import FINEST, Path
from rbfield.path.tiles import Refinement
from rbfield.sites import Grid, as_sites

# This share of the bound is kept for an integral's crossings between terms, and for rounding.
_SPARE = 0.02


class KnotPath(Path):
    """The integral and the maximum come from the coarsest knots that keep within the bound."""

    _series: Any
    _drift: KnotDrift

    def __init__(self, series: KnotSeries, drift: KnotDrift, delta: float, budget: Budget) -> None:
        self._series, self._drift, self.budget = series, drift, budget
        self.delta = checked_delta(delta, drift)
        size = float(np.abs(series.log_arrivals).max()) + 100 * series.basis.scale
        rows, error = rows_for(delta, lambda rows: series.tails(rows).max(), drift, size)
        self.levels = rows - 1
        level = bisect.bisect_left(
            range(MOST_ROWS), True, series.level, key=lambda level: self._error_at(level) <= delta
        )
        self._level = level
        self.error_bound = max(error, min(self._error_at(level), self.delta))

    @property
    def dimension(self) -> int:
        return int(self._series.basis.dimension)

    def _error_at(self, level: int) -> float:
        return (
            float(self._series.slacks(level).max() + self._drift.gap(level)) / (1 - _SPARE) + 1e-12
        )

    def __call__(self, t: Any) -> Any:
        if self.dimension == 2 and (
            isinstance(t, Grid) or hasattr(t, "columns") or hasattr(t, "dims")
        ):
            sites = as_sites(t, self.budget).as_given()
            return sites.spread(self(sites.points), np.nan).reshape(sites.shape)
        points = unit_points("t", t)
        if self.dimension == 2 and points.shape[-1:] != (2,):
            raise ValueError(f"a sheet takes points of shape (k, 2) or a Grid, not {points.shape}")
        shape = points.shape[: points.ndim + 1 - self.dimension]
        points = np.ascontiguousarray(points.reshape(-1, self.dimension))
        each = 3 * self._series.basis._point_seconds(self.levels + 1)
        self.budget.require(f"reading {len(points):,} points", "Read fewer", each * len(points))
        values = highest(self._series, self.levels + 1, points) + self._drift.outside(points)
        return values.reshape(shape)[()]

    def integral(self, a: Any = 0.0, b: Any = 1.0) -> float:
        ends = [unit_points("a and b", end) for end in (a, b)]
        if any(end.shape not in ((), (2,) * (self.dimension - 1)) for end in ends):
            raise ValueError(
                "a and b must be numbers" + ", or corners (x, y)" * (self.dimension == 2)
            )
        first, second = (np.broadcast_to(end, self.dimension) for end in ends)
        low, high, signed = np.minimum(first, second), np.maximum(first, second), second - first
        area, level = float((high - low).prod()), self._level
        while area:
            self._require_knots("this integral", level, ((high - low) * 2.0**level + 64).prod())
            below, above = Refinement(self._series, self._drift, level).integral(low, high)
            room = self.error_bound - self._series.slacks(level).max()
            if above - below <= room * area:
                drift = self._drift.integral(low, high, 1e-4 * room / (1 + self._drift.size))
                return float(np.sign(signed).prod() * ((below + above) / 2 + drift))
            level += 1
        return 0.0

    def maximum(self) -> float:
        basis, knots = self._series.basis, 2.0 ** min(self.dimension * self._level, 1000)
        if self._drift.function is None:
            knots = min(knots, basis._knots_near_top() * self._level / basis._tile_step)
        self._require_knots("this maximum", self._level, knots)
        return Refinement(self._series, self._drift, self._level).maximum()

    def exact(self, level: int) -> Floats:
        if self.dimension == 1:
            raise ValueError(
                "exact values need a wavelet that is zero at 0, and that of fBm is not: use "
                "refine, or algorithm_m"
            )
        drawn = max(checks.integer("level", level), self._series.level)
        knots = 4.0 ** min(drawn, 499)
        self._require_knots(f"a grid of level {level}", drawn, knots, 16 * knots)
        step = slice(None, None, 1 << drawn - level)
        return Refinement(self._series, self._drift, drawn).knots()[step, step].copy()

    def _require_knots(self, what: str, level: int, knots: float, memory: float = 0.0) -> None:
        # So many terms are within their slack of the top, on a tile one step coarser.
        coarser = max(min(level, MOST_ROWS - 1) - self._series.basis._tile_step, self._series.level)
        terms = min(self.terms, capped_exp(2 * self._series.slacks(coarser).max()))
        each = terms * (self._series.basis._knot_seconds(level) + 2e-8)
        advice = "Use a larger delta, a smaller region or a coarser grid"
        self.budget.require(f"{what} visits about {knots:.3g} knots", advice, each * knots, memory)
        if level > FINEST - 1:
            raise ValueError(
                f"{what} needs knots of level {level}, and float64 tells them apart only to level "
                f"{FINEST - 1}: use a larger delta"
            )
