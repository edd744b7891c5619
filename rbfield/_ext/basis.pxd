from rbfield._ext.part cimport Part


cdef class SeriesBasis(Part):
    # X(t) = scale * (Z_0 trend(t) + sum_j 2^(-alpha j) / 2 * sum_k Z_jk wavelet(2^j t - k))
    cdef public double alpha
    cdef public double scale
    cdef public object coefficients  # the frozen law of Z, or None for the standard normal

    # What a compiled subclass overrides: the wavelet at `count` points of [0, 1).
    cdef int fill(self, const double* u, double* out, Py_ssize_t count) except -1 nogil
