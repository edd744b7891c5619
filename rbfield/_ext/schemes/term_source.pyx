"""The terms of a model through a site: from Gaussian vectors, or from a function in Python."""
import numpy as np

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from rbfield._ext.kernels cimport exp_above, rb_stream, simd
from rbfield._ext.schemes.link cimport Link
from rbfield._ext.schemes.neighbour_screen cimport Screen
from rbfield._ext.schemes.scan_neighbours cimport Neighbours

# Of terms in stock, for each thread; and of one call's result, which should stay in the cache.
cdef Py_ssize_t STOCK_VALUES = 2 ** 22, CALL_VALUES = 2 ** 13


cdef class TermSource:
    """The base of the sources. It makes no terms."""

    cdef void enter(self, double* ceiling, Py_ssize_t size) noexcept nogil:
        pass

    cdef int through(self, Terms terms, int site, double value, const double* ceiling,
                     double** term) except -1 nogil:
        return 0

    def entered(self, ceiling):
        """Return a ceiling on the Gumbel scale as `draw` takes it."""
        cdef double[::1] own = np.array(ceiling, float)
        self.enter(&own[0], own.shape[0])
        return np.asarray(own)

    def draw(self, Terms terms not None, const Py_ssize_t[::1] sites, const double[::1] values,
             const double[::1] ceiling, double[:, ::1] out):
        """Draw a term through each site and value, until `out` is full of those that are kept.

        Return the numbers of those, and how many were tried. Without a `ceiling` all are kept.
        """
        cdef Py_ssize_t[::1] numbers = np.empty(out.shape[0], np.intp)
        cdef Py_ssize_t tried = 0, kept = 0, count = sites.shape[0]
        cdef const double* levels = NULL
        cdef double* term
        if ceiling is not None:
            levels = &ceiling[0]
        with nogil:
            while tried < count and kept < out.shape[0]:
                terms.expected = (count - tried - 1) * (kept + 1.0)
                terms.expected /= tried + (30 if levels else 1)
                terms.stream.tick(300)
                if self.through(terms, sites[tried], values[tried], levels, &term):
                    memcpy(&out[kept, 0], term, terms.size * sizeof(double))
                    numbers[kept], kept = tried, kept + 1
                tried += 1
        return np.asarray(numbers)[:kept], tried


cdef class ScreenedSource(TermSource):
    """The terms of a link. Without a ceiling, its screen must have no neighbours."""

    cdef Link link
    cdef Screen screen
    cdef Neighbours neighbours

    def __cinit__(self, Screen screen not None):
        self.link, self.screen, self.neighbours = screen.link, screen, screen.neighbours

    cdef void enter(self, double* ceiling, Py_ssize_t size) noexcept nogil:
        self.link.enter(ceiling, size)

    cdef int through(self, Terms terms, int site, double value, const double* ceiling,
                     double** term) except -1 nogil:
        cdef rb_stream* state = &terms.stream.state
        cdef const int* rank = &self.neighbours.rank[0]
        cdef Py_ssize_t i
        self.link.through(value, state)
        if not self.screen.passes(rank[site], ceiling, state):
            return 0
        cdef double* vector = terms.take()
        cdef double shift = self.screen.complete(vector, state)
        if ceiling and simd.above_earlier(vector, ceiling, shift, rank, rank[site], terms.size):
            return 0
        for i in range(terms.size):
            vector[i] += shift
        self.link.leave(vector, terms.size)
        vector[site], term[0] = value, vector
        return 1


cdef inline int shifted(double* vector, Py_ssize_t size, int site, double value,
                        const double* ceiling, double** term) noexcept nogil:
    # `through`, for a vector that is the term but for a constant. Sites are visited in order.
    cdef double shift = value - vector[site]
    cdef Py_ssize_t i
    if ceiling and simd.count_above(vector, ceiling, shift, site):
        return 0
    for i in range(size):
        vector[i] += shift
    term[0] = vector
    return 1


cdef class TiltedSource(TermSource):
    """The terms of a Brown-Resnick field, ``X - gamma(:, site)``, with no screen."""

    cdef int through(self, Terms terms, int site, double value, const double* ceiling,
                     double** term) except -1 nogil:
        cdef double* vector = terms.take()
        cdef double minus = -1
        terms.vectors.add_columns(&site, &minus, 1, vector)
        return shifted(vector, terms.size, site, value, ceiling, term)


cdef inline bint surely_passes(const double* ratios, double value, const double* ceiling,
                               int site) noexcept nogil:
    # Whether a term with these ratios to its value at the site is above an earlier site's ceiling.
    cdef double shift = value - log(ratios[site]), room
    cdef int i
    for i in range(site):
        room = ceiling[i] - shift
        if ratios[i] > exp_above(room) and room < 700:  # the bound stops short of overflow
            return True
    return False


cdef class CalledSource(TermSource):
    """The terms that ``function(through, rng)`` returns on the Frechet scale, a row for each site.

    Each site has a shelf of terms that were drawn ahead. Among many sites, several share one.
    """

    cdef object function
    cdef double[:, :, ::1] shelves
    cdef Py_ssize_t[::1] owners, left  # by shelf: its site, and the terms that are still on it
    cdef Py_ssize_t[::1] orders        # by site: how many terms it has had in this block
    cdef long long seedings

    def __cinit__(self, function, Py_ssize_t size):
        cdef Py_ssize_t depth = max(min(STOCK_VALUES // size ** 2, CALL_VALUES // size), 1)
        cdef Py_ssize_t count = max(min(size, STOCK_VALUES // (depth * size)), 1)
        self.function, self.shelves = function, np.empty((count, depth, size))
        self.owners, self.left = np.zeros(count, np.intp), np.zeros(count, np.intp)
        self.orders = np.zeros(size, np.intp)

    cdef int through(self, Terms terms, int site, double value, const double* ceiling,
                     double** term) except -1 nogil:
        cdef Py_ssize_t shelf = site % self.shelves.shape[0]
        if self.seedings != terms.seedings:  # a block depends on its own seed alone
            self.seedings = terms.seedings
            self.left[:] = 0
            self.orders[:] = 0
        if not self.left[shelf] or self.owners[shelf] != site:
            with gil:
                self.restock(terms, site, shelf)
        self.left[shelf] -= 1
        terms.used += 1
        terms.stream.tick(20 + 2 * terms.size)
        cdef double* vector = &self.shelves[shelf, self.left[shelf], 0]
        cdef Py_ssize_t i
        # Most terms are turned away, and need no logarithms.
        if ceiling and surely_passes(vector, value, ceiling, site):
            return 0
        for i in range(terms.size):
            vector[i] = log(vector[i]) if vector[i] else -INFINITY
        return shifted(vector, terms.size, site, value, ceiling, term)

    cdef int restock(self, Terms terms, int site, Py_ssize_t shelf) except -1:
        # Orders grow with a site's use, so that a short run wastes few terms.
        cdef Py_ssize_t count = min(4 + 2 * self.orders[site], self.shelves.shape[1])
        self.left[shelf] = 0
        np.asarray(self.shelves[shelf, :count])[:] = self.function(np.full(count, site), terms.rng)
        self.owners[shelf], self.left[shelf] = site, count
        self.orders[site] += count
        terms.stream.poll()
        return 0
