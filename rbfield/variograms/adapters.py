"""Functions and GSTools models as variograms."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.parameters import Parameter
from rbfield.variograms.base import Variogram
from rbfield.variograms.sphere import kilometres


class FunctionVariogram(Variogram):
    """A function from an array of distances to gamma."""

    nugget, angle, ratio, transform, centre = 0.0, 0.0, 1.0, None, None

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self.function = function

    def profile(self, h: Floats) -> Floats:
        return self.function(h) if h.size else h


class GSToolsVariogram(Variogram):
    """A GSTools `CovModel`, with its nugget, anisotropy and rotation."""

    nugget, angle, ratio, transform, centre = 0.0, 0.0, 1.0, None, None

    def __init__(self, model: Any) -> None:
        self.model = model

    def declared(self) -> dict[str, Parameter]:
        """Return its length, nugget, variance and further arguments, in GSTools's bounds."""
        found = {}
        for name in ("len_scale", *self.model.opt_arg, "nugget", "var"):
            bounds: Any = (*self.model.arg_bounds[name], "cc")
            low, high, ends = bounds[:3]
            # A search runs in logarithms wherever a value of zero would mean no model at all.
            reaches_low = ends[0] == "c" and (name == "nugget" or low != 0)
            closed = {"cc": "both", "co": "low", "oc": "high", "oo": None}[
                "oc"[reaches_low] + ends[1]
            ]
            options: dict[str, Any] = {
                "length": name == "len_scale",
                "optional": name == "nugget",
                "closed": closed,
            }
            found[name] = Parameter(low=low, high=high, free=name != "len_low", **options)
            found[name].name = name
        return found

    @property
    def params(self) -> dict[str, Any]:
        values = {name: float(getattr(self.model, name)) for name in self.declared()}
        return {name: value for name, value in values.items() if value or name != "nugget"}

    def _changed(self, values: Mapping[str, Any]) -> Self:
        model = copy.deepcopy(self.model)
        # The variance comes last, since some models tie it to their other arguments.
        for name, value in (self.params | dict(values)).items():
            setattr(model, name, value)
        model.var = values.get("var", self.model.var)
        return type(self)(model)

    def is_stationary(self) -> bool:
        return True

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

    def is_stationary(self) -> bool:
        return False

    def on_the_sphere(self, s: Floats, t: Floats, chord: bool) -> Floats:
        return self.between(latitude_first(s), latitude_first(t))

    def between(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        if max(np.abs(first[:, 0]).max(), np.abs(second[:, 0]).max()) > 90:
            raise ValueError("a lat-lon GSTools model takes latitude first, within [-90, 90]")
        distances = scipy.spatial.distance.cdist(self.stretch(first), self.stretch(second))
        # One place under two names has no distance at all, and so no nugget.
        same = kilometres(first[:, 1::-1], second[:, 1::-1], chord=True) == 0
        distances[same & (first[:, None, 2:] == second[:, 2:]).all(axis=2)] = 0
        return self(distances)


def latitude_first(points: Floats) -> Floats:
    """Return the points with their first two coordinates swapped. Any time stays last."""
    return np.hstack([points[:, 1::-1], points[:, 2:]])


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
