"""What is asked for, and the contract of a way to draw it."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Lattice, find_lattice
from rbfield.variograms import Variogram
from rbfield.variograms.sphere import arcs

# The most that a route's semivariogram may be off, as a share of its largest value at the sites.
ROUNDING = 2e-12
# Set-up is weighed against this many vectors, which make some hundred samples.
_VECTORS = 4000


@dataclass(frozen=True, eq=False)
class Law:
    """X has the semivariogram ``factor * variogram``, and a variance `sill` or a zero at `origin`.

    With neither, only its increments matter. With a `radius`, in units of the Earth's, the sites
    are longitudes and latitudes.
    """

    variogram: Variogram
    factor: float = 1.0
    sill: float | None = None
    origin: Floats | None = None
    radius: float | None = None
    chord: bool = False

    def distances(self, first: Any, second: Any, turn: Any) -> Floats:
        """Between latitudes that are `turn` degrees of longitude apart."""
        assert self.radius is not None
        return self.radius * arcs(first, second, turn, self.chord)

    def _trusts(self, shortcut: str) -> bool:
        return True

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        return self.factor * self.variogram.between(s, t)

    def variance(self, points: Floats) -> Floats:
        """At planar sites."""
        if self.origin is None:
            return np.full(len(points), self.sill)
        return 2 * self._semivariogram(points, self.origin[None])[:, 0]


@dataclass(frozen=True)
class SheetLaw:
    """The Brownian sheet."""

    scale: float


@dataclass(frozen=True, eq=False)
class Request:
    """A field at `points`, which are those that any mask leaves, and then at `stations`.

    The `field` gives covariances, and `law` is what more it knows of itself. `places` makes rows
    that are equal where sites are one place.
    """

    field: Any
    law: Law | SheetLaw | None
    points: Floats
    stations: Floats
    increments_only: bool
    budget: Budget
    routes: Sequence[type["Route"]]
    places: Callable[[Floats], Floats] = np.asarray

    @functools.cached_property
    def everything(self) -> Floats:
        return np.vstack([self.points, self.stations]) if len(self.stations) else self.points

    @functools.cached_property
    def lattice(self) -> tuple[Lattice, Ints] | None:
        return find_lattice(self.points)

    def planar_law(self) -> Law:
        """The law, if it is that of a variogram of lags."""
        if not isinstance(self.law, Law) or self.law.radius is not None:
            raise RouteError("")
        return self.law


class RouteError(Exception):
    """Why a route does not apply, or failed its own check. It is empty if that goes unsaid."""


def require(error: float, largest: float, what: str) -> None:
    """Give up unless `what` is right to rounding."""
    if not error <= ROUNDING * largest:
        raise RouteError(f"{what}, by {error / largest:.2g} of the largest semivariogram")


class Route:
    """One way to draw, at one size. It predicts its cost before it does any work."""

    name: ClassVar[str]
    fewest: ClassVar[int] = 400  # sites: up to there a dense factor is cheaper
    each: float  # nanoseconds a vector
    setup: float  # nanoseconds
    memory: float  # bytes

    @classmethod
    def offers(cls, request: Request) -> Iterable["Route"]:
        """Its sizes that could serve. It raises `RouteError` if it does not apply."""
        raise NotImplementedError

    def build(self) -> GaussianVectors:
        """Set up, or raise `RouteError`."""
        raise NotImplementedError

    @property
    def cost(self) -> float:
        return self.each + self.setup / _VECTORS


class FactorRoute(Route):
    """A route that factors a matrix. It keeps what the sites alone decide, for other fields."""

    request: Request

    def serve(self, request: Request) -> GaussianVectors:
        """Set up a request that differs from its own in the field's parameters alone."""
        raise NotImplementedError

    def build(self) -> GaussianVectors:
        return self.serve(self.request)
