from rbfield._ext.terms cimport Terms


cdef class TermSource:
    # One thread's supply of a model's terms, each through a given value at a given site. That is
    # all that extremal functions, Pareto events and catalogues need to know of a model.

    # Put a ceiling, in place, from the Gumbel scale on the one that `through` reads.
    cdef void enter(self, double* ceiling, Py_ssize_t size) noexcept nogil
    # Point `term` at a new term on the Gumbel scale, which has this value at the site and lasts
    # until the next call. Return 0 instead if it passes any `ceiling` at a site visited earlier.
    cdef int through(self, Terms terms, int site, double value, const double* ceiling,
                     double** term) except -1 nogil
