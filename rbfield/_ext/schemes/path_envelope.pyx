"""The coarse parts of the terms of a path, and the lower envelope that they give."""

import numpy as np

from libc.math cimport INFINITY, copysign, fabs

from rbfield._ext.kernels cimport rb_uniform, simd
from rbfield._ext.walk cimport Walk


cdef class Envelope:
    """The search for the Gaussian terms that may matter, whatever the series."""

    def __cinit__(self):
        self.kept = []

    def lowest(self):
        """A sure lower bound on the maximum, everywhere."""
        return np.min(self.level)

    def search_gaussian(self, RecordSearch search not None, Stream stream not None,
                        Walk walk not None, const double[::1] skipped):
        """Consider every Gaussian term that may matter, but for the indices in `skipped`."""
        cdef Py_ssize_t i
        with nogil:
            search.begin(stream)
            while search.advance(stream, walk, &self.level[0]):
                for i in range(skipped.shape[0]):
                    if skipped[i] == search.n:
                        break
                else:
                    self.take(search, stream)

    cdef int take(self, RecordSearch search, Stream stream) except -1 nogil:
        return 0


cdef class RowEnvelope(Envelope):
    """Keeps the terms that may reach the maximum on some cell of width ``2 ** -levels``.

    A coarse part is its ``2 ** levels`` coefficients, in the paper's order m. With hats it is
    known at the knots, and linear between them. With any other wavelet only the sum of the sizes
    of its summands on each cell is known.
    """

    cdef const double[::1] weights
    cdef int levels, cells
    cdef bint hats
    cdef double[::1] values  # the latest term: at the knots, or its bound on each cell
    cdef double[::1] low     # by cell: a sure lower bound on the maximum
    cdef double[::1] z       # room for the search's coefficients

    def __cinit__(self, weights, int levels, bint hats):
        self.weights, self.levels, self.cells, self.hats = weights, levels, 1 << levels, hats
        self.values = np.empty(self.cells + 1)
        self.low = np.full(self.cells, -np.inf)
        # By knot the lower of its cells; without hats, the lowest of all.
        self.level = np.full(self.cells + 1 if hats else 1, -np.inf)
        self.z = np.empty(self.cells)

    def reach(self, const double[::1] coefficients):
        """An upper bound on a coarse part."""
        self.synthesise(&coefficients[0])
        return np.max(self.values[:self.cells + self.hats])

    def offer(self, indices, log_arrivals, fine, const double[:, ::1] coefficients):
        """Consider terms whose fine parts are at most `fine` in size."""
        cdef Py_ssize_t i
        for i in range(coefficients.shape[0]):
            self.synthesise(&coefficients[i, 0])
            self.consider(indices[i], log_arrivals[i], fine[i], &coefficients[i, 0])

    def survivors(self):
        """The indices, log arrivals and coefficients of the terms that may still matter."""
        cdef const double[::1] coefficients
        terms = []
        for n, log_arrival, fine, array in self.kept:
            coefficients = array
            self.synthesise(&coefficients[0])
            if self.matters(fine - log_arrival):
                terms.append((n, log_arrival, array))
        return [np.array(column) for column in zip(*terms)]

    cdef int take(self, RecordSearch search, Stream stream) except -1 nogil:
        stream.fill(&self.z[0], self.cells)
        if search.site < 0:
            self.synthesise(&self.z[0])
        elif not self.break_record(search, stream, &self.z[0]):
            return 0
        return self.consider(search.n, search.log_arrival, search.lift, &self.z[0])

    cdef bint break_record(self, RecordSearch search, Stream stream, double* z) noexcept nogil:
        # Condition z on the proposed linear form, and say whether the proposal stands.
        cdef int[32] where
        cdef double[32] form
        cdef double norm = 0, gap = search.value
        cdef int site = search.site, row, width, i
        if not self.hats:
            # The forms are all choices of a finest support and of signs.
            site = 2 * <int>(rb_uniform(&stream.state) * (self.cells // 2))
        for row in range(self.levels + 1):
            width = self.cells >> max(row - 1, 0)
            where[row] = (1 << row - 1) + min(site, self.cells - 1) // width if row else 0
            if not self.hats:
                form[row] = copysign(self.weights[row], rb_uniform(&stream.state) - 0.5)
            elif row:
                form[row] = self.weights[row] * 2 * min(site % width, width - site % width) / width
            else:
                form[row] = self.weights[0] * site / width
            norm += form[row] * form[row]
            gap -= form[row] * z[where[row]]
        for row in range(self.levels + 1):
            z[where[row]] += form[row] * gap / norm
        self.synthesise(z)
        if self.hats:
            return rb_uniform(&stream.state) * simd.count_above(
                &self.values[0], &self.level[0], search.lift - search.log_arrival, self.cells + 1
            ) <= 1
        # The forms are too many to count, so the proposal stands if its own is the largest.
        for row in range(self.levels + 1):
            if form[row] * z[where[row]] < 0:
                return False
        for i in range(self.cells):
            if self.values[i] > self.values[site]:
                return False
        return True

    cdef void synthesise(self, const double* z) noexcept nogil:
        cdef double* v = &self.values[0]
        cdef int width = self.cells, m = 1, row, at, _
        v[0] = 0 if self.hats else self.weights[0] * fabs(z[0])
        v[width] = self.weights[0] * z[0]
        for row in range(1, self.levels + 1):
            at = 0
            for _ in range(m):
                if self.hats:
                    v[at + width // 2] = (v[at] + v[at + width]) / 2 + self.weights[row] * z[m]
                else:
                    v[at] += self.weights[row] * fabs(z[m])
                    v[at + width // 2] = v[at]
                at, m = at + width, m + 1
            width //= 2

    cdef bint matters(self, double shift) noexcept nogil:
        cdef const double* v = &self.values[0]
        return simd.count_above(v, &self.low[0], shift, self.cells) > 0 or (
            self.hats and simd.count_above(v + 1, &self.low[0], shift, self.cells) > 0
        )

    cdef int consider(self, double n, double log_arrival, double fine, const double* z) \
            except -1 nogil:
        # The allowance outweighs rounding, so that a term never rules itself out.
        fine += 1e-12 * (1 + fabs(log_arrival))
        if not self.matters(fine - log_arrival):
            return 0
        cdef double before = INFINITY, bottom
        cdef int i
        for i in range(self.cells):
            bottom = min(self.values[i], self.values[i + 1]) if self.hats else -self.values[i]
            self.low[i] = max(self.low[i], bottom - fine - log_arrival)
            if self.hats:
                self.level[i], before = min(before, self.low[i]), self.low[i]
            else:
                before = min(before, self.low[i])
        self.level[self.level.shape[0] - 1] = before
        with gil:
            self.kept.append((n, log_arrival, fine, np.array(<double[:self.cells]><double*>z)))
        return 0
