"""Samplers by FFT on a lattice, and the choice between them and a dense factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.dense_vectors import vector_cost
from rbfield._ext.fields.lattice_vectors import LatticeVectors
from rbfield._ext.stream import Stream
from rbfield.fields import embeddings
from rbfield.fields.embeddings import Circulant, Embedding, Shape, torus_cost
from rbfield.fields.factoring import dense_setup_cost
from rbfield.lattice import Lattice, find_lattice
from rbfield.variograms import Variogram
from rbfield.variograms.base import lag_lengths

# Set-up is weighed against this many vectors: some hundred samples, on a line and elsewhere.
_VECTORS_ON_A_LINE, _VECTORS = 500, 4000
# Up to this number of sites a factor is always cheaper.
_FEW = 400
_BYTES_PER_CELL = 80


@dataclass(frozen=True, eq=False)
class _Pin:
    """X at the first cell, from the increments: a weighted sum of cells plus independent noise."""

    cells: Ints
    weights: Floats
    deviation: float = 0.0


class FFTVectors(LatticeVectors):
    """The sum of independent embeddings, on the box that holds the sites."""

    self_contained = True

    def __init__(
        self, lattice: Lattice, table: Floats, parts: list[Embedding], pin: _Pin | None
    ) -> None:
        super().__init__(lattice, table)
        self.parts, self.pin = parts, pin
        self.box = math.prod(lattice.shape)
        self.scratch = max(math.prod(part.torus) for part in parts) + self.box
        self.granule, self.batch = 2, 2 * min(max(2**16 // self.scratch, 1), 32)
        self.cost = 2.0 * self.box * len(parts) + sum(torus_cost(part.torus) for part in parts)
        self.resolution = 1e-13 * table.max()
        if len(lattice.shape) == 1 and not any(
            isinstance(part, Circulant) and not part.summed for part in parts
        ):
            # Summed increments keep their relative precision however close the sites are.
            self.resolution = 0.0
        self.method = " + ".join(
            f"FFT, {part.name} in {' x '.join(map(str, part.torus))}" if part.torus else part.name
            for part in parts
        )

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> None:
        whole = self.box == self.size
        flat = out if whole else scratch[-len(out) * self.box :].reshape(len(out), -1)
        flat[:] = 0
        for part in self.parts:
            part.add(flat.reshape(len(out), *self.lattice.shape), stream, scratch)
        if self.pin is not None:
            first = (flat[:, self.pin.cells] * self.pin.weights).sum(axis=1, keepdims=True)
            flat += first + self.pin.deviation * stream.normals(np.empty((len(flat), 1)))
        if not whole:
            np.take(flat, self.lattice.cells, axis=1, out=out)


def fft_vectors(
    variogram: Variogram,
    points: Floats,
    origin: Floats | None,
    budget: Budget,
    factor: float = 1.0,
    always: bool = False,
) -> FFTVectors | None:
    """Set up ``factor * variogram``, or return None if a dense factor is needed or is cheaper.

    X is zero at `origin`; if that is None, only its increments are right.
    """
    if not always and len(points) <= _FEW and budget.allows(*dense_setup_cost(len(points))):
        return None
    found = None if origin is None else find_lattice(np.vstack([points, origin]))
    pin = None
    if found and (points.shape[1] > 1 or found[0].shape[0] <= 1.25 * len(points) + 1):
        everything = found[0].cells[found[1]]
        pin = _Pin(everything[-1:], -np.ones(1))
        cells, index = np.unique(everything[:-1], return_inverse=True)
        found = replace(found[0], cells=cells), index
    else:
        found = find_lattice(points)
    if found is None:
        return None
    lattice, index = found
    for term in variogram.terms:
        # Embeddings square and invert the steps.
        steps = np.abs(term.stretch(lattice.basis)).max(axis=1)
        if not all(1e-60 < size < 1e60 for size in (*steps, *(term.power_law() or ())[:1])):
            return None

    def gamma(offsets: Sequence[Ints], terms: Sequence[Variogram] = variogram.terms) -> Floats:
        total = sum(term(lag_lengths(offsets, term.stretch(lattice.basis))) for term in terms)
        return np.asarray(factor * total)

    if origin is not None and pin is None and len(lattice.shape) > 1:
        return None
    affordable = _affordable(lattice, budget, always)
    basis = variogram.terms[0].stretch(lattice.basis)
    parts: list[Embedding] = []
    others = [term for term in variogram.terms if term.power_law() is None]
    if others:
        found_parts = embeddings.stationary(
            lambda offsets: gamma(offsets, others), lattice.shape, basis, affordable
        )
        if found_parts is None:
            return None
        parts += found_parts
    for term in variogram.terms:
        if law := term.power_law():
            steps = term.stretch(lattice.basis) / law[0]
            found_parts = embeddings.power(law[1], factor, lattice.shape, steps, affordable)
            if found_parts is None:
                return None
            parts += found_parts
            parts += [embeddings.White(math.sqrt(factor * term.nugget))] if term.nugget else []
    table = gamma([np.arange(1 - n, n) for n in lattice.shape])
    if origin is not None and pin is None:
        line = points.min(axis=0) + np.arange(lattice.shape[0])[:, None] * lattice.basis
        pin = _regression(variogram, factor, lattice, factor * variogram.between(line, [origin]))
        if pin is None:
            return None
    vectors = FFTVectors(replace(lattice, basis=basis), table, parts, pin)
    vectors.index = index
    if origin is not None:
        vectors.variance = np.empty(vectors.size)
        vectors.variance[index] = 2 * factor * variogram.between(points, [origin])[:, 0]
    return vectors


def _affordable(lattice: Lattice, budget: Budget, always: bool) -> embeddings.Affordable:
    size, count = len(lattice.cells), _VECTORS if len(lattice.shape) > 1 else _VECTORS_ON_A_LINE
    seconds, memory = dense_setup_cost(size)
    dense = 1e9 * seconds + count * vector_cost(size, size)

    def affordable(torus: Shape) -> bool:
        cost, room = (count + 20) * torus_cost(torus), _BYTES_PER_CELL * math.prod(torus)
        if budget.allows(seconds, memory):
            # Even where the FFT is asked for, the search for a torus must end soon.
            return budget.allows(memory=room) and cost < (1000 * dense if always else dense)
        budget.require(
            f"{size:,} sites are too many to factor, and an embedding with no negative eigenvalue "
            f"needs at least {' x '.join(map(str, torus))} cells",
            "Use fewer sites, or a rougher or shorter-range model",
            1e-8 * torus_cost(torus),
            room,
        )
        return True

    return affordable


def _regression(
    variogram: Variogram, factor: float, lattice: Lattice, to_origin: Floats
) -> _Pin | None:
    """Regress X at the first cell of a line on its increments, where the origin is off the line.

    The Toeplitz system is solved by conjugate gradients, to rounding or not at all.
    """
    law, size = variogram.power_law(), lattice.shape[0] - 1
    if law is None or variogram.nugget:
        return None
    unit = factor * float(np.linalg.norm(variogram.stretch(lattice.basis)) / law[0]) ** law[1]
    lags = np.arange(size)
    column = unit * embeddings.power_increments(law[1], lags)
    cross = np.diff(to_origin[:, 0] - unit * np.arange(size + 1.0) ** law[1])
    length = fft.next_fast_len(2 * size, real=True)
    spectrum = 2 * fft.rfft(column, length).real - column[0]
    # Fejer's window keeps the preconditioner's spectrum positive.
    smoothed = 2 * fft.rfft(column * (1 - lags / size), length).real - column[0]

    def operator(factors: Floats) -> LinearOperator:
        return LinearOperator(
            (size, size), lambda x: fft.irfft(factors * fft.rfft(x, length), length)[:size], float
        )

    toeplitz = operator(spectrum)
    inverse = operator(1 / np.maximum(smoothed, 1e-14 * smoothed.max()))
    variance = 2 * to_origin[0, 0]
    # An error in the sum of the residuals is an error in a covariance of X.
    allowed = 1e-12 * 2 * to_origin.max()
    solution, _ = cg(toeplitz, cross, M=inverse, maxiter=500, atol=allowed / 10 / size**0.5, rtol=0)
    left = variance - (solution * cross).sum()
    if not (np.abs(np.cumsum(toeplitz @ solution - cross)).max() <= allowed and left >= -allowed):
        return None
    weights = -np.diff(solution, prepend=0, append=0)
    weights[0] -= 1
    return _Pin(np.arange(size + 1), weights, math.sqrt(max(left, 0)))
