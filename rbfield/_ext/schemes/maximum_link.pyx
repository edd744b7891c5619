"""The link of a maximum of Gaussian fields, whose terms are the fields W themselves."""
from libc.math cimport INFINITY, erfc, exp, log
from scipy.special.cython_special cimport ndtri

from rbfield._ext.kernels cimport TAIL, rb_stream, tail_slot
from rbfield._ext.schemes.link cimport Link


cdef class MaximumLink(Link):
    """On the scale of W. A year's fields arrive at the unit rate, up to the time `count`.

    A value w is passed at the rate ``count * (1 - Phi(w))``. The warm-up either draws every field,
    or with ``every=False`` none.
    """

    cdef double count, log_count
    cdef double left  # the mean number of fields that the warm-up has not drawn
    cdef bint every

    def __cinit__(self, double count, bint every):
        self.count, self.log_count, self.left, self.every = count, log(count), count, every

    cdef inline double from_gumbel(self, double value) noexcept nogil:
        return -ndtri(exp(-value - self.log_count)) if value > -self.log_count else -INFINITY

    cdef void enter(self, double* top, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(size):
            top[i] = self.from_gumbel(top[i])

    cdef void leave(self, double* top, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(size):
            top[i] = -log(self.count / 2 * erfc(top[i] * 0.7071067811865476))

    cdef void cover(self, double log_arrival) noexcept nogil:
        self.left = max(self.count - exp(log_arrival), 0)

    cdef double crowding(self, int site, double level) noexcept nogil:
        return INFINITY if self.every and self.left > 0 else 0

    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
            noexcept nogil:
        return 0 if log_arrival <= self.log_count else -INFINITY

    cdef double rate(self, int site, double level) noexcept nogil:
        return self.left * TAIL[tail_slot(level)]

    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil:
        self.y = self.x = -ndtri(clock / self.left)
        return self.y > level

    cdef void through(self, double value, rb_stream* state) noexcept nogil:
        self.y = self.x = max(self.from_gumbel(value), -9)  # the last rate that float64 tells

    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil:
        return self.y + increment > level
