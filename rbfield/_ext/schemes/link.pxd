from rbfield._ext.kernels cimport rb_stream


cdef class Centring:
    cdef const int[::1] sites
    cdef const double[::1] weights
    cdef readonly double jitter
    cdef readonly double spread        # the weighted mean of gamma between the centre's sites
    cdef readonly object half_variance
    cdef const double[:, ::1] moments  # by site: half the variance, and 1 / its deviation

    # G - X, for a plain vector X.
    cdef double offset(self, const double* vector, rb_stream* state) noexcept nogil


cdef class Link:
    # One thread's way from a Gaussian vector and an arrival to a term of a max-stable field.
    #
    # The running maximum is held on a scale of the link's choosing, which rises with the Gumbel
    # scale. A link has one candidate at a time: a term given by its value at one site.
    cdef double y              # the candidate's value at its site
    cdef double x              # the Gaussian field there, in standard deviations
    cdef double pull           # how many times a term at a site carries -gamma(:, site)
    cdef const double* minus   # what a plain term has less than its vector, or NULL
    # A link may also fix the field at a centre that is no site, with the same variance: gamma from
    # each site to there, or NULL; and the candidate's standard normal there, given x.
    cdef const double* to_centre
    cdef double at_centre
    cdef double covered        # log A*: the terms that arrive by then are no candidates
    cdef int slot              # of the tail's staircase, from the last call of `rate`

    # From the Gumbel scale to the link's own, and back.
    cdef void enter(self, double* top, Py_ssize_t size) noexcept nogil
    cdef void leave(self, double* top, Py_ssize_t size) noexcept nogil
    cdef void cover(self, double log_arrival) noexcept nogil
    # About the chance that a plain term arriving at A* exceeds `level` at the site.
    cdef double crowding(self, int site, double level) noexcept nogil
    # Make a plain vector the term of this arrival, up to `minus` and the shift that is returned.
    cdef double plain(self, double* vector, Py_ssize_t size, double log_arrival, rb_stream* state) \
        noexcept nogil

    # A bound on the expected number of candidates above `level` at the site.
    cdef double rate(self, int site, double level) noexcept nogil
    # Take the rates of `sites` off the clock, up to the first that it falls within. Return how many
    # were passed. A link overrides this only to spare a call for each site.
    cdef int skip(self, const int* sites, int count, const double* top, double* clock) \
        noexcept nogil
    # Take the point at `clock` of that rate as the candidate. False if it is thinned away.
    cdef bint propose(self, int site, double clock, double level, rb_stream* state) noexcept nogil
    # Take a candidate of this value on the Gumbel scale, whatever its arrival.
    cdef void through(self, double value, rb_stream* state) noexcept nogil
    # Whether it exceeds `level` where the field is `increment` above that at its site.
    cdef bint exceeds(self, double increment, double gamma, double level) noexcept nogil
    # The value at the site of the field that `x` refers to, for a plain vector.
    cdef double centred(self, const double* vector, int site, rb_stream* state) noexcept nogil
    # Its value at the centre.
    cdef double centre(self, const double* vector, rb_stream* state) noexcept nogil
    # Make a completed vector the candidate's term, up to the shift that is returned.
    cdef double term(self, double* vector, Py_ssize_t size, int site) noexcept nogil
