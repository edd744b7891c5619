from rbfield._ext.renewal cimport RenewalProcess
from rbfield._ext.stream cimport Stream


cdef class Walk:
    # One thread's arrivals A_1, A_2, ..., drawn with the last time that S_n = gamma n - A_n is
    # not negative (Algorithm S). Indices are whole numbers held in doubles.
    cdef readonly double gamma
    cdef readonly double last_passage  # N_A: A_n > gamma n for every n >= N_A
    cdef RenewalProcess renewal
    cdef RenewalProcess tilted   # the law under the tilt, or None to thin `renewal`
    cdef double theta            # the tilt, at most Cramer's root
    cdef double log_growth       # log E exp(theta S_1): zero at the root, negative below it
    cdef double cap              # S moves by min(step, cap), and A by the whole step
    cdef Stream stream
    cdef double steps[2][256]    # unused nominal and tilted steps
    cdef int left[2]
    cdef int batch               # steps drawn at a time
    cdef double* held            # held[i] is A at the index first + i
    cdef Py_ssize_t count, capacity
    cdef double first
    cdef double needed           # no arrival before this index will be asked for again
    cdef public bint remember    # `move_to` lets go of nothing
    cdef bint jumps              # it may pass over the arrivals that it lets go of
    cdef double[::1] marks, marked  # indices whose arrivals are noted in passing, and those
    cdef Py_ssize_t passed       # marks
    cdef double height           # S at the last arrival held

    # Start a new sequence, and draw it up to its last passage.
    cdef int begin(self) except -1 nogil
    # A_n, drawing on if need be.
    cdef double arrival(self, double n) except -1 nogil
    # A_n, letting go of the arrivals before it, so that memory stays bounded.
    cdef double move_to(self, double n) except -1 nogil
    # Whether log A_n < limit. The walk stops as soon as an earlier arrival settles that, and
    # lets go of the arrivals before n.
    cdef int comes_before(self, double n, double limit) except -1 nogil
    # A sure lower bound on A_n and all later arrivals, without drawing.
    cdef double floor(self, double n) noexcept nogil

    cdef int step(self, int tilt) except -1 nogil
    cdef int descend(self) except -1 nogil
    cdef int climb(self) except -1 nogil
    cdef int jump(self, double n) except -1 nogil
    cdef int stay_below(self, Py_ssize_t length) except -1 nogil
