"""What estimating the margins by ranks adds to the score of each year, or block of days.

A row moves the ranks of all the others at a station, and through them their scores (Genest,
Ghoudi and Rivest, 1995). Left out, this can halve a standard error.
"""

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.fitting.dependence.contracts import PairLaws, Rows
from rbfield.pairs import Pairs


def rank_effect(gumbel: Floats, data: Rows, pairs: Pairs, laws: PairLaws, steps: Floats) -> Floats:
    """Return the effect by block and parameter. `gumbel` holds the values of `data` uncensored.

    A pair's score is differenced over its entry of `steps`, on the Gumbel scale.
    """
    level, blocks, count = data.level, data.blocks, len(pairs.first)

    def scores(own: Floats, partners: Floats, places: Ints) -> Floats:
        """Return those of each column, summed over the pairs of one station."""
        values = np.maximum(np.vstack([own, partners]), level)
        low, others = values <= level, np.arange(1, len(places) + 1, dtype=np.intc)
        quiet = None if blocks is None else (low[0] & low[1:]).astype(np.float32, "C")
        first, second = others * (places >= count), others * (places < count)
        return (
            laws.part(places % count)
            .evaluate(Rows(np.ascontiguousarray(values), level), first, second, quiet)
            .scores
        )

    ends, others = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    groups = np.split(np.argsort(ends), np.cumsum(np.bincount(ends, minlength=len(gumbel)))[:-1])
    effect = np.zeros((gumbel.shape[1], 1))
    for column, own in zip(gumbel, groups, strict=True):
        step = steps[own % count].min(initial=1)
        rows, present = np.flatnonzero(column > level - step), ~np.isnan(column)
        if not own.size or not rows.size:
            continue
        rows = rows[np.argsort(column[rows])]
        values, rest = column[rows], (gumbel[np.ix_(others[own], rows)], own)
        uniform = np.exp(-np.exp(-values))
        slopes = (scores(values + step, *rest) - scores(values - step, *rest)) / (2 * step)
        slopes *= (np.exp(values) / uniform / (present.sum() + 1))[:, None]
        # A row raises the ranks of those above it, and by a half those that it ties with.
        beyond = np.vstack([np.cumsum(slopes[::-1], axis=0)[::-1], np.zeros(slopes.shape[1])])
        raised = sum(beyond[values.searchsorted(values, side)] for side in ("left", "right")) / 2
        effect = effect + np.outer(present, beyond[0] - uniform @ slopes)
        effect[rows] += raised - beyond[0]
    if blocks is None:
        return effect
    return np.add.reduceat(effect, np.flatnonzero(np.diff(blocks, prepend=-1)))
