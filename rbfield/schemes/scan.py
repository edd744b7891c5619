"""ScreenedScan: the default for Poisson arrivals."""

import math

import numpy as np
from scipy.special import erfc

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.neighbour_screen import Screen
from rbfield._ext.schemes.screened_scan import Centring, ScanLoop
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.scan_order import neighbours_for

_CENTRING_STEPS = 32
_CACHE_BYTES = 2**26  # of screening factors, for each thread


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
        size, cost = vectors.size, vectors.cost + vectors.size
        centring = Centring(vectors, _CENTRING_STEPS)
        half_variance = centring.half_variance
        centre = int(half_variance.argmin())
        # The sites fall into about this many groups that seldom share a term.
        groups = size / erfc(np.sqrt(np.abs(vectors.column(centre))) / 2).sum()
        count = min(size, 3 + 10 * min(half_variance.max(), 3) * groups)
        seconds = seconds_for(vectors, 1.5 * count) + 3e-8 * size
        budget.require(
            f"ScreenedScan needs about {count:.3g} Gaussian vectors a sample at these sites",
            "Use fewer sites, or a model with a longer range",
            seconds,
        )
        # Both rules are fitted to timings: a costlier vector is worth more screening.
        most = self.neighbours
        if most is None:
            most = int(min(max(0.75 * cost ** (1 / 3), 4), 96))
        crowd = max(cost**0.8 / 150, 3) if self.crowd is None else self.crowd
        neighbours = neighbours_for(vectors, centre, most)
        visits = np.empty((size, 2))
        visits[:, 0] = half_variance[np.asarray(neighbours.order)]
        visits[:, 1] = (2 * visits[:, 0]) ** -0.5

        def make_loop() -> ScanLoop:
            screen = Screen(vectors, neighbours, half_variance, most, _CACHE_BYTES)
            return ScanLoop(centring, screen, visits, crowd)

        return Plan(make_loop, seconds, notes=("warm_up", "candidates"))
