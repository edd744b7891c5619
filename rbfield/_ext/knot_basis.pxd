# The wider contract of a series whose functions overlap, or live on a square.
# Stored paths are functions of the mapping in `coefficient`: changing it needs a new stored format.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from rbfield._ext.basis cimport SeriesBasis
from rbfield._ext.kernels cimport normal_at_once, normal_from, rb_philox, rb_word


# One X_n. Its coefficients are standard normals that follow from the key and from n.
#
# Those of the coarse part are plain, plus `shift` times their own function at the knot `site`.
# The others keep within limits[places[row]], but for the records.
cdef struct Term:
    uint64_t key[2]
    uint64_t n
    int levels                 # of the coarse part
    const int* coarse_detail   # how finely the search reads it
    double site[2]
    double shift
    const double* limits
    const int* places
    Py_ssize_t records
    const uint64_t* addresses  # three words for each record
    const double* values
    uint64_t cached[3]         # the address of the four coefficients in `block`
    uint64_t block[4]


cdef class KnotBasis(SeriesBasis):
    # `detail` has two numbers a row, by which the basis may trade accuracy for time.
    cdef readonly int dimension

    # The term at the knots of one level, on a tile of 2^depth cells a side from `corner`, which
    # counts cells. It holds the rows that these knots resolve. `scratch` has a side's doubles.
    cdef void tile(self, Term* term, const int* detail, int level, int depth, const double* corner,
                   double* out, double* scratch) noexcept nogil
    # Its first rows, and all its coarse part, at points that rise in the first coordinate.
    cdef void partial_sums(self, Term* term, const int* detail, int rows, const double* points,
                           Py_ssize_t count, double* out) noexcept nogil


cdef inline uint64_t address(double cell) noexcept nogil:
    # Cells are whole numbers in doubles. The largest, all multiples of four, go by their bits.
    cdef uint64_t bits
    if cell < 4611686018427387904.0:
        return <int64_t>cell
    memcpy(&bits, &cell, 8)
    return bits << 2 | <uint64_t>1 << 63


cdef inline double coefficient(
    Term* term, uint64_t row, uint64_t first, uint64_t second, double limit
) noexcept nogil:
    # The normal at an address, given that it is within `limit`. Four in a line share a block.
    cdef uint64_t[4] state
    cdef double z
    cdef Py_ssize_t i
    for i in range(term.records if limit < INFINITY else 0):
        if (
            term.addresses[3 * i] == row and term.addresses[3 * i + 1] == first
            and term.addresses[3 * i + 2] == second
        ):
            return term.values[i]
    if term.cached[2] != second >> 2 or term.cached[1] != first or term.cached[0] != row:
        term.cached[0], term.cached[1], term.cached[2] = row, first, second >> 2
        term.block[0], term.block[1], term.block[2], term.block[3] = term.n, row, first, second >> 2
        rb_philox(term.key, term.block)
    if normal_at_once(term.block[second & 3], &z) and fabs(z) <= limit:
        return z
    state[0], state[1], state[2], state[3] = term.n, row | <uint64_t>1 << 63, first, second
    rb_philox(term.key, state)
    z = normal_from(term.block[second & 3], state)
    while fabs(z) > limit:
        z = normal_from(rb_word(state), state)
    return z


cdef class KeyedTerms:
    # All the terms of one M.
    cdef KnotBasis basis
    cdef Term common
    cdef int per_epoch
    cdef const double[::1] limits, indices, values
    cdef const int[::1] places
    cdef const int[:, ::1] coarse_detail
    cdef const uint64_t[:, ::1] addresses

    cdef void load(self, Term* term, double n, const double* site, double shift) noexcept nogil
