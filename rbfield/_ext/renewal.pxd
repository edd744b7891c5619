from rbfield._ext.part cimport Part
from rbfield._ext.stream cimport Stream


cdef class RenewalProcess(Part):
    # The law of the positive, independent steps between arrivals.
    cdef bint python_sample  # a subclass overrides `sample`, so `draw` calls it back
    cdef bint python_sum     # or `sample_sum`

    # What a compiled subclass overrides: write `count` steps. Threads share the object.
    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil
    # What others call: `fill` or the Python override, with the steps checked.
    cdef int draw(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil

    # The sum of `count` steps, a whole number that may pass 2^63. A compiled subclass that
    # overrides this defines `_sums` to return True.
    cdef double total(self, Stream stream, double count) except -1 nogil
    # What others call: `total` or the Python override, checked.
    cdef double draw_sum(self, Stream stream, double count) except -1 nogil


# Steps of `base`, each kept with probability exp(-theta * min(step, cap)). Write at least one and
# at most `most`, and return how many.
cdef Py_ssize_t draw_tilted(
    RenewalProcess base, double theta, double cap, Stream stream, double* out, Py_ssize_t most
) except -1 nogil
