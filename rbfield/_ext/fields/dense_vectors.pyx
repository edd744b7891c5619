"""Fields held as a matrix, and vectors drawn from a triangular factor."""

import numpy as np

from libc.string cimport memcpy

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


cdef class MirroredVectors(MatrixVectors):
    """Sites that m reflections leave as they are, drawn from 2 ** m factors of that share of them.

    With Y_c the vector of factor c, X at the image g of the representative r is the sum over c of
    ``(-1) ** popcount(c & g) * Y_c[r]``. That entry is ``places[site] = g * rows + r``. They are
    copied in runs, so it pays to sort the sites by place.
    """

    cdef const double[:, ::1] packed
    cdef const int[:, ::1] runs  # of sites: the image, the first row with the padding, the length
    cdef Py_ssize_t rows, step, z_step
    self_contained = True

    def __init__(self, gamma, packed, rows, places):
        GaussianVectors.__init__(self, len(places))
        self.gamma, self.rows = gamma, rows
        self.packed = aligned(packed.ravel()).reshape(packed.shape)
        self.step, self.z_step = rows + -rows % RB_PANEL, len(packed) * rows + 8
        self.runs = runs_of(places, rows)
        self.scratch = self.z_step + len(packed) * self.step
        self.batch, self.granule = (32, 8) if packed.size > 300_000 else (16, 1)
        self.cost = len(packed) * vector_cost(rows, rows) + self.size
        self.method = f"dense Cholesky, in {len(packed)} mirrored blocks"

    cdef int draw(self, Stream stream, double* out, Py_ssize_t count, double* scratch) \
            except -1 nogil:
        cdef Py_ssize_t blocks = self.packed.shape[0], step = self.step, v, c, i
        cdef double* drawn = scratch + count * self.z_step  # by block, vector and row
        for v in range(count):
            stream.fill(scratch + v * self.z_step, blocks * self.rows)
        for c in range(blocks):
            simd.multiply(&self.packed[c, 0], self.rows, self.rows, scratch + c * self.rows,
                          self.z_step, drawn + c * count * step, count)
        simd.hadamard(drawn, count * step, blocks)
        for v in range(count):
            for i in range(self.runs.shape[0]):
                memcpy(out, drawn + (self.runs[i, 0] * count + v) * step + self.runs[i, 1],
                       self.runs[i, 2] * sizeof(double))
                out += self.runs[i, 2]
        return stream.tick(count * self.cost)


cdef runs_of(const Py_ssize_t[::1] places, Py_ssize_t rows):
    cdef int[:, ::1] runs = np.zeros((places.shape[0], 3), np.intc)
    cdef Py_ssize_t count = 0, padding = (RB_PANEL - rows % RB_PANEL) % RB_PANEL, i
    for i in range(places.shape[0]):
        if i == 0 or places[i] != places[i - 1] + 1 or places[i] % rows == 0:
            runs[count, 0], runs[count, 1] = places[i] // rows, places[i] % rows + padding
            count += 1
        runs[count - 1, 2] += 1
    return runs[:count]


cdef aligned(array):
    cdef const double[::1] values = array
    if <size_t>&values[0] % 64 == 0:
        return array
    copy = aligned_empty(len(array))
    copy[:] = array
    return copy


cpdef Py_ssize_t packed_size(Py_ssize_t size, Py_ssize_t rank) noexcept nogil:
    """The doubles that `pack` gives."""
    cdef Py_ssize_t bottom = (size - 1) % RB_PANEL + 1, columns = 0
    while bottom <= size:
        columns, bottom = columns + min(bottom, rank), bottom + RB_PANEL
    return RB_PANEL * columns


def pack(const double[:, ::1] columns, Py_ssize_t rank, out=None):
    """Lay out a factor, given by its columns, as triangular.h describes."""
    cdef Py_ssize_t size = columns.shape[0], top = (size - 1) % RB_PANEL + 1 - RB_PANEL
    cdef Py_ssize_t at = 0, row, k
    out = aligned_empty(packed_size(size, rank)) if out is None else out
    cdef double[::1] packed = out
    while top < size:
        for k in range(min(top + RB_PANEL, rank)):
            for row in range(top, top + RB_PANEL):
                packed[at] = columns[k, row] if k <= row else 0
                at += 1
        top += RB_PANEL
    return out
