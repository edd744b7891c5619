"""Independent fields that add up to X, on a box of cells and at stations off it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.joined_vectors import JoinedVectors
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.request import require

Shape = tuple[int, ...]


class Part:
    """One summand. It is pickled with a sampler, so it holds arrays alone."""

    name: str
    scratch = 0  # doubles that `add` needs, however many fields it draws
    granule = 2  # fields that are worth drawing together: a power of two

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        """Add a field to each of `box`, and return its regression at any stations."""
        raise NotImplementedError


class Parts(NamedTuple):
    """Parts, the most by which their semivariogram is off, and what they leave to the stations."""

    parts: list[Part]
    error: float = 0.0
    residual: Floats = np.empty((0, 0))  # a covariance


@dataclass(frozen=True, eq=False)
class White(Part):
    """Independent normals."""

    deviation: float
    name = "white noise"

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        box += self.deviation * stream.normals(np.empty(box.shape))


@dataclass(frozen=True, eq=False)
class Plane(Part):
    """A random linear function: each row of `slopes` times independent normals, along its axis."""

    slopes: Floats
    name = "a random plane"

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        noise = stream.normals(np.empty((len(box), self.slopes.shape[1])))
        for axis, gradient in enumerate(np.einsum("ij,kj->ik", self.slopes, noise), 1):
            along = np.swapaxes(box, axis, -1)
            along += gradient.reshape(-1, *(1,) * (box.ndim - 1)) * np.arange(along.shape[-1])


@dataclass(frozen=True, eq=False)
class Pin:
    """What makes X of its increments: a weighted sum of cells, plus independent noise."""

    cells: Ints
    weights: Floats
    deviation: float = 0.0

    @classmethod
    def at(cls, cell: int) -> "Pin":
        return cls(np.array([cell]), -np.ones(1))


@dataclass(eq=False)
class Draws:
    """The sum of the parts on a box, at its `cells` and then at any stations."""

    shape: Shape
    cells: Ints
    parts: list[Part]
    pin: Pin | None = None
    residual: PackedMatrix | None = None

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> None:
        size, own = math.prod(self.shape), len(self.cells)
        whole = size == own == out.shape[1]
        flat = out if whole else scratch[-len(out) * size :].reshape(len(out), -1)
        flat[:] = 0
        box = flat.reshape(len(out), *self.shape)
        outside = [part.add(box, stream, scratch) for part in self.parts]
        if self.pin is not None:
            first = (flat[:, self.pin.cells] * self.pin.weights).sum(axis=1, keepdims=True)
            flat += first + self.pin.deviation * stream.normals(np.empty((len(flat), 1)))
        for row, field in zip(out, flat, strict=True) if not whole else ():
            row[:own] = field if size == own else field[self.cells]
        if self.residual is not None:
            noise = stream.normals(np.empty((len(out), self.residual.columns)))
            out[:, own:] = self.residual(noise) + sum(each for each in outside if each is not None)

    def serve(
        self, vectors: GaussianVectors, found: Parts, each: float, largest: float, cross: Floats
    ) -> GaussianVectors:
        """Draw for `vectors`, followed by stations whose semivariogram to all is `cross`."""
        error, index = found.error, vectors.index
        method = " + ".join(part.name for part in self.parts)
        if len(cross):
            values, directions = np.linalg.eigh(found.residual)
            require(-values[0], largest, "the stations' covariance is indefinite")
            self.residual = PackedMatrix(directions * np.sqrt(values.clip(0)))
            vectors, error = JoinedVectors(vectors, cross), error - min(values[0], 0)
            vectors.index = np.append(index, np.arange(len(self.cells), vectors.size))
            method += f", joined to {len(cross)} sites off the grid"
        size, granule = math.prod(self.shape), max(part.granule for part in self.parts)
        vectors.scratch = -(-max(part.scratch for part in self.parts) // granule)
        vectors.scratch += size * (size != vectors.size or len(cross) > 0)
        # SciPy transforms several lines at once, so a power of two of them wastes no lane.
        groups = 2 ** math.ceil(math.log2(max(2**15 // size, 1)))
        vectors.granule, vectors.batch = granule, granule * min(groups, 64 // granule)
        vectors.source, vectors.cost, vectors.method = self, each, method
        vectors.resolution = max(error, 1e-13 * largest)
        return vectors
