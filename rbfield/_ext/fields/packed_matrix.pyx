"""A matrix that is packed once, for products that depend on no batch size or BLAS thread."""

import numpy as np

from rbfield._ext.kernels cimport RB_PANEL, simd
from rbfield._ext.stream cimport Stream

from rbfield._ext.vectors import aligned_empty


def spans_of(used):
    """For each panel of rows, the first column that is `used`, and the one after the last."""
    panels = np.logical_or.reduceat(used, np.arange(0, len(used), RB_PANEL))
    ends = np.column_stack([panels.argmax(axis=1), used.shape[1] - panels[:, ::-1].argmax(axis=1)])
    return (ends * panels.any(axis=1)[:, None]).astype(np.intc)


def pack(const double[:, :] matrix, const int[:, ::1] spans, double[::1] out):
    """Lay a matrix out as `multiply_spans` reads it."""
    cdef Py_ssize_t at = 0, panel, k, row
    for panel in range(spans.shape[0]):
        for k in range(spans[panel, 0], spans[panel, 1]):
            for row in range(panel * RB_PANEL, (panel + 1) * RB_PANEL):
                out[at] = matrix[row, k] if row < matrix.shape[0] else 0
                at += 1


def packed_size(spans):
    return RB_PANEL * int(np.diff(spans).sum()) + 1


def _restored(packed, spans, shape):
    cdef PackedMatrix matrix = PackedMatrix.__new__(PackedMatrix)
    matrix.packed, matrix.spans, (matrix.rows, matrix.columns) = packed, spans, shape
    return matrix


cdef class PackedMatrix:
    """On rows z it gives ``z @ matrix.T``. Zeros outside a band or triangle cost nothing."""

    cdef const double[::1] packed
    cdef const int[:, ::1] spans
    cdef readonly Py_ssize_t rows, columns

    def __init__(self, matrix):
        (self.rows, self.columns), self.spans = matrix.shape, spans_of(matrix != 0)
        packed = aligned_empty(packed_size(self.spans))
        pack(matrix, self.spans, packed)
        self.packed = packed

    def __reduce__(self):
        return _restored, (np.array(self.packed), np.array(self.spans), (self.rows, self.columns))

    def __call__(self, const double[:, :] z, double[:, ::1] out=None):
        """With `out`, the product is added to that."""
        cdef bint add = out is not None
        out = out if add else np.empty((z.shape[0], self.rows))
        if (z.shape[1], out.shape[0], out.shape[1]) != (self.columns, z.shape[0], self.rows):
            raise ValueError("the arrays do not fit the matrix")
        with nogil:
            simd.multiply_spans(
                &self.packed[0], &self.spans[0, 0], self.rows, &z[0, 0], z.strides[0] // 8,
                z.strides[1] // 8, &out[0, 0], self.rows, z.shape[0], add,
            )
        return np.asarray(out)

    def draw_into(self, const int[::1] rows, double[:, ::1] out, Stream stream not None):
        """``out[:, rows] += normals @ matrix.T``."""
        cdef double[:, ::1] drawn = self(stream.normals(np.empty((out.shape[0], self.columns))))
        cdef Py_ssize_t v, i
        with nogil:
            for v in range(out.shape[0]):
                for i in range(self.rows):
                    out[v, rows[i]] += drawn[v, i]


def mix_layers(
    const double[::1] factors, const Py_ssize_t[::1] starts, const int[:, :, ::1] spans,
    const int[:, ::1] cells, double[:, :, ::1] values, Stream stream not None,
):
    """Overwrite normals with ``L @ normals``, for the factor L of each cell of a torus.

    `values` has the shape (cells, fields, layers), and each two fields leave it interleaved, as
    the real and imaginary parts of one. A row of `cells` is a cell and the number m of its factor,
    which is packed from ``factors[starts[m]]`` on, with ``spans[m]``.
    """
    cdef Py_ssize_t count = values.shape[1], layers = values.shape[2], at, m, v, i
    cdef double[:, ::1] mixed = np.empty((count, layers))
    cdef double* own
    with nogil:
        for at in range(cells.shape[0]):
            own, m = &values[cells[at, 0], 0, 0], cells[at, 1]
            simd.multiply_spans(&factors[starts[m]], &spans[m, 0, 0], layers, own, layers, 1,
                                &mixed[0, 0], layers, count, False)
            for v in range(0, count, 2):
                for i in range(layers):
                    own[v * layers + 2 * i] = mixed[v, i]
                    own[v * layers + 2 * i + 1] = mixed[v + 1, i]
            stream.tick(0.1 * count * (starts[m + 1] - starts[m]))
