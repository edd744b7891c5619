"""The likelihood of every kind of margin, and Newton's method on it.

With ``g = log(1 + shape * (x - loc) / scale) / shape``, a year has ``exp(-g)`` values above x on
average. A record at x adds ``count * (-log(scale) - (1 + shape) * g) - exposure * exp(-g)``.
A maximum has a count and an exposure of 1. A peak has no exposure, and its threshold no count.
"""

import numpy as np

from libc.math cimport INFINITY, exp, expm1, fabs, isnan, log1p, sqrt
from libc.string cimport memcpy, memset

from cpython.exc cimport PyErr_CheckSignals

# Below -1 the likelihood has no maximum.
cdef double LEAST_SHAPE = -0.99, MOST_SHAPE = 5
cdef enum:
    MOST = 40    # coefficients
    STEPS = 200
MOST_COEFFICIENTS = MOST


cdef inline double record(double x, double count, double exposure, const double* at, double* score,
                          double* bend) noexcept nogil:
    # `at` holds loc, log scale, shape and 1 / scale. `bend` gets minus the 3 x 3 Hessian.
    cdef double shape = at[2], y = (x - at[0]) * at[3], u = shape * y, w = 1 / (1 + u)
    cdef double ratio, slope, curve, g, rate, pull
    cdef double[3] dg
    cdef int i, j
    if not u > -1:
        # Above its upper end a law has no values, which only a threshold can bear.
        memset(score, 0, 3 * sizeof(double))
        memset(bend, 0, 9 * sizeof(double))
        return 0 if count == 0 and y > 0 else -INFINITY
    if fabs(u) < 5e-3:  # log1p(u) / u, and its two derivatives
        ratio = 1 - u * (1. / 2 - u * (1. / 3 - u * (1. / 4 - u * (1. / 5 - u / 6))))
        slope = -1. / 2 + u * (2. / 3 - u * (3. / 4 - u * (4. / 5 - u * 5 / 6)))
        curve = 2. / 3 - u * (3. / 2 - u * (12. / 5 - u * 10 / 3))
    else:
        ratio = log1p(u) / u
        slope = (w - ratio) / u
        curve = (-w * w - 2 * slope) / u
    g = y * ratio
    if g < -50:
        return -INFINITY
    rate = exposure * exp(-g) if exposure else 0
    pull = rate - count * (1 + shape)
    dg[0], dg[1], dg[2] = -w * at[3], -w * y, y * y * slope
    # The Hessian of g.
    bend[0], bend[1], bend[2] = -shape * dg[0] * dg[0], w * w * at[3], dg[0] * dg[1]
    bend[4], bend[5], bend[8] = w * w * y, dg[1] * dg[1], y * y * y * curve
    for i in range(3):
        score[i] = pull * dg[i]
        for j in range(i, 3):
            bend[3 * i + j] = rate * dg[i] * dg[j] - pull * bend[3 * i + j]
            bend[3 * i + j] += count * ((j == 2) * dg[i] + (i == 2) * dg[j])
            bend[3 * j + i] = bend[3 * i + j]
    score[1] -= count
    score[2] -= count * g
    return -count * (at[1] + (1 + shape) * g) - rate


cdef class GEVLikelihood:
    """Records, by site and place, of `values` (NaN for none), `counts`, `exposures` and `years`.

    Coefficient k adds ``x[k] * by_site[site, k] * by_year[year, k]`` to the parameter `kinds[k]`:
    0 is loc, 1 the log scale and 2 the shape. The first three are their intercepts.
    """

    cdef const double[:, :] values, counts, exposures, by_site
    cdef const double[:, ::1] by_year
    cdef const int[:, :] years
    cdef const int[::1] kinds
    cdef int size
    cdef double gumbel, level  # a return level that is held, unless `gumbel` is NaN

    def __init__(self, values, counts, exposures, years, by_site, by_year, kinds):
        self.values, self.counts, self.exposures, self.years = values, counts, exposures, years
        self.by_site, self.by_year, self.kinds, self.size = by_site, by_year, kinds, len(kinds)

    cdef double add(self, Py_ssize_t first, Py_ssize_t end, const double* x, double* scores,
                    double* bends) noexcept nogil:
        # Add the scores and informations of some sites.
        cdef double[MOST] z
        cdef double[4] at
        cdef double[3] score
        cdef double[9] bend
        cdef double total = 0, log_scale = INFINITY
        cdef Py_ssize_t site, place
        cdef int size = self.size, year, k, m
        for site in range(first, end):
            for place in range(self.values.shape[1]):
                if isnan(self.values[site, place]):
                    continue
                year = self.years[site, place]
                at[0] = at[1] = at[2] = 0
                for k in range(size):
                    z[k] = self.by_site[site, k] * self.by_year[year, k]
                    at[self.kinds[k]] += x[k] * z[k]
                if not (LEAST_SHAPE <= at[2] <= MOST_SHAPE and fabs(at[1]) < 30):
                    return -INFINITY
                if at[1] != log_scale:
                    log_scale, at[3] = at[1], exp(-at[1])
                total += record(self.values[site, place], self.counts[site, place],
                                self.exposures[site, place], at, score, bend)
                if total == -INFINITY:
                    return total
                for k in range(size):
                    scores[k] += z[k] * score[self.kinds[k]]
                    for m in range(size):
                        bends[k * size + m] += (
                            z[k] * z[m] * bend[3 * self.kinds[k] + self.kinds[m]]
                        )
        return total

    cdef double evaluate(self, Py_ssize_t first, Py_ssize_t end, double* x, double* score,
                         double* bend) noexcept nogil:
        # With a level held, x[0] follows from the others: loc = level - scale * growth(shape).
        cdef int size = self.size, k, j
        cdef double scale = 0, growth = 0, up, down, total
        cdef double[3] slope
        if not isnan(self.gumbel):
            scale, growth = exp(x[1]), self.growth(x[2])
            x[0] = self.level - scale * growth
        memset(score, 0, size * sizeof(double))
        memset(bend, 0, size * size * sizeof(double))
        total = self.add(first, end, x, score, bend)
        if isnan(self.gumbel):
            return total
        up, down = self.growth(x[2] + 1e-5), self.growth(x[2] - 1e-5)
        slope[1], slope[2] = -scale * growth, -scale * (up - down) / 2e-5
        for j in range(1, 3):
            score[j] += slope[j] * score[0]
            for k in range(size):
                bend[j * size + k] += slope[j] * bend[k]
            for k in range(size):
                bend[k * size + j] += slope[j] * bend[k * size]
        bend[size + 1] -= score[0] * slope[1]
        bend[size + 2] = bend[2 * size + 1] = bend[size + 2] - score[0] * slope[2]
        bend[2 * size + 2] += score[0] * scale * (up - 2 * growth + down) / 1e-10
        for k in range(size):
            bend[k] = bend[k * size] = k == 0
        score[0] = 0
        return total

    cdef double growth(self, double shape) noexcept nogil:
        return expm1(shape * self.gumbel) / shape if shape else self.gumbel

    cdef bint climb(self, Py_ssize_t first, Py_ssize_t end, double* x, double* value,
                    double* bend) noexcept nogil:
        # Newton's steps, damped where they fail. Whether they end at a maximum.
        cdef double[MOST] score, step, tried, new_score
        cdef double[MOST * MOST] new_bend
        cdef double damping = 0, gain, found, longest
        cdef int size = self.size, _, k
        value[0] = self.evaluate(first, end, x, score, bend)
        for _ in range(STEPS if value[0] > -INFINITY else 0):
            if solve(bend, damping, score, step, size):
                gain, longest = 0, 1
                for k in range(size):
                    gain, longest = gain + score[k] * step[k], max(longest, 2 * fabs(step[k]))
                if gain < 1e-11 * (end - first):
                    if not damping:
                        return True
                    if damping > 1e-3:
                        return False
                    damping = 0
                    continue
                for k in range(size):
                    tried[k] = x[k] + step[k] / longest
                found = self.evaluate(first, end, tried, new_score, new_bend)
                if found > value[0] - 1e-13 * fabs(value[0]):
                    value[0], damping = found, damping / 8 if damping > 1e-4 else 0
                    memcpy(x, tried, size * sizeof(double))
                    memcpy(score, new_score, size * sizeof(double))
                    memcpy(bend, new_bend, size * size * sizeof(double))
                    continue
            damping = max(4 * damping, 1e-3)
        return False

    def maximise(self, double[:, ::1] x, sites=None, double gumbel=np.nan, levels=None):
        """Climb from each row of x, in place: for one of `sites`, or else for all together.

        Return the values, the informations, and which are maxima. With `levels`, the level whose
        standard Gumbel value is `gumbel` is held at those.
        """
        cdef Py_ssize_t count = x.shape[0], i, first = 0, end = self.values.shape[0]
        cdef double[::1] values = np.empty(count)
        cdef double[:, :, ::1] bends = np.empty((count, self.size, self.size))
        cdef unsigned char[::1] done = np.empty(count, np.uint8)
        self.gumbel = gumbel
        for i in range(count):
            if sites is not None:
                first = sites[i]
                end = first + 1
            self.level = 0 if levels is None else levels[i]
            with nogil:
                done[i] = self.climb(first, end, &x[i, 0], &values[i], &bends[i, 0, 0])
            PyErr_CheckSignals()
        return np.asarray(values), np.asarray(bends), np.asarray(done).view(bool)

    def by_sites(self, const double[:, ::1] x):
        """Each site's log-likelihood, score and information, at its own row of x."""
        cdef Py_ssize_t count = x.shape[0], site
        cdef double[::1] values = np.empty(count)
        cdef double[:, ::1] scores = np.zeros((count, self.size))
        cdef double[:, :, ::1] bends = np.zeros((count, self.size, self.size))
        with nogil:
            for site in range(count):
                values[site] = self.add(site, site + 1, &x[site, 0], &scores[site, 0],
                                        &bends[site, 0, 0])
        return np.asarray(values), np.asarray(scores), np.asarray(bends)


cdef bint solve(const double* matrix, double damping, const double* right, double* x,
                int size) noexcept nogil:
    # With the diagonal raised by a share of its size. False unless that is positive definite.
    cdef double[MOST * MOST] lower
    cdef double entry
    cdef int i, j, k
    for i in range(size):
        for j in range(i + 1):
            entry = matrix[i * size + j]
            entry += damping * (fabs(entry) + 1) if i == j else 0
            for k in range(j):
                entry -= lower[i * size + k] * lower[j * size + k]
            if i == j and not entry > 0:
                return False
            lower[i * size + j] = sqrt(entry) if i == j else entry / lower[j * size + j]
        entry = right[i]
        for k in range(i):
            entry -= lower[i * size + k] * x[k]
        x[i] = entry / lower[i * size + i]
    for i in range(size - 1, -1, -1):
        x[i] /= lower[i * size + i]
        for k in range(i):
            x[k] -= lower[i * size + k] * x[i]
    return True
