"""Dyadic cells, each with the terms that may still be highest on it.

An entry is a term on a cell, with its values at the two ends. A cell's entries are adjacent.
"""

import numpy as np


cdef inline Py_ssize_t group_end(const double* cell, Py_ssize_t start, Py_ssize_t size) \
        noexcept nogil:
    cdef Py_ssize_t end = start + 1
    while end < size and cell[end] == cell[start]:
        end += 1
    return end


def split(
    const double[::1] cell, const int[::1] term, const double[::1] left, const double[::1] right,
    const double[::1] middle, const double[::1] tails,
):
    """Halve each cell, and drop a term that stays below another whatever the finer levels add."""
    cdef Py_ssize_t size = cell.shape[0], start = 0, end, i, best, kept = 0
    reals, terms = np.empty((3, 2 * size)), np.empty(2 * size, np.intc)
    cdef double[:, ::1] out = reals
    cdef int[::1] out_term = terms
    cdef const double* low
    cdef const double* high
    cdef double slack
    cdef int half
    with nogil:
        while start < size:
            end = group_end(&cell[0], start, size)
            for half in range(2):
                low = &middle[0] if half else &left[0]
                high = &right[0] if half else &middle[0]
                best = start
                for i in range(start + 1, end):
                    if low[i] + high[i] > low[best] + high[best]:
                        best = i
                for i in range(start, end):
                    slack = tails[term[i]] + tails[term[best]]
                    if low[i] + slack >= low[best] or high[i] + slack >= high[best]:
                        out[0, kept], out_term[kept] = 2 * cell[i] + half, term[i]
                        out[1, kept], out[2, kept] = low[i], high[i]
                        kept += 1
            start = end
    return reals[0, :kept], terms[:kept], reals[1, :kept], reals[2, :kept]


def envelope_area(
    const double[::1] cell, const double[::1] left, const double[::1] right, double low, double high
):
    """The area under the highest line of each cell, between `low` and `high`, all in cells."""
    cdef Py_ssize_t size = cell.shape[0], start = 0, end, i, top, following
    cdef double total = 0, at, stop, until, slope, crossing
    with nogil:
        while start < size:
            end = group_end(&cell[0], start, size)
            at, stop = max(low - cell[start], 0.0), min(high - cell[start], 1.0)
            top = start
            for i in range(start + 1, end):
                if left[i] + at * (right[i] - left[i]) > left[top] + at * (right[top] - left[top]):
                    top = i
            # Only a steeper line can take over, so this ends.
            while at < stop:
                slope, until, following = right[top] - left[top], stop, top
                for i in range(start, end):
                    if right[i] - left[i] > slope:
                        crossing = (left[top] - left[i]) / (right[i] - left[i] - slope)
                        if crossing < until:
                            until, following = max(crossing, at), i
                total += (until - at) * (left[top] + slope * (at + until) / 2)
                at, top = until, following
            start = end
    return total
