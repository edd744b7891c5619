"""Whether a record's extremes narrow with their level as a model's do. It takes no simulation.

Chi is the chance that a station passes a level, given that another does. A fit makes the model's
chi about right at its threshold, so what tells is how the two part at higher levels. The error of
that comes from the record's own blocks, which hold its gaps, its seasons and its long storms.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rbfield._base.checks import Floats
from rbfield.fitting.dependence.contracts import Family
from rbfield.fitting.dependence.study import Study
from rbfield.records.observed import totals

_FALSE_ALARMS = 0.02  # the chance that a true model fails, by the normal approximation
_LEVELS = 5  # each is passed half as often as the one before
_FEWEST_EXCEEDANCES = 4  # at a station, of the highest level
_PAIRS_A_STATION, _MOST_PAIRS = 4, 3000
_MOST_BLOCKS = 60


class Fading(NamedTuple):
    """By level: the chance of a row passing it, and chi of near pairs in the record and the model.

    `score` is the slope of the log of their ratio in the level, in its standard errors.
    """

    chances: Floats
    record: Floats
    model: Floats
    score: float
    limit: float

    @property
    def fails(self) -> bool:
        return abs(self.score) > self.limit

    def verdict(self, model: Family) -> str:
        """Return a sentence on how a model that fails is wrong."""
        seen = (
            f"near stations share {self.record[-1]:.0%} of their highest values in the record, and "
            f"{self.model[-1]:.0%} in the model"
        )
        return verdict(model, self.score < 0, seen)


def verdict(model: Family, overstates: bool, seen: str) -> str:
    """Return a sentence on how a model is wrong about wide events, and on what to try."""
    if not overstates:
        advice = "a smoother variogram, or window= if storms take days to cross the region"
        advice = advice if model.is_max_stable else f"BrownResnick, {advice}"
    elif model.is_max_stable:
        advice = "GaussianMaxima (--process gaussian-maxima), whose dependence fades"
    else:
        advice = "a higher threshold, or a variogram that levels off sooner"
    fault = "overstates" if overstates else "understates"
    return f"the model {fault} wide events, since {seen}: try {advice}."


def level_chances(study: Study) -> Floats:
    """Return the chances of a row passing the levels that the record is long enough to show."""
    threshold, counts = study.options.threshold, (~np.isnan(study.values)).sum(axis=0)
    chances = (0.5 if threshold is None else 1 - threshold) / 2.0 ** np.arange(_LEVELS)
    shown = chances * np.median(counts[counts > 0]) >= _FEWEST_EXCEEDANCES
    return chances[: max(int(shown.sum()), 1)]


def fading_of(model: Family, study: Study) -> Fading:
    """Return the comparison of a fitted model with its record."""
    gumbel, chances, pairs = study.gumbel, level_chances(study), study.pairs
    count = min(_PAIRS_A_STATION * gumbel.shape[1], _MOST_PAIRS)
    pairs = pairs.part(np.argsort(pairs.distances, kind="stable")[:count])
    blocks = np.arange(len(gumbel)) if study.blocks is None else study.blocks
    blocks = blocks * min(_MOST_BLOCKS, blocks[-1] + 1) // (blocks[-1] + 1)
    of_a_row, rates = model._of_a_row(study.rows_a_year), -np.log1p(-chances)
    # By level and block: the pairs' exceedances, those that are joint, and the model's part of
    # them.
    passed, joint, expected = np.zeros((3, len(chances), blocks[-1] + 1))
    highest = np.fmax.reduce(gumbel, axis=1)
    for level, (chance, rate) in enumerate(zip(chances, rates, strict=True)):
        rows = np.flatnonzero(highest > -np.log(rate))
        above, present = gumbel[rows] > -np.log(rate), ~np.isnan(gumbel[rows])
        first = above[:, pairs.first] & present[:, pairs.second]
        second = above[:, pairs.second] & present[:, pairs.first]
        either = first.astype(np.float32) + second
        both_below = np.expm1(-rate * of_a_row._coefficients(pairs, rate))
        by_row = [
            either.sum(axis=1),
            2 * (first & second).sum(axis=1),
            either @ (2 + both_below / chance),
        ]
        passed[level], joint[level], expected[level] = totals(
            np.transpose(by_row), blocks[rows], blocks[-1] + 1
        ).T
    chis = (each.sum(axis=1) / passed.sum(axis=1).clip(1) for each in (joint, expected))
    limit = float(stdtrit(blocks[-1], 1 - _FALSE_ALARMS / 2))
    return Fading(chances, *chis, _score(joint, expected), limit)  # type: ignore[call-arg]


def _score(joint: Floats, expected: Floats) -> float:
    """Return the slope of log(joint / expected) in the level, over its jackknife error."""
    levels, count = np.arange(len(joint)), joint.shape[1]
    if len(levels) < 2 or expected.sum(axis=1).min() < 5:
        return 0.0
    weights = 2.0 ** (-levels / 2)  # higher levels have fewer exceedances
    contrast = weights * (levels - np.average(levels, weights=weights))

    def slope(seen: Floats, wanted: Floats) -> Floats:
        return np.asarray(contrast @ np.log((seen + 1) / (wanted + 1)))

    without_one = slope(*(each.sum(axis=1, keepdims=True) - each for each in (joint, expected)))
    error = np.sqrt((count - 1) * without_one.var())
    return float(slope(joint.sum(axis=1), expected.sum(axis=1)) / error) if error else 0.0
