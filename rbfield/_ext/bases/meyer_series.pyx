"""The wavelet series of fractional Brownian motion.

Row 0 is the polynomial that all the levels below zero sum to. Row j + 1 is level j, and its
detail is the reach of the wavelet, in cells, and the degree of its Taylor series.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, floor, ldexp, pow
from libc.stdint cimport int64_t, uint64_t

from rbfield._ext.knot_basis cimport KnotBasis, Term, address, coefficient

cdef enum:
    PHASES = 64   # tabulated points in a cell
    REACH = 128   # cells on either side
    DEGREES = 8
    RUN = 1024    # coefficients held at a time
    POWERS = 36

TABLE_SHAPE = (PHASES + 1, DEGREES, 2 * REACH)
LOW_POWERS = POWERS
# From here on a cell is no integer of 64 bits, and no two points share a coefficient.
cdef double VAST = 2.0 ** 62


cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    # `size` is a multiple of four.
    cdef double p = 0, q = 0, r = 0, s = 0
    cdef int i
    for i in range(0, size, 4):
        p, q = p + a[i] * b[i], q + a[i + 1] * b[i + 1]
        r, s = r + a[i + 2] * b[i + 2], s + a[i + 3] * b[i + 3]
    return (p + q) + (r + s)


cdef class MeyerSeries(KnotBasis):
    """``table[p, d, i]`` is Taylor's coefficient d of psi at ``p / PHASES - (i + 1 - REACH)``.

    Each row of `low` is a polynomial, by its powers from the first.
    """

    cdef const double[:, :, ::1] table
    cdef readonly const double[:, ::1] low

    def __cinit__(self):
        self.dimension = 1

    def _use(self, table, low):
        self.table, self.low = table, low

    cdef double psi(self, double x, double k, int reach, int degree) noexcept nogil:
        # The wavelet at x - k, read with this detail.
        cdef double cell = floor(x), total = 0
        if not cell - reach < k <= cell + reach:
            return 0
        cdef int phase = <int>((x - cell) * PHASES + 0.5), i = <int>(k - cell) + REACH - 1, d
        for d in range(degree, -1, -1):
            total = total * (x - cell - <double>phase / PHASES) + self.table[phase, d, i]
        return total

    cdef int fill(self, const double* u, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.psi(u[i], 0, REACH, DEGREES - 1) if u[i] == u[i] else NAN
        return 0

    cdef double polynomial(self, const double* powers, double t) noexcept nogil:
        cdef double total = 0
        cdef int p
        for p in range(POWERS - 1, -1, -1):
            total = (total + powers[p]) * t
        return total

    cdef double form(self, const int* detail, int row, double t, double k) noexcept nogil:
        # What multiplies the coefficient k of a row in X(t), but for the row's weight.
        cdef int reach = detail[2 * row], degree = detail[2 * row + 1]
        return self.psi(ldexp(t, row - 1), k, reach, degree) - self.psi(0, k, reach, degree)

    def _coarse_variance(self, int levels, const int[:, ::1] detail):
        """That of the coarse part, as the search reads it, at its knots."""
        cdef double[::1] out = np.zeros((2 << levels) + 1)
        cdef double t, squares, weight
        cdef Py_ssize_t knot, k, cell
        cdef int row, reach
        for knot in range(out.shape[0]):
            t = ldexp(knot, -levels - 1)
            for k in range(self.low.shape[0]):
                out[knot] += (self.scale * self.polynomial(&self.low[k, 0], t)) ** 2
            for row in range(1, levels + 1):
                reach, cell, squares = detail[row, 0], <Py_ssize_t>ldexp(t, row - 1), 0
                for k in range(1 - reach, min(reach, cell - reach) + 1):
                    squares += self.form(&detail[0, 0], row, t, k) ** 2
                for k in range(cell + 1 - reach, cell + reach + 1):
                    squares += self.form(&detail[0, 0], row, t, k) ** 2
                weight = self.scale * pow(2, -self.alpha * (row - 1))
                out[knot] += weight * weight * squares
        return np.asarray(out)

    cdef void tile(self, Term* term, const int* detail, int level, int depth, const double* corner,
                   double* out, double* scratch) noexcept nogil:
        cdef double step = ldexp(1, -level)
        cdef Py_ssize_t i
        for i in range((1 << depth) + 1):
            scratch[i] = (corner[0] + i) * step
        self.partial_sums(term, detail, level, scratch, (1 << depth) + 1, out)

    cdef void partial_sums(self, Term* term, const int* detail, int rows, const double* points,
                           Py_ssize_t count, double* out) noexcept nogil:
        cdef double[POWERS] powers
        cdef double origin = 0, zero = 0, z
        cdef Py_ssize_t i
        cdef int row, p
        for p in range(POWERS):
            powers[p] = 0
        for i in range(self.low.shape[0]):
            z = coefficient(term, 0, 0, i, INFINITY)
            z += term.shift * self.scale * self.polynomial(&self.low[i, 0], term.site[0])
            for p in range(POWERS):
                powers[p] += self.scale * z * self.low[i, p]
        for i in range(count):
            out[i] = 0
        for row in range(1, rows):
            self.add_row(term, detail, row, points, count, out)
            self.add_row(term, detail, row, &zero, 1, &origin)
        for i in range(count):
            out[i] += self.polynomial(powers, points[i]) - origin

    cdef void hold(self, Term* term, int row, double cell, int before, int count, double* z) \
            noexcept nogil:
        # `count` coefficients, from the one `before` the cell.
        cdef bint coarse = row <= term.levels
        cdef double limit = INFINITY if coarse else term.limits[term.places[row]]
        cdef double shift = term.shift * self.scale * pow(2, -self.alpha * (row - 1))
        cdef uint64_t first = 0 if cell < VAST else address(cell)
        cdef uint64_t second = (<int64_t>cell if cell < VAST else 0) + REACH - before
        cdef int i
        for i in range(count):
            z[i] = coefficient(term, row, first, second + i, limit)
        for i in range(count if coarse and shift else 0):
            z[i] += shift * self.form(term.coarse_detail, row, term.site[0], cell - before + i)

    cdef void add_row(self, Term* term, const int* detail, int row, const double* points,
                      Py_ssize_t count, double* out) noexcept nogil:
        cdef double[RUN] z
        cdef double[DEGREES] sums
        cdef int reach = detail[2 * row], degree = detail[2 * row + 1], phase, known, d, last_phase
        cdef double weight = self.scale * pow(2, -self.alpha * (row - 1))
        cdef double stretch = ldexp(1, row - 1), first, cell, last, x, gap, total
        cdef Py_ssize_t start = 0, end, i
        while start < count:
            # A run of points whose windows overlap shares its coefficients.
            first = last = floor(points[start] * stretch)
            end = start + 1
            while end < count:
                x = points[end] * stretch
                if not (x - last < 2 * reach and x - first < RUN - 2 * reach and x >= last):
                    break
                last, end = last if x - last < 1 else floor(x), end + 1
            self.hold(term, row, first, reach - 1, <int>(last - first) + 2 * reach, z)
            last, last_phase, known = -1, -1, 0
            for i in range(start, end):
                x = points[i] * stretch - first
                cell = <int>x
                phase = <int>((x - cell) * PHASES + 0.5)
                gap = x - cell - <double>phase / PHASES
                if cell != last or phase != last_phase:
                    last, last_phase, known = cell, phase, 0
                while known <= (degree if gap else 0):
                    sums[known] = dot(
                        z + <int>cell, &self.table[phase, known, REACH - reach], 2 * reach
                    )
                    known += 1
                total = 0
                for d in range(known - 1, -1, -1):
                    total = total * gap + sums[d]
                out[i] += weight * total
            start = end
