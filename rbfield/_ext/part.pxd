cdef class Part:
    # The base of the four abstract classes: it prints and pickles them by their parameters.
    # A compiled subclass lists its `cdef public` attributes in the tuple `_parameters`.
    pass
