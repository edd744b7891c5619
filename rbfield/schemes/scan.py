"""ScreenedScan: the default for Poisson arrivals."""

import math

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Ints
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.screened_scan import ScanLoop
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.screening import Screening, screening_for

# The warm-up is worth a vector while that would settle more sites than screening them costs.
# Both rules in a vector's nanoseconds are fitted to timings: one for few sites, one for many.
_ROOT_DIVISOR, _CROWD_POWER, _CROWD_DIVISOR = 2.3, 0.8, 150


class ScreenedScan(RecordScheme):
    """For Poisson arrivals, at any variance: a few plain terms, then a screened scan of the sites.

    At each site the terms that exceed the running maximum are tried at up to `neighbours` earlier
    sites, and only a survivor costs a full vector. The warm-up lasts while a new term would
    exceed the maximum at more than `crowd` sites; ``math.inf`` leaves it out. Both change the cost
    alone, and None chooses by predicted cost. The statistics are `warm_up` and `candidates`.

    Parameters
    ----------
    neighbours : int, optional
        At most 255.
    crowd : float, optional
        Positive, or ``math.inf``.

    Examples
    --------
    >>> composer = rb.Composer(field=rb.BrownianMotion(), scheme=rb.ScreenedScan())
    >>> _, stats = composer.algorithm_m(np.linspace(0, 1, 999)).sample(99, 1, return_stats=True)
    >>> bool(stats.gaussian_vectors.mean() < 6)
    True
    """

    max_stable = True
    _parameters = ("neighbours", "crowd")
    neighbours: int | None = None
    crowd: float | None = None

    def __init__(self, neighbours: int | None = None, crowd: float | None = None) -> None:
        if neighbours is not None and checks.integer("neighbours", neighbours) > 255:
            raise ValueError(f"neighbours must be at most 255, got {neighbours}")
        if crowd not in (None, math.inf):
            checks.positive("crowd", crowd)
        self.neighbours, self.crowd = neighbours, crowd

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        return self.plan_scan(Screening(vectors), budget)

    def plan_scan(self, screening: Screening, budget: Budget, stations: Ints | None = None) -> Plan:
        """The plan for any link. No term may pass the values that the `stations` start with."""
        vectors, count = screening.vectors, screening.vectors_needed()
        # Each vector is completed by a column for each neighbour.
        columns = 1e-10 * count * screening.usual_neighbours()
        seconds = seconds_for(vectors, count) + (3e-8 + columns) * vectors.size
        budget.require(
            f"ScreenedScan needs about {count:.3g} Gaussian vectors a sample at these sites",
            "Use fewer sites, or a model with a longer range",
            seconds,
        )
        most, crowd = self.neighbours, self.crowd
        if crowd is None:
            cost = screening.cost
            crowd = max(cost ** (1 / 3) / _ROOT_DIVISOR, cost**_CROWD_POWER / _CROWD_DIVISOR)
        screens = screening.screens(
            screening.usual_neighbours() if most is None else most, stations
        )
        fixed = 0 if stations is None else len(stations)
        return Plan(
            lambda: ScanLoop(screens(), crowd, fixed), seconds, notes=("warm_up", "candidates")
        )


class ExtremalTScan(ScreenedScan):
    """The scan with the link of an extremal-t field."""

    _parameters = ("dof",)  # type: ignore[assignment]

    def __init__(self, dof: float) -> None:
        self.dof = dof

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        return self.plan_scan(screening_for(vectors, self.dof), budget)
