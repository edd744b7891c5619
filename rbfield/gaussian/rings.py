"""Notice sites that lie on rings of latitude, at even longitudes."""

import math
from dataclasses import dataclass

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.lattice import Lattice, even_places, rounding_of


@dataclass(frozen=True, eq=False)
class Rings:
    """Sites as cells of longitudes by latitudes. `turn` cells go round, if they close at all."""

    lattice: Lattice
    index: Ints
    first: float
    step: float
    latitudes: Floats
    turn: int
    closed: bool

    def along(self, longitudes: Floats) -> Floats:
        """In steps from the first longitude, on the nearer side of the sites."""
        middle = (self.lattice.shape[0] - 1) * self.step / 2
        return ((longitudes - self.first - middle + 180) % 360 - 180 + middle) / self.step


def find_rings(points: Floats) -> Rings | None:
    """The sites' rings, if their longitudes are even, on whichever side of the date line."""
    at_pole = np.abs(points[:, -1]) == 90
    if points.shape[1] != 2 or np.abs(points[:, 1]).max() > 90 or at_pole.all():
        return None
    given, place = np.unique(points[~at_pole, 0], return_inverse=True)
    rounding = rounding_of(given) + 1e-13
    turned = (given + rounding) % 360
    order = np.argsort(turned)
    gaps = np.diff(turned[order], append=turned[order[0]] + 360)
    start = order[(gaps.argmax() + 1) % len(order)]
    offsets = (given - given[start] + rounding) % 360 - rounding
    values = np.sort(offsets)
    values = values[np.diff(values, prepend=-1) > 2 * rounding]  # 0 and 360 are one
    places = even_places(values, 2 * rounding) if len(values) > 1 else None
    latitudes, ring = np.unique(points[:, 1], return_inverse=True)
    if places is None or (places[-1] + 1) * len(latitudes) > 64 * len(points):
        return None
    step = values[-1] / places[-1]
    turn = round(360 / step)
    closed = bool(abs(360 / turn - step) * places[-1] <= 2 * rounding)
    step = 360 / turn if closed else step
    # All longitudes at a pole are one site.
    along = np.full(len(points), places[-1] // 2)
    along[~at_pole] = np.rint(offsets / step).astype(int)[place]
    cells, index = np.unique(along * len(latitudes) + ring, return_inverse=True)
    width = step * math.sqrt(np.mean(np.cos(np.radians(latitudes)) ** 2))
    basis = np.diag([width, np.ptp(latitudes) / max(len(latitudes) - 1, 1) or width])
    lattice = Lattice((int(places[-1]) + 1, len(latitudes)), basis, cells)
    return Rings(lattice, index, float(given[start]), step, latitudes, turn, closed)
