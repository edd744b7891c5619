"""A matrix that is packed once, for products that depend on no batch size or BLAS thread."""

import numpy as np

from rbfield._ext.kernels cimport RB_PANEL, simd

from rbfield._ext.vectors import aligned_empty


cdef class PackedMatrix:
    """Calling it on rows z gives ``z @ matrix.T``."""

    cdef const double[::1] packed
    cdef readonly Py_ssize_t rows, columns
    cdef Py_ssize_t padding

    def __init__(self, matrix):
        self.rows, self.columns = matrix.shape
        self.padding = (RB_PANEL - self.rows % RB_PANEL) % RB_PANEL
        padded = np.vstack([np.zeros((self.padding, self.columns)), matrix])
        packed = aligned_empty(padded.size)
        packed[:] = padded.reshape(-1, RB_PANEL, self.columns).transpose(0, 2, 1).ravel()
        self.packed = packed

    def __reduce__(self):
        panels = np.asarray(self.packed).reshape(-1, self.columns, RB_PANEL)
        return type(self), (panels.transpose(0, 2, 1).reshape(-1, self.columns)[self.padding:],)

    def __call__(self, rows):
        cdef const double[:, ::1] z = np.ascontiguousarray(rows)
        if z.shape[1] != self.columns:
            raise ValueError(f"rows of {z.shape[1]} do not fit {self.columns} columns")
        result = np.empty((z.shape[0], self.padding + self.rows))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t start
        with nogil:
            # So many rows of the result stay in cache while each panel passes over them.
            for start in range(0, z.shape[0], 32):
                self.apply(&z[start, 0], &out[start, 0], min(z.shape[0] - start, 32))
        return result[:, self.padding:]

    cdef void apply(self, const double* z, double* out, Py_ssize_t count) noexcept nogil:
        simd.multiply_full(&self.packed[0], self.rows, self.columns, z, self.columns, out, count)


cdef class MirroredMatrix:
    """A matrix that is its own half turn, ``matrix[::-1, ::-1]``, at half the products.

    It takes the even part of a row to an even one, and the odd part to an odd one.
    """

    cdef PackedMatrix even, odd
    cdef Py_ssize_t rows, columns
    cdef object matrix

    def __init__(self, matrix):
        self.matrix, (self.rows, self.columns) = matrix, matrix.shape
        upper, half = matrix[:(self.rows + 1) // 2], (self.columns + 1) // 2
        even, odd = ((upper + sign * upper[:, ::-1])[:, :half] / 2 for sign in (1, -1))
        even[:, self.columns // 2:] /= 2  # a middle column is its own mirror
        self.even, self.odd = PackedMatrix(even), PackedMatrix(odd)

    def __reduce__(self):
        return type(self), (self.matrix,)

    def add(self, const double[:, :] z, double[:, ::1] out):
        """``out += z @ matrix.T``."""
        if (z.shape[1], out.shape[0], out.shape[1]) != (self.columns, z.shape[0], self.rows):
            raise ValueError("the arrays do not fit the matrix")
        cdef Py_ssize_t half = self.even.columns, step = self.even.padding + self.even.rows
        cdef double[:, :, ::1] parts = np.empty((2, 8, half)), images = np.empty((2, 8, step))
        cdef Py_ssize_t start, count, r, i
        with nogil:
            for start in range(0, z.shape[0], 8):
                count = min(z.shape[0] - start, 8)
                for r in range(count):
                    for i in range(half):
                        parts[0, r, i] = z[start + r, i] + z[start + r, self.columns - 1 - i]
                        parts[1, r, i] = z[start + r, i] - z[start + r, self.columns - 1 - i]
                self.even.apply(&parts[0, 0, 0], &images[0, 0, 0], count)
                self.odd.apply(&parts[1, 0, 0], &images[1, 0, 0], count)
                for r in range(count):
                    simd.add_mirrored(&images[0, r, self.even.padding],
                                      &images[1, r, self.even.padding], &out[start + r, 0],
                                      self.rows)
