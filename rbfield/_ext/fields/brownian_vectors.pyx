"""Brownian motion at any times, which needs no matrix."""

import numpy as np

from libc.math cimport fabs

from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport GaussianVectors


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
        # Between two chosen sites the sum of columns is a straight line. A point is measured from
        # the nearer end, since the digits of its offset from a far one would cancel.
        cdef Py_ssize_t start = 0, end, last, i
        cdef double first_value, last_value, slope, first_time, last_time, t
        cdef int r
        while start < self.size:
            end, slope = self.size, 0
            for r in range(count):
                slope += weights[r] if sites[r] <= start else -weights[r]
                if start < sites[r] < end:
                    end = sites[r]
            last = min(end, self.size - 1)
            first_time, last_time = self.times[start], self.times[last]
            first_value = last_value = 0
            for r in range(count):
                first_value += weights[r] * fabs(first_time - self.times[sites[r]])
                last_value += weights[r] * fabs(last_time - self.times[sites[r]])
            for i in range(start, end):
                t = self.times[i]
                out[i] += self.half_rate * (
                    first_value + slope * (t - first_time) if t - first_time <= last_time - t
                    else last_value + slope * (t - last_time)
                )
            start = end
        return 0
