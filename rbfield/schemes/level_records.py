"""LevelRecords: the default scheme of TES, and its choice of constants."""

import math
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget, BudgetError, capped_exp
from rbfield._base.checks import Floats
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.schemes.record_search import EPOCHS
from rbfield.bases.bounds import PER_ROW, LevelBounds, Thresholds
from rbfield.bases.expansion import Expansion
from rbfield.bases.knot_series import KnotBounds
from rbfield.bases.knots import KnotExpansion
from rbfield.renewals import AlgorithmS
from rbfield.schemes.level_draws import KnotDraws, LevelDraws, expected_records
from rbfield.schemes.running_max import search_cost
from rbfield.schemes.series_scheme import SeriesPlan, SeriesScheme

_MOST_LEVELS = 22
# A kept term is predicted to be read closely at this many points.
_USUAL_POINTS = 500
_EPOCH_STARTS: Floats = np.ldexp(1.0, np.arange(EPOCHS))


class LevelRecords(SeriesScheme):
    """TES with a threshold for each level j and term n, above which a coefficient is a record.

    The threshold is exceeded with probability at most ``c 2 ** (-1.25 j) n ** -1.5``, up to
    rounding n down to a power of two. c is set so that a path has on average at most `records`
    records. The first `levels` levels of a term are drawn whole, and decide whether it can
    matter; None chooses by predicted cost. Both change the cost alone.

    Parameters
    ----------
    records : float, default 0.05
        A bound on the mean number of records of a path.
    levels : int, optional
        The levels that are drawn whole.

    Examples
    --------
    >>> composer = rb.Composer(basis=rb.SchauderBasis(), scheme=rb.LevelRecords(records=20))
    >>> len(composer.tes(0.1).sample(rng=1).records) > 5
    True
    """

    _parameters = ("records", "levels")
    records: float = 0.05
    levels: int | None = None

    def __init__(self, records: float = 0.05, levels: int | None = None) -> None:
        if not 1e-12 <= checks.positive("records", records) <= 1000:
            raise ValueError(f"records must be between 1e-12 and 1000, got {records}")
        if levels is not None and checks.integer("levels", levels, 1) > _MOST_LEVELS:
            raise ValueError(f"levels must be at most {_MOST_LEVELS}, got {levels}")
        self.records, self.levels = records, levels

    def plan_series(
        self, expansion: Expansion, renewal: RenewalProcess, budget: Budget
    ) -> SeriesPlan:
        walk, thresholds = AlgorithmS(renewal), Thresholds(expansion)
        if isinstance(expansion, KnotExpansion):
            return self._plan_knots(expansion, thresholds, walk, budget)
        tried = range(2, _MOST_LEVELS + 1) if self.levels is None else [self.levels]
        bounds = {levels: self._bounds(expansion, thresholds, levels) for levels in tried}
        costs = {levels: _cost(bounds[levels], levels, walk.jumps) for levels in tried}
        levels = min(costs, key=costs.__getitem__)
        seconds, terms, kept = costs[levels]
        chosen = bounds[levels]
        lifts = chosen.tails(_EPOCH_STARTS, chosen.first)
        _check_growth(lifts, expansion.basis.scale)
        budget.require(
            f"LevelRecords needs to look through about {terms:.3g} terms for a path",
            "Lower the scale or raise alpha"
            + ("" if expansion.law is None else ", or take coefficients with lighter tails"),
            seconds,
            24.0 * 2**levels * kept + 8 * terms,
        )
        copies = 1.0 if expansion.hats else 4.0**levels
        draws = LevelDraws(chosen, walk, levels, lifts, _spread(expansion, levels), copies)
        return SeriesPlan(draws, chosen, 2000 + 8.0 * 2**levels * kept)

    def _plan_knots(
        self, expansion: Any, thresholds: Thresholds, walk: AlgorithmS, budget: Budget
    ) -> SeriesPlan:
        tried = range(2, _MOST_LEVELS + 1) if self.levels is None else [self.levels]
        bounds = {j: KnotBounds(expansion, thresholds, j + 1, self._offset(j + 1)) for j in tried}
        basis = expansion.basis
        costs = {
            (levels, finer): _knot_cost(bounds[levels], finer, walk.jumps)
            for levels in tried
            for finer in range(0, 7 // basis.dimension + 1, 3 - basis.dimension)
        }
        levels, finer = min(costs, key=costs.__getitem__)
        seconds, terms, kept = costs[levels, finer]
        budget.require(
            f"LevelRecords needs to look through about {terms:.3g} terms for a path",
            "Lower the scale" + " or raise the Hurst index" * (basis.dimension == 1),
            seconds,
            100.0 * 2 ** (basis.dimension * (basis._knot_level(levels) + finer)) + 400 * kept,
        )
        chosen = bounds[levels]
        lifts, loss = chosen.slacks(_EPOCH_STARTS), float(chosen.slacks(np.ones(1), finer)[0])
        draws = KnotDraws(chosen, walk, levels, lifts, basis._spread(levels), 1.0, finer, loss)
        return SeriesPlan(draws, chosen, 2e5 + 50 * kept)

    def _bounds(self, expansion: Expansion, thresholds: Thresholds, levels: int) -> LevelBounds:
        first = levels + 1 if expansion.law is None else 0
        return LevelBounds(expansion, thresholds, first, self._offset(first))

    def _offset(self, first: int) -> int:
        offset = math.ceil(4 * math.log2(sum(expected_records(first, 0)) / self.records))
        # No coefficient may be a record with probability above a half.
        return max(offset, 4 - PER_ROW * first)


def _check_growth(lifts: Floats, scale: float) -> None:
    """Refuse coefficients whose bounds outgrow the arrivals, so that no term is the last."""
    growth = (lifts[-1] - lifts[-2]) / math.log(2)
    if growth < 1:
        return
    cause, advice = "faster than any multiple of log n", "Take coefficients with lighter tails"
    if growth < 1e3:
        cause = f"as {growth:.3g} log n"
        advice += f", or a scale well below {scale / growth:.3g}"
    raise BudgetError(
        f"the coefficients' tails are too heavy for any bound on M: the sure bound on term n grows "
        f"{cause}, and its arrival lowers it by only log n. {advice}"
    )


def _knot_cost(bounds: KnotBounds, finer: int, jumps: bool) -> tuple[float, float, float]:
    """Predicted seconds for a path that is read at some points, its terms tried, and those kept."""
    basis, level = bounds.expansion.basis, bounds.expansion.basis._knot_level(bounds.first - 1)
    # The terms that are tried are late ones, and the floor comes from the first.
    lift = float(bounds.slacks(_EPOCH_STARTS[10:11])[0] + bounds.slacks(np.ones(1), finer)[0])
    knots, kept = 2.0 ** (basis.dimension * level), 2 * capped_exp(lift + min(basis.scale, 3))
    terms, steps = search_cost(basis.scale, knots, lift, jumps)
    tiles = terms + kept / 4 + (3 + 8 * basis.scale) * 2 ** (basis.dimension * finer)
    reading = kept * _USUAL_POINTS * basis._point_seconds(bounds.first)
    each = 2e-5 + knots * basis._knot_seconds(level)
    return tiles * each + 3e-8 * steps + reading, terms, kept


def _spread(expansion: Expansion, levels: int) -> Floats:
    """The deviation of a coarse part at each knot; without hats, that of its bounding forms."""
    squares = expansion.weights(levels + 1) ** 2
    if not expansion.hats:
        return np.sqrt(squares.sum(keepdims=True))
    rows = expansion.rows(np.linspace(0, 1, 2**levels + 1))
    return np.sqrt(sum(square * f * f for square, (_, _, f) in zip(squares, rows, strict=False)))


def _cost(bounds: LevelBounds, levels: int, jumps: bool) -> tuple[float, float, float]:
    """Predicted seconds for a path, terms whose arrivals are drawn, and terms kept."""
    expansion, indices = bounds.expansion, _EPOCH_STARTS
    weights = expansion.weights(levels + 1)
    sigma = math.sqrt((weights**2).sum() * expansion.variance)
    # Without hats the envelope knows only the sizes of a term's summands.
    loss = 0.0 if expansion.hats else weights.sum() * math.sqrt(expansion.variance)
    fine = float(bounds.tails(indices[4:5], levels + 1)[0])
    kept = 2 * capped_exp(2 * fine + 1.5 * loss + min(sigma, 3))
    if expansion.law is None:
        sites = 2.0**levels + 1 if expansion.hats else 4.0**levels
        terms, steps = search_cost(sigma, sites, 2 * fine + loss, jumps)
        return 1e-8 * terms * (2**levels + 50) + 3e-8 * steps + 2e-5 * kept, steps, kept
    high = bounds.tails(indices, 0) + fine + loss + min(sigma, 1) > np.log(indices)
    terms = capped_exp(math.log(2) * (np.flatnonzero(high)[-1] + 1))
    return 1e-7 * terms * (2**levels + 5) + 2e-5 * kept, terms, min(kept, terms)
