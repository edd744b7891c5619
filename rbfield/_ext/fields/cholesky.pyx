"""Check and factor a covariance matrix, in steps short enough for Ctrl-C to be heard.

A factor is LAPACK's lower triangle, so its columns are the rows of our arrays.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dgemm, dgemv, dswap, dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf

from rbfield._ext.fields.dense_vectors import DenseVectors, pack

cdef double EPS = 2.0 ** -52


class IndefiniteError(ValueError):
    """A covariance has no factor."""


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
        gamma, variance = reordered(gamma, order), variance[order]
        error = max(error, largest_residual(work, rank, gamma, variance))
        if not error <= 200 * noise:
            raise IndefiniteError(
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
    # The largest variance left goes next, until none is above the tolerance. LAPACK's dpstrf does
    # this too, but in one call that can last minutes.
    cdef int size = a.shape[0], start = 0, k, pivot, rest, held, unit = 1, i
    cdef double one = 1, minus = -1
    cdef Py_ssize_t[::1] order = np.arange(size, dtype=np.intp)
    cdef double[::1] left = np.diagonal(a).copy()
    for k in range(size):
        pivot, rest, held = k, size - k, k - start
        for i in range(k, size):
            pivot = i if left[i] > left[pivot] else pivot
        if not left[pivot] > tolerance:
            return np.asarray(order), k
        with nogil:
            if held == 48:
                dsyrk("L", "N", &rest, &held, &minus, &a[start, k], &size, &one, &a[k, k], &size)
                start, held = k, 0
            exchange(&a[0, 0], size, k, pivot)
            order[k], order[pivot] = order[pivot], order[k]
            left[k], left[pivot] = left[pivot], left[k]
            dgemv("N", &rest, &held, &minus, &a[start, k], &size, &a[start, k], &size, &one,
                  &a[k, k], &unit)
            a[k, k] = sqrt(left[k])
            for i in range(k + 1, size):
                a[k, i] /= a[k, k]
                left[i] -= a[k, i] * a[k, i]
        PyErr_CheckSignals()
    return np.asarray(order), size


cdef void exchange(double* a, int size, int k, int p) noexcept nogil:
    # Swap sites k <= p in a triangle, but for its diagonal.
    cdef int between = max(p - k - 1, 0), after = size - p - 1, unit = 1
    cdef double* first = a + <Py_ssize_t>k * size
    dswap(&k, a + k, &size, a + p, &size)
    dswap(&between, first + k + 1, &unit, first + size + p, &size)
    dswap(&after, first + p + 1, &unit, a + <Py_ssize_t>p * size + p + 1, &unit)


cdef reordered(gamma, order):
    result = np.empty(gamma.shape)
    for row, site in zip(result, order):
        gamma[site].take(order, out=row)
        PyErr_CheckSignals()
    return result


cdef largest_residual(work, rank, gamma, variance):
    below, half, largest = work[:rank, rank:].T.copy(), variance[rank:] / 2, 0.0
    for start in range(0, len(below), 256):
        rows = slice(start, start + 256)
        wanted = half[rows, None] + half - gamma[rank:, rank:][rows]
        largest = max(np.abs(wanted - below[rows] @ below.T).max(), largest)
        PyErr_CheckSignals()
    return largest
