"""Choose the length of the Markov chain from pilot chains that must each mix."""

import numpy as np
from scipy.special import ndtri

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.conditioning.gibbs_partition import GibbsTerms
from rbfield._ext.stream import Stream
from rbfield.conditioning.stations import Stations

# More chains see a rarer trap, and are cheap where the stations are few.
_CHAINS, _CHAINS_AT_FEW, _FEW = 16, 64, 24
_READINGS = 32  # of each chain in a round, evenly spaced; also the first round's sweeps
_LONGEST_SECONDS = 150.0
# At this R-hat, each half of a chain is worth about four independent draws in every feature.
_MIXED = 1.1
_NEIGHBOURS = 3
# The variance of the normal scores of an event with a chance of 1 in 100. A feature that varies
# less has too few visits to judge, and is measured against this.
_LEAST_VARIANCE = 0.07


def sweep_seconds(size: int, terms: float) -> float:
    """The predicted time of one sweep."""
    return 1e-9 * size * (300 + 0.2 * size**2 + terms * (200 + 5 * size))


def r_hat(traces: Floats) -> Floats:
    """The rank-normalised split R-hat of (chains, draws, features), by Vehtari and others (2021).

    Chains that are stuck in different places raise it, however widely they are spread.
    """
    from scipy.stats import rankdata  # slow to import

    halves = traces.reshape(2 * len(traces), -1, traces.shape[2])
    ranks = rankdata(halves.reshape(-1, halves.shape[2]), axis=0)
    scores = ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(halves.shape)
    within = scores.var(axis=1, ddof=1).mean(axis=0)
    # What the halves' means vary by, beyond what independent draws would give.
    excess = scores.mean(axis=1).var(axis=0, ddof=1) - within / scores.shape[1]
    return np.asarray(np.sqrt(1 + excess / np.maximum(within, _LEAST_VARIANCE)))


def _features(owner: Ints, values: Floats, others: Ints) -> Floats:
    """The number of terms; and for each station's term its size, which of some `others` it holds,
    and its value at the last of those."""
    sizes = np.bincount(owner)
    shared, hidden = owner[others] == owner, values[owner, others[-1]]
    return np.concatenate([[len(sizes)], sizes[owner], *shared, hidden])


def sweeps_for(stations: Stations, budget: Budget) -> int:
    """The first length after which chains from opposite starts mix within as many sweeps again."""
    count = _CHAINS_AT_FEW if stations.size <= _FEW else _CHAINS
    chains, stream = [GibbsTerms(stations, 0) for _ in range(count)], Stream()
    by_distance = np.argsort(stations.gamma, axis=0)
    others = np.vstack([by_distance[1 : 1 + _NEIGHBOURS], by_distance[stations.size // 2]])
    sweeps = _READINGS
    for number, chain in enumerate(chains):
        chain.start(stream, together=number % 4 == 0)
        chain.advance(stream, sweeps)
    while True:
        each = sweeps // _READINGS
        states = (chain.advance(stream, each) for chain in chains for _ in range(_READINGS))
        traces = np.reshape([_features(*state, others) for state in states], (count, _READINGS, -1))
        worst = r_hat(traces).max()
        if worst < _MIXED:
            return sweeps
        sweeps *= 2
        seconds = 2 * sweeps * count * sweep_seconds(stations.size, traces[..., 0].mean())
        if seconds > min(budget.seconds, _LONGEST_SECONDS):
            notes.warn(
                f"the pilot chains did not mix in {sweeps:,} sweeps: R-hat is {worst:.3g}, and "
                f"should be under {_MIXED}, so the samples may be biased. Give more with sweeps= "
                "(--sweeps), thin out close stations, add a nugget, or use the exact method "
                "on a few",
                notes.FitWarning,
            )
            return sweeps
