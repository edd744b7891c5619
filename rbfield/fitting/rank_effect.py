"""What estimating the margins by ranks adds to the score of each year, or block of days.

A row moves the ranks of all the others at a station, and through them their scores (Genest,
Ghoudi and Rivest, 1995). Left out, this can halve a standard error.
"""

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.pair_likelihood import PairLikelihood
from rbfield.fitting.pairs import Likelihood
from rbfield.fitting.student_table import student_table
from rbfield.variograms.base import pair_coefficient

# On the Gumbel scale. A score jumps at a threshold, so there the step must carry values across it,
# and yet be small beside the usual gap between a station's value and its nearest partner's.
_STEP, _CENSORED_STEP = 1e-4, 0.25


def rank_effect(likelihood: Likelihood, x: Floats) -> Floats:
    """By year or block, and parameter, at the parameters x."""
    pairs, level, blocks = likelihood.pairs, likelihood.level, likelihood.blocks
    gumbel = likelihood.gumbel.T.copy()
    gamma, dof, jacobian, dof_jacobian = likelihood.inputs(x)
    table = () if dof is None else student_table(dof)
    steps = np.full(len(gamma), _STEP)
    if blocks is not None:
        steps = (pair_coefficient(gamma, dof) - 1).clip(2 * _STEP, 2 * _CENSORED_STEP) / 2

    def scores(own: Floats, partners: Floats, pair: Ints) -> Floats:
        """Of each column, summed over the pairs of one station."""
        values, others = np.maximum(np.vstack([own, partners]), level), np.arange(1, len(pair) + 1)
        compiled = PairLikelihood(np.ascontiguousarray(values), level)
        if dof is not None:
            compiled.use_student(dof, *table)
        low = values <= level
        quiet = None if blocks is None else (low[0] & low[1:]).astype(np.float32, "C")
        ends = np.array([0 * others, others], np.intc)
        return compiled(ends[0], ends[1], gamma[pair], jacobian[pair], dof_jacobian, quiet)[1]

    ends, others = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    groups = np.split(np.argsort(ends), np.cumsum(np.bincount(ends, minlength=len(gumbel)))[:-1])
    effect = np.zeros((gumbel.shape[1], len(x)))
    for column, own in zip(gumbel, groups, strict=True):
        step = steps[own % len(gamma)].min(initial=1)
        rows, present = np.flatnonzero(column > level - step), ~np.isnan(column)
        if not own.size or not rows.size:
            continue
        rows = rows[np.argsort(column[rows])]
        values, rest = column[rows], (gumbel[np.ix_(others[own], rows)], own % len(gamma))
        uniform = np.exp(-np.exp(-values))
        slopes = (scores(values + step, *rest) - scores(values - step, *rest)) / (2 * step)
        slopes *= (np.exp(values) / uniform / (present.sum() + 1))[:, None]
        # A row raises the ranks of those above it, and by a half those that it ties with.
        beyond = np.vstack([np.cumsum(slopes[::-1], axis=0)[::-1], np.zeros(len(x))])
        raised = sum(beyond[values.searchsorted(values, side)] for side in ("left", "right")) / 2
        effect += np.outer(present, beyond[0] - uniform @ slopes)
        effect[rows] += raised - beyond[0]
    if blocks is None:
        return effect
    return np.add.reduceat(effect, np.flatnonzero(np.diff(blocks, prepend=-1)))
