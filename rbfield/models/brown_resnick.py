"""The Brown-Resnick model, whose terms are exponentials of a Gaussian field."""

from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.conditioning.term_laws import TermLaw
from rbfield._ext.fitting.normal_pairs import NormalPairs
from rbfield._ext.vectors import GaussianVectors
from rbfield.fitting.dependence.laws import CompiledLaws
from rbfield.models.conditioned import ConditionedModel
from rbfield.pairs import Pairs
from rbfield.schemes.screening import Screening
from rbfield.variograms.base import pair_coefficient

# Outside these a pair is as good as one site, or as two independent ones.
_LEAST_GAMMA, _MOST_GAMMA = 1e-16, 1e8


class _Laws(CompiledLaws):
    kernel = NormalPairs

    @staticmethod
    def gamma_of(model: Any, pairs: Pairs) -> Floats:
        return np.asarray(model._log_increments(pairs))


class BrownResnick(ConditionedModel):
    """``Z = max_n exp(X_n - Var X / 2) / A_n``, with X Gaussian of the given semivariogram.

    A pair has the extremal coefficient ``2 Phi(sqrt(gamma / 2))`` (Kabluchko, Schlather and
    de Haan, 2009). With a `SmithVariogram` it is Smith's model.

    Parameters
    ----------
    variogram : Variogram, callable, GSTools model, matrix or GaussianField
        Whatever `VariogramField` takes, a matrix of the semivariogram, or X itself.
    lonlat, chord, method : optional
        As for `VariogramField`.

    Examples
    --------
    >>> rb.BrownResnick(rb.PowerVariogram(35.9, 0.62))
    BrownResnick(PowerVariogram(range=35.9, smooth=0.62))
    """

    dof = None  # as released programs read it; nothing in the package does
    _is_standard, _pair_laws = False, _Laws

    def _coefficient(self, gamma: Floats, rate: float) -> Floats:
        return pair_coefficient(gamma)

    def _log_increments(self, pairs: Pairs) -> Floats:
        return self._gamma(pairs).clip(_LEAST_GAMMA, _MOST_GAMMA)

    def _term_law(self) -> TermLaw:
        return TermLaw()

    def _screening(self, vectors: GaussianVectors, maxima: bool, extreme: float = 0.0) -> Screening:
        return Screening(vectors)
