"""Fields whose semivariogram needs no matrix: Brownian motion and sheet, and lattices."""

import numpy as np

from libc.math cimport fabs

from rbfield._ext.kernels cimport simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class BrownianVectors(GaussianVectors):
    """Two-sided Brownian motion at sorted times, summed outwards from the time `origin`."""

    cdef const double[::1] times, spread
    cdef double half_rate
    cdef Py_ssize_t first_after
    self_contained = True

    def __init__(self, times, scale, origin):
        super().__init__(len(times))
        self.times, self.half_rate = times, scale * scale / 2
        self.first_after = np.searchsorted(times, origin)
        self.spread = scale * np.sqrt(np.diff(np.insert(times, self.first_after, origin)))
        self.cost, self.method = 20 + 3.0 * self.size, "independent increments"

    cdef int draw(self, Stream stream, double* out, Py_ssize_t count, double* scratch) \
            except -1 nogil:
        cdef Py_ssize_t _, i
        cdef double total
        for _ in range(count):
            stream.fill(out, self.size)
            total = 0
            for i in range(self.first_after, self.size):
                total += self.spread[i] * out[i]
                out[i] = total
            total = 0
            for i in range(self.first_after - 1, -1, -1):
                total += self.spread[i] * out[i]
                out[i] = total
            out += self.size
        return 0

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef int r
        for r in range(count):
            out[r] = self.half_rate * fabs(self.times[site] - self.times[others[r]])
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        # Between two chosen sites the sum of columns is a straight line.
        cdef Py_ssize_t start = 0, end, i
        cdef double value, slope, anchor
        cdef int r
        while start < self.size:
            end, value, slope, anchor = self.size, 0, 0, self.times[start]
            for r in range(count):
                value += self.half_rate * weights[r] * fabs(anchor - self.times[sites[r]])
                slope += self.half_rate * (weights[r] if sites[r] <= start else -weights[r])
                if start < sites[r] < end:
                    end = sites[r]
            for i in range(start, end):
                out[i] += value + slope * (self.times[i] - anchor)
            start = end
        return 0


cdef class LatticeVectors(GaussianVectors):
    """A field with stationary increments on a lattice, its semivariogram tabulated by lag.

    `table` has 2 n - 1 lags along an axis of n cells. A subclass defines `fill`.
    """

    cdef const double[::1] table
    cdef const Py_ssize_t[::1] place  # gamma(i, j) = table[middle + place[i] - place[j]]
    cdef const Py_ssize_t[::1] runs   # where the stretches of consecutive places begin
    cdef Py_ssize_t middle

    def __init__(self, lattice, table):
        super().__init__(len(lattice.cells))
        place = np.ravel_multi_index(np.unravel_index(lattice.cells, lattice.shape), table.shape)
        self.lattice, self.table, self.middle = lattice, table.reshape(-1), table.size // 2
        self.place = place
        self.runs = np.append(np.flatnonzero(np.diff(place, prepend=-2) != 1), self.size)

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef int r
        for r in range(count):
            out[r] = self.table[self.middle + self.place[site] - self.place[others[r]]]
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        cdef const double* rows[MOST_COLUMNS]
        cdef Py_ssize_t run, start, length
        cdef int r
        for run in range(self.runs.shape[0] - 1):
            start = self.runs[run]
            while start < self.runs[run + 1]:
                length = min(self.runs[run + 1] - start, 2048)
                for r in range(count):
                    rows[r] = &self.table[self.middle + self.place[start] - self.place[sites[r]]]
                simd.add_rows(out + start, length, rows, weights, count)
                start += length
        return 0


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
