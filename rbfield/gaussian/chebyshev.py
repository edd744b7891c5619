"""An analytic field, drawn at a few Chebyshev points an axis and interpolated."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.stream import Stream
from rbfield.gaussian.halves import DECAY
from rbfield.gaussian.parts import Part, Shape

# The widest models have the largest variances, and need so many points beyond their bandwidth.
SPARE_NODES = 9


def node_counts(sides: Any, reach: Any, spare: int = SPARE_NODES) -> Shape:
    """For Gaussian models of at least this reach."""
    return tuple(np.ceil(DECAY * np.asarray(sides) / reach + spare).astype(int).tolist())


def nodes_on(count: int, side: float) -> Floats:
    """Chebyshev points of [0, side]."""
    return side * np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def interpolation(count: int, side: float, at: Floats) -> Floats:
    """From values at those points to values `at`, barycentrically."""
    gaps, signs = at[:, None] - nodes_on(count, side), (-1.0) ** np.arange(count)
    signs[[0, -1]] /= 2
    weights = signs / np.where(gaps == 0, 1e-200, gaps)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def interpolation_error(
    gamma: Callable[[Sequence[Floats], Floats], Floats], counts: Shape, sides: Sequence[float]
) -> float:
    """That of ``gamma(mesh, point)``, seen from a corner, an edge and the middle."""
    nodes, error = list(map(nodes_on, counts, sides)), 0.0
    between = [(own[1:] + own[:-1]) / 2 for own in nodes]
    maps = Separable(list(map(interpolation, counts, sides, between)))
    for shares in ((0, 0, 0), (1, 0.3, 0.5), (0.5, 0.45, 0.4), (0.1, 1, 1)):
        point = np.resize(shares, len(sides)) * sides
        error = max(error, np.abs(maps(gamma(nodes, point)) - gamma(between, point)).max())
    return error


class Separable:
    """A matrix along each axis of a field."""

    def __init__(self, matrices: Sequence[Floats]) -> None:
        self.matrices = [PackedMatrix(matrix) for matrix in matrices]
        self.shape = tuple(len(matrix) for matrix in matrices)

    def __call__(self, field: Floats, out: Floats | None = None) -> Floats:
        """The result, added to any `out`. Each product moves the first axis to the end."""
        for matrix in self.matrices:
            last = out is not None and matrix is self.matrices[-1]
            into = out.reshape(-1, matrix.rows) if last and out is not None else None
            field = matrix(field.reshape(matrix.columns, -1).T, into)
        return field.reshape(self.shape)

    @staticmethod
    def cost(sizes: Shape, shape: Shape, taps: float = math.inf) -> float:
        """Predicted nanoseconds for one field, if a row has at most so many entries."""
        return sum(
            2e3 + math.prod(shape[: k + 1] + sizes[k + 1 :]) * (0.3 + 0.06 * min(sizes[k], taps))
            for k in range(len(shape))
        )


class Interpolated(Part):
    """From the `source`'s nodes to the places `at` along each axis, and to stations."""

    name = "a smooth part"

    def __init__(
        self,
        source: Any,
        counts: Shape,
        sides: Sequence[float],
        at: Sequence[Floats],
        stations: Floats,
    ) -> None:
        self.source, self.counts, self.granule = source, counts, max(source.granule, 2)
        self.to_box = Separable(list(map(interpolation, counts, sides, at)))
        self.to_stations = list(map(interpolation, counts, sides, stations.T))

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        nodes = self.source.sample(len(box), stream).reshape(len(box), *self.counts)
        for field, own in zip(box, nodes, strict=True):
            self.to_box(own, field)
        if not len(self.to_stations[0]):
            return None
        values = np.einsum("v...p,kp->vk...", nodes, self.to_stations[-1])
        for weights in self.to_stations[-2::-1]:
            values = np.einsum("vk...p,kp->vk...", values, weights)
        return np.asarray(values)
