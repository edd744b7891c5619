"""RunningMaxBoundary: the default for arrivals that are not Poisson."""

import functools
import math

import numpy as np
from scipy.special import ndtri

from rbfield._base.budget import Budget, BudgetError, capped_exp
from rbfield._base.overrides import overridden
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.record_search import RunningMaxLoop
from rbfield._ext.vectors import GaussianVectors
from rbfield.renewals import AlgorithmS
from rbfield.schemes.plan import Plan, poisson_advice, seconds_for

# The search ends near the index exp(sigma ** 2 / 2 + _DEVIATIONS sigma), which must be a double.
_DEVIATIONS, _LOG_LARGEST = 11, 670


def search_cost(
    sigma: float, sites: float, lift: float = 0.0, jumps: bool = False
) -> tuple[float, float]:
    """Predicted vectors and arrivals of a search whose level is `lift` below the maximum."""
    z = -float(ndtri(0.5 / sites))
    worst = min(sigma, z)
    # Each doubling of the index brings about as many records, until the index is exp(v / 2).
    vectors = 3 + capped_exp(worst * z - worst**2 / 2 + lift) * (1 + (sigma**2 - worst**2) / 2)
    vectors += sigma**2
    steps = capped_exp(sigma**2 / 2 + sigma * z + 1 + lift) + 4 * capped_exp(sigma**2)
    return vectors, min(steps, 4 * vectors + sites * sigma**2) if jumps else steps


class RunningMaxBoundary(RecordScheme):
    """For any renewal process: draw only the terms that may exceed the running maximum.

    Term n is proposed with probability ``sum_i P(X(t_i) > M_i + log A_n)``, so the others cost
    no vector. The cost grows like ``exp(sigma sqrt(2 log d))``, with sigma the largest standard
    deviation. For steps with a `sample_sum`, as gamma and deterministic ones have, the walk jumps,
    and the cost then grows like the variance, up to about 700. The statistics
    are `N_A` and `records`.

    Examples
    --------
    >>> composer = rb.Composer(field=rb.BrownianMotion(), renewal=rb.GammaRenewal(2, 2))
    >>> composer.algorithm_m([0.5, 1.0]).scheme
    RunningMaxBoundary()
    """

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        walk, spread = AlgorithmS(renewal), np.sqrt(vectors.variance)
        # A subclass's own `sample` may ask for any arrival again, so none is passed over.
        walk.jumps, sigma = (
            walk.jumps and not overridden(self, "sample", RecordScheme),
            spread.max(),
        )
        count, steps = search_cost(sigma, vectors.size, jumps=walk.jumps)
        advice = "Lower the variance, or give the steps a method sample_sum, so that the walk jumps"
        if walk.jumps:
            advice = "Lower the variance, or use fewer sites"
            if sigma * (sigma / 2 + _DEVIATIONS) + abs(math.log(walk.mean)) > _LOG_LARGEST:
                raise BudgetError(
                    f"at a variance of {sigma**2:.3g} the terms that matter are predicted to take "
                    f"indices near exp({sigma**2 / 2:.3g}), beyond float64. "
                    + poisson_advice(renewal, "Lower the variance")
                )
        seconds = seconds_for(vectors, count, steps + 20 * walk.expected_steps)
        budget.require(
            f"at a variance of {spread.max() ** 2:.3g} RunningMaxBoundary needs about {count:.3g} "
            f"Gaussian vectors and {steps:.3g} arrivals a sample",
            poisson_advice(renewal, advice),
            seconds,
        )
        loop = functools.partial(RunningMaxLoop, spread, vectors.faint_variance() ** 0.5)
        return Plan(loop, seconds, walk, ("N_A", "records"))
