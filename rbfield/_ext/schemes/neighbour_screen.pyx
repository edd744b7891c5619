"""Screening: draw a candidate one neighbour at a time, and reject it at the first exceedance."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from rbfield._ext.kernels cimport rb_normal, simd

# After its r entries, row r holds these.
cdef enum:
    SPREAD = 0   # the diagonal entry; zero for a neighbour that the others determine
    INVERSE = 1  # one over it, or zero
    GAMMA = 2    # the semivariogram to the candidate's site
    MARGIN = 3   # how far a determined neighbour must exceed for that to be sure
    EXTRA = 4

# Before `near`, its header holds these.
cdef enum:
    READY = -3   # rows built
    KNOWN = -2   # entries of `near`, the site itself included
    ASKED = -1   # entries asked for: if more than are known, there are no others
    HEADER = 3

cdef double EPS = 2.0 ** -52
# A neighbour is drawn only if its conditional variance is this many times its rounding error.
cdef double CERTAINTY = 1e6
# A normal has no mass beyond this many standard deviations in float64.
cdef double SURELY = 40


cdef inline Py_ssize_t start(Py_ssize_t r) noexcept nogil:
    return r * (r - 1) // 2 + EXTRA * r


cdef class Screen:
    """Screens with at most `most` neighbours, keeping factors in at most `cache_bytes`."""

    def __cinit__(self, GaussianVectors vectors not None, Neighbours neighbours not None,
                  Link link not None, half_variance, int most, cache_bytes):
        self.link = link
        self.vectors, self.neighbours, self.half_variance = vectors, neighbours, half_variance
        self.widest = half_variance.max()
        # Even exact columns are rounded where `complete` adds them up, with the kriging weights.
        self.noise = max(vectors.resolution, 10 * EPS * self.widest / CERTAINTY)
        self.lead = 1 + (link.to_centre != NULL)
        self.most = min(most + self.lead - 1, MOST_COLUMNS - 1)
        self.depth = min(self.most + 1, 41 if vectors.size <= 8192 else 9)
        self.cached = min(vectors.size, cache_bytes // (8 * start(self.depth)))
        self.kept_rows = np.empty((self.cached, start(self.depth)))
        self.kept_near = np.zeros((self.cached, HEADER + self.depth), np.intc)
        self.spare_rows = np.empty(start(self.most + 1))
        self.spare_near = np.zeros(HEADER + self.most + 1, np.intc)

    cdef int passes(self, int position, const double* top, rb_stream* state) except -1 nogil:
        cdef int room = self.most + 1, r = self.lead, c
        cdef double* row
        cdef double value
        if position < self.cached:
            self.rows, self.near = &self.kept_rows[position, 0], &self.kept_near[position, HEADER]
            room = self.depth
        else:
            self.rows, self.near = &self.spare_rows[0], &self.spare_near[HEADER]
            self.near[READY] = 0
        if self.near[READY] == 0:
            self.near[0] = self.neighbours.order[position]
            self.rows[SPREAD] = sqrt(2 * self.half_variance[self.near[0]])
            self.rows[INVERSE] = 1 / self.rows[SPREAD]
            if self.lead == 2:
                self.near[1] = self.near[0]
                self.add_row(1)
            self.near[READY] = self.near[KNOWN] = self.near[ASKED] = self.lead
        self.normals[0], self.normals[1] = self.link.x, self.link.at_centre
        while r <= self.most:
            if r == self.near[KNOWN]:
                if r < self.near[ASKED]:
                    break
                if r == room:
                    memcpy(&self.spare_rows[0], self.rows, start(r) * sizeof(double))
                    memcpy(&self.spare_near[0], self.near - HEADER, (HEADER + r) * sizeof(int))
                    self.rows, self.near = &self.spare_rows[0], &self.spare_near[HEADER]
                    room = self.most + 1
                self.near[ASKED] = min(5 * r - 4 * (self.lead - 1), room)
                self.near[KNOWN] = self.lead + self.neighbours.find(
                    position, self.near[ASKED] - self.lead, self.near + self.lead
                )
                continue
            if r == self.near[READY]:
                self.add_row(r)
            row = self.rows + start(r)
            self.normals[r] = rb_normal(state)
            value = -row[r + MARGIN]
            for c in range(r + 1):
                value += row[c] * self.normals[c]
            if self.link.exceeds(value, row[r + GAMMA], top[self.near[r]]):
                return 0
            r += 1
        self.count = r
        return 1

    cdef int add_row(self, int r) except -1 nogil:
        cdef double* row = self.rows + start(r)
        cdef const double* above
        cdef double gamma, entry, left, error
        cdef int c, b
        self.vectors.gather(self.near[r], self.near, r, row)
        if self.lead == 2:
            row[r > 1] = self.link.to_centre[self.near[r]]
        gamma = row[0]
        row[0] = self.rows[INVERSE] * (
            self.half_variance[self.near[r]] - self.half_variance[self.near[0]] - gamma
        )
        left = 2 * gamma - row[0] * row[0]
        for c in range(1, r):
            above = self.rows + start(c)
            entry = gamma + above[c + GAMMA] - row[c]
            for b in range(c):
                entry -= above[b] * row[b]
            row[c] = entry * above[c + INVERSE]
            left -= row[c] * row[c]
        row[r + GAMMA] = gamma
        error = self.uncertainty(r, gamma)
        if left > CERTAINTY * error or r < self.lead:
            row[r + SPREAD] = sqrt(left)
            row[r + INVERSE], row[r + MARGIN] = 1 / row[r + SPREAD], 0
        else:
            # The neighbour is not drawn, but it can still reject.
            row[r + SPREAD] = row[r + INVERSE] = 0
            row[r + MARGIN] = SURELY * sqrt(fabs(left) + 10 * error)
        self.near[READY] = r + 1
        return 0

    cdef double uncertainty(self, int r, double gamma) noexcept nogil:
        # The conditional variance is a quadratic form in the kriging weights, which magnify the
        # rounding of every covariance. In a smooth field they are huge while no pivot is small.
        cdef double[MOST_COLUMNS] rest
        cdef const double* above
        cdef double weight, total = 0, squares = 1, sizes = gamma
        cdef int c, b
        memcpy(rest, self.rows + start(r), r * sizeof(double))
        for c in range(r - 1, 0, -1):
            above = self.rows + start(c)
            weight = rest[c] * above[c + INVERSE]
            for b in range(c):
                rest[b] -= above[b] * weight
            total += weight
            squares += weight * weight
            sizes += weight * weight * above[c + GAMMA]
        weight = fabs(rest[0] * self.rows[INVERSE])
        squares += (1 - total) * (1 - total) + weight * weight
        return self.noise * squares + 8 * EPS * (sizes + self.widest * weight * sqrt(squares))

    cdef double complete(self, double* vector, rb_stream* state) except? -1 nogil:
        cdef double[MOST_COLUMNS] plain, weights
        cdef int[MOST_COLUMNS] sites
        cdef const double* row
        cdef const double* half_variance = &self.half_variance[0]
        cdef double value, total = 0, centred = self.link.centred(vector, self.near[0], state)
        cdef int r, c, columns = 0
        for r in range(self.count):
            row = self.rows + start(r)
            value = vector[self.near[r]] - vector[self.near[0]] if r else centred
            if 0 < r < self.lead:
                value = self.link.centre(vector, state) - centred
            for c in range(r):
                value -= row[c] * plain[c]
            plain[r] = value * row[r + INVERSE]
            self.normals[r] -= plain[r]
        # Solving with the transpose gives the kriging weight of each variable.
        for r in range(self.count - 1, 0, -1):
            row = self.rows + start(r)
            if row[r + INVERSE]:
                value = self.normals[r] * row[r + INVERSE]
                for c in range(r):
                    self.normals[c] -= row[c] * value
                sites[columns], weights[columns] = self.near[r], -value
                if r < self.lead:
                    simd.add_rows(vector, self.vectors.size, &self.link.to_centre,
                                  weights + columns, 1)
                else:
                    columns += 1
                total += value
        value = self.normals[0] * self.rows[INVERSE]
        sites[columns], weights[columns] = self.near[0], total - value - self.link.pull
        if self.link.pull:  # otherwise the variance is constant
            simd.add_rows(vector, self.vectors.size, &half_variance, &value, 1)
        self.vectors.add_columns(sites, weights, columns + 1, vector)
        return self.link.term(vector, self.vectors.size, self.near[0])
