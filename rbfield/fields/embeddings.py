"""Exact ways to draw the increments of a field on a box of evenly spaced cells.

Each embedding adds an independent field to `box`, of shape (count, n_1, n_2, ...) with an even
count. One complex transform gives two fields.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.fft_passes import add_partial_sums, complex_noise
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield._ext.stream import Stream
from rbfield.variograms.base import lag_lengths

Shape = tuple[int, ...]
# Whether a torus of this shape is worth trying.
Affordable = Callable[[Shape], bool]

_CHUNK = 2**14  # complex numbers transformed at a time, to stay in cache


class Embedding(Protocol):
    """One independent summand of a field."""

    @property
    def name(self) -> str: ...

    @property
    def torus(self) -> Shape:
        """The shape that is transformed, or () if none is."""

    @property
    def cost(self) -> float:
        """Predicted nanoseconds for one field, apart from the torus."""

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        """`scratch` has `scratch_size` doubles for each field.

        A part that is joined to sites off the lattice returns its values there.
        """


def torus_cells(torus: Shape) -> int:
    """The cells that are worked on: a plane goes eight lines at a time."""
    return math.prod(n + -n % 8 if len(torus) == 2 else n for n in torus)


def torus_cost(torus: Shape) -> float:
    """Predicted nanoseconds for one field."""
    cells = torus_cells(torus)
    return cells * (6 + math.log2(cells)) * (0.4 if len(torus) == 2 else 1)


def torus_setup(torus: Shape) -> float:
    """Predicted nanoseconds to find the eigenvalues."""
    cells = math.prod(torus)
    return 20 * cells * (6 + math.log2(cells))


def scratch_size(part: Embedding, shape: Shape) -> int:
    """The doubles that `part.add` needs for each field."""
    if isinstance(part, PlanarCirculant):
        return part.transform.scratch(shape[0]) // 2
    return math.prod(part.torus)


@dataclass(frozen=True, eq=False)
class White:
    """Independent normals."""

    deviation: float
    name = "white noise"
    torus = ()
    cost = 0.0

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        box += self.deviation * stream.normals(np.empty(box.shape))


@dataclass(frozen=True, eq=False)
class Plane:
    """A random linear function: each row of `slopes` times independent normals, along its axis."""

    slopes: Floats
    name = "a random plane"
    torus = ()
    cost = 0.0

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        noise = stream.normals(np.empty((len(box), self.slopes.shape[1])))
        for axis, gradient in enumerate(np.einsum("ij,kj->ik", self.slopes, noise), 1):
            along = np.swapaxes(box, axis, -1)
            along += gradient.reshape(-1, *(1,) * (box.ndim - 1)) * np.arange(along.shape[-1])


@dataclass(frozen=True, eq=False)
class Circulant:
    """The corner of a stationary field on a torus, or on a line its partial sums, by SciPy."""

    weights: Floats
    name: str
    summed: bool = False
    cost = 0.0

    @property
    def torus(self) -> Shape:
        return self.weights.shape

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        if box.ndim > 2 and self.weights.size > _CHUNK:
            for pair in range(0, len(box), 2):
                field = self._corner(box.shape[1:], stream, scratch)
                box[pair] += field.real
                box[pair + 1] += field.imag
            return
        noise = scratch[: len(box) * self.weights.size].reshape(len(box) // 2, -1)
        complex_noise(stream, self.weights.ravel(), noise)
        fields = noise.view(complex).reshape(-1, *self.torus)
        if self.summed:
            add_partial_sums(fft.fft(fields, overwrite_x=True).view(float), box)
        else:
            fields = _cropped_fft(fields, box.shape)
            box[0::2] += fields.real
            box[1::2] += fields.imag

    def _corner(self, shape: Shape, stream: Stream, scratch: Floats) -> np.ndarray:
        """One large complex field, transformed a slab at a time."""
        partial = scratch[: 2 * self.torus[0] * math.prod(shape[1:])].view(complex)
        partial = partial.reshape(self.torus[0], *shape[1:])
        rows = max(_CHUNK // self.weights[0].size, 1)
        buffer = np.empty((1, 2 * rows * self.weights[0].size))
        for start in range(0, self.torus[0], rows):
            weights = self.weights[start : start + rows]
            complex_noise(stream, weights.ravel(), buffer)
            slab = buffer[0, : 2 * weights.size].view(complex).reshape(weights.shape)
            partial[start : start + rows] = _cropped_fft(slab, shape)
        columns = partial.reshape(self.torus[0], -1)
        width = max(2**22 // self.torus[0], 1)
        for start in range(0, columns.shape[1], width):
            strip = columns[:, start : start + width]
            done = fft.fft(strip, axis=0, overwrite_x=True)
            if not np.may_share_memory(done, strip):
                strip[:] = done
            stream.poll()
        return partial[: shape[0]]


@dataclass(frozen=True, eq=False)
class PlanarCirculant:
    """The corner of a stationary field on a torus of two axes."""

    transform: PlaneTransform
    name: str
    forms: PackedMatrix | None = None  # from the noise of a pair to its values at outside sites
    cost = 0.0

    @property
    def torus(self) -> Shape:
        return self.transform.torus

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        if self.forms is None:
            self.transform.add(box, stream, scratch)
            return None
        noise = np.empty((len(box) // 2, self.transform.normals))
        self.transform.add(box, stream, scratch, noise)
        return self.forms(noise).reshape(len(box), -1)


def _circulant(weights: Floats, name: str) -> Embedding:
    if weights.ndim == 2:
        return PlanarCirculant(PlaneTransform(weights), name)
    return Circulant(weights, name)


def _cropped_fft(array: np.ndarray, shape: Shape) -> np.ndarray:
    """Transform every axis but the first, dropping after each what lies outside `shape`."""
    for axis in range(len(shape) - 1, 0, -1):
        array = fft.fft(array, axis=axis, overwrite_x=True)
        array = array[(slice(None),) * axis + (slice(shape[axis]),)]
    return array


def _weights(covariance: Floats, any_mean: bool) -> Floats | None:
    """The noise's weights, or None if eigenvalues are negative by more than rounding."""
    eigenvalues = fft.fftn(covariance).real / covariance.size
    if any_mean:
        # A constant added to the covariance moves this eigenvalue alone, and no increment.
        eigenvalues.flat[0] = 0
    # Their sum bounds the change in every covariance when they are set to zero.
    if -eigenvalues[eigenvalues < 0].sum() > 1e-13 * np.abs(covariance).max():
        return None
    return np.sqrt(np.maximum(eigenvalues, 0))


def fast(lengths: Sequence[float]) -> Shape:
    """The next lengths that transform quickly."""
    return tuple(fft.next_fast_len(math.ceil(length), real=True) for length in lengths)


def wrapped(length: int) -> Ints:
    """The signed lag of each cell of a circle."""
    return (np.arange(length) + length // 2) % length - length // 2


def stationary(
    gamma: Callable[[Sequence[Ints]], Floats],
    shape: Shape,
    basis: Floats,
    affordable: Affordable,
    sill: float | None = None,
) -> list[Embedding] | None:
    """Wrap the semivariogram round a torus, enlarged until no eigenvalue is negative.

    With a `sill` the field is the stationary one of that variance.
    """
    spacing = np.linalg.norm(basis, axis=1)
    least = 2 * np.array(shape) - 1
    # Enlarge the axis that is shortest in the model's own distance first.
    side = (least * spacing).min()
    while affordable(torus := fast(np.maximum(least, side / spacing - 1e-6).tolist())):
        weights = _weights((sill or 0) - gamma([wrapped(n) for n in torus]), any_mean=sill is None)
        if weights is not None:
            return [_circulant(weights, "circulant embedding")]
        side = 1.5 * (torus * spacing).min()
    return None


def power_increments(smooth: float, lags: Ints) -> Floats:
    """``|k + 1| ** a + |k - 1| ** a - 2 |k| ** a``, without its cancellation at long lags."""
    k = np.maximum(np.abs(lags), 2.0)
    even, odd = smooth / 2 * np.log1p(-1 / k**2), smooth * np.arctanh(1 / k)
    far = 2 * k**smooth * (np.expm1(even) * np.cosh(odd) + 2 * np.sinh(odd / 2) ** 2)
    return np.select([lags == 0, np.abs(lags) == 1], [2.0, 2.0**smooth - 2], far)


def power(
    smooth: float, factor: float, shape: Shape, basis: Floats, affordable: Affordable
) -> list[Embedding] | None:
    """The field with ``gamma(h) = factor * |h| ** smooth``."""
    if smooth == 2:
        return [Plane(math.sqrt(2 * factor) * basis)]
    if len(shape) > 1:
        return _intrinsic(smooth, factor, shape, basis, affordable)
    # Davies and Harte's embedding of the increments.
    torus = (2 * fast([shape[0] - 1])[0],)
    if not affordable(torus):
        return None
    unit = factor * float(np.linalg.norm(basis)) ** smooth
    weights = _weights(unit * power_increments(smooth, wrapped(torus[0])), any_mean=False)
    return None if weights is None else [Circulant(weights, "circulant embedding", summed=True)]


def _radii(smooth: float, dimension: int) -> Iterator[float]:
    """Stein proves 1 enough in the plane up to smooth = 1.5, and 2 beyond. Less often does."""
    if smooth <= 1.5 or dimension > 2:
        yield 1.0
    yield from (1.25, 1.5, 2.0, 3.0)


def _intrinsic(
    smooth: float, factor: float, shape: Shape, basis: Floats, affordable: Affordable
) -> list[Embedding] | None:
    """Stein (2002): a covariance of compact support, whose variogram is off by a quadratic."""
    diameter = lag_lengths([np.array([1 - n, n - 1]) for n in shape], basis).max()
    unit, variance = basis / diameter, factor * diameter**smooth
    # How many cells the unit ball reaches along each axis.
    reach = np.linalg.norm(np.linalg.pinv(unit), axis=0)
    for radius in _radii(smooth, len(shape)):
        support = np.ceil(radius * reach)
        # No image of the support may cover a lag within the box.
        if support.max() > 1e9 or not affordable(torus := fast((support + shape).tolist())):
            return None
        beta = smooth * (2 - smooth) / (3 * radius * (radius**2 - 1)) if radius > 1 else 0.0
        quadratic = (smooth - beta * (radius - 1) ** 2 * (radius + 2)) / 2
        r = lag_lengths([np.arange(-side, side + 1) for side in support.astype(int)], unit)
        inside = r <= 1
        covariance = beta * np.maximum(radius - r, 0) ** 3 / np.maximum(r, 1)
        r = r[inside]
        covariance[inside] = beta * (radius - 1) ** 3 + 1 - r**smooth + quadratic * (r * r - 1)
        weights = _weights(variance * fold(covariance, torus), any_mean=True)
        if weights is not None and quadratic >= 0:
            plane = Plane(math.sqrt(2 * quadratic * variance) * unit)
            return [_circulant(weights, "intrinsic embedding"), plane]
    return None


def fold(centred: Floats, torus: Shape) -> Floats:
    """Wrap a function of the lags -n to n round a torus, adding where it overlaps itself."""
    for axis, length in enumerate(torus):
        source = np.moveaxis(centred, axis, 0)
        side = len(source) // 2
        folded = np.zeros((length, *source.shape[1:]))
        folded[: side + 1] = source[side:]
        folded[length - side :] += source[:side]
        centred = np.moveaxis(folded, 0, axis)
    return np.ascontiguousarray(centred)
