"""The sum of a pairwise log-likelihood over pairs and rows, and its scores.

A subclass gives the law of one pair, in terms of the pair's own number gamma and of one number
that all pairs share.
"""
import math

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset


cdef class PairLikelihood:
    """`gumbel` has a row for each site and a column for each year or day, with NaN for gaps.

    Values at or below `level` are censored, and must equal it. `blocks` numbers the groups of
    columns that are independent of each other; by default each is its own.
    """

    def __init__(self, gumbel, level=-math.inf, blocks=None):
        self.gumbel, self.rates, self.level = gumbel, np.exp(-gumbel), level
        self.days = np.arange(gumbel.shape[1], dtype=np.intc)
        self.blocks = np.array(self.days) if blocks is None else blocks.astype(np.intc)
        self.slopes = np.zeros((np.max(self.blocks) + 1, 2))
        if level > -math.inf:
            listed = np.pad(gumbel > level, ((0, 0), (0, 1)), constant_values=True)
            self.above = np.nonzero(listed)[1].astype(np.intc)
            self.starts = np.append(0, np.cumsum(listed.sum(axis=1))).astype(np.intp)

    def use(self, shared):
        """Take this value of the number that all pairs share."""

    def __call__(self, const int[::1] first, const int[::1] second, const double[::1] gamma,
                 const double[:, ::1] jacobian, const double[::1] shared_jacobian,
                 const float[:, ::1] quiet=None):
        """The log-likelihood on the Gumbel scale, each block's score, and the sum of the squares
        of each pair's. The Jacobians are those of gamma and of `shared` in the parameters. `quiet`
        counts, by pair and block, the days on which both values are censored."""
        cdef Py_ssize_t count = jacobian.shape[1], start
        cdef double[:, ::1] scores = np.zeros((count, self.slopes.shape[0]))
        cdef double[:, ::1] squares = np.zeros((count, count))
        cdef double total = 0
        for start in range(0, first.shape[0], 2048):
            with nogil:
                total += self.add(start, min(start + 2048, first.shape[0]), first, second, gamma,
                                  jacobian, shared_jacobian, quiet, scores, squares)
            PyErr_CheckSignals()
        return total, np.asarray(scores).T, np.asarray(squares)

    cdef double add(self, Py_ssize_t start, Py_ssize_t end, const int[::1] first,
                    const int[::1] second, const double[::1] gamma, const double[:, ::1] jacobian,
                    const double[::1] shared_jacobian, const float[:, ::1] quiet,
                    double[:, ::1] scores, double[:, ::1] squares) noexcept nogil:
        cdef Py_ssize_t years = self.slopes.shape[0], count = jacobian.shape[1], pair, year, p, q
        cdef double total = 0, gg, gd, dd, own
        cdef double[2] both
        cdef int days = self.days.shape[0]
        for pair in range(start, end):
            memset(&self.slopes[0, 0], 0, 2 * years * sizeof(double))
            if quiet is not None:
                days, both[0], both[1] = self.merge(first[pair], second[pair]), 0, 0
                own = self.term(self.level, self.level, gamma[pair], both)
                for year in range(years):
                    total += quiet[pair, year] * own
                    self.slopes[year, 0] = quiet[pair, year] * both[0]
                    self.slopes[year, 1] = quiet[pair, year] * both[1]
            total += self.pair(first[pair], second[pair], gamma[pair], days)
            gg = gd = dd = 0
            for year in range(years):
                gg += self.slopes[year, 0] * self.slopes[year, 0]
                gd += self.slopes[year, 0] * self.slopes[year, 1]
                dd += self.slopes[year, 1] * self.slopes[year, 1]
            for p in range(count):
                own = jacobian[pair, p]
                for year in range(years):
                    scores[p, year] += (
                        own * self.slopes[year, 0] + shared_jacobian[p] * self.slopes[year, 1]
                    )
                for q in range(count):
                    squares[p, q] += (own * gg + shared_jacobian[p] * gd) * jacobian[pair, q]
                    squares[p, q] += (own * gd + shared_jacobian[p] * dd) * shared_jacobian[q]
        return total

    cdef int merge(self, int i, int j) noexcept nogil:
        cdef const int* own = &self.above[self.starts[i]]
        cdef const int* other = &self.above[self.starts[j]]
        cdef int count = 0, day = min(own[0], other[0])
        while day < self.gumbel.shape[1]:
            self.days[count] = day
            count, own, other = count + 1, own + (own[0] == day), other + (other[0] == day)
            day = min(own[0], other[0])
        return count

    cdef double term(self, double x, double y, double gamma, double* slopes) noexcept nogil:
        return 0

    cdef double pair(self, int i, int j, double gamma, int days) noexcept nogil:
        return 0
