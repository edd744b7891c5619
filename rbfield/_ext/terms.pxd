from rbfield._ext.stream cimport Stream
from rbfield._ext.vectors cimport GaussianVectors
from rbfield._ext.walk cimport Walk


cdef class Terms:
    # One thread's supply of the terms -log A_n + X_n, from which a scheme builds a sample.
    cdef GaussianVectors vectors
    cdef Walk walk                  # None under a max-stable scheme, which draws its own arrivals
    cdef Stream stream              # for scalars
    cdef Stream noise               # for vectors alone, so that batching changes no value
    cdef readonly Py_ssize_t size   # d
    cdef const double[::1] variances
    cdef double largest             # of the variances
    cdef readonly object sites
    cdef public object loop         # this thread's compiled scheme
    cdef double used                # vectors taken for this sample
    cdef double expected            # vectors that the block is thought to need after this sample
    cdef double notes[8]            # the scheme's own statistics for this sample
    cdef double[::1] pool, scratch
    cdef Py_ssize_t drawn, taken
    cdef long long seedings         # blocks begun, by which a loop knows when to drop its stock
    cdef int* hits                  # by site, the term that gives the maximum; NULL if not wanted
    cdef int raised                 # terms that `raise_to` has been given for this sample

    # A new plain vector. The caller may change it; it lasts until the next call.
    cdef double* take(self) except NULL nogil
    # Turn a plain vector into one given that X = value at `site`.
    cdef int condition(self, double* vector, int site, double value) except -1 nogil
    # Raise `top` to the term `vector - minus + shift`. `minus` may be NULL.
    cdef void raise_to(self, double* top, const double* vector, const double* minus, double shift) \
        noexcept nogil
