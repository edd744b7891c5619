"""Renewal processes, and Algorithm S for their arrivals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, laws
from rbfield._base.checks import Floats
from rbfield._base.overrides import overridden
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.renewals.step_laws import (
    DeterministicRenewal,
    ExponentialRenewal,
    GammaRenewal,
    TiltedRenewal,
    TruncatedRenewal,
)
from rbfield._ext.stream import Stream, draw_key
from rbfield._ext.walk import Walk

__all__ = [
    "AlgorithmS",
    "DeterministicRenewal",
    "ExponentialRenewal",
    "GammaRenewal",
    "RenewalProcess",
    "TiltedRenewal",
    "TruncatedRenewal",
    "WalkSample",
    "check_steps",
    "check_sums",
]


def check_steps(renewal: RenewalProcess, size: int, rng: Any, level: float) -> None:
    """Raise ValueError if `size` steps disagree with the cdf, wrongly with probability `level`."""
    steps = renewal._checked_sample(size, rng)
    name = type(renewal).__name__
    if renewal._checked_cdf(np.zeros(1))[0] > 0:
        raise ValueError(f"steps must be positive, but {name}.cdf(0) is above zero")
    distance = laws.cdf_distance(steps, renewal._checked_cdf)
    if distance > laws.chance_distance(size, level):
        raise ValueError(
            f"{name}.sample and {name}.cdf describe different laws: the distribution function of "
            f"{size:,} steps is off by {distance:.3g}"
        )


def check_sums(renewal: RenewalProcess, size: int, rng: Any, level: float) -> None:
    """Raise ValueError if `sample_sum` disagrees with sums of steps, wrongly with odds `level`."""
    generator, count = np.random.default_rng(rng), 24
    name = f"{type(renewal).__name__}.sample_sum"
    at_once = [
        checks.positive(f"the result of {name}", renewal.sample_sum(float(count), generator))
        for _ in range(size)
    ]
    stepped = np.sort(
        renewal._checked_sample(size * count, generator).reshape(size, -1).sum(axis=1)
    )
    # Sums that should be equal may differ by rounding.
    low, high = (np.searchsorted(stepped, np.sort(at_once) * (1 + e)) for e in (-1e-12, 1e-12))
    distance = max((low - np.arange(size)).max(), (np.arange(1, size + 1) - high).max()) / size
    if distance > 2 * laws.chance_distance(size, level / 2):
        raise ValueError(f"{name} does not give the sum of {count} steps of `sample`")


@dataclass(frozen=True, eq=False)
class WalkSample:
    """What `AlgorithmS.sample` returns.

    Parameters
    ----------
    arrivals : ndarray
        A_1, A_2, and so on.
    walk : ndarray
        S_1, S_2, and so on.
    last_passage : int
        The paper's N_S, the first n from which S_n stays negative.

    Examples
    --------
    >>> drawn = rb.AlgorithmS(rb.DeterministicRenewal(2), gamma=1).sample(extra=1)
    >>> drawn.arrivals.tolist(), drawn.walk.tolist(), drawn.last_passage
    ([2.0, 4.0], [-1.0, -2.0], 1)
    """

    arrivals: Floats
    walk: Floats
    last_passage: int


class AlgorithmS:
    """The walk ``S_n = gamma n - A_n``, sampled together with its last passage above zero.

    `gamma` is below the mean step: by default half of it. With a `cap` the walk moves by
    ``min(step, cap)`` while the arrivals keep their true steps (the paper's Remark 3.1). One is
    chosen if the mean is infinite, or mostly due to rare steps.

    Parameters
    ----------
    renewal : RenewalProcess
        The law of the steps.
    gamma : float, optional
        The slope.
    cap : float, optional
        The longest step that moves the walk.

    Examples
    --------
    >>> drawn = rb.AlgorithmS(rb.GammaRenewal(2, 2), gamma=0.8).sample(extra=50, rng=1)
    >>> bool((drawn.walk[drawn.last_passage - 1:] < 0).all())
    True
    """

    def __init__(
        self, renewal: RenewalProcess, gamma: float | None = None, cap: float | None = None
    ) -> None:
        checks.instance("renewal", renewal, RenewalProcess)
        # The tilt comes from the cdf, so a cdf of some other law would bias every sample.
        check_steps(renewal, 2048, 0, 1e-12)
        gamma = None if gamma is None else checks.positive("gamma", gamma)
        self.renewal = renewal
        self.cap = _default_cap(renewal, gamma) if cap is None else checks.positive("cap", cap)
        walked = renewal if self.cap == math.inf else TruncatedRenewal(renewal, self.cap)
        self.mean = walked.mean()
        self.gamma = self.mean / 2 if gamma is None else gamma
        if not self.gamma < self.mean:
            raise ValueError(f"gamma must be below the mean step, {self.mean:g}; got {gamma}")
        # Any tilt up to Cramer's root is exact. A larger one than this gains nothing, and there
        # may be no root at all.
        self.theta = 4 / self.gamma
        if 4 + walked.log_laplace(self.theta) > 0:
            self.theta = walked.cramer_root(self.gamma)
        self.log_growth = self.theta * self.gamma + walked.log_laplace(self.theta)
        self.tilted = renewal.tilted(self.theta) if walked is renewal else None
        self.jumps = walked is renewal and renewal._jumps()
        if self.jumps and overridden(renewal, "sample_sum", RenewalProcess):
            check_sums(renewal, 512, 0, 1e-12)

    @property
    def expected_steps(self) -> float:
        """The order of size of the last passage time."""
        return 2 + 2 / (self.theta * (self.mean - self.gamma))

    def sample(self, extra: int = 0, rng: Any = None) -> WalkSample:
        """The walk up to its last passage, and `extra` steps beyond it.

        Parameters
        ----------
        extra : int, default 0
            Further steps.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        WalkSample
            The arrivals, the walk and its last passage.

        Examples
        --------
        >>> walk = rb.AlgorithmS(rb.DeterministicRenewal(2), gamma=1)
        >>> walk.sample().last_passage
        1
        """
        extra = checks.integer("extra", extra)
        walk = self._start(0.0, rng)
        walk.start()
        arrivals = walk.arrivals(1, walk.last_passage + extra)
        return WalkSample(arrivals, self._heights(0.0, arrivals), int(walk.last_passage))

    def downcrossing(self, x: float, rng: Any = None) -> Floats:
        """The walk from ``x >= 0`` until it is negative.

        Parameters
        ----------
        x : float
            The start.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
            The heights after each step.

        Examples
        --------
        >>> walk = rb.AlgorithmS(rb.DeterministicRenewal(2), gamma=1)
        >>> walk.downcrossing(0.5).tolist()
        [-0.5]
        """
        walk = self._start(checks.positive("x", x, zero=True), rng)
        walk.downcross()
        return self._heights(x, walk.arrivals())

    def upcrossing(self, x: float, rng: Any = None) -> Floats | None:
        """The walk from ``x < 0`` until it is zero or more, or None if it never is.

        Parameters
        ----------
        x : float
            The start.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray or None
            The heights after each step.

        Examples
        --------
        >>> walk = rb.AlgorithmS(rb.DeterministicRenewal(2), gamma=1)
        >>> walk.upcrossing(-1) is None
        True
        """
        walk = self._start(_negative(x), rng)
        return self._heights(x, walk.arrivals()) if walk.upcross() else None

    def without_record(self, x: float, length: int, rng: Any = None) -> Floats:
        """`length` steps from ``x < 0``, given that the walk stays negative for ever.

        Parameters
        ----------
        x : float
            The start.
        length : int
            The number of steps.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
            The heights after each step.

        Examples
        --------
        >>> walk = rb.AlgorithmS(rb.DeterministicRenewal(2), gamma=1)
        >>> walk.without_record(-1, 2).tolist()
        [-2.0, -3.0]
        """
        walk = self._start(_negative(x), rng)
        walk.avoid_record(checks.integer("length", length))
        return self._heights(x, walk.arrivals())

    def _start(self, x: float, rng: Any) -> Walk:
        walk = Walk(self, Stream(draw_key(rng)))
        walk.place(x)
        return walk

    def _heights(self, x: float, arrivals: Floats) -> Floats:
        return x + np.cumsum(self.gamma - np.minimum(np.diff(arrivals, prepend=0), self.cap))


def _negative(x: float) -> float:
    if checks.real("x", x) >= 0:
        raise ValueError(f"x must be negative, got {x}")
    return float(x)


def _default_cap(renewal: RenewalProcess, gamma: float | None) -> float:
    mean, cdf = renewal.mean(), renewal._checked_cdf
    cap = laws.quantile(cdf, 0.95)
    if cap == math.inf:
        raise ValueError(f"{type(renewal).__name__}.cdf does not rise to 1")
    if mean < math.inf and (gamma is not None or mean < 4 * laws.capped_mean(cdf, cap)):
        return math.inf
    while gamma is not None and cap < 1e290 and laws.capped_mean(cdf, cap) < 1.5 * gamma:
        cap *= 4
    return cap
