from rbfield._ext.stream cimport Stream
from rbfield._ext.walk cimport Walk


cdef class RecordSearch:
    # Finds every index n at which X_n + lift(n) - log A_n may exceed a level at some site,
    # without drawing the other terms. Epoch e holds the indices from 2^e to 2^(e + 1) - 1.
    cdef const double[::1] spread   # the standard deviation of X at each site
    cdef double[::1] inverse
    cdef double widest
    cdef const Py_ssize_t[::1] faint  # sites of too small a variance to be conditioned on
    cdef double copies              # how many variables like it each site stands for
    cdef const double[::1] lifts    # by epoch; not falling
    cdef const double[::1] slopes   # by epoch: no later rise of `lifts` is larger
    cdef double[::1] cumulative     # the block's bounds on the sites' probabilities, summed
    cdef double[::1] starts         # the levels, in deviations, that those bounds are the tails of
    cdef double block_end, hazard, clock
    cdef bint far                   # one bound now serves all sites
    cdef double far_level, far_z

    # The term that `advance` found.
    cdef double n, log_arrival, lift
    cdef int site                   # -1: draw it plainly
    cdef double value               # else draw it given X = value at the site, and keep it with
    #                                 probability 1 / (the number of sites that exceed)

    cdef void begin(self, Stream stream) noexcept nogil
    # Move to the next term and return 1, or return 0 if none is left. Levels must never fall.
    cdef int advance(self, Stream stream, Walk walk, const double* level) except -1 nogil
    cdef bint nothing_later(self, const double* level, double shift, int epoch) noexcept nogil
    cdef int open_block(self, Walk walk, const double* level) except -1 nogil
    cdef double tabulate(self, const double* level, double shift) noexcept nogil
