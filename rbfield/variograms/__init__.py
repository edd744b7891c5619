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

# By the names that the command and stored fits use.
BUILT_IN: dict[str, type[Variogram]] = {
    "power": PowerVariogram,
    "exponential": ExponentialVariogram,
    "powered-exponential": PoweredExponentialVariogram,
    "matern": MaternVariogram,
    "cauchy": CauchyVariogram,
    "smith": SmithVariogram,
    "nugget": NuggetVariogram,
}

__all__ = [
    "BUILT_IN",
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
