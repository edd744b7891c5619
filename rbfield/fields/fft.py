"""Samplers by FFT on a lattice, and the choice between them and a dense factor."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.lattice_vectors import LatticeVectors
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields import embeddings, split
from rbfield.fields.choice import VECTORS, VECTORS_ON_A_LINE, Choice
from rbfield.fields.embeddings import Circulant, Embedding, Shape, torus_cost
from rbfield.fields.joining import joined
from rbfield.lattice import Lattice, find_lattice
from rbfield.variograms import Variogram
from rbfield.variograms.base import lag_lengths

_BYTES_PER_CELL = 80
# Timed on 256 x 256, a split takes this share of the sum of its parts' predictions.
_SPLIT_SPEED = 0.75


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
        self.scratch = (
            max(embeddings.scratch_size(part, lattice.shape) for part in parts) + self.box
        )
        self.granule, self.batch = 2, 2 * min(max(2**16 // self.scratch, 1), 32)
        self.cost = sum(2.0 * self.box + torus_cost(part.torus) + part.cost for part in parts)
        if any(part.cost for part in parts):
            self.cost *= _SPLIT_SPEED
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

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        """Return what the parts give at any outside sites."""
        whole = self.box == self.size
        flat = out if whole else scratch[-len(out) * self.box :].reshape(len(out), -1)
        flat[:] = 0
        box = flat.reshape(len(out), *self.lattice.shape)
        outside = [part.add(box, stream, scratch) for part in self.parts]
        if self.pin is not None:
            first = (flat[:, self.pin.cells] * self.pin.weights).sum(axis=1, keepdims=True)
            flat += first + self.pin.deviation * stream.normals(np.empty((len(flat), 1)))
        if not whole:
            np.take(flat, self.lattice.cells, axis=1, out=out)
        given = [values for values in outside if values is not None]
        return np.sum(given, axis=0) if given else None


@dataclass(frozen=True, eq=False)
class _Model:
    """``factor * variogram`` on a lattice: stationary if it has a `sill`."""

    variogram: Variogram
    factor: float
    lattice: Lattice
    sill: float | None

    def gamma(self, offsets: Sequence[Ints], terms: Sequence[Variogram]) -> Floats:
        total = sum(term(lag_lengths(offsets, term.stretch(self.lattice.basis))) for term in terms)
        return np.asarray(self.factor * total)

    @functools.cached_property
    def table(self) -> Floats:
        return self.gamma([np.arange(1 - n, n) for n in self.lattice.shape], self.variogram.terms)

    def whole(self, affordable: embeddings.Affordable) -> list[Embedding] | None:
        """Embeddings that hold each term's whole reach."""
        shape, basis, terms = self.lattice.shape, self.lattice.basis, self.variogram.terms
        parts: list[Embedding] = []
        if others := [term for term in terms if term.power_law() is None]:
            gamma = functools.partial(self.gamma, terms=others)
            found = embeddings.stationary(
                gamma, shape, terms[0].stretch(basis), affordable, self.sill
            )
            if found is None:
                return None
            parts += found
        for term in terms:
            if law := term.power_law():
                steps = term.stretch(basis) / law[0]
                found = embeddings.power(law[1], self.factor, shape, steps, affordable)
                if found is None:
                    return None
                parts += found
                parts += [embeddings.White(math.sqrt(self.factor * term.nugget))] * (
                    term.nugget > 0
                )
        return parts

    def embedded(
        self, choice: Choice, outside: Floats
    ) -> tuple[list[Embedding], float, Floats] | None:
        """The cheapest parts that pass their checks, as `split.embed` returns them."""
        shape, terms = self.lattice.shape, self.variogram.terms
        count = VECTORS if len(shape) > 1 else VECTORS_ON_A_LINE

        def affordable(torus: Shape, setup: float = 0, each: float = 0) -> bool:
            return choice.allows(
                "an embedding with no negative eigenvalue needs at least "
                f"{' x '.join(map(str, torus))} cells",
                setup or embeddings.torus_setup(torus),
                each or torus_cost(torus),
                (_BYTES_PER_CELL + 112 * len(outside)) * embeddings.torus_cells(torus),
                count,
            )

        plan = split.plan(terms, shape, self.lattice.basis) if len(shape) == 2 else None
        tries: list[Callable[[], Any]] = []
        if plan is not None:
            rival = plan.cost + plan.setup / count
            tries += [
                lambda: self.whole(lambda torus: torus_cost(torus) < rival and affordable(torus)),
                lambda: (
                    affordable(plan.torus, plan.setup, plan.cost)
                    and split.embed(terms, self.factor, plan, self.table.max(), self.sill, outside)
                ),
            ]
        tries.append(lambda: self.whole(affordable))
        # Only the split is joined to outside sites.
        for attempt in tries[1:2] if len(outside) else tries:
            if found := attempt():
                return found if isinstance(found, tuple) else (found, 0.0, np.empty((0, 0)))
        return None


def _is_tame(variogram: Variogram, lattice: Lattice) -> bool:
    """Embeddings square and invert the steps."""
    for term in variogram.terms:
        steps = np.abs(term.stretch(lattice.basis)).max(axis=1)
        if not all(1e-60 < size < 1e60 for size in (*steps, *(term.power_law() or ())[:1])):
            return False
    return True


def _built(
    model: _Model, index: Ints, parts: list[Embedding], error: float, pin: _Pin | None
) -> FFTVectors:
    basis = model.variogram.terms[0].stretch(model.lattice.basis)
    vectors = FFTVectors(replace(model.lattice, basis=basis), model.table, parts, pin)
    vectors.index, vectors.resolution = (
        index,
        max(vectors.resolution, error, 1e-13 * (model.sill or 0)),
    )
    if model.sill is not None:
        vectors.variance = np.full(vectors.size, model.sill)
    return vectors


def fft_vectors(
    variogram: Variogram,
    points: Floats,
    origin: Floats | None,
    budget: Budget,
    factor: float = 1.0,
    always: bool = False,
    sill: float | None = None,
) -> FFTVectors | None:
    """Set up ``factor * variogram``, or return None if a dense factor is needed or is cheaper.

    X is zero at `origin`, or stationary with the variance `sill`. With neither, only its
    increments are right.
    """
    if Choice(len(points), budget, always).is_small:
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
    if found is None or not _is_tame(variogram, found[0]):
        return None
    lattice, index = found
    if origin is not None and pin is None and len(lattice.shape) > 1:
        return None
    model = _Model(variogram, factor, lattice, sill)
    embedded = model.embedded(Choice(len(lattice.cells), budget, always), np.empty((0, 2)))
    if embedded is None:
        return None
    if origin is not None and pin is None:
        line = points.min(axis=0) + np.arange(lattice.shape[0])[:, None] * lattice.basis
        pin = _regression(variogram, factor, lattice, factor * variogram.between(line, [origin]))
        if pin is None:
            return None
    vectors = _built(model, index, *embedded[:2], pin)
    if origin is not None:
        vectors.variance = np.empty(vectors.size)
        vectors.variance[index] = 2 * factor * variogram.between(points, [origin])[:, 0]
    return vectors


def joined_fft(
    variogram: Variogram,
    factor: float,
    sill: float | None,
    points: Floats,
    outside: Floats,
    choice: Choice,
) -> GaussianVectors | None:
    """A lattice on a line or in the plane, followed by the sites `outside` it."""
    found = find_lattice(points)
    if found is None or not len(found[0].shape) == points.shape[1] <= 2:
        return None
    lattice, index = found
    places = (outside - points.min(axis=0)) / lattice.basis.diagonal()
    # The box grows until it holds the outside sites.
    low = np.floor(places.min(axis=0).clip(max=0))
    sides = np.maximum(np.ceil(places.max(axis=0)) + 1, lattice.shape) - low
    if sides.prod() > 1e9 or not _is_tame(variogram, lattice):
        return None
    cells = np.transpose(np.unravel_index(lattice.cells, lattice.shape)) - low.astype(int)
    shape, basis, places = tuple(sides.astype(int).tolist()), lattice.basis, places - low
    if len(shape) == 1:
        if not variogram.is_isotropic() or type(variogram).stretch is not Variogram.stretch:
            return None
        # A line is one edge of a square, which the split serves.
        basis, shape = np.diag([1, shape[0]]) * basis[0, 0], (shape[0], 2)
        cells, places = (np.pad(each, ((0, 0), (0, 1))) for each in (cells, places))
    lattice = Lattice(shape, basis, np.ravel_multi_index(tuple(cells.T), shape))
    model = _Model(variogram, factor, lattice, sill)
    embedded = model.embedded(choice, places)
    if embedded is None:
        return None
    lags = ([np.arange(n) - at for n, at in zip(shape, site, strict=True)] for site in places)
    cross = np.array([model.gamma(lag, variogram.terms).ravel()[lattice.cells] for lag in lags])
    among = factor * variogram.between(places @ basis, places @ basis)
    inner = _built(model, index, *embedded[:2], None)
    return joined(inner, cross, among, embedded[2], max(model.table.max(), sill or 0), sill)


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
