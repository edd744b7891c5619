"""The links of extremal-t fields, whose terms are ``c max(W, 0) ** dof / A``."""

import math

import numpy as np
from scipy.special import chdtrc

from libc.math cimport INFINITY, exp, log, log1p

from rbfield._ext.kernels cimport TAIL, TAIL_LEVEL, exp_above, rb_stream, tail_slot
from rbfield._ext.schemes.link cimport Link
from rbfield._ext.variates cimport rb_chi_above

from rbfield._ext.schemes.link import SELDOM_BELOW


def log_constant(dof):
    """log c, with ``1 / c = E max(W, 0) ** dof``."""
    return math.log(math.pi) / 2 + (1 - dof / 2) * math.log(2) - math.lgamma((dof + 1) / 2)


cdef class StudentLink(Link):
    """On the Gumbel scale, which holds any dof but costs a logarithm for each value."""

    cdef double dof, root, log_c, lowest
    # The staircase of a candidate's W, a chi variable near `root`: its levels and their tails.
    cdef const double[::1] levels, tails

    def __cinit__(self, double dof):
        self.dof, self.root, self.log_c = dof, math.sqrt(dof), log_constant(dof)
        levels = np.maximum(self.root + np.array(TAIL_LEVEL), 0)
        self.levels, self.tails, self.lowest = levels, chdtrc(dof + 1, levels ** 2), SELDOM_BELOW

    cdef double from_gumbel(self, double value) noexcept nogil:
        return value

    cdef double to_gumbel(self, double level) noexcept nogil:
        return level

    cdef double needed(self, double level) noexcept nogil:
        # The W above which a term of this value arrives after A*.
        return exp((level + self.covered - self.log_c) / self.dof)

    cdef double crowding(self, int site, double level) noexcept nogil:
        return TAIL[tail_slot(self.needed(max(level, self.lowest)))]

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        cdef Py_ssize_t i
        for i in range(size):
            vector[i] = self.dof * log(vector[i]) if vector[i] > 0 else -INFINITY
        return self.log_c - log_arrival

    cdef double rate(self, int site, double level) noexcept nogil:
        self.slot = tail_slot(self.needed(level) - self.root)
        return self.tails[self.slot] * exp_above(-self.to_gumbel(level))

    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil:
        self.y = self.from_gumbel(log(self.tails[self.slot] / clock))
        if self.y <= level:
            return False
        self.x = rb_chi_above(state, self.dof, self.levels[self.slot])
        return self.x > self.needed(self.y)

    cdef void through(self, double value, rb_stream* state) noexcept nogil:
        self.y, self.x = self.from_gumbel(value), rb_chi_above(state, self.dof, 0)

    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil:
        return increment > -self.x and self.y + self.dof * log1p(increment / self.x) > level

    cdef double term(self, double* vector, Py_ssize_t size, int site) noexcept nogil:
        cdef double own = vector[site], rise
        cdef Py_ssize_t i
        for i in range(size):
            rise = (vector[i] - own) / self.x
            vector[i] = self.dof * log1p(rise) if rise > -1 else -INFINITY
        return self.y


cdef class RootLink(StudentLink):
    """On the scale ``Z ** (1 / dof)``, where a term is a multiple of W. A small dof overflows."""

    cdef double reach  # needed(1)

    def __cinit__(self, double dof):
        self.lowest = exp(SELDOM_BELOW / dof)

    cdef double from_gumbel(self, double value) noexcept nogil:
        return exp(value / self.dof)

    cdef double to_gumbel(self, double level) noexcept nogil:
        return self.dof * log(level) if level > 0 else -INFINITY

    cdef void enter(self, double* top, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(size):
            top[i] = exp(top[i] / self.dof) if top[i] > -INFINITY else 0

    cdef void leave(self, double* top, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(size):
            top[i] = self.dof * log(top[i]) if top[i] > 0 else -INFINITY

    cdef void cover(self, double log_arrival) noexcept nogil:
        self.reach = exp((log_arrival - self.log_c) / self.dof)

    cdef double needed(self, double level) noexcept nogil:
        return level * self.reach

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        cdef double slope = exp((self.log_c - log_arrival) / self.dof)
        cdef Py_ssize_t i
        for i in range(size):
            vector[i] *= slope
        return 0

    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil:
        return self.y * (self.x + increment) > level * self.x

    cdef double term(self, double* vector, Py_ssize_t size, int site) noexcept nogil:
        cdef double own = vector[site], slope = self.y / self.x
        cdef Py_ssize_t i
        for i in range(size):
            vector[i] = (vector[i] - own) * slope
        return self.y
