"""DiagonalRecords: the paper's SampleRecordsZ and Algorithm TES."""

import functools
import math

import numpy as np
from scipy.special import ndtr, ndtri

from rbfield._base import checks
from rbfield._base.budget import Budget, capped_exp
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.schemes.path_envelope import RowEnvelope
from rbfield._ext.stream import Stream
from rbfield._ext.walk import Walk
from rbfield.bases.bounds import DiagonalBounds
from rbfield.bases.expansion import Expansion, cells_in
from rbfield.bases.series import Record, Series
from rbfield.renewals import AlgorithmS
from rbfield.schemes.series_scheme import SeriesPlan, SeriesScheme, sift

# X_1 is bounded below from this many levels.
_LEVELS = 6


class DiagonalRecords(SeriesScheme):
    """The paper's Algorithm TES, corrected: a record is ``|Z_mn| > a(m) + a(n)``.

    Here ``a(n) = rho sqrt(log(n + 1))``. `rho` is above ``sqrt(8)``, and by default 4.1. The
    coefficients are Gaussian. The number of terms is within reach only for a `scale` up to about
    0.2, so the scheme is meant for study and as a cross-check.

    Parameters
    ----------
    rho : float, optional
        Between ``sqrt(8)`` and 30.

    Examples
    --------
    >>> composer = rb.Composer(basis=rb.SchauderBasis(scale=0.05), scheme=rb.DiagonalRecords())
    >>> composer.tes(0.01).sample(rng=1).error_bound <= 0.01
    True
    """

    _parameters = ("rho",)
    rho: float | None = None

    def __init__(self, rho: float | None = None) -> None:
        if rho is not None and not math.sqrt(8) < checks.real("rho", rho) < 30:
            raise ValueError(f"rho must be between sqrt(8) and 30, got {rho}")
        self.rho = rho

    def plan_series(
        self, expansion: Expansion, renewal: RenewalProcess, budget: Budget
    ) -> SeriesPlan:
        if not isinstance(expansion, Expansion):
            raise ValueError(f"DiagonalRecords cannot draw {expansion.basis!r}; use LevelRecords()")
        if expansion.law is not None:
            raise ValueError("DiagonalRecords needs Gaussian coefficients; use LevelRecords()")
        bounds, walk = DiagonalBounds(expansion, self.rho or 4.1), AlgorithmS(renewal)
        lowest = -bounds.tails(np.ones(1), _LEVELS + 1)[0] - expansion.scale - math.log(walk.mean)
        log_terms = _log_n_xi(bounds, walk.gamma, lowest)
        terms = capped_exp(log_terms)
        budget.require(
            f"DiagonalRecords needs about N_xi = 1e{log_terms / math.log(10):.0f} terms for a path",
            "Use LevelRecords(), the default, or a scale of about 0.1",
            5e-7 * terms,
            24 * terms,
        )
        return SeriesPlan(functools.partial(_draw, bounds, walk), bounds, 2e4)


def _pair(theta: int) -> tuple[int, int]:
    """The (m, n) at a position in the paper's order, which runs along diagonals m + n."""
    diagonal = (math.isqrt(8 * theta - 7) + 1) // 2
    m = theta - 1 - diagonal * (diagonal - 1) // 2
    return m, diagonal - m


def _limit(rho: float, theta: int) -> float:
    return rho * sum(math.sqrt(math.log1p(index)) for index in _pair(theta))


def record_positions(rho: float, start: int, rng: np.random.Generator) -> list[int]:
    """SampleRecordsZ: the positions after `start` that hold a record."""
    found: list[int] = []
    theta, power = start, rho**2 / 2 - 2
    while True:
        # The paper's 1 - V, 1 - u and 1 - d, which keep their digits near zero.
        mark, so_far, at_most = 1 - rng.random(), 0.0, 1.0
        while so_far < mark <= at_most:
            theta += 1
            from_here = (sum(_pair(theta)) - 1) ** -power / power
            at_most = min(at_most, so_far + (1 - so_far) * from_here)
            so_far += (1 - so_far) * 2 * ndtr(-_limit(rho, theta))
        if mark > so_far:
            return found
        found.append(theta)


def _free_coefficients(rho: float, rng: np.random.Generator) -> tuple[Record, ...]:
    """Those up to theta_0, which are not conditioned, and the records after it."""
    start = 1
    while _limit(rho, start) < 2 * math.sqrt(2 * math.pi):
        start += 1
    values = {theta: rng.standard_normal() for theta in range(1, start + 1)}
    for theta in record_positions(rho, start, rng):
        size = -ndtri((1 - rng.random()) * ndtr(-_limit(rho, theta)))
        values[theta] = math.copysign(size, rng.random() - 0.5)
    records = []
    for theta, value in values.items():
        m, n = _pair(theta)
        row = m.bit_length()
        records.append(Record(float(n), row, float(m % cells_in(row)), value))
    return tuple(records)


def _log_n_xi(bounds: DiagonalBounds, gamma: float, lowest: float) -> float:
    """The log of an n from which a term without records always stays below `lowest`."""
    slope, constant = bounds.xi(0)
    # With x ** 2 = log(2 n), which is at least log(n + 1), the condition is a quadratic in x.
    half = slope * bounds.rho / 2
    root = half + math.sqrt(max(half**2 + constant - math.log(gamma / 2) - lowest, 0))
    return root**2 - math.log(2)


def _draw(bounds: DiagonalBounds, plan: AlgorithmS, stream: Stream, key: tuple[int, int]) -> Series:
    expansion, nothing = bounds.expansion, np.empty(0)
    records = _free_coefficients(bounds.rho, stream.generator)
    series = Series(expansion, bounds, key, records, nothing, nothing, np.empty((0, 0)))
    envelope = RowEnvelope(expansion.weights(_LEVELS + 1), _LEVELS, expansion.hats)
    walk = Walk(plan, stream)
    walk.start()
    sift(envelope, _LEVELS, series, 1, walk.arrivals(1, 1))
    n_xi = math.ceil(math.exp(_log_n_xi(bounds, walk.gamma, envelope.lowest())))
    last = int(max(n_xi, walk.last_passage, *(record.n for record in records)))
    # No term up to the last rises further than this above its arrival.
    reach = bounds.tails(np.array([float(last)]), 0)[0]
    reach += expansion.scale * sum(abs(record.value) for record in records)
    first = 2
    while first <= last and reach - math.log(walk.lower_bound(first)) >= envelope.lowest():
        end = min(first + min(max(first, 256), 2**16), last + 1)
        sift(envelope, _LEVELS, series, first, walk.arrivals(first, end - 1))
        first = end
    return series.with_terms(*envelope.survivors())
