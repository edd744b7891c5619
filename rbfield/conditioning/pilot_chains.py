"""Choose the length of the Markov chain from pilot chains with opposite starts."""

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.conditioning.gibbs_partition import GibbsTerms
from rbfield._ext.stream import Stream
from rbfield.conditioning.stations import Stations

_CHAINS = 24  # from each start
_FIRST, _LONGEST_SECONDS = 16, 60.0
# In standard errors: the gap allowed in the number of terms, and at any one station.
_ALL_STATIONS, _ONE_STATION = 2.5, 4.5


def sweep_seconds(size: int, terms: float) -> float:
    """The predicted time of one sweep."""
    return 1e-9 * size * (100 + terms * (80 + 0.3 * size))


def _apart(first: Floats, second: Floats) -> Floats:
    """The gap between two groups' means in standard errors, with a floor for rare events."""
    variance = (first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / _CHAINS
    return np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.sqrt(variance + 1e-6)


def sweeps_for(stations: Stations, budget: Budget) -> int:
    """Twice the sweeps after which chains from one term and from a term a station agree."""
    chains = [GibbsTerms(stations, 0) for _ in range(2 * _CHAINS)]
    stream, done, spent = Stream(), _FIRST // 2, 0.0
    for number, chain in enumerate(chains):
        chain.start(together=number < _CHAINS)
        chain.advance(stream, done)
    while True:
        shares = np.array([chain.advance(stream, done) for chain in chains])
        spent += len(chains) * done * sweep_seconds(stations.size, shares.sum() / len(chains))
        done, terms = 2 * done, shares.sum(axis=1)
        if (
            _apart(terms[:_CHAINS], terms[_CHAINS:]) < _ALL_STATIONS
            and _apart(shares[:_CHAINS], shares[_CHAINS:]).max() < _ONE_STATION
        ):
            return 2 * done
        if 2 * spent > min(budget.seconds, _LONGEST_SECONDS):
            notes.warn(
                f"the pilot chains did not meet in {done:,} sweeps: from opposite starts they have "
                f"{terms[:_CHAINS].mean():.3g} and {terms[_CHAINS:].mean():.3g} terms, so the "
                "samples may be biased. Give more with sweeps= (--sweeps), thin out close "
                "stations, or use the exact method on a few"
            )
            return 2 * done
