from rbfield._ext.kernels cimport rb_stream
from rbfield._ext.schemes.link cimport Link
from rbfield._ext.schemes.scan_neighbours cimport Neighbours
from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class Screen:
    # One thread's test of a candidate term at a few earlier sites.
    #
    # Variable 0 is the centred field G at the candidate's site i, and variable r > 0 is
    # G[near[r]] - G[i]. Their Cholesky factor grows a row at a time, as far as candidates get.
    # Its first `depth` rows are kept for the first `cached` positions of the scan.
    cdef GaussianVectors vectors
    cdef Neighbours neighbours
    cdef Link link                        # it holds the candidate
    cdef const double[::1] half_variance  # of G
    cdef double noise                     # the rounding of a covariance, apart from its own size
    cdef double widest                    # the largest half variance
    cdef int lead                         # variables that the link gives: 1, or 2 with its centre
    cdef int most, depth, cached          # `most` is k, the number of neighbours
    cdef double[:, ::1] kept_rows
    cdef int[:, ::1] kept_near
    cdef double[::1] spare_rows
    cdef int[::1] spare_near
    cdef double* rows                     # the factor of the last candidate
    cdef int* near
    cdef int count                        # its variables
    cdef double normals[MOST_COLUMNS]     # and their independent standard normals

    # Whether the candidate at this position stays below `top` at the neighbours.
    cdef int passes(self, int position, const double* top, rb_stream* state) except -1 nogil
    # Condition a plain vector on the last candidate that passed. The vector becomes that term,
    # up to the shift that is returned.
    cdef double complete(self, double* vector, rb_stream* state) except? -1 nogil
    cdef int add_row(self, int r) except -1 nogil
    # The rounding error of the conditional variance of variable r, whose row has its entries.
    cdef double uncertainty(self, int r, double gamma) noexcept nogil
