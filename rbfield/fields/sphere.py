"""Longitude-latitude grids: a transform along longitude, and a small factor for each frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.dense_vectors import pack, packed_size
from rbfield._ext.fields.ring_vectors import RingVectors, draw_spectra
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import aligned_empty
from rbfield.fields.choice import Choice
from rbfield.fields.small_factor import pivoted
from rbfield.lattice import Lattice, even_places, rounding_of

# The semivariogram between two latitudes that are some degrees of longitude apart, broadcast.
Gamma = Callable[..., Floats]

# The most that a semivariogram may be off, as a share of its largest value round the circle.
ROUNDING = 2e-12
_BATCH_DOUBLES = 2**24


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


def find_rings(points: Floats) -> Rings | None:
    """The sites' rings, if their longitudes are even, on whichever side of the date line."""
    at_pole = np.abs(points[:, 1]) == 90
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


@dataclass(frozen=True, eq=False)
class Spectra:
    """For each frequency of a circle of `turn` cells, a packed factor of its rings."""

    turn: int
    factors: Floats
    ranks: Ints
    orders: Ints


class SphereVectors(RingVectors):
    """`forms` takes a spectrum to its values at outside sites, and X is zero at the cell `pin`."""

    self_contained = True

    def __init__(
        self,
        lattice: Lattice,
        table: Floats,
        spectra: Spectra,
        forms: Callable[[Floats], Floats] | None,
        pin: int | None,
    ) -> None:
        super().__init__(lattice, table)
        self.spectra, self.forms, self.pin = spectra, forms, pin
        rings = lattice.shape[1]
        self.scratch = 2 * len(spectra.ranks) * rings
        # The factors are far larger than the cache, so a pass over them serves many vectors.
        self.granule = 4 if spectra.factors.nbytes > 2**24 else 1
        self.batch = 4 * min(max(_BATCH_DOUBLES // (4 * self.scratch), 1), 4)
        self.cost = _cost(spectra.turn, rings, float(spectra.ranks.mean()))
        self.method = f"FFT along {spectra.turn} longitudes, with factors of {rings} latitudes"

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        """Return the regression on the grid of any outside sites."""
        own, (count, rings) = self.spectra, self.lattice.shape
        flat = scratch[: len(out) * self.scratch].reshape(len(out), -1)
        pairs = flat.reshape(len(out), -1, 2 * rings)
        draw_spectra(stream, own.factors, own.ranks, own.orders, pairs)
        outside = None if self.forms is None else self.forms(flat)
        for vector, spectrum in zip(out, pairs.view(complex), strict=True):
            box = fft.irfft(spectrum, own.turn, axis=0, norm="forward", overwrite_x=True)[
                :count
            ].ravel()
            vector[:] = box if self.size == box.size else box[self.lattice.cells]
            if self.pin is not None:
                vector -= box[self.pin]
        return outside


def _cost(turn: int, rings: int, rank: float) -> float:
    """Predicted nanoseconds for one vector."""
    return 1e4 + turn * (rings * (4 + 0.6 * math.log2(turn)) + 0.1 * rank * (rings - rank / 2))


def _circles(rings: Rings, bounded: bool) -> list[int]:
    """The numbers of cells to try. Part of the circle is enough for a model of short range."""
    least = 2 * (rings.lattice.shape[0] - 1)
    short = [fft.next_fast_len(least * times, real=True) for times in (1, 2, 4, 8)] * bounded
    whole = [rings.turn] * (rings.closed or rings.turn >= least)
    return [turn for turn in short if 3 * turn < rings.turn] + whole


def sphere_vectors(
    gamma: Gamma,
    rings: Rings,
    choice: Choice,
    bounded: bool,
    sill: float | None = None,
    pin: int | None = None,
) -> SphereVectors | None:
    """Set up, or return None if a dense factor is needed or is cheaper.

    X is zero at the cell `pin`, or stationary with the variance `sill`. With neither, only its
    increments are right.
    """
    (along, count), latitudes = rings.lattice.shape, rings.latitudes
    for turn in _circles(rings, bounded):
        entries = (turn // 2 + 1) * packed_size(count, count)
        if not choice.allows(
            f"the transform along longitude needs {turn:,} cells round {count:,} latitudes",
            entries * (70 + 0.02 * count) + 5e4 * turn,
            _cost(turn, count, count),
            8.0 * (entries + along * count**2 + 20 * turn * count),
        ):
            return None
        table, blocks, largest = _blocks(gamma, latitudes, rings.step, turn, along)
        factored = _factor(blocks, count, turn, max(largest, sill or 0), sill)
        if factored is not None:
            vectors = SphereVectors(rings.lattice, table, factored[0], None, pin)
            vectors.index, vectors.resolution = rings.index, factored[1]
            return vectors
    return None


def _blocks(
    gamma: Gamma, latitudes: Floats, step: float, turn: int, along: int
) -> tuple[Floats, Floats, float]:
    """The table of the semivariogram, the lower triangle of each frequency's covariance, and the
    largest value."""
    count, largest = len(latitudes), 0.0
    table = np.empty((count, along, count))
    blocks = aligned_empty((turn // 2 + 1) * packed_size(count, count)).reshape(turn // 2 + 1, -1)
    lags = np.minimum(np.arange(turn), turn - np.arange(turn))
    for i in range(count):
        values = gamma(
            latitudes[i : i + 1], latitudes[: i + 1, None], step * np.arange(turn // 2 + 1)
        )
        largest = max(largest, values.max())
        table[: i + 1, :, i] = values[:, lags[:along]]
        table[i, :, : i + 1] = table[: i + 1, :, i].T
        spectrum = fft.rfft(values[:, lags]).real if turn % 2 else fft.dct(values, 1)
        blocks[:, i * (i + 1) // 2 : (i + 1) * (i + 2) // 2] = spectrum.T / -turn
    return table, blocks, largest


def _factor(
    blocks: Floats, count: int, turn: int, largest: float, sill: float | None
) -> tuple[Spectra, float] | None:
    """Overwrite each block with its factor. None if one is indefinite by more than rounding."""
    lower = np.tri(count, dtype=bool)
    ranks, orders = np.empty(len(blocks), np.intc), np.empty((len(blocks), count), np.intc)
    matrix, error = np.zeros((count, count)), 0.0
    for m, block in enumerate(blocks):
        matrix[lower] = matrix.T[lower] = block[: count * (count + 1) // 2]
        if m == 0 and sill is None:
            # Only increments matter, so pin the mean of the middle ring.
            middle = matrix[count // 2].copy()
            matrix += middle[count // 2] - middle - middle[:, None]
        elif m == 0:
            matrix += sill or 0
        single = m == 0 or 2 * m == turn
        factor, failed = lapack.dpotrf(matrix, lower=True, clean=False)
        orders[m] = np.arange(count)
        if failed:
            noise = 1e-15 * (largest / turn**0.5 + matrix.max())
            factor, orders[m], missed = pivoted(matrix, noise)
            error += missed * (2 - single)
            if not error <= ROUNDING * largest:
                return None
        # The transform counts each frequency twice, but for the first and the middle one.
        columns = np.zeros((count, count))
        ranks[m] = factor.shape[1]
        columns[: ranks[m]] = factor.T * (1 if single else 0.5**0.5)
        packed = pack(columns, ranks[m])
        block[: len(packed)] = packed
    return Spectra(turn, blocks, ranks, orders), max(error, 1e-14 * largest)
