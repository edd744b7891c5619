"""Series that are read at knots, and their terms."""

import numpy as np

from libc.math cimport frexp


cdef class KnotBasis(SeriesBasis):
    """The base of the series of fBm and of the sheet. It sums to nothing."""

    cdef void tile(self, Term* term, const int* detail, int level, int depth, const double* corner,
                   double* out, double* scratch) noexcept nogil:
        pass

    cdef void partial_sums(self, Term* term, const int* detail, int rows, const double* points,
                           Py_ssize_t count, double* out) noexcept nogil:
        pass


def address_of(double cell):
    """The word by which a cell goes."""
    return address(cell)


cdef class KeyedTerms:
    """Term n has the limit ``limits[places[row] + per_epoch * floor(log2 n)]``.

    The records come in the order of their `indices`. A row of `terms`, in the methods, holds n,
    the shift, and the two coordinates of the site.
    """

    def __init__(self, KnotBasis basis not None, key, levels, coarse_detail, limits, places,
                 per_epoch, indices, addresses, values):
        self.basis, self.limits, self.places, self.per_epoch = basis, limits, places, per_epoch
        self.indices, self.addresses, self.values = indices, addresses, values
        self.coarse_detail = coarse_detail
        self.common.key, self.common.levels = key, levels
        self.common.places, self.common.coarse_detail = &self.places[0], &self.coarse_detail[0, 0]

    cdef void load(self, Term* term, double n, const double* site, double shift) noexcept nogil:
        cdef Py_ssize_t i
        cdef int epoch
        frexp(n, &epoch)
        term[0] = self.common
        term.n, term.limits = address(n), &self.limits[self.per_epoch * (epoch - 1)]
        term.site[0], term.site[1], term.shift = site[0], site[1], shift
        term.records, term.cached[0] = 0, <uint64_t>-1
        for i in range(self.indices.shape[0] - 1, -1, -1):
            if self.indices[i] == n:
                term.addresses, term.values = &self.addresses[i, 0], &self.values[i]
                term.records += 1

    def tiles(self, const double[:, ::1] terms, const double[:, ::1] corners, int level, int depth,
              const int[:, ::1] detail):
        """For each row of `terms` and of `corners`, the term at the knots of the tile."""
        cdef Py_ssize_t side = (1 << depth) + 1, i
        result = np.empty((terms.shape[0], *(side,) * self.basis.dimension))
        cdef double[:, ::1] out = result.reshape(terms.shape[0], side ** self.basis.dimension)
        cdef double[::1] scratch = np.empty(side)
        cdef Term term
        with nogil:
            for i in range(terms.shape[0]):
                self.load(&term, terms[i, 0], &terms[i, 2], terms[i, 1])
                self.basis.tile(
                    &term, &detail[0, 0], level, depth, &corners[i, 0], &out[i, 0], &scratch[0]
                )
        return result

    def sums(self, const double[:, ::1] terms, const Py_ssize_t[::1] owner,
             const double[:, ::1] points, int rows, const int[:, ::1] detail):
        """The partial sum of the term `owner` at each point. A term's points are adjacent."""
        result = np.empty(points.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t start = 0, end, own
        cdef Term term
        with nogil:
            while start < points.shape[0]:
                own, end = owner[start], start + 1
                while end < points.shape[0] and owner[end] == own:
                    end += 1
                self.load(&term, terms[own, 0], &terms[own, 2], terms[own, 1])
                self.basis.partial_sums(
                    &term, &detail[0, 0], rows, &points[start, 0], end - start, &out[start]
                )
                start = end
        return result
