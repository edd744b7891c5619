from rbfield._ext.kernels cimport rb_stream


cdef class TermLaw:
    # All that conditioning knows of a family: how its terms are made of a Gaussian field W.
    #
    # A term is W and a number, its `scale`, which together give its values on the Gumbel scale.

    # Whether only the increments of W matter. A term is then seen from its first station, with the
    # mean -gamma from there. Otherwise W has mean 0 and variance 1.
    cdef readonly bint is_pinned
    # Whether a term fixes W only up to a positive factor, which is then random too.
    cdef readonly bint has_radius

    # The W at which a term has the value `level`.
    cdef double reach(self, double level, double scale) noexcept nogil
    # The log of the derivative of that in the level.
    cdef double log_slope(self, double level, double scale) noexcept nogil
    # Draw a term through `level` at a station: return its W there, and set its scale.
    cdef double peak(self, double level, double* scale, rb_stream* state) noexcept nogil
    # Draw the length of W at so many stations, whose density has the extra factor exp(tilt * r).
    cdef double radius(self, int stations, double tilt, rb_stream* state) noexcept nogil
    # The scale that leaves a term as it is when its W is multiplied by `factor`.
    cdef double rescaled(self, double scale, double factor) noexcept nogil
    # With W = vector + shift, put `vector` on the Gumbel scale, up to the shift that is returned.
    cdef double to_gumbel(self, double* vector, Py_ssize_t size, double shift, double scale) \
        noexcept nogil
