"""The semivariogram of the Brownian sheet, which needs no matrix."""

import numpy as np

from rbfield._ext.vectors cimport GaussianVectors


cdef inline double overlap(double s, double t) noexcept nogil:
    # The covariance of two-sided Brownian motion.
    return max(min(s, t), 0.0) - min(max(s, t), 0.0)


cdef class ProductVectors(GaussianVectors):
    """The Brownian sheet's semivariogram, at grid points in raster order.

    A subclass defines `fill`.
    """

    cdef const double[:, ::1] points
    cdef const double[::1] half_variance
    cdef double rate

    def __init__(self, points, scale):
        super().__init__(len(points))
        self.points, self.rate = points, scale * scale
        self.half_variance = self.rate / 2 * np.abs(points).prod(axis=1)

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef int r
        for r in range(count):
            out[r] = max(
                self.half_variance[site] + self.half_variance[others[r]]
                - covariance(self, site, others[r], self.points.shape[1]),
                0.0,
            )
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        # Along a row of the grid the sum of covariances is linear between the chosen sites'
        # last coordinates, and zero.
        cdef Py_ssize_t last = self.points.shape[1] - 1, start = 0, i
        cdef double total = 0, constant = 0, value, slope, lead, anchor, end, t
        cdef int r
        for r in range(count):
            total += weights[r]
            constant += weights[r] * self.half_variance[sites[r]]
        while start < self.size:
            anchor = self.points[start, last]
            value, slope, end = constant, 0, 0.0 if anchor < 0 else 1e308
            for r in range(count):
                lead, t = weights[r] * covariance(self, start, sites[r], last), \
                    self.points[sites[r], last]
                value -= lead * overlap(anchor, t)
                slope -= lead * ((0 <= anchor < t) - (t <= anchor < 0))
                if anchor < t < end:
                    end = t
            i = start
            while i < self.size and self.points[i, last] < end and same_row(self, start, i):
                out[i] += (
                    total * self.half_variance[i] + value + slope * (self.points[i, last] - anchor)
                )
                i += 1
            start = i
        return 0


cdef inline double covariance(
    ProductVectors sheet, Py_ssize_t i, Py_ssize_t j, Py_ssize_t axes
) noexcept nogil:
    cdef double product = sheet.rate
    cdef Py_ssize_t axis
    for axis in range(axes):
        product *= overlap(sheet.points[i, axis], sheet.points[j, axis])
    return product


cdef inline bint same_row(ProductVectors sheet, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(sheet.points.shape[1] - 1):
        if sheet.points[i, axis] != sheet.points[j, axis]:
            return False
    return True
