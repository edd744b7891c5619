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
                simd.multiply_full(&self.packed[0], self.rows, self.columns, &z[start, 0],
                                   self.columns, &out[start, 0], min(z.shape[0] - start, 32))
        return result[:, self.padding:]
