from rbfield._ext.conditioning.term_laws cimport TermLaw
from rbfield._ext.stream cimport Stream


cdef class HittingTerms:
    # One thread's source of the terms that reach the observed values, at the k stations alone.
    #
    # A term is a row of `values`, which holds its Gaussian field W, and an entry of `scales`.
    cdef int size
    cdef int width                   # of a row, which is filled up with zeros for the kernels
    cdef TermLaw law
    cdef const double[::1] observed  # on the Gumbel scale
    cdef double[:, ::1] values
    cdef double[::1] scales
    cdef double effort               # of the last draw: proposals, or sweeps

    # Draw the terms, and return how many there are.
    cdef int draw(self, Stream stream) except -1 nogil
