"""Series coefficients as pure functions of (key, term, row, cell).

Row 0 is the coefficient of the trend, and row j + 1 is level j. Stored paths are functions of
this mapping: changing it needs a new stored format.
"""

import numpy as np

from libc.math cimport fabs, ldexp, log, sqrt
from libc.stdint cimport uint64_t

from rbfield._ext.knot_basis cimport address
from rbfield._ext.kernels cimport normal_at_once, normal_from, rb_philox, rb_unit, rb_word


cdef inline void random_block(
    const uint64_t* key, double n, int row, uint64_t group, uint64_t attempt, uint64_t* block
) noexcept nogil:
    block[0], block[1], block[2], block[3] = address(n), row, group, attempt
    rb_philox(key, block)


def bounded_normals(
    key, int row, const double[::1] indices, const double[::1] limits, double rho,
    const int[::1] term, const double[::1] cell,
):
    """Standard normals given ``|Z| <= limits[term] + rho sqrt(log(m + 1))``, m the paper's."""
    result = np.empty(term.shape[0])
    cdef double[::1] out = result
    cdef uint64_t[2] words = key
    cdef uint64_t[4] block, state
    cdef uint64_t at, group = 0
    cdef double z, limit
    cdef int last = -1
    cdef Py_ssize_t i
    with nogil:
        for i in range(term.shape[0]):
            # Four neighbouring cells share a block.
            at = address(cell[i])
            if term[i] != last or at >> 2 != group:
                last, group = term[i], at >> 2
                random_block(words, indices[last], row, group, 0, block)
            limit = limits[last]
            if not normal_at_once(block[at & 3], &z) or fabs(z) > limit:
                if row:
                    limit += rho * sqrt(log(ldexp(1, row - 1) + cell[i] + 1))
                random_block(words, indices[last], row, at, 1, state)
                z = normal_from(block[at & 3], state)
                while fabs(z) > limit:
                    z = normal_from(rb_word(state), state)
            out[i] = z
    return result


def uniforms(
    key, int row, const double[::1] indices, const int[::1] term, const double[::1] cell,
    uint64_t attempt,
):
    """Uniforms on (0, 1), independent from one `attempt` to the next."""
    result = np.empty(term.shape[0])
    cdef double[::1] out = result
    cdef uint64_t[2] words = key
    cdef uint64_t[4] block
    cdef Py_ssize_t i
    with nogil:
        for i in range(term.shape[0]):
            random_block(words, indices[term[i]], row, address(cell[i]), 2 + attempt, block)
            out[i] = rb_unit(block[0])
    return result
