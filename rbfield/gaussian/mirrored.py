"""A dense factor in blocks, for a full grid that reflections leave as it is."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import lapack

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.dense_vectors import MirroredVectors, pack, packed_size, vector_cost
from rbfield._ext.fields.mirrored_blocks import covariance_blocks, matrix_of_lags
from rbfield._ext.vectors import GaussianVectors, aligned_empty
from rbfield.gaussian.box import Box, box_of
from rbfield.gaussian.parts import Shape
from rbfield.gaussian.request import FactorRoute, Request, Route, RouteError
from rbfield.pairs import Pairs
from rbfield.variograms import Variogram

Mirrors = tuple[tuple[int, ...], ...]  # each holds the axes that one reflection turns round

_MOST_MIRRORS = 3


def mirrors_of(bases: Sequence[Floats]) -> Mirrors:
    """An axis at right angles to the others turns alone, and the rest together."""
    skew = np.zeros(len(bases[0]), bool)
    for basis in bases:
        unit = basis / np.linalg.norm(basis, axis=1)[:, None]
        skew |= (np.abs(unit @ unit.T - np.eye(len(unit))) > 1e-15).any(axis=1)
    alone = [(axis,) for axis in np.flatnonzero(~skew).tolist()]
    together = tuple(np.flatnonzero(skew).tolist())
    return (*alone, together) if together else tuple(alone)


def cholesky_within(matrix: Floats, noise: float, most: float) -> tuple[Floats, float]:
    """The lower factor, after adding to the diagonal the least that works, and how much that was.

    A variance that is rounding changes no law, and saves pivoting a singular matrix.
    """
    while noise <= most:
        work = matrix.copy()
        if noise:
            work.flat[:: len(work) + 1] += noise
        lower, failed = lapack.dpotrf(work.T, lower=True, overwrite_a=True)
        if not failed:
            return lower, noise
        noise = max(4 * noise, 1e-3 * most, 1e-300)
    raise RouteError("its covariance is indefinite")


class Reflections:
    """What some reflections do to the cells of a grid.

    Cells that they take to each other have one of the `representatives`. A vector holds the cells
    in the `order` that is quickest to write.
    """

    def __init__(self, shape: Shape, mirrors: Mirrors) -> None:
        grids = [np.arange(math.prod(shape)).reshape(shape)]
        for axes in mirrors:
            grids += [np.flip(grid, axes) for grid in grids]
        moved, count = np.reshape(grids, (len(grids), -1)), len(grids)
        self.representatives, rows = np.unique(moved.min(axis=0), return_inverse=True)
        self.images = np.ascontiguousarray(moved[:, self.representatives], np.intc)
        # A cell on a mirror has no part in a character that is odd there.
        is_odd = [[(c & g).bit_count() % 2 == 1 for g in range(count)] for c in range(count)]
        self.absent = (np.array(is_odd) @ (self.images == self.representatives)).view(np.uint8)
        places = moved.argmin(axis=0) * len(self.representatives) + rows
        self.order = np.argsort(places)
        self.places, self.index = places[self.order], np.argsort(self.order)

    def factor(
        self,
        gamma: Floats,
        variance: float | None,
        noise: tuple[float, float],
        matrix: Floats | None = None,
    ) -> MirroredVectors:
        """Return the field whose semivariogram from the representatives to all cells is `gamma`.

        With no `variance` only its increments are right. `noise` is as for `cholesky_within`.
        A scheme needs the whole semivariogram, as a `matrix` in the vectors' order.
        """
        count, rows = self.images.shape
        blocks = covariance_blocks(np.ascontiguousarray(gamma), self.images, self.absent, variance)
        packed = aligned_empty(count * packed_size(rows, rows)).reshape(count, -1)
        error = 0.0
        for character in range(count):
            lower, added = cholesky_within(blocks[character], noise[0] / count, noise[1] / count)
            error += added
            if (unused := self.absent[character].nonzero()[0]).size:
                lower[unused, unused] = 0
            pack(lower.T, rows, packed[character])
        matrix = np.empty((0, 1)) if matrix is None else matrix
        vectors = MirroredVectors(matrix, packed, rows, self.places)
        vectors.index, vectors.resolution = self.index, error
        return vectors


def mirrored_costs(size: float, mirrors: int) -> tuple[float, float, float]:
    """Predicted nanoseconds for one vector and for the set-up, and bytes."""
    rows = size / 2**mirrors
    each = 2**mirrors * vector_cost(rows, rows) + size
    return each, 2e5 + size * rows * (60 + 0.02 * rows), 48 * size * rows


class MirroredRoute(FactorRoute):
    """A quarter of the product's work where the model's axes are the grid's, and a half if not."""

    name, fewest = "a mirrored factor", 120

    def __init__(self, request: Request, box: Box) -> None:
        assert request.lattice is not None
        self.request, self.box, self.steps = request, box, request.lattice[0].basis
        self._reflections: dict[Mirrors, Reflections] = {}
        size, mirrors = math.prod(box.shape), self._mirrors(box.law.variogram)
        self.each, self.setup, self.memory = mirrored_costs(size, len(mirrors))
        self.memory += 8.0 * size**2

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        box = box_of(request, False)
        if len(box.shape) > 1 and not box.pin and np.size(box.cells) == math.prod(box.shape):  # type: ignore[arg-type]
            yield cls(request, box)

    def _mirrors(self, variogram: Variogram) -> Mirrors:
        if variogram.is_isotropic():
            return tuple((axis,) for axis in range(min(len(self.steps), _MOST_MIRRORS)))
        return mirrors_of([term.stretch(self.steps) for term in variogram.terms])[:_MOST_MIRRORS]

    @functools.cached_property
    def _lags(self) -> tuple[Pairs, Ints]:
        """Every lag between cells; and by cell, an offset whose differences step through those."""
        shape, sides = self.box.shape, [2 * n - 1 for n in self.box.shape]
        lags = np.indices(sides).reshape(len(sides), -1).T - np.subtract(shape, 1)
        offsets = np.ravel_multi_index(tuple(np.indices(shape)), sides)
        return Pairs.from_origin(lags @ self.steps), offsets.ravel().astype(np.intc)

    def serve(self, request: Request) -> GaussianVectors:
        law, (lags, offsets) = request.planar_law(), self._lags
        mirrors = self._mirrors(law.variogram)
        if mirrors not in self._reflections:
            self._reflections[mirrors] = Reflections(self.box.shape, mirrors)
        reflections = self._reflections[mirrors]
        table = law.factor * lags.gamma(law.variogram)
        gamma = matrix_of_lags(table, offsets[reflections.representatives], offsets)
        ordered = offsets[reflections.order]
        # No noise is added, since a singular model is better served by a pivoted factor.
        vectors = reflections.factor(
            gamma, law.sill, (0, 0), matrix_of_lags(table, ordered, ordered)
        )
        vectors.index = vectors.index[self.box.index]
        vectors.resolution = 2.0**-49 * max(table.max(), law.sill or 0)
        return vectors
