"""A field on a lattice, followed by a few sites off it."""

import numpy as np

from rbfield._ext.kernels cimport simd
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class JoinedVectors(GaussianVectors):
    """The sites of `inner`, and then further ones, whose semivariogram to all is `cross`.

    ``inner.fill`` returns their regression on the lattice, and `residual` is a factor of what
    that leaves.
    """

    cdef readonly GaussianVectors inner
    cdef const double[:, ::1] cross
    cdef object residual
    self_contained = True

    def __init__(self, GaussianVectors inner not None, cross, residual):
        super().__init__(cross.shape[1])
        self.inner, self.cross, self.residual = inner, cross, residual
        self.scratch, self.batch, self.granule = inner.scratch, inner.batch, inner.granule
        # A pass over the regression's weights serves many vectors, where memory allows.
        if 4 * self.scratch <= 2 ** 21:
            self.granule = 8
            self.batch = max(self.batch // 8 * 8, 8 * min(2 ** 20 // self.scratch, 3))
        self.lattice, self.resolution = inner.lattice, inner.resolution
        self.cost = inner.cost + 0.1 * len(cross) * inner.scratch
        self.method = f"{inner.method}, joined to {len(cross)} sites off the grid"

    def fill(self, out, stream, scratch):
        outside = self.inner.fill(out[:, :self.inner.size], stream, scratch)
        noise = stream.normals(np.empty((len(out), self.residual.columns)))
        out[:, self.inner.size:] = outside + self.residual(noise)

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
