from rbfield._ext.stream cimport Stream


cdef class HittingTerms:
    # One thread's source of the terms that reach the observed values, at the k stations alone.
    #
    # A Brown-Resnick term (dof is zero) is a row of `values`, on the Gumbel scale. For an
    # extremal-t term the row holds W, and the term is dof * log W + its entry of `scales`.
    cdef int size
    cdef double dof
    cdef const double[::1] observed  # on the Gumbel scale
    cdef double[:, ::1] values
    cdef double[::1] scales
    cdef double effort               # of the last draw: proposals, or sweeps

    # Draw the terms, and return how many there are.
    cdef int draw(self, Stream stream) except -1 nogil
