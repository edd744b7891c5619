"""Functions and GSTools models as variograms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.overrides import overridden
from rbfield.variograms.base import Variogram
from rbfield.variograms.sphere import kilometres


class FunctionVariogram(Variogram):
    """A function from an array of distances to gamma."""

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self.function = function

    def profile(self, h: Floats) -> Floats:
        return self.function(h) if h.size else h


class GSToolsVariogram(Variogram):
    """A GSTools `CovModel`, with its nugget, anisotropy and rotation."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def profile(self, h: Floats) -> Floats:
        return np.asarray(self.model.variogram(h))

    def _limit(self) -> float:
        return float(self.model.sill)

    def is_isotropic(self) -> bool:
        return bool(self.model.is_isotropic and not (self.model.temporal or self.model.latlon))

    def between(self, s: ArrayLike, t: ArrayLike) -> Floats:
        self.stretch(checks.points("s", s)[:1])  # checks the dimension
        return super().between(s, t)

    def stretch(self, lags: Floats) -> Floats:
        if lags.shape[1] != self.model.field_dim:
            raise ValueError(
                f"the GSTools model is for {self.model.field_dim} coordinates, and the sites "
                f"have {lags.shape[1]}"
            )
        return np.asarray(self.model.isometrize(lags.T)).T


class GSToolsSphereVariogram(GSToolsVariogram):
    """A `CovModel` with ``latlon=True``: latitude first, and chords in units of its geo_scale."""

    def between(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        if max(np.abs(first[:, 0]).max(), np.abs(second[:, 0]).max()) > 90:
            raise ValueError("a lat-lon GSTools model takes latitude first, within [-90, 90]")
        distances = cdist(self.stretch(first), self.stretch(second))
        # One place under two names has no distance at all, and so no nugget.
        same = kilometres(first[:, 1::-1], second[:, 1::-1], chord=True) == 0
        distances[same & (first[:, None, 2:] == second[:, 2:]).all(axis=2)] = 0
        return self(distances)


def is_stationary(term: Variogram) -> bool:
    """Whether `profile` and `stretch` say all there is to say about a term."""
    return type(term) is GSToolsVariogram or not overridden(term, "between", Variogram)


def as_variogram(variogram: Any) -> Variogram:
    """Return a `Variogram` for one, for a GSTools `CovModel`, or for a function of distance.

    Parameters
    ----------
    variogram : Variogram, CovModel or callable
        The model.

    Returns
    -------
    Variogram
        The same model.

    Examples
    --------
    >>> rb.as_variogram(np.sqrt).extremal_coefficient([0, 4]).round(4).tolist()
    [1.0, 1.6827]
    """
    if isinstance(variogram, Variogram):
        return variogram
    if not isinstance(variogram, type) and hasattr(variogram, "isometrize"):
        return (GSToolsSphereVariogram if variogram.latlon else GSToolsVariogram)(variogram)
    if isinstance(variogram, type) or not callable(variogram):
        raise TypeError(
            "variogram must be a Variogram instance, a GSTools CovModel or a function of "
            f"distance, not {type(variogram).__name__}; for a matrix use MatrixField"
        )
    return FunctionVariogram(variogram)
