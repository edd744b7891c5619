"""The scheme of a conditional sample: the hitting terms, and then a restricted scan."""

from collections.abc import Callable, Sequence

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget, BudgetError, capped_exp
from rbfield._base.checks import Floats
from rbfield._ext.conditioning.exact_partition import ExactTerms
from rbfield._ext.conditioning.gibbs_partition import GibbsTerms
from rbfield._ext.conditioning.hitting_terms import ConditionalLoop, HittingTerms
from rbfield._ext.conditioning.term_laws import TermLaw
from rbfield._ext.stream import Stream
from rbfield.conditioning.blocks import Blocks, setup_cost
from rbfield.conditioning.pilot_chains import sweep_seconds, sweeps_for
from rbfield.conditioning.stations import Stations, stations_of
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.screening import Screening

METHODS = ("exact", "gibbs")
_GIBBS = 'Use method="gibbs" (--method gibbs), a Markov chain, or fewer observed sites'
_PILOT_HITS, _PILOT_SECONDS = 20, 2.0
# Beyond this size a log weight has lost the digits that tell two partitions apart.
_LARGEST_LOG = 1e11

Source = tuple[Callable[[], HittingTerms], float]  # and its predicted seconds a sample


def check_method(method: str, sweeps: int | None, size: int, budget: Budget) -> None:
    """What can be refused before any set-up, for `size` observed sites."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {METHODS}, got {method!r}")
    if sweeps is not None and method == "exact":
        raise ValueError('sweeps goes with method="gibbs": the exact method runs no chain')
    if sweeps is not None:
        checks.integer("sweeps", sweeps, 1)
    what = f"the {method} method given {size:,} observed sites"
    if method == "gibbs":
        budget.require(what, "Use fewer", 1000 * sweep_seconds(size, size / 8), 1e3 * size**2)
    else:
        budget.require(what, _GIBBS, *setup_cost(size))
        if size > 30:
            raise BudgetError(f"{what} is beyond any budget. {_GIBBS}")


class ConditionalScan:
    """For terms of this `law`. The observed sites follow the targets in the vectors' index."""

    def __init__(
        self,
        law: TermLaw,
        observed: Floats,
        names: Sequence[str],
        method: str,
        sweeps: int | None,
    ) -> None:
        self.law, self.observed, self.names = law, observed, names
        self.method, self.sweeps = method, sweeps

    def plan(self, screening: Screening, budget: Budget) -> Plan:
        vectors = screening.vectors
        order = np.argsort(-self.observed, kind="stable")
        sites = vectors.index[-len(order) :][order].astype(np.intc)
        _, first, same = np.unique(sites, return_index=True, return_inverse=True)
        for one, other in zip(order[first[same]], order, strict=True):
            if abs(self.observed[one] - self.observed[other]) > 1e-12:
                raise ValueError(
                    f"{self.names[one]} and {self.names[other]} are at one place to the model, and "
                    "have different observed values: keep one of them"
                )
        first = np.sort(first)
        order, sites = order[first], sites[first]
        observed, names = self.observed[order], [self.names[i] for i in order]
        gamma = vectors.between(np.repeat(sites, len(sites)), np.tile(sites, len(sites)))
        gamma = gamma.reshape(len(sites), -1) * (1 - np.eye(len(sites)))
        # Near a low value, so many terms come and are rejected before one stays below it.
        rejections = 1e-7 * capped_exp(-observed[-1]) * (1 + vectors.size / 50)
        budget.require(
            f"the value at {names[-1]} is {observed[-1]:.3g} on the Gumbel scale, which is so low "
            "that nearly every term exceeds it",
            "Check its margins",
            rejections,
        )
        stations = stations_of(observed, names, gamma, self.law, vectors.resolution)
        source = _exact if self.method == "exact" else self._gibbs
        hitting, seconds = source(stations, budget)
        scan = screening.plan_scan(budget, stations=sites)
        make_scan = scan.make_loop
        assert make_scan is not None
        return Plan(
            lambda: ConditionalLoop(hitting(), make_scan(), sites, stations),
            seconds + rejections + scan.seconds + seconds_for(vectors, 1 + len(sites) / 4),
            notes=(
                *scan.notes,
                "hitting_terms",
                "proposals" if self.method == "exact" else "sweeps",
            ),
        )

    def _gibbs(self, stations: Stations, budget: Budget) -> Source:
        if stations.degenerate:
            raise ValueError(
                "the model is degenerate at the observed sites, as Smith's is, so no chain can "
                'move: use method="exact" on a few of them, or add a nugget'
            )
        sweeps = self.sweeps = self.sweeps or sweeps_for(stations, budget)
        seconds = sweeps * sweep_seconds(stations.size, 2 + stations.size / 6)
        budget.require(f"a chain of {sweeps:,} sweeps", "Use fewer sweeps", seconds)
        return lambda: GibbsTerms(stations, sweeps), seconds


def _exact(stations: Stations, budget: Budget) -> Source:
    blocks = Blocks(stations)
    if not abs(blocks.sums[-1]) < _LARGEST_LOG:
        raise ValueError(
            "float64 cannot hold the odds of the observed values: they differ far more than the "
            "model allows at such close sites. Check them, or add a small nugget"
        )
    pilot, stream = ExactTerms(stations, blocks), Stream()
    each, tries, kept = 1e-9 * (100 * stations.size**2 + 5 * 2**stations.size), 0, 0.0
    while kept < _PILOT_HITS and tries * each < _PILOT_SECONDS:
        more = max(tries, 32)
        kept, tries = kept + more * pilot.acceptance(stream, more), tries + more
    if not kept:
        raise BudgetError(
            f"the exact method kept none of {tries:,} trial proposals for these observed values, "
            f"so it is predicted to take too long. {_GIBBS}"
        )
    budget.require(
        f"the exact method keeps one proposal in {tries / kept:.3g}", _GIBBS, each * tries / kept
    )
    return lambda: ExactTerms(stations, blocks), each * tries / kept
