"""The loops of Pareto processes. Each writes log Y."""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.string cimport memcpy

from rbfield._ext.kernels cimport rb_exponential, rb_stream, rb_uniform
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.schemes.term_source cimport TermSource
from rbfield._ext.terms cimport Terms


cdef class EventLoop(RecordScheme):
    """A term that exceeds 1 at one of `sites`, picked uniformly. Its note is the candidates.

    With `first`, a term is kept only if no earlier site exceeds 1, so that each term with a
    maximum above 1 is counted once.
    """

    cdef readonly TermSource source
    cdef const Py_ssize_t[::1] sites
    cdef double[::1] ones  # the ceiling, if only a term's first exceedance counts

    def __init__(self, TermSource source not None, size, sites, first):
        self.source, self.sites = source, np.asarray(sites, np.intp)
        self.ones = source.entered(np.zeros(size)) if first else None

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        while not self.attempt(terms, top):
            terms.notes[0] += 1
        terms.notes[0] += 1
        return 0

    def thin(self, Terms terms not None, long long start, long long end, double[:, ::1] out,
             long long[::1] numbers):
        """Try the candidates from `start` up to `end`, until `out` is full of those that are kept.

        They get their `numbers`. Return how many there are, and the next candidate.
        """
        cdef Py_ssize_t kept = 0
        with nogil:
            while start < end and kept < out.shape[0]:
                terms.expected = (end - start) * (terms.used + 1.0) / (start + 100.0)
                numbers[kept], start = start, start + 1
                kept += self.attempt(terms, &out[kept, 0])
        return kept, start

    cdef int attempt(self, Terms terms, double* top) except -1 nogil:
        # Whether one candidate is an event, which is then in `top`.
        cdef rb_stream* state = &terms.stream.state
        cdef Py_ssize_t site = self.sites[<Py_ssize_t>(rb_uniform(state) * self.sites.shape[0])]
        cdef const double* ones = NULL if self.ones is None else &self.ones[0]
        cdef double* term
        terms.stream.tick(300)
        if not self.source.through(terms, site, rb_exponential(state), ones, &term):
            return 0
        memcpy(top, term, terms.size * sizeof(double))
        return self.keeps(top, terms.size, state)

    cdef int keeps(self, double* top, Py_ssize_t size, rb_stream* state) except -1 nogil:
        # Whether this is the event. It may be rescaled first.
        return 1


cdef double largest(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double most = -INFINITY
    cdef Py_ssize_t i
    for i in range(size):
        most = max(most, values[i])
    return most


cdef int rescale(double* top, Py_ssize_t size, double log_risk, rb_stream* state) noexcept nogil:
    # Give the term a new risk, which is standard Pareto.
    cdef double shift = rb_exponential(state) - log_risk
    cdef Py_ssize_t i
    for i in range(size):
        top[i] += shift
    return 1


cdef class SumLoop(EventLoop):
    """The risk is the sum over `sites`, which may repeat, times `weight`."""

    cdef public double weight

    cdef int keeps(self, double* top, Py_ssize_t size, rb_stream* state) except -1 nogil:
        cdef double most = largest(top, size), total = 0
        cdef Py_ssize_t i
        for i in range(self.sites.shape[0]):
            total += exp(top[self.sites[i]] - most)
        return rescale(top, size, most + log(self.weight * total), state)


cdef class MinimumLoop(EventLoop):
    """The risk is the least value."""

    cdef int keeps(self, double* top, Py_ssize_t size, rb_stream* state) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(size):
            if not top[i] > 0:
                return 0
        return 1


cdef class BoundedLoop(EventLoop):
    """`risk` takes the log of a term whose maximum is 1, and returns at most `bound`."""

    cdef public object risk
    cdef public double bound

    cdef int keeps(self, double* top, Py_ssize_t size, rb_stream* state) except -1 nogil:
        cdef double most = largest(top, size), risk
        with gil:
            risk = self.risk(np.asarray(<double[:size]>top) - most)
        return rb_uniform(state) * self.bound < risk and rescale(top, size, most + log(risk), state)
