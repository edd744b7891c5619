"""Fields held as a matrix, and vectors drawn from a triangular factor."""

import numpy as np

from rbfield._ext.kernels cimport RB_PANEL, simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors

from rbfield._ext.vectors import aligned_empty


def vector_cost(size, rank):
    """Predicted nanoseconds for one vector from a factor."""
    return 30 + 1.5 * rank + 0.05 * rank * (size - rank / 2)


cdef class MatrixVectors(GaussianVectors):
    """Gaussian vectors whose semivariogram is held whole."""

    cdef readonly const double[:, ::1] gamma

    def __init__(self, gamma):
        super().__init__(len(gamma))
        self.gamma = gamma

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef int r
        for r in range(count):
            out[r] = self.gamma[site, others[r]]
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        cdef const double* rows[MOST_COLUMNS]
        cdef int r
        for r in range(count):
            rows[r] = &self.gamma[sites[r], 0]
        simd.add_rows(out, self.size, rows, weights, count)
        return 0


cdef class DenseVectors(MatrixVectors):
    """A packed triangular factor times standard normals."""

    cdef const double[::1] packed
    cdef Py_ssize_t rank
    self_contained = True

    def __init__(self, gamma, packed, rank):
        super().__init__(gamma)
        self.packed, self.rank = aligned(packed), rank
        self.padding = (RB_PANEL - self.size % RB_PANEL) % RB_PANEL
        # An odd number of cache lines between rows keeps them in different cache sets.
        self.scratch = (self.rank + 7) // 16 * 16 + 8
        # A factor past the cache is worth reading only for many vectors at once.
        if self.size * self.rank > 600_000:
            self.batch, self.granule = 96, 8
        else:
            self.batch = 8 * max(min(self.batch // 8, 4), 1)
        self.cost = vector_cost(self.size, self.rank)
        self.method = "dense Cholesky" + (f" of rank {rank}" if rank < self.size else "")

    cdef int draw(self, Stream stream, double* out, Py_ssize_t count, double* scratch) \
            except -1 nogil:
        cdef Py_ssize_t v
        for v in range(count):
            stream.fill(scratch + v * self.scratch, self.rank)
        simd.multiply(&self.packed[0], self.size, self.rank, scratch, self.scratch, out, count)
        return stream.tick(count * self.cost)


cdef aligned(array):
    if array.ctypes.data % 64 == 0:
        return array
    copy = aligned_empty(len(array))
    copy[:] = array
    return copy


def packed_size(size, rank):
    """The doubles that `pack` gives."""
    top = (size - 1) % RB_PANEL + 1
    return RB_PANEL * int(np.minimum(np.arange(top, size + 1, RB_PANEL), rank).sum())


def pack(const double[:, ::1] columns, Py_ssize_t rank):
    """Lay out a factor, given by its columns, as triangular.h describes."""
    cdef Py_ssize_t size = columns.shape[0], top = (size - 1) % RB_PANEL + 1 - RB_PANEL
    cdef Py_ssize_t at = 0, row, k
    packed = aligned_empty(packed_size(size, rank))
    cdef double[::1] out = packed
    while top < size:
        for k in range(min(top + RB_PANEL, rank)):
            for row in range(top, top + RB_PANEL):
                out[at] = columns[k, row] if k <= row else 0
                at += 1
        top += RB_PANEL
    return packed
