"""The links of extremal-t fields, whose terms are ``c max(W, 0) ** dof / A``."""

import math

import numpy as np
from scipy.special import chdtrc, stdtr

from libc.math cimport INFINITY, exp, log, log1p, sqrt

from rbfield._ext.kernels cimport TAIL, TAIL_LEVEL, exp_above, rb_stream, tail_slot
from rbfield._ext.schemes.link cimport Centring, Link
from rbfield._ext.variates cimport rb_chi_above, rb_gamma, rb_student_above

from rbfield._ext.schemes.link import SELDOM_BELOW


def log_constant(dof):
    """log c, with ``1 / c = E max(W, 0) ** dof``."""
    return math.log(math.pi) / 2 + (1 - dof / 2) * math.log(2) - math.lgamma((dof + 1) / 2)


def centre_of(Centring centring not None):
    """The deviation of the centring's mean of W, and 1 less that mean's correlation with each."""
    noise = centring.jitter ** 2
    deviation = math.sqrt(1 - centring.spread + noise)
    # half_variance is that of W less the mean. This form keeps its digits when it is small.
    return deviation, (centring.half_variance - (1 - deviation) ** 2 / 2) / deviation


cdef class StudentLink(Link):
    """On the Gumbel scale, which holds any dof but costs a logarithm for each value.

    With a `centring`, a term's arrival is one over its value at the centre, and a term that is
    negative there never arrives. That covers more of a strongly dependent field.
    """

    cdef double dof, root, log_c, lowest
    cdef Centring centring
    cdef double deviation                    # of the centring's weighted mean
    cdef const double[::1] gaps, sharpness  # gamma to the centre; 1 / the scale of the ratio's t
    # A staircase for what decides a candidate's arrival: W, a chi variable near `root`; or with a
    # centre the ratio of the two values, a Student variable.
    cdef const double[::1] levels, tails

    def __cinit__(self, double dof, Centring centring=None):
        self.dof, self.root, self.centring = dof, math.sqrt(dof), centring
        self.lowest = SELDOM_BELOW
        if centring is None:
            levels = np.maximum(self.root + np.array(TAIL_LEVEL), 0)
            self.levels, self.tails = levels, chdtrc(dof + 1, levels ** 2)
            self.log_c = log_constant(dof)
            return
        self.deviation, gaps = centre_of(centring)
        self.gaps, self.sharpness = gaps, np.sqrt((dof + 1) / (gaps * (2 - gaps)))
        self.to_centre, self.tails = &self.gaps[0], stdtr(dof + 1, -np.array(TAIL_LEVEL))

    cdef double from_gumbel(self, double value) noexcept nogil:
        return value

    cdef double needed(self, double level) noexcept nogil:
        # A term of this value arrives after A* if its W is above this; with a centre, above this
        # many times its value there.
        return exp((level + self.covered - self.log_c) / self.dof)

    cdef double crowding(self, int site, double level) noexcept nogil:
        cdef double needed = self.needed(max(level, self.lowest))
        if not self.to_centre:
            return TAIL[tail_slot(needed)]
        return self.tails[tail_slot((needed - 1 + self.to_centre[site]) * self.sharpness[site])]

    cdef inline double score(self, int site, double needed) noexcept nogil:
        # What `needed` asks of the staircase's variable.
        if not self.to_centre:
            return needed - self.root
        return (1 - self.to_centre[site] - 1 / needed) * self.sharpness[site]

    cdef double centre(self, const double* vector, rb_stream* state) noexcept nogil:
        return -self.centring.offset(vector, state) / self.deviation

    cdef double recentre(self, double* vector, Py_ssize_t size, rb_stream* state) noexcept nogil:
        # Make a plain vector one of a term at the centre. Return what W is to be divided by.
        if not self.to_centre:
            return 1
        cdef double peak = sqrt(2 * rb_gamma(state, (self.dof + 1) / 2))
        cdef double rise = peak - self.centre(vector, state)
        cdef Py_ssize_t i
        for i in range(size):
            vector[i] += rise * (1 - self.to_centre[i])
        return peak

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        cdef double peak = self.recentre(vector, size, state)
        cdef Py_ssize_t i
        for i in range(size):
            vector[i] = self.dof * log(vector[i] / peak) if vector[i] > 0 else -INFINITY
        return self.log_c - log_arrival

    cdef double rate(self, int site, double level) noexcept nogil:
        self.slot = tail_slot(self.score(site, self.needed(level)))
        return self.tails[self.slot] * exp_above(-level)

    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil:
        self.y = self.from_gumbel(log(self.tails[self.slot] / clock))
        if self.y <= level:
            return False
        if not self.to_centre:
            self.x = rb_chi_above(state, self.dof, self.levels[self.slot])
            return self.x > self.needed(self.y)
        cdef double degrees = self.dof + 1
        cdef double ratio = rb_student_above(state, degrees, TAIL_LEVEL[self.slot])
        if ratio <= self.score(site, self.needed(self.y)):
            return False
        self.x = sqrt(2 * rb_gamma(state, (degrees + 1) / 2) / (1 + ratio * ratio / degrees))
        self.at_centre = -ratio * self.x / sqrt(degrees)
        return True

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

    def __cinit__(self, double dof, centring=None):
        self.lowest = exp(SELDOM_BELOW / dof)

    cdef double from_gumbel(self, double value) noexcept nogil:
        return exp(value / self.dof)

    cdef double rate(self, int site, double level) noexcept nogil:
        # Near 1 a rational bound below the logarithm is close, and is cheaper.
        cdef double below = 2 * (level - 1) / (level + 1) if level > 1 else (level - 1 / level) / 2
        if not 0.7 < level < 3:
            below = log(level) if level > 0 else -INFINITY
        self.slot = tail_slot(self.score(site, level * self.reach))
        return self.tails[self.slot] * exp_above(-self.dof * below)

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
        slope /= self.recentre(vector, size, state)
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
