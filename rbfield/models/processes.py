"""The three models."""

from typing import Any

from rbfield._base import checks
from rbfield.models.base import MaxStableModel


class BrownResnick(MaxStableModel):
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

    def __init__(
        self,
        variogram: Any,
        *,
        lonlat: bool | None = None,
        chord: bool = False,
        method: str = "auto",
    ) -> None:
        self._set(variogram, None, lonlat, chord, method)


class ExtremalT(MaxStableModel):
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

    def __init__(
        self,
        variogram: Any,
        dof: float,
        *,
        lonlat: bool | None = None,
        chord: bool = False,
        method: str = "auto",
    ) -> None:
        self._set(variogram, checks.positive("dof", dof), lonlat, chord, method)

    def _options(self) -> dict[str, Any]:
        return {"dof": self.dof} | super()._options()


class Schlather(MaxStableModel):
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

    def __init__(
        self,
        variogram: Any,
        *,
        lonlat: bool | None = None,
        chord: bool = False,
        method: str = "auto",
    ) -> None:
        self._set(variogram, 1.0, lonlat, chord, method)
