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

    def slopes_at(own: Floats, step: float, partners: Floats, places: Ints) -> Floats:
        """Return the slope in a station's value of each column's score, summed over its pairs."""
        values = np.empty((1 + len(partners), 2, len(own)))
        values[0], values[1:] = (own + step, own - step), partners[:, None]
        values = np.maximum(values.reshape(len(values), -1), level)
        others, quiet = np.arange(1, len(values), dtype=np.intc), None
        if blocks is not None:
            low = values <= level
            quiet = (low[0] & low[1:]).astype(np.float32, "C")
        first, second = others * (places >= count), others * (places < count)
        scores = (
            laws.part(places % count).evaluate(Rows(values, level), first, second, quiet).scores
        )
        return (scores[: len(own)] - scores[len(own) :]) / (2 * step)

    ends, others = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    groups = np.split(np.argsort(ends), np.cumsum(np.bincount(ends, minlength=len(gumbel)))[:-1])
    effect = np.zeros((gumbel.shape[1], 1))
    for column, own in zip(gumbel, groups, strict=True):
        step = steps[own % count].min(initial=1)
        rows, present = np.flatnonzero(column > level - step), ~np.isnan(column)
        if not own.size or not rows.size:
            continue
        rows = rows[np.argsort(column[rows])]
        values = column[rows]
        uniform = np.exp(-np.exp(-values))
        slopes = slopes_at(values, step, gumbel[others[own, None], rows], own)
        slopes *= (np.exp(values) / uniform / (present.sum() + 1))[:, None]
        # A row raises the ranks of those above it, and by a half those that it ties with.
        beyond = np.vstack([np.cumsum(slopes[::-1], axis=0)[::-1], np.zeros(slopes.shape[1])])
        raised = sum(beyond[values.searchsorted(values, side)] for side in ("left", "right")) / 2
        effect = effect + np.outer(present, beyond[0] - uniform @ slopes)
        effect[rows] += raised - beyond[0]
    if blocks is None:
        return effect
    return np.add.reduceat(effect, np.flatnonzero(np.diff(blocks, prepend=-1)))
