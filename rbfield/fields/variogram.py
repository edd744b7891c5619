"""The field of a variogram."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.field import GaussianField
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields.choice import Choice
from rbfield.fields.fft import fft_vectors, joined_fft
from rbfield.fields.prepare import IncrementField
from rbfield.fields.rings import find_rings
from rbfield.fields.sphere import RingModel, joined_sphere, sphere_vectors
from rbfield.lattice import rounding_advice
from rbfield.sites import Sites
from rbfield.sites.meeting import for_distances
from rbfield.sites.system import TRUE_DEGREES
from rbfield.tables import doubts
from rbfield.variograms import as_variogram
from rbfield.variograms.adapters import GSToolsSphereVariogram, is_stationary
from rbfield.variograms.sphere import EARTH_RADIUS_KM, arcs, kilometres, one_name_a_place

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
        elif lonlat and not self.variogram.is_isotropic():
            raise ValueError(
                "longitude and latitude need an isotropic variogram, or a GSTools model with "
                "latlon=True; project the sites, or pass lonlat=False to treat degrees as planar"
            )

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
        if self._reversed:
            return self.variogram.between(_swapped(s), _swapped(t))
        if self.lonlat:
            return self.variogram(kilometres(s, t, self.chord))
        return self.variogram.between(s, t)

    def _places(self, points: Floats) -> Floats:
        if isinstance(self.variogram, GSToolsSphereVariogram) and not self._reversed:
            return one_name_a_place(_swapped(points))
        return one_name_a_place(points) if self.lonlat else points

    def _indefinite(self, error: ValueError) -> ValueError:
        if not self.lonlat or self.chord or self._reversed:
            return error
        return ValueError(
            f"{self.variogram!r} is not valid on the sphere at these sites: along great circles a "
            "model that is too smooth is not positive semidefinite. Measure along chords, with "
            "chord=True (--chord), or lower smooth"
        )

    def vectors(
        self, sites: Sites, increments_only: bool, budget: Budget
    ) -> GaussianVectors | None:
        if self.method == "dense":
            return None
        points, always, vectors = sites.points, self.method == "fft", None
        origin = None if increments_only or self._sill else self._origin(points)
        if self.lonlat:
            vectors = self._on_sphere(points, origin, Choice(len(points), budget, always))
        elif all(map(is_stationary, self.variogram.terms)):
            vectors = fft_vectors(
                self.variogram, points, origin, budget, self._factor, always, self._sill
            )
        if vectors is None and always:
            raise ValueError(
                "method='fft' needs sites on an even lattice, or even longitudes, and an embedding "
                f"with no negative eigenvalue that fits the budget. {self._advice(points)}"
                "Otherwise use method='auto'"
            )
        return vectors

    def _joined(self, points: Floats, outside: Floats, budget: Budget) -> GaussianVectors | None:
        """The fast path of a grid, followed by the sites `outside` it; None if there is none."""
        choice = Choice(len(points) + len(outside), budget, self.method == "fft")
        if self.method == "dense" or choice.is_small:
            return None
        if not self.lonlat:
            if not all(map(is_stationary, self.variogram.terms)):
                return None
            return joined_fft(self.variogram, self._factor, self._sill, points, outside, choice)
        self._semivariogram(outside, points[:1])  # checks the latitudes
        rings = find_rings(points) if points.shape[1] == 2 else None
        return None if rings is None else joined_sphere(self._on_rings(), rings, outside, choice)

    def _on_rings(self) -> RingModel:
        bounded = not any(term.power_law() for term in self.variogram.terms)
        return RingModel(self._ring_gamma, bounded, self._sill)

    def _on_sphere(self, points: Floats, origin: Floats | None, choice: Choice) -> Any:
        self._semivariogram(points[:1], points)  # checks the latitudes
        if choice.is_small or points.shape[1] != 2:
            return None
        rings = find_rings(points if origin is None else np.vstack([points, origin]))
        if rings is None:
            return None
        pin = None
        if origin is not None:
            everything = rings.lattice.cells[rings.index]
            cells, index = np.unique(everything[:-1], return_inverse=True)
            pin, rings = (
                everything[-1],
                replace(rings, lattice=replace(rings.lattice, cells=cells), index=index),
            )
        vectors = sphere_vectors(self._on_rings(), rings, choice, pin)
        if vectors is not None and (origin is not None or self._sill):
            vectors.variance = np.empty(vectors.size)
            vectors.variance[rings.index] = self._variance(points)
        return vectors

    def _ring_gamma(self, first: Floats, second: Floats, turn: Floats) -> Floats:
        if isinstance(self.variogram, GSToolsSphereVariogram):
            radius = self.variogram.model.geo_scale / EARTH_RADIUS_KM
            return self._factor * self.variogram(radius * arcs(first, second, turn, chord=True))
        return self._factor * self.variogram(arcs(first, second, turn, self.chord))

    def _advice(self, points: Floats) -> str:
        advice = rounding_advice(points, bool(self.lonlat))
        if not advice and self.lonlat and not self.chord and find_rings(points):
            return "A model that is too smooth for great circles needs chord=True (--chord). "
        return advice


def _swapped(points: Floats) -> Floats:
    """The first two coordinates change places. Any time stays last."""
    return np.hstack([points[:, 1::-1], points[:, 2:]])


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
