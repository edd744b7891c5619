"""LogBoundary: the paper's Algorithm M, and its choice of constants."""

import functools
import math

import numpy as np
from scipy.special import logsumexp

from rbfield._base import checks, laws
from rbfield._base.budget import Budget, capped_exp
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.log_boundary import LogBoundaryLoop, log_n0
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.renewals import AlgorithmS
from rbfield.schemes.plan import Plan, poisson_advice, seconds_for

_RARE = 10.0 ** -np.arange(3, 13, 3)


class _Pilot:
    """Predictions of log n_0 and log E N_a. Its fixed seed affects the cost alone."""

    def __init__(self, vectors: GaussianVectors, walk: AlgorithmS, delta: float) -> None:
        count = min(max(2**22 // vectors.size, 8), 512)
        self.size, self.delta = vectors.size, delta
        self.sigma = max(math.sqrt(vectors.variance.max()), 1e-3)
        self.depths = -vectors.sample(count, Stream()).min(axis=1)
        self.steps = np.log(walk.renewal._checked_sample(count, 0) / walk.gamma)
        # High moments come from steps too rare for the pilot to meet.
        rare = [laws.quantile(walk.renewal._checked_cdf, 1 - p) for p in _RARE]
        self.rare_steps = np.log(rare) - math.log(walk.gamma)

    def start(self, a: float, C: float) -> float:
        return log_n0(self.size, self.sigma, a, C, self.delta)

    def finish(self, a: float, C: float) -> float:
        power, count = 1 / (1 - a), math.log(len(self.steps))
        depth = max(logsumexp(power * self.depths) - count, (power * self.sigma) ** 2 / 2)
        step = max(
            logsumexp(power * self.steps) - count, *(power * self.rare_steps + np.log(_RARE))
        )
        return float(power * C + depth + step)

    def total(self, a: float, C: float) -> float:
        """The log of the predicted number of terms."""
        if a < 1:
            return float(np.logaddexp(self.start(a, C), self.finish(a, C)))
        starts = [self.start(1, -x) for x in self.depths + self.steps]
        return float(logsumexp(starts) - math.log(len(starts)))

    def balance(self, C: float) -> float:
        """The a at which n_0, which falls with a, meets E N_a, which rises."""
        low, high = 0.0, 1.0
        while high - low > 1e-3:
            a = (low + high) / 2
            low, high = (a, high) if self.start(a, C) > self.finish(a, C) else (low, a)
        return (low + high) / 2


class LogBoundary(RecordScheme):
    """The paper's Algorithms X and M, corrected: a record is ``max_i X_n(t_i) > a log n + C``.

    It is far slower than the defaults, and is meant for study and as a cross-check.

    - With `C` fixed and ``a=None``, a solves the paper's ``n_0(a) = E N_a``.
    - With ``a=1`` or ``C=None``, ``C = min X_1 - log(A_1 / gamma)`` in each sample, so N_a is 0.
      ``a=None`` also does this where the first way costs a hundred times more, or is over budget.
    - With ``a < 1`` and ``C=None``, C is the cheapest constant.

    The statistics are `N_A`, `N_X`, `N_a` and `records`.

    Parameters
    ----------
    a : float, optional
        The slope of the boundary, in (0, 1].
    C : float or None, default 0
        Its constant.
    delta : float, optional
        A bound in (0, 1) on the chance of a further record.
    gamma : float, optional
        The slope of `AlgorithmS`.

    Examples
    --------
    >>> composer = rb.Composer(field=rb.BrownianMotion(0.5), scheme=rb.LogBoundary(a=1))
    >>> _, stats = composer.algorithm_m([0.5, 1.0]).sample(9, rng=1, return_stats=True)
    >>> bool((stats.gaussian_vectors >= stats.N_X).all())
    True
    """

    _parameters = ("a", "C", "delta", "gamma")
    a: float | None = None
    C: float | None = 0.0
    delta: float | None = None
    gamma: float | None = None

    def __init__(
        self,
        a: float | None = None,
        C: float | None = 0.0,
        delta: float | None = None,
        gamma: float | None = None,
    ) -> None:
        self.a = None if a is None else checks.up_to("a", a, 1, closed=True)
        self.C = None if C is None else checks.real("C", C)
        self.delta = None if delta is None else checks.up_to("delta", delta, 1)
        self.gamma = None if gamma is None else checks.positive("gamma", gamma)
        if self.a == 1 and self.C:
            raise ValueError(
                "with a = 1, C must follow from each sample's first term: leave it out"
            )

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        walk = AlgorithmS(renewal, self.gamma)
        if self.gamma is None:
            cap = None if walk.cap == math.inf else walk.cap
            walk = AlgorithmS(renewal, 0.75 * walk.mean, cap)
        pilot = _Pilot(vectors, walk, self.delta or 0.5)
        a, C = self.a or 1.0, self.C or 0.0
        if self.a is None and self.C is not None:
            a = pilot.balance(C)
            total = pilot.total(a, C)
            affordable = budget.allows(seconds_for(vectors, capped_exp(total)))
            if not affordable or total > pilot.total(1, C) + math.log(100):
                a = 1.0
        elif a < 1 and self.C is None:
            C = min(np.arange(-20, 20, 0.25).tolist(), key=lambda C: pilot.total(a, C))
        count = capped_exp(pilot.total(a, C)) + walk.expected_steps
        seconds = seconds_for(vectors, count, count)
        budget.require(
            f"LogBoundary needs about {count:.3g} Gaussian vectors a sample, with a = {a:.3g}",
            poisson_advice(renewal, "RunningMaxBoundary(), the default, needs far fewer: use it"),
            seconds,
        )
        loop = functools.partial(
            LogBoundaryLoop, np.sqrt(vectors.variance), pilot.sigma, a, C, pilot.delta
        )
        return Plan(loop, seconds, walk, ("N_A", "N_X", "N_a", "records"), labels_terms=False)
