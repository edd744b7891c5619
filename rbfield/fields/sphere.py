"""Longitude-latitude grids: a transform along longitude, and a small factor for each frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.linalg import lapack, solve_triangular

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.dense_vectors import pack, packed_size
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.ring_vectors import RingVectors, draw_spectra
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors, aligned_empty
from rbfield.fields.choice import Choice
from rbfield.fields.joining import joined
from rbfield.fields.rings import Rings
from rbfield.fields.small_factor import pivoted
from rbfield.lattice import Lattice

# The semivariogram between two latitudes that are some degrees of longitude apart, broadcast.
Gamma = Callable[..., Floats]

# The most that a semivariogram may be off, as a share of its largest value round the circle.
ROUNDING = 2e-12
_BATCH_DOUBLES = 2**24


@dataclass(frozen=True, eq=False)
class RingModel:
    """X is stationary with the variance `sill`. With none, only its increments are right."""

    gamma: Gamma
    bounded: bool
    sill: float | None


@dataclass(frozen=True, eq=False)
class Spectra:
    """For each frequency of a circle of `turn` cells, a packed factor of its rings."""

    turn: int
    factors: Floats
    ranks: Ints
    orders: Ints


class SphereVectors(RingVectors):
    """`forms` takes the normals to the values at outside sites, and X is zero at the cell `pin`."""

    self_contained = True

    def __init__(
        self,
        lattice: Lattice,
        table: Floats,
        spectra: Spectra,
        forms: PackedMatrix | None,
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
        outside = draw_spectra(stream, own.factors, own.ranks, own.orders, pairs, self.forms)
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
    return 1e4 + turn * (rings * (6 + 0.9 * math.log2(turn)) + 0.15 * rank * (rings - rank / 2))


def _circles(rings: Rings, bounded: bool) -> list[int]:
    """The numbers of cells to try. Part of the circle is enough for a model of short range."""
    least = 2 * (rings.lattice.shape[0] - 1)
    short = [fft.next_fast_len(least * times, real=True) for times in (1, 2, 4, 8)] * bounded
    whole = [rings.turn] * (rings.closed or rings.turn >= least)
    return [turn for turn in short if 3 * turn < rings.turn] + whole


def _affordable(choice: Choice, rings: Rings, turn: int, outside: int) -> bool:
    along, count = rings.lattice.shape
    entries = (turn // 2 + 1) * packed_size(count, count)
    return choice.allows(
        f"the transform along longitude needs {turn:,} cells round {count:,} latitudes",
        entries * (70 + 0.02 * count) + 5e4 * turn + 100 * outside * turn * count,
        _cost(turn, count, count),
        8.0 * (entries + along * count**2 + (20 + 5 * outside) * turn * count),
    )


def sphere_vectors(
    model: RingModel, rings: Rings, choice: Choice, pin: int | None
) -> SphereVectors | None:
    """Set up, with X zero at any cell `pin`; None if a dense factor is needed or is cheaper."""
    along, count = rings.lattice.shape
    for turn in _circles(rings, model.bounded):
        if not _affordable(choice, rings, turn, 0):
            return None
        table, blocks, largest = _blocks(model.gamma, rings.latitudes, rings.step, turn, along)
        factored = _factor(blocks, count, turn, max(largest, model.sill or 0), model.sill, None)
        if factored is not None:
            vectors = SphereVectors(rings.lattice, table, factored[0], None, pin)
            vectors.index, vectors.resolution = rings.index, factored[1]
            return vectors
    return None


def joined_sphere(
    model: RingModel, rings: Rings, outside: Floats, choice: Choice
) -> GaussianVectors | None:
    """The same, followed by the sites `outside`, each regressed on every frequency's normals."""
    places, heights = rings.along(outside[:, 0]), outside[:, 1]
    longest = np.ptp(np.append(places, [0, rings.lattice.shape[0] - 1]))
    for turn in _circles(rings, model.bounded):
        if longest > turn / 2 and not (rings.closed and turn == rings.turn):
            continue
        # A very smooth model's blocks are singular, and tell too little between the rings.
        for own in (rings, rings.with_latitudes(heights)):
            if not _affordable(choice, own, turn, len(outside)):
                return None
            if vectors := _joined(model, own, turn, places, heights):
                return vectors
    return None


def _joined(
    model: RingModel, rings: Rings, turn: int, places: Floats, heights: Floats
) -> GaussianVectors | None:
    (along, count), step = rings.lattice.shape, rings.step

    def gamma(site: int, latitudes: Floats, steps: Floats) -> Floats:
        apart = np.abs(steps - places[site]) % turn
        return model.gamma(
            heights[site : site + 1], latitudes, step * np.minimum(apart, turn - apart)
        )

    table, blocks, largest = _blocks(model.gamma, rings.latitudes, step, turn, along)
    largest, middle = max(largest, model.sill or 0), count // 2
    forms = np.zeros((turn // 2 + 1, len(places), count), complex)
    among = np.array([gamma(site, heights, places) for site in range(len(places))])
    cross = np.empty((len(places), len(rings.lattice.cells)))
    for site in range(len(places)):
        values = gamma(site, rings.latitudes, np.arange(float(turn))[:, None])
        cross[site] = values.ravel()[rings.lattice.cells]
        forms[:, site] = fft.rfft(values, axis=0) / -turn
    covariance = (model.sill or 0) - among
    if model.sill is None:
        # As in `_factor`, the mean of the middle ring is taken off everywhere.
        means = np.zeros((count, count))
        means[np.tri(count, dtype=bool)] = blocks[0, : count * (count + 1) // 2]
        to_middle, own = np.append(means[middle, :middle], means[middle:, middle]), forms[0].real
        covariance += to_middle[middle] - own[:, middle] - own[:, [middle]]
        forms[0] += to_middle[middle] - to_middle - own[:, [middle]]
    else:
        forms[0] += model.sill
    factored = _factor(blocks, count, turn, largest, model.sill, forms)
    if factored is None:
        return None
    rows = forms.view(float).transpose(1, 0, 2).reshape(len(places), -1)
    inner = SphereVectors(rings.lattice, table, factored[0], PackedMatrix(rows), None)
    inner.index, inner.resolution = rings.index, factored[1]
    return joined(inner, cross, among, covariance - rows @ rows.T, largest, model.sill)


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
    blocks: Floats, count: int, turn: int, largest: float, sill: float | None, forms: Any
) -> tuple[Spectra, float] | None:
    """Overwrite each block with its factor. None if one is indefinite by more than rounding.

    Any `forms` arrive as covariances with the rings, by frequency and outside site. They leave,
    seen as floats, as the weights of each frequency's normals.
    """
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
        if forms is not None:
            error += _regress(forms[m], np.triu(columns[: ranks[m]]).T, orders[m]) * (2 - single)
            if not error <= ROUNDING * largest:
                return None
        packed = pack(columns, ranks[m])
        block[: len(packed)] = packed
    return Spectra(turn, blocks, ranks, orders), max(error, 1e-14 * largest)


def _regress(form: Any, factor: Floats, order: Ints) -> float:
    """Overwrite covariances with weights, and return the most that those miss."""
    rank, wanted = factor.shape[1], np.hstack([form.real.T[order], form.imag.T[order]])
    weights = np.zeros((rank, wanted.shape[1]))
    if factor[0, 0]:
        weights = solve_triangular(factor[:rank], wanted[:rank], lower=True, check_finite=False)
    form[:] = 0
    form.view(float)[:, : 2 * rank] = np.vstack(np.hsplit(weights, 2)).T
    return float(np.abs(factor @ weights - wanted).max())
