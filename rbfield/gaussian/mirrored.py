"""A dense factor in blocks, for a full grid that reflections leave as it is."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import lapack

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.dense_vectors import MirroredVectors, pack, vector_cost
from rbfield._ext.vectors import GaussianVectors, aligned_empty
from rbfield.gaussian.box import Box, box_of
from rbfield.gaussian.parts import Shape
from rbfield.gaussian.request import Request, Route, RouteError

Mirrors = list[tuple[int, ...]]  # each holds the axes that one reflection turns round


def mirrors_of(bases: Sequence[Floats]) -> Mirrors:
    """An axis at right angles to the others turns alone, and the rest together."""
    skew = np.zeros(len(bases[0]), bool)
    for basis in bases:
        unit = basis / np.linalg.norm(basis, axis=1)[:, None]
        skew |= (np.abs(unit @ unit.T - np.eye(len(unit))) > 1e-15).any(axis=1)
    alone = [(axis,) for axis in np.flatnonzero(~skew).tolist()]
    return alone + [tuple(np.flatnonzero(skew).tolist())] * bool(skew.any())


def cholesky_within(matrix: Floats, noise: float, most: float) -> tuple[Floats, float]:
    """The lower factor, after adding to the diagonal the least that works, and how much that was.

    A variance that is rounding changes no law, and saves pivoting a singular matrix.
    """
    while noise <= most:
        work = matrix.copy()
        work.flat[:: len(work) + 1] += noise
        lower, failed = lapack.dpotrf(work.T, lower=True, overwrite_a=True)
        if not failed:
            return lower, noise
        noise = max(4 * noise, 1e-3 * most, 1e-300)
    raise RouteError("its covariance is indefinite")


def mirrored_factor(
    gamma: Callable[[Ints], Floats],
    shape: Shape,
    mirrors: Mirrors,
    variance: float | None,
    noise: tuple[float, float],
    hold: bool = False,
) -> MirroredVectors:
    """The field on a grid. ``gamma(cells)`` is the semivariogram from some cells to all.

    With no `variance` only its increments are right. `noise` is as for `cholesky_within`.
    A scheme needs it to `hold` the semivariogram.
    """
    images = [np.arange(math.prod(shape)).reshape(shape)]
    for axes in mirrors:
        images += [np.flip(each, axes) for each in images]
    moved, count = np.reshape(images, (len(images), -1)), len(images)
    own = np.unique(moved.min(axis=0))
    whole = gamma(own)
    # The block of a character c is the mean over images g of c(g) Cov(X(r), X(g s)).
    blocks = [whole[:, each[own]] / -count for each in moved]
    del whole
    for half in 2 ** np.arange(len(mirrors)):
        for low, high in ((blocks[c], blocks[c + half]) for c in range(count) if not c & half):
            low[:], high[:] = low + high, low - high
    central = -blocks[0][blocks[0].min(axis=1).argmax()]
    blocks[0] += central[:, None] + central + central.max() / 8 if variance is None else variance
    packed, error = [], 0.0
    for character, block in enumerate(blocks):
        # A cell on a mirror has no part in a character that is odd there.
        signs = np.array([(character & g).bit_count() % 2 for g in range(count)], bool)
        absent = np.flatnonzero((moved[signs][:, own] == own).any(axis=0))
        block[absent], block[:, absent], block[absent, absent] = 0, 0, 1
        lower, added = cholesky_within(block, *(size / count for size in noise))
        lower[absent, absent], error = 0, error + added
        packed.append(pack(lower.T, len(own)))
    places = moved.argmin(axis=0) * len(own) + np.searchsorted(own, moved.min(axis=0))
    order, held = np.argsort(places), np.empty((0, 1))
    if hold:
        held = aligned_empty(len(order) ** 2).reshape(len(order), -1)
        for start in range(0, len(order), 256):
            gamma(order[start : start + 256]).take(order, 1, held[start : start + 256], "clip")
    vectors = MirroredVectors(held, np.array(packed), len(own), places[order])
    vectors.index, vectors.resolution = np.argsort(order), error
    return vectors


def mirrored_costs(size: float, mirrors: int) -> tuple[float, float, float]:
    """Predicted nanoseconds for one vector and for the set-up, and bytes."""
    rows = size / 2**mirrors
    each = 2**mirrors * vector_cost(rows, rows) + size
    return each, 2e5 + size * rows * (60 + 0.02 * rows), 48 * size * rows


class MirroredRoute(Route):
    """A quarter of the product's work where the model's axes are the grid's, and a half if not."""

    name, fewest = "a mirrored factor", 120

    def __init__(self, box: Box) -> None:
        self.box, self.mirrors, size = box, mirrors_of(box.bases)[:3], math.prod(box.shape)
        self.each, self.setup, self.memory = mirrored_costs(size, len(self.mirrors))
        self.memory += 8.0 * size**2

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        box = box_of(request, False)
        if len(box.shape) > 1 and not box.pin and np.size(box.cells) == math.prod(box.shape):  # type: ignore[arg-type]
            yield cls(box)

    def build(self) -> GaussianVectors:
        box = self.box
        table = box.gamma([np.arange(1 - n, n) for n in box.shape])
        windows = np.lib.stride_tricks.sliding_window_view(table, box.shape)
        windows = np.flip(windows, tuple(range(len(box.shape))))

        def gamma(cells: Ints) -> Floats:
            return windows[np.unravel_index(cells, box.shape)].reshape(len(cells), -1)

        # A singular model is better served by a pivoted factor of low rank.
        vectors = mirrored_factor(gamma, box.shape, self.mirrors, box.law.sill, (0, 0), hold=True)
        vectors.index, vectors.resolution = vectors.index[box.index], 2.0**-49 * box.largest
        return vectors
