"""What the scan and the Pareto processes share: a link, an order of visit, and a screen."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, stdtr

from rbfield._base.budget import capped_exp
from rbfield._base.checks import Floats, Ints
from rbfield._ext.schemes.link import AdditiveLink, Centring, Link
from rbfield._ext.schemes.neighbour_screen import Screen
from rbfield._ext.schemes.student_link import RootLink, StudentLink, centre_of, log_constant
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.scan_order import neighbours_for
from rbfield.variograms.base import pair_coefficient

_CENTRING_STEPS = 32
_ADJACENT = 4  # sites next to one
_CACHE_BYTES = 2**26  # of screening factors, for each thread
# A candidate that survives k neighbours costs about k^3 / 6 operations, and saves a vector at
# best. So k grows as the cube root of a vector's nanoseconds; the factor is fitted to timings.
_NEIGHBOURS_PER_ROOT, _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 0.8, 4, 96
# No value on the Gumbel scale passes this in float64's odds, and exp(_EXPONENT) is safely finite.
_GUMBEL_REACH, _EXPONENT = 60.0, 600.0
# An extremal-t term is a power `dof` of W, which multiplies the rounding of the correlation.
_MOST_ROUNDING = 1e-6


def _centre_covers_more(centring: Centring, dof: float, groups: float) -> bool:
    """Whether a usual warm-up leaves fewer terms of value 1 if they arrive by the centre."""
    gap, log_end = float(centre_of(centring)[1].mean()), math.log(2 * groups + 2)
    if not 0 < gap < 1:
        return False
    plain = chdtrc(dof + 1, capped_exp(2 * (log_end - log_constant(dof)) / dof))
    score = (math.expm1(-log_end / dof) + gap) * math.sqrt((dof + 1) / (gap * (2 - gap)))
    return bool(stdtr(dof + 1, score) < plain)


def screening_for(
    vectors: GaussianVectors, dof: float | None, extreme: float = 0.0, warm_up: bool = True
) -> "Screening":
    """For a Brown-Resnick field, or with `dof` an extremal-t one."""
    return Screening(vectors) if dof is None else StudentScreening(vectors, dof, extreme, warm_up)


class Screening:
    """For a Brown-Resnick field."""

    dof: float | None = None

    def __init__(self, vectors: GaussianVectors) -> None:
        self.vectors, self.centring = vectors, Centring(vectors, _CENTRING_STEPS)
        self.half_variance, self.cost = self.centring.half_variance, vectors.cost + vectors.size
        self.centre = int(self.half_variance.argmin())
        self.make_link: Callable[[], Link] = functools.partial(AdditiveLink, self.centring)

    @functools.cached_property
    def _apart(self) -> Floats:
        """The extremal coefficient, less 1, of the centre with each site."""
        return pair_coefficient(self.vectors.column(self.centre), self.dof) - 1

    def groups(self) -> float:
        """The sites fall into about this many groups that seldom share a term."""
        return float(self.vectors.size / (1 - self._apart).sum())

    def vectors_needed(self) -> float:
        """Predicted for one sample, by a rule fitted to counts on lines, planes and spheres."""
        size, groups = self.vectors.size, self.groups()
        nearest = min(_ADJACENT, size - 1)
        roughness, sites = float(np.partition(self._apart, nearest)[nearest]), size / groups
        along_edges, lone_sites = roughness * sites**0.62, 1.5 * roughness**4 * sites
        return min(size + 2, groups * (2 + along_edges + lone_sites))

    def usual_neighbours(self) -> int:
        """As many as a vector's cost is worth."""
        worth = _NEIGHBOURS_PER_ROOT * self.cost ** (1 / 3)
        return int(min(max(worth, _FEWEST_NEIGHBOURS), _MOST_NEIGHBOURS))

    def screens(self, most: int, stations: Ints | None = None) -> Callable[[], Screen]:
        """What makes a thread's screen, with `most` neighbours, and any `stations` first."""
        order = neighbours_for(self.vectors, self.centre, most, stations)
        return lambda: Screen(
            self.vectors, order, self.make_link(), self.half_variance, most, _CACHE_BYTES
        )


class StudentScreening(Screening):
    """`extreme` is the size of any value on the Gumbel scale that a sample starts from."""

    def __init__(self, vectors: GaussianVectors, dof: float, extreme: float, warm_up: bool) -> None:
        if vectors.variance is None or np.abs(vectors.variance - 1).max() > 1e-12:
            raise ValueError(
                "an extremal-t model needs a correlation: a variance of 1 at each site"
            )
        if dof * max(vectors.resolution, 1e-15) > _MOST_ROUNDING:
            raise ValueError(
                f"float64 cannot hold the correlation as closely as dof={dof:g} needs. "
                "BrownResnick is the limit of a large dof"
            )
        super().__init__(vectors)
        self.dof, self.half_variance = dof, np.full(vectors.size, 0.5)
        centred = warm_up and _centre_covers_more(self.centring, dof, self.groups())
        kind = RootLink if _GUMBEL_REACH + extreme < _EXPONENT * dof else StudentLink
        self.make_link = functools.partial(kind, dof, self.centring if centred else None)
