"""Scattered sites in the plane: their semivariogram from a table, and a grid's blur at them."""

import numpy as np

from libc.string cimport memset

from rbfield._ext.kernels cimport simd
from rbfield._ext.profile_table cimport ProfileTable
from rbfield._ext.vectors cimport GaussianVectors

cdef enum:
    WIDE = 24
TAPS = WIDE


cdef class ScatteredVectors(GaussianVectors):
    """``gamma(i, j) = table(|points[i] - points[j]| ** 2)``."""

    cdef const double[::1] x, y
    cdef ProfileTable table
    self_contained = True

    def __init__(self, points, ProfileTable table not None):
        super().__init__(len(points))
        self.x, self.y = np.pad(points, ((0, 8), (0, 0)), "edge").T.copy()
        self.table = table

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef double dx, dy
        cdef int r
        for r in range(count):
            dx, dy = self.x[site] - self.x[others[r]], self.y[site] - self.y[others[r]]
            out[r] = dx * dx + dy * dy
        simd.profile(&self.table.table, out, out, count)
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        simd.add_profiles(&self.table.table, &self.x[0], &self.y[0], self.size, sites, weights,
                          count, out)
        return 0


def add_blur(const double[:, :, ::1] grids, const int[:, ::1] corners,
             const double[:, :, ::1] taps, double[:, ::1] out):
    """``out[v, i] += taps[i, 0] @ grids[v, a : a + TAPS, b : b + TAPS] @ taps[i, 1]``.

    Here a and b are ``corners[i]``.
    """
    cdef const double* rows[WIDE]
    cdef double[WIDE] line
    cdef double even, odd
    cdef Py_ssize_t v, i, k
    with nogil:
        for i in range(out.shape[1]):
            for v in range(out.shape[0]):
                for k in range(WIDE):
                    rows[k], line[k] = &grids[v, corners[i, 0] + k, corners[i, 1]], 0
                simd.add_rows(line, WIDE, rows, &taps[i, 0, 0], WIDE)
                even = odd = 0
                for k in range(0, WIDE, 2):
                    even += line[k] * taps[i, 1, k]
                    odd += line[k + 1] * taps[i, 1, k + 1]
                out[v, i] += even + odd


def add_sheared_blur(const int[::1] first_row, const double[:, ::1] row_taps,
                     const int[:, ::1] corners, const double[:, :, ::1] taps,
                     const double[:, ::1] grid, double[:, ::1] out):
    """The same for one box, whose rows lie along the grid's, with k of their cells to its one.

    ``out[i, p + k m] += row_taps[i] @ grid[a : a + TAPS, b + m : b + m + TAPS] @ taps[i, p]``,
    where a is ``first_row[i]`` and b is ``corners[i, p]``.
    """
    cdef Py_ssize_t k = corners.shape[1], length = (out.shape[1] + k - 1) // k, i, p, t, m
    cdef Py_ssize_t padded = (length + 7) // 8 * 8, low, width
    cdef double[::1] line = np.zeros(padded + WIDE + 1), values = np.zeros(padded)
    cdef const double* rows[WIDE]
    with nogil:
        for i in range(out.shape[0]):
            low = corners[i, 0]
            width = min(padded + WIDE, grid.shape[1] - low)
            for t in range(WIDE):
                rows[t] = &grid[first_row[i] + t, low]
            memset(&line[0], 0, width * sizeof(double))
            simd.add_rows(&line[0], width, rows, &row_taps[i, 0], WIDE)
            for p in range(k):
                for t in range(WIDE):
                    rows[t] = &line[corners[i, p] - low + t]
                memset(&values[0], 0, padded * sizeof(double))
                simd.add_rows(&values[0], padded, rows, &taps[i, p, 0], WIDE)
                for m in range((out.shape[1] - p + k - 1) // k):
                    out[i, p + k * m] += values[m]
