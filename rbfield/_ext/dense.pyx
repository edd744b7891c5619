"""Fields held as a matrix: the Cholesky factor, and vectors drawn from it."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from scipy.linalg.cython_blas cimport dgemm, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf, dpstrf

from rbfield._ext.kernels cimport RB_PANEL, simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors

cdef double EPS = 2.0 ** -52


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


def aligned_empty(count):
    """A flat float64 array that starts on a cache line."""
    buffer = np.empty(count + 8)
    start = -buffer.ctypes.data // 8 % 8
    return buffer[start:start + count]


cdef aligned(array):
    if array.ctypes.data % 64 == 0:
        return array
    copy = aligned_empty(len(array))
    copy[:] = array
    return copy


def semivariogram_of(covariance, name):
    """Check a covariance matrix, and overwrite it with its semivariogram. Return the variances."""
    variance = covariance.diagonal().copy()
    if variance.min() < -1e-14 * variance.max() or variance.max() < 0:
        raise ValueError(f"{name} is not positive semidefinite: a variance is {variance.min():.3g}")
    variance = np.maximum(variance, 0)
    cdef double[:, ::1] matrix = covariance
    cdef const double[::1] v = variance
    cdef double allowed = 1e-11 * variance.max()
    cdef Py_ssize_t i, j
    for i in range(v.shape[0]):
        for j in range(i):
            if abs(matrix[i, j] - matrix[j, i]) > allowed:
                raise ValueError(f"{name} is not symmetric, so not positive semidefinite")
            matrix[i, j] = matrix[j, i] = (v[i] + v[j]) / 2 - matrix[i, j]
        matrix[i, i] = 0
        PyErr_CheckSignals()
    return variance


def factor(gamma, variance, name):
    """Factor the covariance ``(v_i + v_j) / 2 - gamma_ij``, which may be singular.

    The result's `index` gives the place of each row of `gamma` in a vector.
    """
    cdef int size = len(variance), rank = size
    scale = variance.max()
    # Rounding in a model's own formula is absolute, even where its variances are small.
    noise = size * EPS * max(scale, min(1.0, 1e6 * scale))
    error = 4 * EPS * scale
    work = np.empty((size, size))
    order = np.arange(size)
    write_covariance(work, gamma, variance)
    if not cholesky(work):
        write_covariance(work, gamma, variance)
        order, rank = pivoted_cholesky(work, 4 * noise)
        gamma, variance = gamma[np.ix_(order, order)], variance[order]
        error = max(error, largest_residual(work, rank, gamma, variance))
        if not error <= 200 * noise:
            raise ValueError(
                f"{name} is not positive semidefinite at these sites: its Cholesky factor leaves "
                f"a residual of {error:.3g}, and rounding explains {200 * noise:.3g}"
            )
    if rank == 0:
        work[0], rank = 0, 1
    vectors = DenseVectors(gamma, pack(work, rank), rank)
    vectors.index, vectors.variance, vectors.resolution = np.argsort(order), variance, error
    return vectors


cdef write_covariance(double[:, ::1] out, const double[:, ::1] gamma, const double[::1] v):
    cdef Py_ssize_t i, j
    for i in range(v.shape[0]):
        for j in range(i, v.shape[0]):
            out[i, j] = (v[i] + v[j]) / 2 - gamma[i, j]
        PyErr_CheckSignals()


cdef bint cholesky(double[:, ::1] a) except -1:
    # A large matrix goes in strips, so that Ctrl-C is heard between them.
    # The factor is LAPACK's lower triangle, so its columns are the rows of `a`.
    cdef int size = a.shape[0], done = 0, width, rest, info = 0
    cdef double one = 1, minus = -1
    while done < size and info == 0:
        rest = size - done
        width = rest if size <= 3000 else min(rest, 192)
        with nogil:
            if done:
                dgemm("N", "T", &rest, &width, &done, &minus, &a[0, done], &size, &a[0, done],
                      &size, &one, &a[done, done], &size)
            dpotrf("L", &width, &a[done, done], &size, &info)
            rest -= width
            if rest and info == 0:
                dtrsm("R", "L", "T", "N", &rest, &width, &one, &a[done, done], &size,
                      &a[done, done + width], &size)
        done += width
        PyErr_CheckSignals()
    return info == 0


cdef pivoted_cholesky(double[:, ::1] a, double tolerance):
    cdef int size = a.shape[0], rank = 0, info
    cdef int[::1] pivots = np.arange(1, size + 1, dtype=np.intc)
    cdef double[::1] work = np.empty(2 * size)
    with nogil:
        dpstrf("L", &size, &a[0, 0], &size, &pivots[0], &rank, &tolerance, &work[0], &info)
    return np.asarray(pivots) - 1, rank


cdef largest_residual(work, rank, gamma, variance):
    below, half, largest = work[:rank, rank:].T.copy(), variance[rank:] / 2, 0.0
    for start in range(0, len(below), 256):
        rows = slice(start, start + 256)
        wanted = half[rows, None] + half - gamma[rank:, rank:][rows]
        largest = max(np.abs(wanted - below[rows] @ below.T).max(), largest)
    return largest


cdef pack(const double[:, ::1] columns, Py_ssize_t rank):
    cdef Py_ssize_t size = columns.shape[0], top = (size - 1) % RB_PANEL + 1 - RB_PANEL
    cdef Py_ssize_t at = 0, row, k
    packed = aligned_empty(
        RB_PANEL * np.minimum(np.arange(top, size, RB_PANEL) + RB_PANEL, rank).sum()
    )
    cdef double[::1] out = packed
    while top < size:
        for k in range(min(top + RB_PANEL, rank)):
            for row in range(top, top + RB_PANEL):
                out[at] = columns[k, row] if k <= row else 0
                at += 1
        top += RB_PANEL
    return packed
