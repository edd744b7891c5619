"""What estimating the margins by ranks adds to each year's score.

A year moves the ranks of all the others at a station, and through them their scores (Genest,
Ghoudi and Rivest, 1995). Left out, this can halve a standard error.
"""

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.pair_likelihood import PairLikelihood
from rbfield.fitting.pairs import Likelihood
from rbfield.fitting.student_table import student_table

_STEP = 1e-4  # on the Gumbel scale
_SHIFT = 0.25  # wide enough to carry ties across a threshold


def _ties(ordered: Floats) -> tuple[Ints, Ints]:
    return np.searchsorted(ordered, ordered, "left"), np.searchsorted(ordered, ordered, "right")


def rank_effect(likelihood: Likelihood, x: Floats) -> Floats:
    """By year and parameter, at the parameters x."""
    gumbel, pairs, count = likelihood.gumbel, likelihood.pairs, likelihood.gumbel.shape[1]
    gamma, dof, jacobian, dof_jacobian = likelihood.inputs(x)
    # After the stations come the same, moved up and moved down.
    moved = PairLikelihood(np.vstack([gumbel.T + step for step in (0, _STEP, -_STEP)]).copy("C"))
    if dof is not None:
        moved.use_student(dof, *student_table(dof))
    ends, others = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    groups = np.split(np.argsort(ends), np.cumsum(np.bincount(ends, minlength=count))[:-1])
    effect = np.zeros((len(gumbel), len(x)))
    for site, own in enumerate(groups):
        if not own.size:
            continue
        pair, years = own % len(gamma), np.flatnonzero(~np.isnan(gumbel[:, site]))
        above, below = (
            moved(ends[own] + shift, others[own], gamma[pair], jacobian[pair], dof_jacobian)[1]
            for shift in (count, 2 * count)
        )
        years = years[np.argsort(gumbel[years, site])]
        values = gumbel[years, site]
        uniform = np.exp(-np.exp(-values))
        slopes = (above - below)[years] / (2 * _STEP) * (np.exp(values) / uniform)[:, None]
        # A year raises the ranks of those above it, and by a half those that it ties with.
        beyond = np.vstack([np.cumsum(slopes[::-1], axis=0)[::-1], np.zeros(len(x))])
        raised = sum(beyond[at] for at in _ties(values))
        effect[years] += (raised / 2 - uniform @ slopes) / (len(years) + 1)
    return effect


def threshold_effect(likelihood: Likelihood, x: Floats) -> Floats:
    """The same by block, for a censored likelihood.

    A block with more than its share of a site's exceedances lowers the values of all the others.
    That is taken as a shift of the site's whole tail.
    """
    gumbel, pairs, blocks = likelihood.gumbel, likelihood.pairs, likelihood.blocks
    up, down = (
        Likelihood(gumbel + shift, pairs, likelihood.parameters, likelihood.level, blocks)(
            x
        ).gradient
        for shift in (_SHIFT, -_SHIFT)
    )
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    above, seen = (
        np.add.reduceat(flags, starts, dtype=float)
        for flags in (gumbel > likelihood.level, ~np.isnan(gumbel))
    )
    surplus = above / above.sum(axis=0).clip(1) - seen / seen.sum(axis=0).clip(1)
    shares = np.bincount(np.append(pairs.first, pairs.second), minlength=gumbel.shape[1])
    return np.outer(surplus @ shares / shares.sum(), (down - up) / (2 * _SHIFT))
