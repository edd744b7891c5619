"""RunningMaxBoundary: the default for arrivals that are not Poisson."""

import functools

import numpy as np
from scipy.special import ndtri

from rbfield._base.budget import Budget, capped_exp
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.record_search import RunningMaxLoop
from rbfield._ext.vectors import GaussianVectors
from rbfield.renewals import AlgorithmS
from rbfield.schemes.plan import Plan, poisson_advice, seconds_for


def search_cost(sigma: float, sites: float, lift: float = 0.0) -> tuple[float, float]:
    """Predicted vectors and arrivals of a search whose level is `lift` below the maximum."""
    z = -float(ndtri(0.5 / sites))
    worst = min(sigma, z)
    vectors = 3 + capped_exp(worst * z - worst**2 / 2 + lift) + sigma**2
    return vectors, capped_exp(sigma**2 / 2 + sigma * z + 1 + lift) + 4 * capped_exp(sigma**2)


class RunningMaxBoundary(RecordScheme):
    """For any renewal process: draw only the terms that may exceed the running maximum.

    Term n is proposed with probability ``sum_i P(X(t_i) > M_i + log A_n)``, so the others cost
    no vector. The cost grows like ``exp(sigma sqrt(2 log d))``, with sigma the largest standard
    deviation. The statistics are `N_A` and `records`.

    Examples
    --------
    >>> composer = rb.Composer(field=rb.BrownianMotion(), renewal=rb.GammaRenewal(2, 2))
    >>> composer.algorithm_m([0.5, 1.0]).scheme
    RunningMaxBoundary()
    """

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        walk, spread = AlgorithmS(renewal), np.sqrt(vectors.variance)
        count, steps = search_cost(spread.max(), vectors.size)
        seconds = seconds_for(vectors, count, steps + 20 * walk.expected_steps)
        budget.require(
            f"at a variance of {spread.max() ** 2:.3g} RunningMaxBoundary needs about {count:.3g} "
            f"Gaussian vectors and {steps:.3g} arrivals a sample",
            poisson_advice(renewal, "No scheme does better for these arrivals: lower the variance"),
            seconds,
        )
        loop = functools.partial(RunningMaxLoop, spread, vectors.faint_variance() ** 0.5)
        return Plan(loop, seconds, walk, ("N_A", "records"))
