"""A field on a lattice, followed by a few sites off it."""

from rbfield._ext.kernels cimport simd
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class JoinedVectors(GaussianVectors):
    """The sites of `inner`, and then further ones, whose semivariogram to all is `cross`."""

    cdef GaussianVectors inner
    cdef const double[:, ::1] cross
    self_contained = True

    def __init__(self, GaussianVectors inner not None, cross):
        super().__init__(cross.shape[1])
        self.inner, self.cross, self.lattice = inner, cross, inner.lattice

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef Py_ssize_t own = self.inner.size
        cdef int r
        for r in range(count):
            if site >= own:
                out[r] = self.cross[site - own, others[r]]
            elif others[r] >= own:
                out[r] = self.cross[others[r] - own, site]
            else:
                self.inner.gather(site, others + r, 1, out + r)
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        cdef const double* rows[MOST_COLUMNS]
        cdef double[MOST_COLUMNS] on_weights, off_weights
        cdef int[MOST_COLUMNS] on_sites
        cdef Py_ssize_t own = self.inner.size, i
        cdef int r, on = 0, off = 0
        for r in range(count):
            if sites[r] >= own:
                rows[off], off_weights[off] = &self.cross[sites[r] - own, 0], weights[r]
                off += 1
                continue
            on_sites[on], on_weights[on] = sites[r], weights[r]
            on += 1
            for i in range(self.cross.shape[0]):
                out[own + i] += weights[r] * self.cross[i, sites[r]]
        if off:
            simd.add_rows(out, self.size, rows, off_weights, off)
        return self.inner.add_columns(on_sites, on_weights, on, out) if on else 0
