from rbfield._ext.kernels cimport rb_stream


cdef class Stream:
    # One thread's source of randomness, and its way of noticing that it should stop.
    cdef rb_stream state    # pass &state to rb_uniform, rb_normal and rb_exponential
    cdef double work        # nanoseconds, roughly, since the last look for an interrupt
    cdef object numpy       # the Generator for Python callbacks, made when first needed
    cdef public object stop  # a threading.Event that cancels the run, or None

    # Standard normals in bulk.
    cdef int fill(self, double* out, Py_ssize_t count) except -1 nogil
    # Every loop without a fixed end calls this; it raises on Ctrl-C or on `stop`.
    cdef int tick(self, double nanoseconds) except -1 nogil
