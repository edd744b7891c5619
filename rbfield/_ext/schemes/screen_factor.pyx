"""The Cholesky factor of a candidate's neighbours, and the kriging of a vector onto them.

With h the half variance of G and i the candidate's site, the variables have the covariances

    C[0, 0] = 2 h(i)        C[r, 0] = h(r) - h(i) - gamma(r, i)
    C[r, c] = gamma(r, i) + gamma(c, i) - gamma(r, c).
"""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from rbfield._ext.kernels cimport simd
from rbfield._ext.vectors cimport MOST_COLUMNS

cdef double EPS = 2.0 ** -52
# A neighbour is drawn only if its conditional variance is this many times its rounding error.
cdef double CERTAINTY = 1e6
# A normal has no mass beyond this many standard deviations in float64.
cdef double SURELY = 40


cdef class FactorAlgebra:
    """For G with the semivariogram of `vectors`, and `half_variance` at each site."""

    def __init__(self, GaussianVectors vectors not None, half_variance):
        self.vectors, self.half_variance, self.lead = vectors, half_variance, 1
        self.widest = half_variance.max()
        # Even exact columns are rounded where `krige` adds them up, with the kriging weights.
        self.noise = max(vectors.resolution, 10 * EPS * self.widest / CERTAINTY)

    cdef int begin(self, Factor* factor, int site) except -1 nogil:
        cdef Row* first = row_of(factor, 0)
        first.spread = sqrt(2 * self.half_variance[site])
        first.inverse, factor.ready = 1 / first.spread, 1
        factor.near[0] = factor.near[self.lead - 1] = site
        factor.known = factor.asked = self.lead
        return self.add_row(factor) if self.to_centre else 0

    cdef int add_row(self, Factor* factor) except -1 nogil:
        # L[r, c] = (C[r, c] - L[r, :c] @ L[c, :c]) / L[c, c], and L[r, r] is the root of the rest.
        cdef int r = factor.ready, site = factor.near[r], c, b
        cdef Row* row = row_of(factor, r)
        cdef double* own = entries(row)
        cdef const Row* above
        cdef double entry, left, error
        self.vectors.gather(site, factor.near, r, own)
        if self.to_centre:
            own[r > 1] = self.to_centre[site]
        row.gamma = own[0]
        entry = self.half_variance[site] - self.half_variance[factor.near[0]] - row.gamma
        own[0] = entry * row_of(factor, 0).inverse
        left = 2 * row.gamma - own[0] * own[0]
        for c in range(1, r):
            above = row_of(factor, c)
            entry = row.gamma + above.gamma - own[c]
            for b in range(c):
                entry -= entries(above)[b] * own[b]
            own[c] = entry * above.inverse
            left -= own[c] * own[c]
        error = self.uncertainty(factor, r)
        if left > CERTAINTY * error or r < self.lead:
            row.spread = sqrt(left)
            row.inverse, row.margin = 1 / row.spread, 0
        else:
            # The neighbour is not drawn, but it can still reject.
            row.spread = row.inverse = 0
            row.margin = SURELY * sqrt(fabs(left) + 10 * error)
        factor.ready = r + 1
        return 0

    cdef double uncertainty(self, const Factor* factor, int r) noexcept nogil:
        # The rounding error of the conditional variance of variable r. That is a quadratic form in
        # the kriging weights, which in a smooth field are huge while no pivot is small.
        cdef double[MOST_COLUMNS] weights
        cdef double total = 0, squares = 1, sizes = row_of(factor, r).gamma, first
        cdef int c
        memcpy(weights, entries(row_of(factor, r)), r * sizeof(double))
        solve_transposed(factor, r, weights)
        for c in range(1, r):
            total += weights[c]
            squares += weights[c] * weights[c]
            sizes += weights[c] * weights[c] * row_of(factor, c).gamma
        first = fabs(weights[0])
        squares += (1 - total) * (1 - total) + first * first
        return self.noise * squares + 8 * EPS * (sizes + self.widest * first * sqrt(squares))

    cdef int krige(self, const Factor* factor, int count, double* normals, const double* leading,
                   double pull, double* vector) except -1 nogil:
        # Give the first `count` variables of a plain vector the values L @ normals, which are
        # overwritten. `leading` holds its own values of those that are no neighbours. Up to a
        # constant, with w = C^-1 (L @ normals - its own values),
        #     vector += w[0] (h - gamma(:, i)) + sum_r w[r] (gamma(:, i) - gamma(:, r))
        #               - pull gamma(:, i).
        cdef double[MOST_COLUMNS] plain, weights
        cdef int[MOST_COLUMNS] sites
        cdef const double* half_variance = &self.half_variance[0]
        cdef const Row* row
        cdef double value, total = 0
        cdef int site = factor.near[0], columns = 0, r, c
        for r in range(count):
            row = row_of(factor, r)
            value = leading[r] if r < self.lead else vector[factor.near[r]] - vector[site]
            for c in range(r):
                value -= entries(row)[c] * plain[c]
            plain[r] = value * row.inverse
            normals[r] -= plain[r]
        solve_transposed(factor, count, normals)
        for r in range(1, count):
            sites[columns], weights[columns] = factor.near[r], -normals[r]
            total += normals[r]
            if r < self.lead:
                simd.add_rows(vector, self.vectors.size, &self.to_centre, weights, 1)
            elif normals[r]:
                columns += 1
        sites[columns], weights[columns] = site, total - normals[0] - pull
        if pull:  # otherwise the variance is constant
            simd.add_rows(vector, self.vectors.size, &half_variance, normals, 1)
        return self.vectors.add_columns(sites, weights, columns + 1, vector)

    def solved(self, const int[::1] near, double[::1] normals, double[::1] vector, double centred,
               double pull):
        """The dense factor of the sites `near`, after kriging `vector`: the kernels alone."""
        cdef int count = near.shape[0], r
        cdef double[::1] rows = np.zeros(doubles_before(count))
        cdef int[::1] sites = np.array(near)
        cdef Factor factor = Factor(0, 0, 0, count, &sites[0], &rows[0])
        self.begin(&factor, near[0])
        lower = np.zeros((count, count))
        for r in range(count):
            if r:
                self.add_row(&factor)
                lower[r, :r] = <double[:r]>entries(row_of(&factor, r))
            lower[r, r] = row_of(&factor, r).spread
        self.krige(&factor, count, &normals[0], &centred, pull, &vector[0])
        return lower


cdef inline void solve_transposed(const Factor* factor, int count, double* x) noexcept nogil:
    # x becomes L^-T x, with zero for a variable that is not drawn.
    cdef const Row* row
    cdef double value
    cdef int r, c
    for r in range(count - 1, -1, -1):
        row = row_of(factor, r)
        x[r] = value = x[r] * row.inverse
        for c in range(r):
            x[c] -= entries(row)[c] * value
