"""Screening: draw a candidate one neighbour at a time, and reject it at the first exceedance."""

import numpy as np

from libc.string cimport memcpy

from rbfield._ext.kernels cimport rb_normal
from rbfield._ext.schemes.screen_factor cimport Row, doubles_before, entries, row_of

cdef enum:
    # The rows that are kept for a position: among few sites, and among many.
    DEEP = 41
    SHALLOW = 9
    FEW = 8192
    GROWTH = 5  # of the number of neighbours, from one search for them to the next


cdef class Screen:
    """Screens with at most `most` neighbours, keeping factors in at most `cache_bytes`."""

    def __cinit__(self, GaussianVectors vectors not None, Neighbours neighbours not None,
                  Link link not None, half_variance, int most, cache_bytes):
        self.vectors, self.neighbours, self.link = vectors, neighbours, link
        self.algebra = FactorAlgebra(vectors, half_variance)
        self.algebra.to_centre, self.algebra.lead = link.to_centre, 1 + (link.to_centre != NULL)
        self.most = min(most + self.algebra.lead, MOST_COLUMNS)
        cdef int depth = min(self.most, DEEP if vectors.size <= FEW else SHALLOW), at
        self.cached = min(vectors.size, cache_bytes // (8 * doubles_before(depth)))
        cdef Py_ssize_t each = doubles_before(depth)
        cdef double[::1] rows = np.empty(self.cached * each + doubles_before(self.most))
        cdef int[::1] near = np.empty(self.cached * depth + self.most, np.intc)
        cdef unsigned char[::1] factors = np.empty((self.cached + 1) * sizeof(Factor), np.uint8)
        self.storage, self.factors = [rows, near, factors], <Factor*>&factors[0]
        for at in range(self.cached + 1):
            self.factors[at] = Factor(0, 0, 0, depth, &near[at * depth], &rows[at * each])
        self.factors[self.cached].room = self.most

    cdef int passes(self, int position, const double* top, rb_stream* state) except -1 nogil:
        # Variable r is L[r] @ normals.
        cdef int r = self.algebra.lead, c
        cdef const Row* row
        cdef double value
        recall(self, position)
        self.normals[0], self.normals[1] = self.link.x, self.link.at_centre
        while r < self.factor.ready or (r < self.most and extend(self, position)):
            row = row_of(self.factor, r)
            self.normals[r] = rb_normal(state)
            value = row.spread * self.normals[r] - row.margin
            for c in range(r):
                value += entries(row)[c] * self.normals[c]
            if self.link.exceeds(value, row.gamma, top[self.factor.near[r]]):
                return 0
            r += 1
        self.count = r
        return 1

    cdef double complete(self, double* vector, rb_stream* state) except? -1 nogil:
        cdef int site = self.factor.near[0]
        cdef double[2] leading
        leading[0] = self.link.centred(vector, site, state)
        if self.link.to_centre:
            leading[1] = self.link.centre(vector, state) - leading[0]
        self.algebra.krige(self.factor, self.count, self.normals, leading, self.link.pull, vector)
        return self.link.term(vector, self.vectors.size, site)


cdef inline int recall(Screen screen, int position) except -1 nogil:
    # Take up the position's factor, as far as it is kept.
    screen.factor = &screen.factors[min(position, screen.cached)]
    if position >= screen.cached or not screen.factor.ready:
        screen.algebra.begin(screen.factor, screen.neighbours.order[position])
    return 0


cdef int extend(Screen screen, int position) except -1 nogil:
    # Add the row of the next neighbour, if there is one.
    cdef Factor* factor = screen.factor
    cdef int lead = screen.algebra.lead
    if factor.ready == factor.known:
        if factor.known < factor.asked:
            return 0
        if factor.known == factor.room:
            factor = screen.factor = spilled(factor, &screen.factors[screen.cached])
        factor.asked = min(lead + GROWTH * (factor.known - lead + 1) - 1, factor.room)
        factor.known = lead + screen.neighbours.find(
            position, factor.asked - lead, factor.near + lead
        )
        if factor.ready == factor.known:
            return 0
    screen.algebra.add_row(factor)
    return 1


cdef inline Factor* spilled(const Factor* full, Factor* spare) noexcept nogil:
    memcpy(spare.rows, full.rows, doubles_before(full.ready) * sizeof(double))
    memcpy(spare.near, full.near, full.known * sizeof(int))
    spare.ready, spare.known = full.ready, full.known
    return spare
