"""Stationary fields on a torus, by FFT. One complex transform gives two of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.fft_passes import add_partial_sums, complex_noise
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield._ext.stream import Stream
from rbfield.gaussian.parts import Part, Shape
from rbfield.gaussian.request import RouteError

_CHUNK = 2**14  # complex numbers transformed at a time, to stay in cache
_BYTES_PER_CELL = 80


def torus_costs(torus: Shape, stations: int = 0) -> tuple[float, float, float]:
    """Predicted nanoseconds for one field and for the set-up, and bytes."""
    cells = math.prod(float(n + -n % 8 if len(torus) == 2 else n) for n in torus)
    work = cells * (6 + math.log2(cells))
    each = work * (0.2 if len(torus) == 2 else 0.8) + 0.3 * stations * cells
    return each, (10 + 4 * stations) * work, (_BYTES_PER_CELL + 112 * stations) * cells


def fast(lengths: Sequence[float]) -> Shape:
    """The next lengths that transform quickly."""
    return tuple(scipy.fft.next_fast_len(math.ceil(length), real=True) for length in lengths)


def wrapped(length: int) -> Ints:
    """The signed lag of each cell of a circle."""
    return (np.arange(length) + length // 2) % length - length // 2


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


def weights_of(covariance: Floats, any_mean: bool) -> Floats:
    """The noise's weights, unless eigenvalues are negative by more than rounding."""
    eigenvalues = scipy.fft.fftn(covariance).real / covariance.size
    if any_mean:
        # A constant added to the covariance moves this eigenvalue alone, and no increment.
        eigenvalues.flat[0] = 0
    # Their sum bounds the change in every covariance when they are set to zero.
    if -eigenvalues[eigenvalues < 0].sum() > 1e-13 * np.abs(covariance).max():
        raise RouteError(f"a torus of {sized(covariance.shape)} has negative eigenvalues")
    return np.sqrt(np.maximum(eigenvalues, 0))


def sized(shape: Shape) -> str:
    return " x ".join(map(str, shape))


def circulant(weights: Floats, kind: str, shape: Shape) -> Part:
    """The part that draws a box of this shape."""
    name = f"FFT, {kind} in {sized(weights.shape)}"
    if weights.ndim == 2:
        return PlanarCirculant(PlaneTransform(weights), name, shape[0])
    return Circulant(weights, name)


@dataclass(frozen=True, eq=False)
class Circulant(Part):
    """The corner of a stationary field on a torus, or on a line its partial sums, by SciPy."""

    weights: Floats
    name: str
    summed: bool = False

    @property
    def torus(self) -> Shape:
        return self.weights.shape

    @property
    def scratch(self) -> int:  # type: ignore[override]
        return 2 * self.weights.size

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        if box.ndim > 2 and self.weights.size > _CHUNK:
            for pair in range(0, len(box), 2):
                field = self._corner(box.shape[1:], stream, scratch)
                box[pair] += field.real
                box[pair + 1] += field.imag
            return
        size = len(box) * self.weights.size
        noise = (scratch[:size] if len(box) == 2 else np.empty(size)).reshape(len(box) // 2, -1)
        complex_noise(stream, self.weights.ravel(), noise)
        fields = noise.view(complex).reshape(-1, *self.torus)
        if self.summed:
            add_partial_sums(scipy.fft.fft(fields, overwrite_x=True).view(float), box)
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
            done = scipy.fft.fft(strip, axis=0, overwrite_x=True)
            if not np.may_share_memory(done, strip):
                strip[:] = done
            stream.poll()
        return partial[: shape[0]]


class PlanarCirculant(Part):
    """The corner of a field on a torus of two axes. `forms` take its noise to any stations."""

    def __init__(
        self, transform: PlaneTransform, name: str, rows: int, forms: PackedMatrix | None = None
    ) -> None:
        self.transform, self.name, self.forms = transform, name, forms
        self.scratch = transform.scratch(rows)
        # A pass over the forms serves many fields, where memory allows.
        self.granule = 8 if forms and transform.normals < 2**21 else 2

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats | None:
        if self.forms is None:
            self.transform.add(box, stream, scratch)
            return None
        noise = np.empty((len(box) // 2, self.transform.normals))
        self.transform.add(box, stream, scratch, noise)
        return self.forms(noise).reshape(len(box), -1)


def _cropped_fft(array: np.ndarray, shape: Shape) -> np.ndarray:
    """Transform every axis but the first, dropping after each what lies outside `shape`."""
    for axis in range(len(shape) - 1, 0, -1):
        array = scipy.fft.fft(array, axis=axis, overwrite_x=True)
        array = array[(slice(None),) * axis + (slice(shape[axis]),)]
    return array
