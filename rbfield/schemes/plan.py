"""A scheme set up for given sites and arrivals."""

from collections.abc import Callable
from dataclasses import dataclass

from rbfield._base.budget import Budget
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.term_source import TermSource
from rbfield._ext.vectors import GaussianVectors
from rbfield.renewals import AlgorithmS


@dataclass(frozen=True, eq=False)
class Plan:
    """What `RecordScheme.plan` returns."""

    make_loop: Callable[[], RecordScheme] | None  # called once for each thread
    seconds: float  # predicted, for one sample
    walk: AlgorithmS | None = None
    notes: tuple[str, ...] = ()  # the names of the loop's statistics
    intensity: float = 1.0  # of a Pareto loop: its candidates a year, for a risk above 1
    labels_terms: bool = True  # whether the loop takes each term through `Terms.raise_to`


class TermSupply:
    """A family's terms at fixed sites: all that a scheme knows of it."""

    vectors: GaussianVectors
    centre: int = 0  # a site in the middle of the others
    seconds_a_candidate = 2e-7  # predicted, for a term that a ceiling turns away

    def groups(self) -> float:
        """The sites fall into about this many groups that seldom share a term."""
        raise NotImplementedError

    def sources(self, screened: bool) -> Callable[[], TermSource]:
        """Return what makes a thread's source. If it is `screened`, it must be given a ceiling."""
        raise NotImplementedError

    def plan_maxima(self, budget: Budget) -> Plan:
        """Return the plan for the maximum of a year's terms."""
        raise NotImplementedError


def seconds_for(vectors: GaussianVectors, count: float, steps: float = 0.0) -> float:
    """The predicted time of `count` vectors, each used once, and of `steps` arrivals."""
    return 1e-9 * (count * (vectors.cost + 50 + vectors.size) + 30 * steps)


def poisson_advice(renewal: RenewalProcess, otherwise: str) -> str:
    """What to change when a general scheme costs too much."""
    if renewal.poisson_rate() is None:
        return otherwise
    return "For Poisson arrivals ScreenedScan(), the default, works at any variance: use it"


def plan_for(
    scheme: RecordScheme, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget
) -> Plan:
    """The scheme's own plan, or a plain one for a scheme that only defines `sample`."""
    plan = scheme.plan(vectors, renewal, budget)
    if plan is not None:
        return plan
    walk = None if scheme.max_stable else AlgorithmS(renewal)
    return Plan(None, 1e-4 + seconds_for(vectors, 30), walk, labels_terms=False)
