"""The loops of the paper's two comparison algorithms."""

from libc.math cimport INFINITY, exp, log

from rbfield._ext.kernels cimport rb_exponential, rb_uniform, simd
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.terms cimport Terms


cdef double* seen_from(Terms terms, int site) except NULL nogil:
    # X - gamma(:, site): up to a constant, a term under the tilt towards `site`.
    cdef double* vector = terms.take()
    cdef double minus = -1
    terms.vectors.add_columns(&site, &minus, 1, vector)
    return vector


cdef class ExtremalFunctionsLoop(RecordScheme):
    """Dombry, Engelke and Oesting (2016): at each site, try the terms that exceed the maximum."""

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double clock, y
        cdef double* vector
        cdef int site
        for site in range(terms.size):
            clock = rb_exponential(&terms.stream.state)
            y = -log(clock)
            while y > top[site]:
                vector = seen_from(terms, site)
                if not simd.count_above(vector, top, y - vector[site], site):
                    simd.raise_to(top, vector, NULL, y - vector[site], terms.size)
                    break
                clock += rb_exponential(&terms.stream.state)
                y = -log(clock)
        return 0


cdef class DiekerMikoschLoop(RecordScheme):
    """Dieker and Mikosch (2015): terms scaled to sum to d, so none exceeds log(d / A_n)."""

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double arrival = rb_exponential(&terms.stream.state), lowest = -INFINITY, peak, total
        cdef double* vector
        cdef Py_ssize_t i
        while log(terms.size / arrival) > lowest:
            vector = seen_from(terms, <int>(rb_uniform(&terms.stream.state) * terms.size))
            peak, total, lowest = vector[0], 0, INFINITY
            for i in range(terms.size):
                peak = max(peak, vector[i])
            for i in range(terms.size):
                total += exp(vector[i] - peak)
            simd.raise_to(top, vector, NULL, log(terms.size / (arrival * total)) - peak, terms.size)
            for i in range(terms.size):
                lowest = min(lowest, top[i])
            arrival += rb_exponential(&terms.stream.state)
        return 0
