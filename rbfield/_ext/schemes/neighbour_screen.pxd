from rbfield._ext.kernels cimport rb_stream
from rbfield._ext.schemes.link cimport Link
from rbfield._ext.schemes.scan_neighbours cimport Neighbours
from rbfield._ext.schemes.screen_factor cimport Factor, FactorAlgebra
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class Screen:
    # One thread's test of a candidate term at a few earlier sites.
    cdef GaussianVectors vectors
    cdef Neighbours neighbours
    cdef Link link                     # it holds the candidate
    cdef FactorAlgebra algebra
    cdef int most                      # variables: the link's own, and the neighbours
    # The first rows of the first `cached` positions are kept. A spare factor follows those.
    cdef int cached
    cdef Factor* factors
    cdef list storage
    cdef Factor* factor                # of the last candidate
    cdef int count                     # its variables
    cdef double normals[MOST_COLUMNS]  # and their independent standard normals

    # Whether the candidate at this position stays below `top` at the neighbours.
    cdef int passes(self, int position, const double* top, rb_stream* state) except -1 nogil
    # Condition a plain vector on the last candidate that passed. The vector becomes that term,
    # up to the shift that is returned.
    cdef double complete(self, double* vector, rb_stream* state) except? -1 nogil
