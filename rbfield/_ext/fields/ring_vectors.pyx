"""Fields on rings of latitude, which are stationary along each ring."""

import numpy as np

from libc.stdlib cimport labs

from rbfield._ext.kernels cimport simd
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class RingVectors(GaussianVectors):
    """The semivariogram ``table[latitude, steps of longitude apart, other latitude]``.

    The lattice has longitudes by latitudes.
    """

    cdef const double[:, :, ::1] table
    cdef const Py_ssize_t[::1] along, ring
    cdef const Py_ssize_t[::1] runs  # where the stretches of consecutive rings begin
    self_contained = True

    def __init__(self, lattice, table):
        super().__init__(len(lattice.cells))
        along, ring = np.divmod(lattice.cells, lattice.shape[1])
        self.lattice, self.table = lattice, table
        self.along, self.ring = np.asarray(along, np.intp), np.asarray(ring, np.intp)
        breaks = np.diff(lattice.cells + along, prepend=-2) != 1
        self.runs = np.append(np.flatnonzero(breaks), self.size)

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef Py_ssize_t apart
        cdef int r
        for r in range(count):
            apart = labs(self.along[site] - self.along[others[r]])
            out[r] = self.table[self.ring[site], apart, self.ring[others[r]]]
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        cdef const double* rows[MOST_COLUMNS]
        cdef Py_ssize_t run, start
        cdef int r
        for run in range(self.runs.shape[0] - 1):
            start = self.runs[run]
            for r in range(count):
                rows[r] = &self.table[
                    self.ring[sites[r]], labs(self.along[start] - self.along[sites[r]]),
                    self.ring[start],
                ]
            simd.add_rows(out + start, self.runs[run + 1] - start, rows, weights, count)
        return 0
