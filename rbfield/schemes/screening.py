"""What the scan and the Pareto processes share: a link, an order of visit, and a screen."""

import functools
from collections.abc import Callable

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.schemes.link import AdditiveLink, Centring, Link
from rbfield._ext.schemes.neighbour_screen import Screen
from rbfield._ext.schemes.scan_neighbours import Neighbours
from rbfield._ext.schemes.screened_scan import ScanLoop
from rbfield._ext.schemes.term_source import ScreenedSource, TermSource
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, TermSupply, seconds_for
from rbfield.schemes.scan_order import neighbours_for
from rbfield.variograms.base import pair_coefficient

_CENTRING_STEPS = 32
_ADJACENT = 4  # sites next to one
_CACHE_BYTES = 2**26  # of screening factors, for each thread
# A candidate that survives k neighbours costs about k^3 / 6 operations, and saves a vector at
# best. So k grows as the cube root of a vector's nanoseconds; the factor is fitted to timings.
_NEIGHBOURS_PER_ROOT, _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 0.8, 4, 96
# The warm-up is worth a vector while that would settle more sites than screening them costs.
# Both rules in a vector's nanoseconds are fitted to timings: one for few sites, one for many.
_ROOT_DIVISOR, _CROWD_POWER, _CROWD_DIVISOR = 2.3, 0.8, 150


def neighbours_worth(nanoseconds: float) -> int:
    """Return how many neighbours are worth screening with, to save a vector of this cost."""
    worth = _NEIGHBOURS_PER_ROOT * nanoseconds ** (1 / 3)
    return int(min(max(worth, _FEWEST_NEIGHBOURS), _MOST_NEIGHBOURS))


class Screening(TermSupply):
    """For a Brown-Resnick field. Another Gaussian family gives its own link and coefficient."""

    order: Neighbours | None = None  # of visit, if one is at hand

    def __init__(self, vectors: GaussianVectors) -> None:
        self.vectors, self.centring = vectors, Centring(vectors, _CENTRING_STEPS)
        self.half_variance, self.cost = self.centring.half_variance, vectors.cost + vectors.size
        self.centre = int(self.half_variance.argmin())
        self.make_link: Callable[[], Link] = functools.partial(AdditiveLink, self.centring)

    @functools.cached_property
    def _apart(self) -> Floats:
        """The extremal coefficient, less 1, of the centre with each site."""
        return self.coefficient(self.vectors.column(self.centre)) - 1

    def coefficient(self, gamma: Floats) -> Floats:
        """Return the extremal coefficient of two sites, from the field's semivariogram."""
        return pair_coefficient(gamma)

    def groups(self) -> float:
        """The sites fall into about this many groups that seldom share a term."""
        return self.vectors.size / (self.vectors.size - float(self._apart.sum()))

    def vectors_needed(self) -> float:
        """Predicted for one sample, by a rule fitted to counts on lines, planes and spheres."""
        size, groups = self.vectors.size, self.groups()
        nearest = min(_ADJACENT, size - 1)
        roughness, sites = float(np.partition(self._apart, nearest)[nearest]), size / groups
        along_edges, lone_sites = roughness * sites**0.62, 1.5 * roughness**4 * sites
        return min(size + 2, groups * (2 + along_edges + lone_sites))

    def usual_neighbours(self) -> int:
        """As many as a vector's cost is worth."""
        return neighbours_worth(self.cost)

    def screens(self, most: int, stations: Ints | None = None) -> Callable[[], Screen]:
        """What makes a thread's screen, with `most` neighbours, and any `stations` first."""
        order = self.order or neighbours_for(self.vectors, self.centre, most, stations)
        return lambda: Screen(
            self.vectors, order, self.make_link(), self.half_variance, most, _CACHE_BYTES
        )

    def sources(self, screened: bool) -> Callable[[], TermSource]:
        # A survivor that fails wastes one of very few vectors, so this screen is the finer.
        screens = self.screens(min(2 * self.usual_neighbours(), 128) if screened else 0)
        return lambda: ScreenedSource(screens())

    def plan_maxima(self, budget: Budget) -> Plan:
        return self.plan_scan(budget)

    def plan_scan(
        self,
        budget: Budget,
        most: int | None = None,
        crowd: float | None = None,
        stations: Ints | None = None,
    ) -> Plan:
        """Return the plan of the screened scan. No term may pass the `stations`' first values."""
        vectors, count = self.vectors, self.vectors_needed()
        # Each vector is completed by a column for each neighbour.
        columns = 1e-10 * count * self.usual_neighbours()
        seconds = seconds_for(vectors, count) + (3e-8 + columns) * vectors.size
        budget.require(
            f"ScreenedScan needs about {count:.3g} Gaussian vectors a sample at these sites",
            "Use fewer sites, or a model with a longer range",
            seconds,
        )
        if crowd is None:
            crowd = max(
                self.cost ** (1 / 3) / _ROOT_DIVISOR, self.cost**_CROWD_POWER / _CROWD_DIVISOR
            )
        loops = self.loops(self.usual_neighbours() if most is None else most, crowd, stations)
        return Plan(loops, seconds, notes=("warm_up", "candidates"))

    def loops(
        self, most: int, crowd: float, stations: Ints | None = None
    ) -> Callable[[], ScanLoop]:
        """Return what makes a thread's scan."""
        screens, fixed = self.screens(most, stations), 0 if stations is None else len(stations)
        return lambda: ScanLoop(screens(), crowd, fixed)
