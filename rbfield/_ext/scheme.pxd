from rbfield._ext.part cimport Part
from rbfield._ext.terms cimport Terms


cdef class RecordScheme(Part):
    # A rule for which terms can still matter.

    # Write one sample at the terms.size sites. `top` arrives full of -inf, and a walk, if there
    # is one, has begun. By default this calls the Python method `sample`.
    cdef int run(self, Terms terms, double* top) except -1 nogil
