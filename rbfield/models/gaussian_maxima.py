"""The maximum of Gaussian fields, whose dependence fades at high levels."""

import functools
import math
from typing import Any, Self

import numpy as np
from scipy.special import ndtri, owens_t

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.parameters import Parameter
from rbfield._ext.fitting.maximum_pairs import MaximumPairs
from rbfield._ext.scheme import run_block
from rbfield._ext.schemes.maximum_link import MaximumLink
from rbfield._ext.terms import Terms
from rbfield._ext.vectors import GaussianVectors
from rbfield.fitting.dependence.laws import CompiledLaws
from rbfield.models.gaussian import GaussianModel
from rbfield.pairs import Pairs
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.screening import Screening
from rbfield.sites import Sites

_MOST_COUNT = 1e9
# Beyond this count, no record of a century tells the model from Brown-Resnick.
_AS_GOOD_AS_STABLE = 1e7
# A vector of the scan, with its screening and completion, costs about this many plain ones.
_SCAN_COST = 2.0
# The prediction of the scan's vectors is good to this factor. Within it, a pilot counts them.
_PREDICTION, _PILOT_SAMPLES = 6.0, 3


class _Count(Parameter):
    """The range that fits grows as a power of log(count), so a search runs on the log of that."""

    def coded(self, value: float) -> float:
        return 3 * math.log1p(math.log(value))

    def decoded(self, x: float) -> float:
        return math.exp(math.expm1(x / 3))


def coefficient(gamma: Floats, count: float, rate: float) -> Floats:
    """Return the extremal coefficient at the correlation ``1 - gamma``, by Owen's T."""
    share, gamma = min(rate / count, 1.0), np.clip(gamma, 0, 2)
    odds = np.sqrt(gamma / np.maximum(2 - gamma, 1e-300))
    return np.asarray(1 + 2 * owens_t(-ndtri(share), odds) / share)[()]


class _Laws(CompiledLaws):
    kernel, seconds_per_density = MaximumPairs, 2e-6

    @staticmethod
    def gamma_of(model: Any, pairs: Pairs) -> Floats:
        return np.asarray(model._gamma(pairs).clip(1e-16, 2 - 1e-12))

    @staticmethod
    def shared_of(model: Any) -> float:
        return math.log(model.count)


class _Screening(Screening):
    """The screened scan, unless drawing every field is predicted to be cheaper."""

    def __init__(self, vectors: GaussianVectors, count: float) -> None:
        if vectors.variance is None or np.abs(vectors.variance - 1).max() > 1e-12:
            raise ValueError("GaussianMaxima needs a correlation: a variance of 1 at each site")
        super().__init__(vectors)
        self.count, self.half_variance = count, np.full(vectors.size, 0.5)
        self.make_link = functools.partial(MaximumLink, count, False)

    def coefficient(self, gamma: Floats) -> Floats:
        return coefficient(gamma, self.count, min(1.0, self.count / 2))

    def plan_maxima(self, budget: Budget) -> Plan:
        predicted, even = self.vectors_needed(), self.count / _SCAN_COST
        # The scan takes fewer vectors than there are sites, on average.
        if min(_PREDICTION * predicted, self.vectors.size) < even:
            return self.plan_scan(budget, crowd=math.inf)
        if predicted < _PREDICTION * even:
            scan = self.plan_scan(budget, crowd=math.inf)
            if self._vectors_taken(scan) < even:
                return scan
        seconds = seconds_for(self.vectors, self.count + 1)
        budget.require(f"a year has about {self.count:.3g} fields", "Use fewer sites", seconds)
        self.make_link = functools.partial(MaximumLink, self.count, True)
        return Plan(self.loops(0, 1.0), seconds, notes=("warm_up", "candidates"))

    def _vectors_taken(self, scan: Plan) -> float:
        """Return the mean number of vectors in a few samples from a fixed seed, which go unused."""
        assert scan.make_loop is not None
        size, terms = self.vectors.size, Terms(self.vectors, np.empty(0), None, False)
        terms.seed((0, 0), 0, None)
        count = int(np.clip(0.01 / scan.seconds, _PILOT_SAMPLES, 100))
        out, counts = np.empty((count, 0)), np.empty((count, 1))
        run_block(
            scan.make_loop(), terms, np.empty(0, np.intp), np.empty(0), np.empty(size), out, counts
        )
        return float(counts.mean())


class GaussianMaxima(GaussianModel):
    """The maximum of a Poisson number of independent standard Gaussian fields W, `count` a year.

    A field's value is put on the usual scale by the rate at which it is passed,
    ``M = -log(count * (1 - Phi(W)))``. So M is standard Gumbel, but for a year with no field, which
    has the chance ``exp(-count)`` and gives the lowest value, ``-log(count)``, at every site.

    The model is not max-stable: its high events are narrower than its low ones, as those of real
    rain and wind are. `BrownResnick` is its limit at a large count. It is one of the max-infinitely
    divisible models of Huser, Opitz and Thibaud (2021).

    Parameters
    ----------
    variogram : Variogram, callable, GSTools model, matrix or GaussianField
        A bounded variogram, for the correlation ``1 - gamma / gamma(infinity)``; a correlation
        matrix; or W itself.
    count : float, default 100
        The mean number of fields a year, from 1 to 1e9. The fewer, the faster dependence fades.
    lonlat, chord, method : optional
        As for `VariogramField`.

    Examples
    --------
    >>> model = rb.GaussianMaxima(rb.PoweredExponentialVariogram(170, 0.5), count=180)
    >>> [round(float(model.extremal_coefficient(20, period=t)), 2) for t in (1, 100)]
    [1.76, 1.91]
    """

    count: Any = _Count(100.0, 1, _MOST_COUNT, closed="both", start=100.0)
    _is_standard, _pair_laws = True, _Laws

    def _coefficient(self, gamma: Floats, rate: float) -> Floats:
        return coefficient(gamma, self.count, rate)

    def _supply(self, vectors: GaussianVectors, sites: Sites, maxima: bool) -> Screening:
        return _Screening(vectors, self.count)

    @property
    def _highest_rate(self) -> float:
        return float(self.count)

    def _of_a_row(self, rows_a_year: float | None) -> Self:
        if rows_a_year is None:
            raise ValueError(
                "count is of fields a year, and the data have no dates: give per_year, the rows of "
                "a year"
            )
        return self._changed({"count": self.count / rows_a_year})

    def _advice(self) -> list[str]:
        if self.count < _AS_GOOD_AS_STABLE:
            return []
        return [
            "the data show no fading, since count is so large: use BrownResnick, which is its limit"
        ]
