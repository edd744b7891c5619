"""From a grid's semivariogram to the covariances of its mirrored blocks."""

import numpy as np

from libc.math cimport INFINITY

from rbfield._ext.kernels cimport simd

from rbfield._ext.vectors import aligned_empty


def matrix_of_lags(const double[::1] table, const int[::1] rows, const int[::1] columns):
    """Return the matrix of ``table[middle + rows[i] - columns[j]]``, for a table of odd length."""
    cdef Py_ssize_t height = rows.shape[0], width = columns.shape[0], i, j
    matrix = aligned_empty(height * width).reshape(height, width)
    cdef double[:, ::1] out = matrix
    cdef const int* offsets = &columns[0]
    cdef const double* centre
    cdef double* row
    with nogil:
        for i in range(height):
            centre, row = &table[table.shape[0] // 2 + rows[i]], &out[i, 0]
            for j in range(width):
                row[j] = centre[-offsets[j]]
    return matrix


def covariance_blocks(const double[:, ::1] gamma, const int[:, ::1] images,
                      const unsigned char[:, ::1] absent, variance):
    """Return a covariance of the representative cells for each character c of the reflections.

    `gamma` is the semivariogram from those cells to all, and ``images[g, s]`` is where the
    reflection g takes the cell s. Block c is the mean over g of ``c(g) Cov(X(r), X(g s))``, but for
    the cells that are `absent` from it: those get a variance of 1, and no covariance.
    With no `variance`, X is pinned near its most central cell.
    """
    cdef Py_ssize_t count = images.shape[0], size = images.shape[1], c, r, s
    cdef double[:, :, ::1] blocks = np.empty((count, size, size))
    cdef double[::1] halves = np.full(size, 0.0 if variance is None else variance / 2)
    cdef double scale = -1.0 / count
    cdef bint is_pinned = variance is None
    with nogil:
        for c in range(count):
            for r in range(size):
                for s in range(size):
                    blocks[c, r, s] = scale * gamma[r, images[c, s]]
        simd.hadamard(&blocks[0, 0, 0], size * size, count)
        if is_pinned:
            pin(&blocks[0, 0, 0], size, &halves[0])
        for r in range(size):
            for s in range(size):
                blocks[0, r, s] += halves[r] + halves[s]
        for c in range(count):
            for r in range(size):
                if absent[c, r]:
                    for s in range(size):
                        blocks[c, r, s] = blocks[c, s, r] = r == s
    return np.asarray(blocks)


cdef void pin(const double* minus_gamma, Py_ssize_t size, double* halves) noexcept nogil:
    # Half the variances of X less its value at the cell whose farthest one is nearest, plus a
    # constant so that it is not singular there.
    cdef double reach, least = INFINITY
    cdef Py_ssize_t central = 0, r, s
    for r in range(size):
        reach = 0
        for s in range(size):
            reach = max(reach, -minus_gamma[r * size + s])
        if reach < least:
            central, least = r, reach
    for s in range(size):
        halves[s] = least / 16 - minus_gamma[central * size + s]
