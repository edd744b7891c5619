"""Fields on rings of latitude, which are stationary along each ring."""

import numpy as np

from libc.stdlib cimport labs

from rbfield._ext.kernels cimport RB_PANEL, simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class RingVectors(GaussianVectors):
    """The semivariogram ``table[latitude, steps of longitude apart, other latitude]``.

    The lattice has longitudes by latitudes. A subclass defines `fill`.
    """

    cdef const double[:, :, ::1] table
    cdef const Py_ssize_t[::1] along, ring
    cdef const Py_ssize_t[::1] runs  # where the stretches of consecutive rings begin

    def __init__(self, lattice, table):
        super().__init__(len(lattice.cells))
        along, ring = np.divmod(lattice.cells, lattice.shape[1])
        self.lattice, self.table, self.along, self.ring = lattice, table, along, ring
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


def draw_spectra(
    Stream stream not None, const double[:, ::1] factors, const int[::1] ranks,
    const int[:, ::1] orders, double[:, :, ::1] out, forms,
):
    """Fill `out`, by vector and frequency, with a (real, imaginary) pair for each ring.

    Each frequency has a packed factor, whose rows are the rings in its order. Every vector
    takes the normals that it would take alone, so the batch changes no value. Return the
    `forms`, if there are any, of each vector's normals.
    """
    cdef Py_ssize_t count = out.shape[0], rings = orders.shape[1], v, m, i
    cdef Py_ssize_t padding = (RB_PANEL - rings % RB_PANEL) % RB_PANEL
    cdef Py_ssize_t step = (rings + 7) // 16 * 16 + 8
    cdef double[:, ::1] z = np.empty((2 * count, step))
    cdef double[:, ::1] drawn = np.zeros((2 * count, padding + rings))
    with nogil:
        for v in range(count):
            for m in range(factors.shape[0]):
                stream.fill(&out[v, m, 0], 2 * ranks[m])
                for i in range(2 * ranks[m], 2 * rings):
                    out[v, m, i] = 0
    outside = None if forms is None else forms(np.asarray(out).reshape(count, -1))
    with nogil:
        for m in range(factors.shape[0]):
            for v in range(count):
                for i in range(ranks[m]):
                    z[2 * v, i] = out[v, m, i]
                    z[2 * v + 1, i] = out[v, m, ranks[m] + i]
            simd.multiply(&factors[m, 0], rings, ranks[m], &z[0, 0], step, &drawn[0, 0], 2 * count)
            for v in range(count):
                for i in range(rings):
                    out[v, m, 2 * orders[m, i]] = drawn[2 * v, padding + i]
                    out[v, m, 2 * orders[m, i] + 1] = drawn[2 * v + 1, padding + i]
            stream.tick(0.1 * count * rings * ranks[m])
    return outside
