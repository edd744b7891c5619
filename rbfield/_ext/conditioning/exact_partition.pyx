"""Hitting terms by rejection, from sure bounds on the weights of all sets of stations.

A set of stations is a bit mask.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, log

from rbfield._ext.conditioning.hitting_terms cimport HittingTerms
from rbfield._ext.kernels cimport rb_exponential, rb_normal_above, rb_stream, rb_uniform
from rbfield._ext.stream cimport Stream
from rbfield._ext.variates cimport rb_log_ndtr

# The columns of a block's `steps`, with a row for each station.
cdef enum:
    MEAN, GAP, SPREAD, SHIFT, TOUCH, SLOPE, HEIGHT


def partition_sums(const double[::1] weights):
    """For each set, the log of the sum over its partitions of the product of their weights."""
    cdef double[::1] sums = np.zeros(weights.shape[0])
    cdef Py_ssize_t whole, rest, others
    cdef double most, total, term
    for whole in range(1, weights.shape[0]):
        # The block of the lowest station leaves some subset of the others.
        rest = others = whole & (whole - 1)
        most, total = -INFINITY, 0
        while True:
            term = weights[whole ^ rest] + sums[rest]
            if term > most:
                most, total = term, total * exp(most - term) + 1
            elif term > most - 45:
                total += exp(term - most)
            if not rest:
                break
            rest = (rest - 1) & others
        sums[whole] = most + log(total) if total else -INFINITY
        PyErr_CheckSignals()
    return np.asarray(sums)


cdef class ExactTerms(HittingTerms):
    """Proposes a partition by its bounds, and then each block's term, and keeps all or none."""

    cdef const double[::1] weights, sums, tilts, levels
    cdef const unsigned char[:, ::1] orders
    cdef const double[:, :, ::1] steps, factors

    def __init__(self, stations, blocks):
        super().__init__(stations)
        self.weights, self.sums, self.orders = blocks.weights, blocks.sums, blocks.orders
        self.tilts, self.levels = blocks.tilts, blocks.levels
        self.steps, self.factors = blocks.steps, blocks.factors

    def acceptance(self, Stream stream not None, Py_ssize_t tries):
        """The share of so many proposals that is kept."""
        return sum([self.attempt(stream) > 0 for _ in range(tries)]) / <double>tries

    cdef int draw(self, Stream stream) except -1 nogil:
        cdef int count = 0
        self.effort = 0
        while not count:
            count = self.attempt(stream)
            self.effort += 1
        return count

    cdef int attempt(self, Stream stream) except -1 nogil:
        cdef Py_ssize_t left = self.weights.shape[0] - 1, block
        cdef double slack = rb_exponential(&stream.state)
        cdef int count = 0
        stream.tick(1000 + 4.0 * left)
        while left:
            block = self.next_block(left, rb_uniform(&stream.state))
            slack += self.propose(block, count, &stream.state)
            if not slack > 0:
                return 0
            left, count = left ^ block, count + 1
        return count

    cdef Py_ssize_t next_block(self, Py_ssize_t whole, double mark) noexcept nogil:
        cdef Py_ssize_t others = whole & (whole - 1), rest = others, likeliest = whole
        cdef double chance, best = -INFINITY
        while True:
            chance = self.weights[whole ^ rest] + self.sums[rest] - self.sums[whole]
            if chance > best:
                best, likeliest = chance, whole ^ rest
            if chance > -45:
                mark -= exp(chance)
                if mark < 0:
                    return whole ^ rest
            if not rest:
                return likeliest  # rounding has left the sum below one
            rest = (rest - 1) & others

    cdef double propose(self, Py_ssize_t block, int term, rb_stream* state) noexcept nogil:
        # Write the block's term, and return the log of its chance of being kept. Each part of
        # that is log Phi less its tangent, so the bound holds wherever the tangent touches.
        cdef double[64] normals
        cdef const double* step
        cdef double radius, total = 0, known, limit
        cdef int members = 0, i, j
        for i in range(self.size):
            members += (block >> i) & 1
        radius = self.law.radius(members, self.tilts[block], state)
        self.scales[term] = self.law.rescaled(self.levels[block], radius)
        for i in range(self.size):
            step, known = &self.steps[block, i, 0], 0
            if i >= members:
                for j in range(members, i):
                    known += self.factors[block, i, j] * normals[j]
                limit, normals[i] = radius * step[GAP] - known, 0
                if step[SPREAD]:
                    limit = limit / step[SPREAD] - step[SHIFT]
                    total += rb_log_ndtr(limit) - step[HEIGHT] - step[SLOPE] * (limit - step[TOUCH])
                    normals[i] = step[SHIFT] - rb_normal_above(state, -limit)
                    known += step[SPREAD] * normals[i]
                elif limit < 0:
                    return -INFINITY
            self.values[term, self.orders[block, i]] = radius * step[MEAN] + known
        return total
