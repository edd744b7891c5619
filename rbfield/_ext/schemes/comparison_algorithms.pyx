"""The loops of the paper's two comparison algorithms."""

from libc.math cimport INFINITY, exp, log

from rbfield._ext.kernels cimport rb_exponential, rb_uniform
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.schemes.term_source cimport TermSource
from rbfield._ext.terms cimport Terms


cdef class ExtremalFunctionsLoop(RecordScheme):
    """Dombry, Engelke and Oesting (2016): at each site, try the terms that exceed the maximum.

    The `source` must visit the sites in their order, and read a ceiling on the Gumbel scale.
    """

    cdef TermSource source

    def __cinit__(self, TermSource source not None):
        self.source = source

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double clock
        cdef double* term
        cdef int site
        for site in range(terms.size):
            clock = rb_exponential(&terms.stream.state)
            while -log(clock) > top[site]:
                if self.source.through(terms, site, -log(clock), top, &term):
                    terms.raise_to(top, term, NULL, 0)
                    break
                clock += rb_exponential(&terms.stream.state)
        return 0


cdef class DiekerMikoschLoop(RecordScheme):
    """Dieker and Mikosch (2015): terms scaled to sum to d, so none exceeds log(d / A_n)."""

    cdef TermSource source

    def __cinit__(self, TermSource source not None):
        self.source = source

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double arrival = rb_exponential(&terms.stream.state), lowest = -INFINITY, peak, total
        cdef double* vector
        cdef Py_ssize_t i
        cdef int site
        while log(terms.size / arrival) > lowest:
            site = <int>(rb_uniform(&terms.stream.state) * terms.size)
            self.source.through(terms, site, 0, NULL, &vector)
            peak, total, lowest = vector[0], 0, INFINITY
            for i in range(terms.size):
                peak = max(peak, vector[i])
            for i in range(terms.size):
                total += exp(vector[i] - peak)
            terms.raise_to(top, vector, NULL, log(terms.size / (arrival * total)) - peak)
            for i in range(terms.size):
                lowest = min(lowest, top[i])
            arrival += rb_exponential(&terms.stream.state)
        return 0
