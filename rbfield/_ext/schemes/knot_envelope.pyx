"""The envelope of a series that is read at knots."""

import numpy as np

from libc.math cimport INFINITY, fabs, ldexp

from rbfield._ext.kernels cimport rb_uniform, simd
from rbfield._ext.knot_basis cimport KeyedTerms, Term
from rbfield._ext.schemes.path_envelope cimport Envelope
from rbfield._ext.schemes.record_search cimport RecordSearch
from rbfield._ext.stream cimport Stream


cdef class KnotEnvelope(Envelope):
    """Holds each term as its index and its shift. Within `slack`, it is linear between knots.

    `bottoms` takes a term, as a row of `survivors`, and returns a lower bound on each cell. That
    lies about `loss` below the term's knots.
    """

    cdef KeyedTerms terms
    cdef int depth
    cdef Py_ssize_t side
    cdef double[::1] values, scratch
    cdef object bottoms
    cdef double loss
    cdef object low  # by cell: a sure lower bound on the maximum

    def __cinit__(self, KeyedTerms terms not None, int depth, bottoms, double loss):
        self.bottoms, self.loss = bottoms, loss
        self.terms, self.depth, self.side = terms, depth, (1 << depth) + 1
        self.low = np.full((self.side - 1,) * terms.basis.dimension, -np.inf)
        self.level = np.full(self.side ** terms.basis.dimension, -np.inf)
        self.values, self.scratch = np.empty(self.level.shape[0]), np.empty(self.side)

    def reach(self, double n):
        """The highest knot of a plain term."""
        cdef double[2] site = [0, 0]
        self.synthesise(n, site, 0)
        return np.max(self.values)

    def offer(self, double n, double log_arrival, double slack):
        """Consider a plain term."""
        cdef double[2] site = [0, 0]
        self.synthesise(n, site, 0)
        self.consider(n, site, 0, log_arrival, slack)

    def survivors(self):
        """A row of n, the shift, the site and the log arrival for each term that may matter."""
        cdef double[2] site
        cdef Py_ssize_t knot
        rows = []
        for n, shift, x, y, log_arrival, slack, knot, height in self.kept:
            # The knot at which a term stood highest mostly shows that it still matters.
            if not height > self.level[knot]:
                site = [x, y]
                self.synthesise(n, site, shift)
                if not self.exceedances(slack - log_arrival):
                    continue
            rows.append((n, shift, x, y, log_arrival))
        return np.array(rows)

    cdef void synthesise(self, double n, const double* site, double shift) noexcept nogil:
        cdef double[2] corner = [0, 0]
        cdef Term term
        self.terms.load(&term, n, site, shift)
        self.terms.basis.tile(&term, term.coarse_detail, self.depth, self.depth, corner,
                              &self.values[0], &self.scratch[0])

    cdef Py_ssize_t exceedances(self, double shift) noexcept nogil:
        return simd.count_above(&self.values[0], &self.level[0], shift, self.level.shape[0])

    cdef int take(self, RecordSearch search, Stream stream) except -1 nogil:
        cdef double[2] site = [0, 0]
        cdef double shift = 0, plain
        cdef Term term
        stream.tick(50.0 * self.level.shape[0])
        if search.site >= 0:
            if self.terms.basis.dimension == 1:
                site[0] = ldexp(search.site, -self.depth)
            else:
                site[0] = ldexp(search.site // self.side, -self.depth)
                site[1] = ldexp(search.site % self.side, -self.depth)
            self.terms.load(&term, search.n, site, 0)
            self.terms.basis.partial_sums(
                &term, term.coarse_detail, term.levels + 1, site, 1, &plain
            )
            shift = (search.value - plain) / search.spread[search.site] ** 2
        self.synthesise(search.n, site, shift)
        if search.site >= 0 and rb_uniform(&stream.state) * self.exceedances(
            search.lift - search.log_arrival
        ) > 1:
            return 0
        return self.consider(search.n, site, shift, search.log_arrival, search.lift)

    cdef int consider(self, double n, const double* site, double shift, double log_arrival,
                      double slack) except -1 nogil:
        # The allowance outweighs rounding, so that a term never rules itself out.
        cdef double best = -INFINITY
        cdef Py_ssize_t knot = 0, i
        slack += 1e-12 * (1 + fabs(log_arrival))
        if not self.exceedances(slack - log_arrival):
            return 0
        for i in range(self.level.shape[0]):
            if self.values[i] - self.level[i] > best:
                best, knot = self.values[i] - self.level[i], i
        with gil:
            height = self.values[knot] + slack - log_arrival
            self.kept.append((n, shift, site[0], site[1], log_arrival, slack, knot, height))
            # A floor that would rise by little is not worth the closer look.
            if best > log_arrival + self.loss + 0.1:
                self.raise_floor(self.bottoms((n, shift, site[0], site[1], log_arrival)))
        return 0

    cdef raise_floor(self, bottoms):
        level = np.pad(np.maximum(self.low, bottoms, out=self.low), 1, "edge")
        for _ in range(level.ndim):
            level = np.minimum(level[1:], level[:len(level) - 1]).T
        np.asarray(self.level)[:] = level.ravel()
