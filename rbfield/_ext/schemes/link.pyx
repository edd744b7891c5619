"""The contract between the scan and a model, and the link of Brown-Resnick fields."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log, sqrt

from rbfield._ext.kernels cimport (
    TAIL, TAIL_LEVEL, exp_above, rb_normal, rb_normal_above, tail_slot,
)
from rbfield._ext.vectors cimport GaussianVectors

# The final maximum is seldom below this on the Gumbel scale, whatever it is now.
SELDOM_BELOW = -1.5


cdef class Link:
    """The base of the links. It makes no terms."""

    cdef void enter(self, double* top, Py_ssize_t size) noexcept nogil:
        pass

    cdef void leave(self, double* top, Py_ssize_t size) noexcept nogil:
        pass

    cdef void cover(self, double log_arrival) noexcept nogil:
        self.covered = log_arrival

    cdef double crowding(self, int site, double level) noexcept nogil:
        return 0

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        return 0

    cdef double rate(self, int site, double level) noexcept nogil:
        return 0

    cdef int skip(self, const int* sites, int count, const double* top, double* clock) \
            noexcept nogil:
        cdef double left = clock[0], rate
        cdef int passed = 0
        while passed < count:
            rate = self.rate(sites[passed], top[sites[passed]])
            if left < rate:
                break
            left, passed = left - rate, passed + 1
        clock[0] = left
        return passed

    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil:
        return False

    cdef void through(self, double value, rb_stream* state) noexcept nogil:
        pass

    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil:
        return False

    cdef double centred(self, const double* vector, int site, rb_stream* state) noexcept nogil:
        return vector[site]

    cdef double centre(self, const double* vector, rb_stream* state) noexcept nogil:
        return 0

    cdef double term(self, double* vector, Py_ssize_t size, int site) noexcept nogil:
        return self.y - vector[site]


cdef class Centring:
    """The field ``G = X - sum_j w_j X(t_j) + jitter * N``, with the semivariogram of X.

    The weights take Frank-Wolfe steps towards the centre of the smallest enclosing ball. The
    independent normal N keeps every variance well above rounding.
    """

    def __init__(self, GaussianVectors vectors not None, int steps):
        cdef double[::1] pull = np.zeros(vectors.size)  # sum_j w_j gamma(:, j)
        cdef double[::1] weights = np.zeros(steps)
        cdef int[::1] sites = np.zeros(steps, np.intc)
        cdef double step = 1, spread = 0, largest = 0, highest
        cdef int site = 0, taken = 0, count = 0, at, i
        while taken < steps and step > 1e-3:
            for i in range(vectors.size):
                pull[i] *= 1 - step
            vectors.add_columns(&site, &step, 1, &pull[0])
            sites[count], at = site, 0
            while sites[at] != site:
                at += 1
            count, spread = max(count, at + 1), 0
            for i in range(count):
                weights[i] = weights[i] * (1 - step) + step * (i == at)
                spread += weights[i] * pull[sites[i]]
            highest = pull[site]
            for i in range(vectors.size):
                if pull[i] > highest:
                    site, highest = i, pull[i]
            largest = 2 * highest - spread
            step = (largest - spread) / (2 * largest) if largest > 0 else 0
            taken += 1
            PyErr_CheckSignals()
        self.sites, self.weights, self.spread = sites[:count], weights[:count], spread
        self.jitter = sqrt(max(1e-4 * largest, 1e6 * vectors.resolution, 1e-200))
        cdef double[:, ::1] moments = np.empty((vectors.size, 2))
        for i in range(vectors.size):
            moments[i, 0] = pull[i] = max(pull[i] - spread / 2, 0) + self.jitter ** 2 / 2
            moments[i, 1] = 1 / sqrt(2 * pull[i])
        self.half_variance, self.moments = np.asarray(pull), moments

    cdef double offset(self, const double* vector, rb_stream* state) noexcept nogil:
        cdef double total = self.jitter * rb_normal(state)
        cdef Py_ssize_t j
        for j in range(self.sites.shape[0]):
            total -= self.weights[j] * vector[self.sites[j]]
        return total


cdef class AdditiveLink(Link):
    """The terms ``G - Var G / 2 - log A``, on the Gumbel scale."""

    cdef Centring centring
    cdef const double* moments
    cdef double lowest

    def __cinit__(self, Centring centring not None):
        cdef const double[::1] half_variance = centring.half_variance
        self.centring, self.moments = centring, &centring.moments[0, 0]
        self.pull, self.minus, self.lowest = 1, &half_variance[0], SELDOM_BELOW

    cdef inline double needed(self, int site, double value) noexcept nogil:
        # How far up a term of this value must be, in deviations, to arrive after A*.
        return (value + self.covered - self.moments[2 * site]) * self.moments[2 * site + 1]

    cdef double crowding(self, int site, double level) noexcept nogil:
        cdef double variance = 2 * self.moments[2 * site]
        return TAIL[tail_slot(self.needed(site, max(level, self.lowest) + variance))]

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        return self.centring.offset(vector, state) - log_arrival

    cdef inline double own_rate(self, int site, double level) noexcept nogil:
        return TAIL[tail_slot(self.needed(site, level))] * exp_above(-level)

    cdef double rate(self, int site, double level) noexcept nogil:
        self.slot = tail_slot(self.needed(site, level))
        return self.own_rate(site, level)

    cdef int skip(self, const int* sites, int count, const double* top, double* clock) \
            noexcept nogil:
        cdef double left = clock[0], rate
        cdef int passed = 0
        while passed < count:
            rate = self.own_rate(sites[passed], top[sites[passed]])
            if left < rate:
                break
            left, passed = left - rate, passed + 1
        clock[0] = left
        return passed

    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil:
        self.y = log(TAIL[self.slot] / clock)
        if self.y <= level:
            return False
        self.x = rb_normal_above(state, TAIL_LEVEL[self.slot])
        return self.x > self.needed(site, self.y)

    cdef void through(self, double value, rb_stream* state) noexcept nogil:
        self.y, self.x = value, rb_normal(state)

    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil:
        return self.y - gamma + increment > level

    cdef double centred(self, const double* vector, int site, rb_stream* state) noexcept nogil:
        return vector[site] + self.centring.offset(vector, state)
