"""The extremal-t model, whose terms are powers of a Gaussian field; and Schlather's."""

import functools
import math
from typing import Any

import numpy as np
from scipy.special import chdtrc, stdtr

from rbfield._base.budget import capped_exp
from rbfield._base.checks import Floats
from rbfield._base.parameters import Parameter
from rbfield._ext.conditioning.term_laws import StudentLaw
from rbfield._ext.fitting.student_pairs import StudentPairs
from rbfield._ext.schemes.link import Centring
from rbfield._ext.schemes.student_link import RootLink, StudentLink, centre_of, log_constant
from rbfield._ext.vectors import GaussianVectors
from rbfield.fitting.dependence.laws import CompiledLaws
from rbfield.models.conditioned import ConditionedModel
from rbfield.pairs import Pairs
from rbfield.schemes.screening import Screening

# No value on the Gumbel scale passes this in float64's odds, and exp(_EXPONENT) is safely finite.
_GUMBEL_REACH, _EXPONENT = 60.0, 600.0
# An extremal-t term is a power `dof` of W, which multiplies the rounding of the correlation.
_MOST_ROUNDING = 1e-6


def _centre_covers_more(centring: Centring, dof: float, groups: float) -> bool:
    """Whether a usual warm-up leaves fewer terms of value 1 if they arrive by the centre."""
    gap, log_end = float(centre_of(centring)[1].mean()), math.log(2 * groups + 2)
    if not 0 < gap < 1:
        return False
    plain = chdtrc(dof + 1, capped_exp(2 * (log_end - log_constant(dof)) / dof))
    score = (math.expm1(-log_end / dof) + gap) * math.sqrt((dof + 1) / (gap * (2 - gap)))
    return bool(stdtr(dof + 1, score) < plain)


class _Screening(Screening):
    """`extreme` is the size of any value on the Gumbel scale that a sample starts from."""

    def __init__(self, vectors: GaussianVectors, dof: float, extreme: float, warm_up: bool) -> None:
        if vectors.variance is None or np.abs(vectors.variance - 1).max() > 1e-12:
            raise ValueError(
                "an extremal-t model needs a correlation: a variance of 1 at each site"
            )
        if dof * max(vectors.resolution, 1e-15) > _MOST_ROUNDING:
            raise ValueError(
                f"float64 cannot hold the correlation as closely as dof={dof:g} needs. "
                "BrownResnick is the limit of a large dof"
            )
        super().__init__(vectors)
        self.dof, self.half_variance = dof, np.full(vectors.size, 0.5)
        centred = warm_up and _centre_covers_more(self.centring, dof, self.groups())
        kind = RootLink if _GUMBEL_REACH + extreme < _EXPONENT * dof else StudentLink
        self.make_link = functools.partial(kind, dof, self.centring if centred else None)

    def coefficient(self, gamma: Floats) -> Floats:
        return coefficient(gamma, self.dof)


def coefficient(gamma: Floats, dof: float) -> Floats:
    """Return the extremal coefficient of two sites with the correlation ``1 - gamma``."""
    gamma = np.clip(gamma, 0, 2)
    odds = gamma / np.maximum(2 - gamma, 1e-100)
    return np.asarray(2 * stdtr(dof + 1, np.sqrt((dof + 1) * odds)))[()]


class _Laws(CompiledLaws):
    kernel, seconds_per_density = StudentPairs, 3e-6

    @staticmethod
    def gamma_of(model: Any, pairs: Pairs) -> Floats:
        return np.asarray(model._gamma(pairs).clip(1e-16, 2 - 1e-12))

    @staticmethod
    def shared_of(model: Any) -> float:
        return float(model.dof)


class _StudentModel(ConditionedModel):
    dof: Any
    _is_standard, _pair_laws = True, _Laws

    def _coefficient(self, gamma: Floats, rate: float) -> Floats:
        return coefficient(gamma, self.dof)

    def _term_law(self) -> StudentLaw:
        return StudentLaw(self.dof)

    def _screening(self, vectors: GaussianVectors, maxima: bool, extreme: float = 0.0) -> Screening:
        return _Screening(vectors, self.dof, extreme, maxima)


class ExtremalT(_StudentModel):
    """``Z = max_n c max(W_n, 0) ** dof / A_n``, with W standard Gaussian (Opitz, 2013).

    W has the correlation ``rho = 1 - gamma / gamma(infinity)``, so a variogram's sill matters
    only beside its nugget. A pair has the extremal coefficient
    ``2 T(sqrt((dof + 1) (1 - rho) / (1 + rho)))``, with T Student's law on ``dof + 1`` degrees.

    Parameters
    ----------
    variogram : Variogram, callable, GSTools model, matrix or GaussianField
        A bounded variogram, a correlation matrix, or W itself.
    dof : float
        Positive. The larger, the weaker the dependence.
    lonlat, chord, method : optional
        As for `VariogramField`.

    Examples
    --------
    >>> rb.ExtremalT([[1, 0.5], [0.5, 1]], dof=2).extremal_coefficient().round(3).tolist()
    [[1.0, 1.609], [1.609, 1.0]]
    """

    dof = Parameter(low=0, search=(0.05, 500), start=3.0)


class Schlather(_StudentModel):
    """The extremal Gaussian model of Schlather (2002): `ExtremalT` with one degree of freedom.

    A pair has the extremal coefficient ``1 + sqrt((1 - rho) / 2)``, so far sites stay dependent.

    Parameters
    ----------
    variogram : Variogram, callable, GSTools model, matrix or GaussianField
        A bounded variogram, a correlation matrix, or W itself.
    lonlat, chord, method : optional
        As for `VariogramField`.

    Examples
    --------
    >>> rb.Schlather(rb.ExponentialVariogram(50)).dof
    1.0
    """

    dof = 1.0
