"""The loop of ScreenedScan, and the centring of the field that comes before it."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, log, sqrt

from rbfield._ext.kernels cimport (
    TAIL, TAIL_LEVEL, exp_above, rb_exponential, rb_normal, rb_normal_above, rb_stream, simd,
    tail_slot,
)
from rbfield._ext.schemes.scan_neighbours cimport Neighbours
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.schemes.neighbour_screen cimport Screen
from rbfield._ext.terms cimport Terms
from rbfield._ext.vectors cimport GaussianVectors


cdef class Centring:
    """The field ``G = X - sum_j w_j X(t_j) + jitter * N``, with the semivariogram of X.

    The weights take Frank-Wolfe steps towards the centre of the smallest enclosing ball. The
    independent normal N keeps every variance well above rounding.
    """

    cdef const int[::1] sites
    cdef const double[::1] weights
    cdef double jitter
    cdef readonly object half_variance

    def __init__(self, GaussianVectors vectors not None, int steps):
        cdef double[::1] pull = np.zeros(vectors.size)  # sum_j w_j gamma(:, j)
        cdef double[::1] weights = np.zeros(steps)
        cdef int[::1] sites = np.zeros(steps, np.intc)
        cdef double step = 1, spread = 0, largest = 0
        cdef int site = 0, taken = 0, i
        while taken < steps and step > 1e-3:
            for i in range(vectors.size):
                pull[i] *= 1 - step
            vectors.add_columns(&site, &step, 1, &pull[0])
            sites[taken], spread = site, 0
            for i in range(taken + 1):
                weights[i] = weights[i] * (1 - step) if i < taken else step
                spread += weights[i] * pull[sites[i]]
            for i in range(vectors.size):
                if pull[i] > pull[site]:
                    site = i
            largest = 2 * pull[site] - spread
            step = (largest - spread) / (2 * largest) if largest > 0 else 0
            taken += 1
            PyErr_CheckSignals()
        self.sites, turns = np.unique(sites[:taken], return_inverse=True)
        self.weights = np.bincount(turns, weights[:taken])
        self.jitter = sqrt(max(1e-4 * largest, 1e6 * vectors.resolution, 1e-200))
        self.half_variance = np.maximum(np.asarray(pull) - spread / 2, 0) + self.jitter ** 2 / 2

    cdef double offset(self, const double* vector, rb_stream* state) noexcept nogil:
        # G - X, for a plain vector X.
        cdef double total = self.jitter * rb_normal(state)
        cdef Py_ssize_t j
        for j in range(self.sites.shape[0]):
            total -= self.weights[j] * vector[self.sites[j]]
        return total


cdef class ScanLoop(RecordScheme):
    """One thread's ScreenedScan. Its notes are the warm-up terms and the screened candidates.

    The warm-up goes on while a new term would exceed the maximum at more than `crowd` sites.
    """

    cdef Centring centring
    cdef Neighbours neighbours
    cdef Screen screen
    cdef const double[::1] half_variance
    cdef const double[:, ::1] visits  # by position: half the variance, and 1 / its deviation
    cdef double crowd

    def __cinit__(self, Centring centring not None, Screen screen not None, visits, crowd):
        self.centring, self.screen, self.neighbours = centring, screen, screen.neighbours
        self.half_variance, self.visits, self.crowd = centring.half_variance, visits, crowd

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        # The candidates of all sites lie end to end on one Poisson clock. A site owns a stretch
        # of it a little longer than its rate, so one without candidates costs no random number.
        cdef double covered = self.warm_up(terms, top)
        cdef double clock = rb_exponential(&terms.stream.state), rate, level
        cdef int position, slot
        for position in range(terms.size):
            level = top[self.neighbours.order[position]]
            slot = tail_slot(
                (level + covered - self.visits[position, 0]) * self.visits[position, 1]
            )
            rate = TAIL[slot] * exp_above(-level)
            while clock < rate:
                if self.propose(terms, top, position, slot, clock, covered):
                    # Candidates come in falling order, so the first success finishes the site.
                    clock = rate = 0
                clock += rb_exponential(&terms.stream.state)
            clock -= rate
        return 0

    cdef int propose(self, Terms terms, double* top, int position, int slot, double clock,
                     double covered) except -1 nogil:
        cdef rb_stream* state = &terms.stream.state
        cdef int site = self.neighbours.order[position]
        cdef double y = log(TAIL[slot] / clock), x, shift
        cdef double* vector
        if y <= top[site]:
            return 0
        x = rb_normal_above(state, TAIL_LEVEL[slot])
        if x <= (y + covered - self.visits[position, 0]) * self.visits[position, 1]:
            return 0
        terms.notes[1] += 1
        terms.stream.tick(1000)
        if not self.screen.passes(position, y, x, top, state):
            return 0
        vector = terms.take()
        self.screen.complete(vector, vector[site] + self.centring.offset(vector, state))
        shift = y - vector[site]
        if simd.above_earlier(vector, top, shift, &self.neighbours.rank[0], position, terms.size):
            return 0
        simd.raise_to(top, vector, NULL, shift, terms.size)
        top[site] = y
        return 1

    cdef double warm_up(self, Terms terms, double* top) except? -1 nogil:
        # Return log A*: every term that arrives by then is in `top`. The horizon is chosen
        # before the next arrival is seen, so A* is a stopping time.
        cdef rb_stream* state = &terms.stream.state
        cdef double now = 0, log_now = -INFINITY, wait, horizon
        cdef double* vector
        while self.crowded(top, log(now + 0.125), terms.size):
            wait, horizon = rb_exponential(state), 0.25 + 0.25 * now
            now += min(wait, horizon)
            log_now = log(now)
            if wait < horizon:
                vector = terms.take()
                simd.raise_to(top, vector, &self.half_variance[0],
                              self.centring.offset(vector, state) - log_now, terms.size)
                terms.notes[0] += 1
        return log_now

    cdef bint crowded(self, const double* top, double log_now, Py_ssize_t size) noexcept nogil:
        # An estimate from a few sites. The final maximum is seldom below -1.5, whatever it is now.
        cdef Py_ssize_t probes = min(size, 8 + size // 32, 128), stride = size // probes, probe, at
        cdef double total = 0
        for probe in range(probes):
            at = probe * stride + stride // 2
            total += TAIL[tail_slot(
                (max(top[self.neighbours.order[at]], -1.5) + log_now + self.visits[at, 0])
                * self.visits[at, 1]
            )]
        return total * size > self.crowd * probes
