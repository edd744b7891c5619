"""The Brownian sheet, as the product of two Schauder series.

Along an axis, rank 0 is the trend and rank j + 1 is level j. A product's row is the sum of its
two ranks, and the coarse part is all products of ranks up to its levels.
"""

from libc.math cimport INFINITY, NAN, floor, ldexp, pow
from libc.stdint cimport uint64_t

from rbfield._ext.knot_basis cimport KnotBasis, Term, address, coefficient

cdef enum:
    MOST_RANKS = 1024

cdef double WEIGHTS[MOST_RANKS]
for _rank in range(MOST_RANKS):
    WEIGHTS[_rank] = pow(2, -(_rank + 1) / 2.0) if _rank else 1


cdef inline double cell_at(int rank, double t) noexcept nogil:
    return floor(ldexp(t, rank - 1)) if rank else 0


cdef inline double function(int rank, double cell, double t) noexcept nogil:
    # With its weight.
    cdef double u = ldexp(t, rank - 1) - cell
    return WEIGHTS[rank] * max(2 * min(u, 1 - u), 0.0) if rank else t


cdef inline double product(Term* term, int a, int b, uint64_t first, uint64_t second) \
        noexcept nogil:
    cdef bint coarse = max(a, b) <= term.levels
    return coefficient(
        term, a | b << 16, first, second, INFINITY if coarse else term.limits[term.places[a + b]]
    )


cdef class HatProducts(KnotBasis):
    """It needs no detail."""

    def __cinit__(self):
        self.dimension = 2

    cdef int fill(self, const double* u, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = 2 * function(1, 0, u[i]) if u[i] == u[i] else NAN
        return 0

    cdef void partial_sums(self, Term* term, const int* detail, int rows, const double* points,
                           Py_ssize_t count, double* out) noexcept nogil:
        cdef double[2][MOST_RANKS] values
        cdef uint64_t[2][MOST_RANKS] cells
        cdef int ranks = max(rows, term.levels + 1), axis, a, b
        cdef double cell, total, line
        cdef Py_ssize_t i
        for i in range(count):
            for axis in range(2):
                for a in range(ranks):
                    cell = cell_at(a, points[2 * i + axis])
                    cells[axis][a] = address(cell)
                    values[axis][a] = function(a, cell, points[2 * i + axis])
            total = self.lift(term, points[2 * i], points[2 * i + 1])
            for a in range(ranks):
                line = 0
                for b in range(max(rows - a, term.levels + 1 if a <= term.levels else 0)):
                    if values[0][a] and values[1][b]:
                        line += values[1][b] * product(term, a, b, cells[0][a], cells[1][b])
                total += values[0][a] * line
            out[i] = self.scale * total

    cdef inline double lift(self, Term* term, double x, double y) noexcept nogil:
        # The site is a coarse knot, so the shift adds a multiple of the sheet's own covariance.
        return term.shift * self.scale * min(x, term.site[0]) * min(y, term.site[1])

    cdef void line(self, Term* term, int a, uint64_t first, int level, int depth, double corner,
                   double* out) noexcept nogil:
        # The series along y that multiplies one function of x.
        cdef double low = ldexp(corner, -level), high = ldexp(corner + (1 << depth), -level)
        cdef double z, cell
        cdef Py_ssize_t width = 1 << depth, at
        cdef uint64_t second
        cdef int b
        out[0] = out[width] = 0
        for b in range(level - depth + 1):
            cell = cell_at(b, low)
            z = product(term, a, b, first, address(cell))
            out[0] += z * function(b, cell, low)
            out[width] += z * function(b, cell, high)
        for b in range(level - depth + 1, level + 1):
            second, at = address(cell_at(b, low)), 0
            while at < 1 << depth:
                z = WEIGHTS[b] * product(term, a, b, first, second)
                out[at + width // 2] = (out[at] + out[at + width]) / 2 + z
                second, at = second + 1, at + width
            width //= 2

    cdef void tile(self, Term* term, const int* detail, int level, int depth, const double* corner,
                   double* out, double* scratch) noexcept nogil:
        cdef Py_ssize_t width = 1 << depth, side = width + 1, at, j
        cdef double step = ldexp(1, -level), cell, near, far
        cdef double* middle
        cdef uint64_t first
        cdef int a
        for j in range(side):
            out[j] = out[width * side + j] = 0
        for a in range(level - depth + 1):
            cell = cell_at(a, corner[0] * step)
            self.line(term, a, address(cell), level, depth, corner[1], scratch)
            near = function(a, cell, corner[0] * step)
            far = function(a, cell, (corner[0] + width) * step)
            for j in range(side):
                out[j] += near * scratch[j]
                out[width * side + j] += far * scratch[j]
        for a in range(level - depth + 1, level + 1):
            first, at = address(cell_at(a, corner[0] * step)), 0
            while at < side - 1:
                middle = out + (at + width // 2) * side
                self.line(term, a, first, level, depth, corner[1], middle)
                for j in range(side):
                    near = out[at * side + j] + out[(at + width) * side + j]
                    middle[j] = near / 2 + WEIGHTS[a] * middle[j]
                first, at = first + 1, at + width
            width //= 2
        for at in range(side):
            for j in range(side):
                near = self.lift(term, (corner[0] + at) * step, (corner[1] + j) * step)
                out[at * side + j] = self.scale * (out[at * side + j] + near)
