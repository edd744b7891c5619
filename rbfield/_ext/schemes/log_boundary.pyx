"""The paper's Algorithms X and M, keeping only the running maximum of the vectors."""

import numpy as np

from libc.math cimport INFINITY, ceil, exp, expm1, log, log1p
from scipy.special.cython_special cimport log_ndtr, ndtri_exp

from rbfield._ext.kernels cimport rb_exponential, rb_normal_above, rb_uniform, simd
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.terms cimport Terms


cpdef double log_n0(double size, double sigma, double a, double C, double delta) noexcept nogil:
    """log n_0 before rounding: the least with a log n_0 + C >= sigma and d r(n_0) <= delta."""
    cdef double ratio = sigma / a, least = max((sigma - C) / a, 0.0)
    cdef double log_tail = log(delta / size) + C / a - ratio * ratio / 2 - log(ratio)
    if log_tail >= 0:
        return least
    return max(least, ratio * (ratio - ndtri_exp(log_tail)) - C / a)


cdef class LogBoundaryLoop(RecordScheme):
    """One thread's LogBoundary. Its notes are N_A, N_X, N_a and the number of records.

    With a = 1 the constant C follows from the first term of each sample.
    """

    cdef const double[::1] spread
    cdef double[::1] weights, segment, zeros
    cdef double sigma, a, C, delta, n0

    def __cinit__(self, spread, sigma, a, C, delta):
        self.spread, self.sigma, self.a, self.C, self.delta = spread, sigma, a, C, delta
        self.weights, self.segment, self.zeros = np.zeros((3, len(spread)))

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double n = 1, last, record, lowest = INFINITY, needed = 0
        cdef Py_ssize_t i
        self.add(terms, top, terms.take(), 1)
        for i in range(terms.size):
            lowest = min(lowest, top[i])
        if self.a == 1:
            self.C = lowest + log(terms.walk.gamma)
        else:
            needed = ceil(exp((self.C - lowest - log(terms.walk.gamma)) / (1 - self.a)))
        self.n0 = ceil(exp(log_n0(terms.size, self.sigma, self.a, self.C, self.delta)))
        while n < self.n0:
            n += 1
            self.add(terms, top, terms.take(), n)
        while True:
            record = self.single_record(terms, top, n)
            if record == 0:
                break
            n = record
            terms.notes[3] += 1
        terms.notes[0], terms.notes[1], terms.notes[2] = terms.walk.last_passage, n, needed
        last = max(terms.walk.last_passage, needed)
        while n < last:
            n += 1
            self.add(terms, top, self.without_record(terms, n), n)
        return 0

    cdef int add(self, Terms terms, double* top, const double* vector, double n) except -1 nogil:
        simd.raise_to(top, vector, NULL, -log(terms.walk.move_to(n)), terms.size)
        return 0

    cdef Py_ssize_t exceedances(self, const double* vector, double n) noexcept nogil:
        return simd.count_above(
            vector, &self.zeros[0], -self.a * log(n) - self.C, self.zeros.shape[0]
        )

    cdef double* without_record(self, Terms terms, double n) except NULL nogil:
        # SampleWithoutRecordX. The vectors are independent, so each is redrawn alone.
        cdef double* vector = terms.take()
        while self.exceedances(vector, n):
            vector = terms.take()
        return vector

    cdef double tail_at(self, double n) noexcept nogil:
        # The argument of the normal tail in the paper's r(n).
        return (self.a * log(n) + self.C) / self.sigma - self.sigma / self.a

    cdef double single_record(self, Terms terms, double* top, double n) except -1 nogil:
        # SampleSingleRecord: add the terms up to the next record and return its index, or
        # return 0 if there is none. The cheap tests come first, which changes no probability.
        cdef double start = self.tail_at(self.n0), log_start = log_ndtr(-start)
        cdef double beyond = rb_normal_above(&terms.stream.state, start) - start
        cdef double k = max(ceil(self.n0 * expm1(beyond * self.sigma / self.a)), 1.0)
        cdef double level = self.a * log(n + k) + self.C, peak = log_ndtr(-level / self.sigma)
        cdef double total = 0, room, at = n + 1
        cdef double* vector
        cdef Py_ssize_t i
        for i in range(terms.size):
            if self.spread[i] > 0:
                total += exp(log_ndtr(-level / self.spread[i]) - peak)
            self.weights[i] = total
        # The log of the most exceedances that U g(K) <= dP / dP^(n + K) allows.
        room = (
            peak + log(total) + rb_exponential(&terms.stream.state)
            - self.log_mass(self.n0 + k - 1) + log_start
        )
        if not room >= 0:
            return 0
        vector = self.conditioned(terms, level, total)
        if log(<double>self.exceedances(vector, n + k)) > room:
            return 0
        for i in range(terms.size):
            self.segment[i] = -INFINITY
        simd.raise_to(&self.segment[0], vector, NULL, -log(terms.walk.arrival(n + k)), terms.size)
        while at < n + k:
            vector = terms.take()
            if self.exceedances(vector, at):
                return 0
            simd.raise_to(&self.segment[0], vector, NULL, -log(terms.walk.arrival(at)), terms.size)
            at += 1
        simd.raise_to(top, &self.segment[0], NULL, 0, terms.size)
        return at

    cdef double log_mass(self, double n) noexcept nogil:
        # log(Q(tail_at(n)) - Q(tail_at(n + 1))): the paper's g, before its normalisation.
        cdef double z = self.tail_at(n), width = self.a / self.sigma * log1p(1 / n), upper
        if width * (1 + abs(z)) < 1e-5:
            z += width / 2
            return log(width) - z * z / 2 - 0.9189385332046728
        upper = log_ndtr(-z)
        return upper + log(-expm1(log_ndtr(-z - width) - upper))

    cdef double* conditioned(self, Terms terms, double level, double total) except NULL nogil:
        # ConditionedSampleX.
        cdef double mark = total * rb_uniform(&terms.stream.state)
        cdef double* vector = terms.take()
        cdef int site = 0
        while site < terms.size - 1 and self.weights[site] < mark:
            site += 1
        terms.condition(
            vector, site,
            self.spread[site] * rb_normal_above(&terms.stream.state, level / self.spread[site]),
        )
        return vector
