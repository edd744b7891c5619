"""ScreenedScan: the default for Poisson arrivals."""

import math

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan
from rbfield.schemes.screening import Screening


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
        return Screening(vectors).plan_scan(budget, self.neighbours, self.crowd)
