"""The field of a variogram."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._ext.field import GaussianField
from rbfield.fields.builtin import IncrementField
from rbfield.gaussian.request import Law
from rbfield.gaussian.rings import find_rings
from rbfield.lattice import rounding_advice
from rbfield.sites import Sites
from rbfield.sites.meeting import for_distances
from rbfield.sites.system import TRUE_DEGREES
from rbfield.tables import doubts
from rbfield.variograms import as_variogram
from rbfield.variograms.adapters import GSToolsSphereVariogram, latitude_first
from rbfield.variograms.sphere import EARTH_RADIUS_KM, one_name_a_place

METHODS = ("auto", "dense", "fft")


class VariogramField(IncrementField):
    """The field with ``Var(X(s) - X(t)) / 2 = gamma(s - t)`` that is zero at `origin`.

    Parameters
    ----------
    variogram : Variogram, callable or GSTools CovModel
        A callable takes an array of distances.
    lonlat : bool, optional
        Whether sites are (longitude, latitude) in degrees, with distances in km. None means True
        for sites that are labelled so. A GSTools model with ``latlon=True`` keeps its own units,
        and without `lonlat` takes arrays with latitude first.
    chord : bool, default False
        Measure through the Earth, not along great circles. That suits every model that is valid in
        three dimensions.
    origin : array_like, default 0
        Where X is zero. With Poisson arrivals and the default drift M is the Brown-Resnick field,
        and this has no effect.
    method : {"auto", "dense", "fft"}
        How vectors are drawn: by default the way of lower predicted cost.

    Examples
    --------
    >>> field = rb.VariogramField(rb.PowerVariogram(100, 1), lonlat=True)
    >>> field.semivariogram([[8, 47]], [[8, 48]]).round(3).tolist()
    [[1.112]]
    """

    _parameters = ("variogram",)
    _sill: float | None = None  # the variance, if X is stationary rather than zero at `origin`
    _factor = 1.0  # what multiplies the variogram
    _reversed = False  # the sites come longitude first, and the model wants latitude first

    def __init__(
        self,
        variogram: Any,
        *,
        lonlat: bool | None = None,
        chord: bool = False,
        origin: ArrayLike = 0.0,
        method: str = "auto",
    ) -> None:
        if method not in METHODS:
            raise ValueError(f"method must be one of {METHODS}, got {method!r}")
        self.variogram = as_variogram(variogram)
        self.chord, self.method = bool(chord), method
        self.origin = checks.floats("origin", origin).copy()
        self._use_lonlat(True if chord and lonlat is None else lonlat)

    def _use_lonlat(self, lonlat: bool | None) -> None:
        self.lonlat = lonlat
        if lonlat and isinstance(self.variogram, GSToolsSphereVariogram):
            self._reversed = True
        elif lonlat:
            self.variogram.check_on_the_sphere()

    def for_sites(self, sites: Sites) -> "VariogramField":
        if self.lonlat is not None or not sites.lonlat:
            return self
        field = copy.copy(self)
        field._use_lonlat(True)
        return field

    def _origin(self, sites: Floats) -> Floats:
        if self.origin.shape not in ((), sites.shape[1:]):
            raise ValueError(f"origin must have {sites.shape[1]} coordinates, as the sites do")
        return np.broadcast_to(self.origin, sites.shape[1:])

    def _variance(self, sites: Floats) -> Floats:
        return 2 * self._semivariogram(sites, self._origin(sites)[None])[:, 0]

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        if self.lonlat:
            return self.variogram.on_the_sphere(s, t, self.chord)
        return self.variogram.checked_between(s, t)

    def _places(self, points: Floats) -> Floats:
        if isinstance(self.variogram, GSToolsSphereVariogram) and not self._reversed:
            return one_name_a_place(latitude_first(points))
        return one_name_a_place(points) if self.lonlat else points

    def _indefinite(self, error: ValueError) -> ValueError:
        if not self.lonlat or self.chord or self._reversed:
            return error
        return ValueError(
            f"{self.variogram!r} is not valid on the sphere at these sites: along great circles a "
            "model that is too smooth is not positive semidefinite. Measure along chords, with "
            "chord=True (--chord), or lower smooth"
        )

    @property
    def _method(self) -> str:  # type: ignore[override]
        return self.method

    def _check_sites(self, points: Floats) -> None:
        self._semivariogram(points[:1], points)  # checks the dimension and the latitudes

    def _law(self, points: Floats, increments_only: bool) -> Law | None:
        origin = None if increments_only or self._sill else self._origin(points)
        law = Law(self.variogram, self._factor, self._sill, origin, None, self.chord)
        if self._reversed:
            radius = getattr(self.variogram, "model").geo_scale / EARTH_RADIUS_KM  # noqa: B009
            return replace(law, radius=radius, chord=True)
        if not self.lonlat:
            return law
        # The routes on the sphere know a variogram by its distances alone.
        is_radial = self.variogram.is_stationary() and self.variogram.is_isotropic()
        return replace(law, radius=1.0) if is_radial else None

    def _advice(self, points: Floats) -> str:
        advice = rounding_advice(points, bool(self.lonlat))
        if not advice and self.lonlat and not find_rings(points):
            return "Project the sites: a plane may hold a million scattered ones. "
        if not advice and self.lonlat and not self.chord:
            return "A model that is too smooth for great circles needs chord=True (--chord). "
        return advice


def as_field(model: Any, lonlat: bool | None = None, chord: bool = False) -> GaussianField:
    """A field itself, or the field of whatever `VariogramField` takes."""
    if not isinstance(model, GaussianField):
        return VariogramField(model, lonlat=lonlat, chord=chord)
    if lonlat is not None or chord:
        raise ValueError("lonlat and chord go with a variogram: give them to the field instead")
    return model


def located(field: GaussianField, sites: Sites) -> tuple[GaussianField, Sites]:
    """The field as the sites' labels make it, and the sites as the field reads them."""
    if not isinstance(field, VariogramField):
        # Only a variogram knows what x or a longitude is. Others get a grid's axes in order.
        sites = sites.as_given()
        return field.for_sites(sites), sites
    sites = for_distances(sites, TRUE_DEGREES if field.lonlat else None)
    field = field.for_sites(sites)
    if field.lonlat is None and sites.maybe_degrees:
        notes.warn(doubts.DEGREES.format(*sites.names))
    return field, replace(sites, lonlat=bool(field.lonlat))
