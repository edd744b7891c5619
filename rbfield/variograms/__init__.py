"""Variogram models. A variogram is always the semivariogram, Var(X(s + h) - X(s)) / 2."""

from rbfield.variograms.adapters import as_variogram
from rbfield.variograms.base import SumVariogram, Variogram
from rbfield.variograms.models import (
    CauchyVariogram,
    ExponentialVariogram,
    MaternVariogram,
    NuggetVariogram,
    PoweredExponentialVariogram,
    PowerVariogram,
    SmithVariogram,
)

__all__ = [
    "CauchyVariogram",
    "ExponentialVariogram",
    "MaternVariogram",
    "NuggetVariogram",
    "PowerVariogram",
    "PoweredExponentialVariogram",
    "SmithVariogram",
    "SumVariogram",
    "Variogram",
    "as_variogram",
]
