"""Semivariograms that are tabulated by lag."""

import numpy as np

from rbfield._ext.kernels cimport simd
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class LatticeVectors(GaussianVectors):
    """A field with stationary increments on a lattice, its semivariogram tabulated by lag.

    `table` has 2 n - 1 lags along an axis of n cells.
    """

    cdef const double[::1] table
    cdef const Py_ssize_t[::1] place  # gamma(i, j) = table[middle + place[i] - place[j]]
    cdef const Py_ssize_t[::1] runs   # where the stretches of consecutive places begin
    cdef Py_ssize_t middle
    self_contained = True

    def __init__(self, lattice, table):
        super().__init__(len(lattice.cells))
        place = np.ravel_multi_index(np.unravel_index(lattice.cells, lattice.shape), table.shape)
        self.lattice, self.table, self.middle = lattice, table.reshape(-1), table.size // 2
        self.place = np.asarray(place, np.intp)
        self.runs = np.append(np.flatnonzero(np.diff(place, prepend=-2) != 1), self.size)

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef int r
        for r in range(count):
            out[r] = self.table[self.middle + self.place[site] - self.place[others[r]]]
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        cdef const double* rows[MOST_COLUMNS]
        cdef Py_ssize_t[MOST_COLUMNS] places
        cdef double[MOST_COLUMNS] in_order
        cdef Py_ssize_t run, start, length
        cdef int r, at
        # In the table's order, a column finds much of its stretch in cache.
        for r in range(count):
            at = r
            while at and places[at - 1] < self.place[sites[r]]:
                places[at], in_order[at] = places[at - 1], in_order[at - 1]
                at -= 1
            places[at], in_order[at] = self.place[sites[r]], weights[r]
        for run in range(self.runs.shape[0] - 1):
            start, length = self.runs[run], self.runs[run + 1] - self.runs[run]
            for r in range(count):
                rows[r] = &self.table[self.middle + self.place[start] - places[r]]
            simd.add_rows(out + start, length, rows, in_order, count)
        return 0
