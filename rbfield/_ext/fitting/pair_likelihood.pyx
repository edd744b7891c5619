"""The pairwise log-likelihood of the three models, and its scores.

With x and y on the Gumbel scale, let G(r) be the chance that a term at one site is less than r
higher at the other. Then ``V = exp(-x) G(y - x) + exp(-y) G(x - y)``, and the pair's density is
``exp(-V - x) (exp(-y) G(y - x) G(x - y) + G'(y - x))``. G is Phi, or Student's law, of some u(r).
Where y is censored, that becomes ``exp(-V - x) G(y - x)``; where both are, ``exp(-V)``.
"""

import math

import numpy as np
from scipy.special import erfcx

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport copysign, exp, expm1, fabs, isnan, log, log1p, sqrt
from libc.string cimport memset

from rbfield._ext.variates cimport RB_LOG_ROOT_TWO_PI, rb_log_ndtr

cdef enum:
    MILLS_STEPS = 32   # in a unit
    MILLS_REACH = 20
    MILLS_DEGREE = 6

# Taylor's coefficients of Mills's ratio m, from m' = t m - 1.
cdef double MILLS[MILLS_REACH * MILLS_STEPS + 1][MILLS_DEGREE + 1]
_KNOTS = np.linspace(0, MILLS_REACH, MILLS_REACH * MILLS_STEPS + 1)
for _step, _ratio in enumerate(erfcx(_KNOTS / math.sqrt(2))):
    _t = _KNOTS[_step]
    MILLS[_step][0] = _ratio * math.sqrt(math.pi / 2)
    MILLS[_step][1] = _t * MILLS[_step][0] - 1
    for _d in range(2, MILLS_DEGREE + 1):
        MILLS[_step][_d] = (_t * MILLS[_step][_d - 1] + MILLS[_step][_d - 2]) / _d

# Student's law is tabulated in asinh(u), in which its tails are straight.
STUDENT_KNOTS = np.arange(-16 * 48, 16 * 48 + 1) / 48.0


cdef inline double ndtr_from(double t, double density) noexcept nogil:
    cdef int step = <int>(fabs(t) * MILLS_STEPS + 0.5)
    cdef const double* c = MILLS[step]
    cdef double x = fabs(t) - step / <double>MILLS_STEPS, square = x * x
    cdef double ratio = c[0] + x * c[1] + square * (
        c[2] + x * c[3] + square * (c[4] + x * c[5] + square * c[6])
    )
    return (t > 0) - copysign(density * ratio, t if t else -1)


# One side of a pair: the logs of G and G', and their derivatives in gamma and in dof.
cdef struct Side:
    double chance, density
    double[2] d_chance, d_density


cdef inline double combine(double x, double y, int seen, Side* one, Side* other, double* slopes) \
        noexcept nogil:
    # `seen` counts the values that are not censored, of which x is the first.
    cdef double first = exp(one.chance - x), second = exp(other.chance - y)
    cdef double apart = one.chance + other.chance - y, odds = exp(-fabs(apart - one.density))
    cdef double share = (1 if apart > one.density else odds) / (1 + odds)
    cdef int i
    if seen < 2:
        for i in range(2):
            slopes[i] += (seen - first) * one.d_chance[i] - second * other.d_chance[i]
        return (one.chance - x if seen else 0) - first - second
    for i in range(2):
        slopes[i] += (share - first) * one.d_chance[i] + (share - second) * other.d_chance[i]
        slopes[i] += (1 - share) * one.d_density[i]
    return max(apart, one.density) + log1p(odds) - first - second - x


cdef inline void normal_side(double rise, double gamma, double inverse, Side* side) noexcept nogil:
    cdef double u = (rise + gamma) * inverse, du = inverse - u / (2 * gamma)
    cdef double log_phi = -u * u / 2 - RB_LOG_ROOT_TWO_PI
    side.chance, side.density = rb_log_ndtr(u), log_phi + log(inverse)
    side.d_chance[0] = du * (exp(log_phi - side.chance) if u > -1e4 else -u - 1 / u)
    side.d_density[0] = -u * du - 0.5 / gamma
    side.d_chance[1] = side.d_density[1] = 0


cdef class PairLikelihood:
    """`gumbel` has a row for each site and a column for each year or day, with NaN for gaps.

    Values at or below `level` are censored, and must equal it. `blocks` numbers the groups of
    columns that are independent of each other; by default each is its own.
    """

    cdef const double[:, ::1] gumbel, rates
    cdef const int[::1] blocks, above  # `above` lists each site's high columns, and an end
    cdef const Py_ssize_t[::1] starts  # of those lists
    cdef int[::1] days                 # for the pair in hand: the columns at which one is above
    cdef double[:, ::1] slopes         # by block, for the pair in hand: in gamma, and in dof
    cdef double level, dof, constant, d_constant
    cdef const double[:, ::1] student

    def __init__(self, gumbel, level=-math.inf, blocks=None):
        self.gumbel, self.rates, self.level = gumbel, np.exp(-gumbel), level
        self.days = np.arange(gumbel.shape[1], dtype=np.intc)
        self.blocks = np.array(self.days) if blocks is None else blocks.astype(np.intc)
        self.slopes = np.zeros((np.max(self.blocks) + 1, 2))
        if level > -math.inf:
            listed = np.pad(gumbel > level, ((0, 0), (0, 1)), constant_values=True)
            self.above = np.nonzero(listed)[1].astype(np.intc)
            self.starts = np.append(0, np.cumsum(listed.sum(axis=1))).astype(np.intp)

    def use_student(self, double dof, double constant, double d_constant, table):
        """Turn to extremal-t. By knot, `table` has log T and its derivative in dof, each with its
        slope over one step; the constants are the same two of the density at zero."""
        self.dof, self.constant, self.d_constant, self.student = dof, constant, d_constant, table

    def __call__(self, const int[::1] first, const int[::1] second, const double[::1] gamma,
                 const double[:, ::1] jacobian, const double[::1] dof_jacobian,
                 const float[:, ::1] quiet=None):
        """The log-likelihood on the Gumbel scale, each block's score, and the sum of the squares
        of each pair's. The Jacobians are those of gamma and of dof in the parameters. `quiet`
        counts, by pair and block, the days on which both values are censored."""
        cdef Py_ssize_t count = jacobian.shape[1], start
        cdef double[:, ::1] scores = np.zeros((count, self.slopes.shape[0]))
        cdef double[:, ::1] squares = np.zeros((count, count))
        cdef double total = 0
        for start in range(0, first.shape[0], 2048):
            with nogil:
                total += self.add(start, min(start + 2048, first.shape[0]), first, second, gamma,
                                  jacobian, dof_jacobian, quiet, scores, squares)
            PyErr_CheckSignals()
        return total, np.asarray(scores).T, np.asarray(squares)

    cdef double add(self, Py_ssize_t start, Py_ssize_t end, const int[::1] first,
                    const int[::1] second, const double[::1] gamma, const double[:, ::1] jacobian,
                    const double[::1] dof_jacobian, const float[:, ::1] quiet,
                    double[:, ::1] scores, double[:, ::1] squares) noexcept nogil:
        cdef Py_ssize_t years = self.slopes.shape[0], count = jacobian.shape[1], pair, year, p, q
        cdef double total = 0, gg, gd, dd, own
        cdef double[2] both
        cdef int days = self.days.shape[0]
        for pair in range(start, end):
            memset(&self.slopes[0, 0], 0, 2 * years * sizeof(double))
            if quiet is not None:
                days, both[0], both[1] = self.merge(first[pair], second[pair]), 0, 0
                own = self.general(self.level, self.level, gamma[pair], both)
                for year in range(years):
                    total += quiet[pair, year] * own
                    self.slopes[year, 0] = quiet[pair, year] * both[0]
                    self.slopes[year, 1] = quiet[pair, year] * both[1]
            if self.dof:
                total += self.student_pair(first[pair], second[pair], gamma[pair], days)
            else:
                total += self.normal_pair(first[pair], second[pair], gamma[pair], days)
            gg = gd = dd = 0
            for year in range(years):
                gg += self.slopes[year, 0] * self.slopes[year, 0]
                gd += self.slopes[year, 0] * self.slopes[year, 1]
                dd += self.slopes[year, 1] * self.slopes[year, 1]
            for p in range(count):
                own = jacobian[pair, p]
                for year in range(years):
                    scores[p, year] += (
                        own * self.slopes[year, 0] + dof_jacobian[p] * self.slopes[year, 1]
                    )
                for q in range(count):
                    squares[p, q] += (own * gg + dof_jacobian[p] * gd) * jacobian[pair, q]
                    squares[p, q] += (own * gd + dof_jacobian[p] * dd) * dof_jacobian[q]
        return total

    cdef int merge(self, int i, int j) noexcept nogil:
        cdef const int* own = &self.above[self.starts[i]]
        cdef const int* other = &self.above[self.starts[j]]
        cdef int count = 0, day = min(own[0], other[0])
        while day < self.gumbel.shape[1]:
            self.days[count] = day
            count, own, other = count + 1, own + (own[0] == day), other + (other[0] == day)
            day = min(own[0], other[0])
        return count

    cdef double general(self, double x, double y, double gamma, double* slopes) noexcept nogil:
        # One term, for x >= y or with neither censored.
        cdef Side one, two
        if self.dof:
            self.student_sides(y - x, gamma, sqrt((self.dof + 1) / (gamma * (2 - gamma))), &one,
                               &two, y > self.level)
        else:
            normal_side(y - x, gamma, 1 / sqrt(2 * gamma), &one)
            normal_side(x - y, gamma, 1 / sqrt(2 * gamma), &two)
        return combine(x, y, (x > self.level) + (y > self.level), &one, &two, slopes)

    cdef double normal_pair(self, int i, int j, double gamma, int days) noexcept nogil:
        cdef double a = sqrt(2 * gamma), inverse = 1 / a, total = 0, product = 1
        cdef double x, y, w, v, ex, ey, phi, other, below, above, density, rise
        cdef int at, day, high, low
        for at in range(days):
            day = self.days[at]
            high = j if self.gumbel[i, day] <= self.level else i
            low = i + j - high
            x, y = self.gumbel[high, day], self.gumbel[low, day]
            w = a / 2 + (y - x) * inverse
            v = a - w
            if isnan(w):
                continue
            if max(max(fabs(w), fabs(v)), max(fabs(x), fabs(y))) >= MILLS_REACH:
                total += self.general(x, y, gamma, &self.slopes[self.blocks[day], 0])
                continue
            # Nothing underflows here, so one exponential serves: phi(v) = phi(w) exp(y - x).
            ex, ey = self.rates[high, day], self.rates[low, day]
            phi = exp(-w * w / 2 - RB_LOG_ROOT_TWO_PI)
            other = phi * ex / ey
            below, above = ndtr_from(w, phi), ndtr_from(v, other)
            density, rise = below, v
            if y > self.level:
                density = ey * below * above + phi * inverse
                rise = ey * v * above + ex * w * below - (w * v + 1) * inverse
            self.slopes[self.blocks[day], 0] += phi * inverse * (rise * inverse / density - ex)
            total -= ex * below + ey * above + x
            product *= density
            if not 1e-150 < product < 1e150:
                total, product = total + log(product), 1
        return total + log(product)

    cdef double student_pair(self, int i, int j, double gamma, int days) noexcept nogil:
        cdef double k = sqrt((self.dof + 1) / (gamma * (2 - gamma))), x, y, total = 0
        cdef Side one, two
        cdef int at, day
        for at in range(days):
            day = self.days[at]
            x, y = self.gumbel[i, day], self.gumbel[j, day]
            if isnan(x + y):
                continue
            if x <= self.level:
                x, y = y, x
            self.student_sides(y - x, gamma, k, &one, &two, y > self.level)
            total += combine(x, y, 1 + (y > self.level), &one, &two,
                             &self.slopes[self.blocks[day], 0])
        return total

    cdef inline void student_sides(self, double rise, double gamma, double k, Side* one, Side* two,
                                   bint with_density) noexcept nogil:
        cdef double power = min(max(rise / self.dof, -300), 300)
        one.density = 0
        self.student_side(power, gamma, k, one, with_density)
        self.student_side(-power, gamma, k, two, False)

    cdef inline void student_side(self, double power, double gamma, double k, Side* side,
                                  bint with_density) noexcept nogil:
        cdef double degrees = self.dof + 1, rise = expm1(power), u = (rise + gamma) * k
        cdef double dk = (gamma - 1) / (gamma * (2 - gamma)), root = sqrt(1 + u * u)
        cdef double du_gamma = k + u * dk
        cdef double du_dof = u / (2 * degrees) - k * (rise + 1) * power / self.dof
        cdef double at = 48 * (copysign(log(fabs(u) + root), u) + 16), slope, bend
        cdef int knot = <int>min(max(at, 0), self.student.shape[0] - 2)
        cdef const double* row = &self.student[knot, 0]
        side.chance = hermite(row, at - knot, &slope)
        slope *= 48 / root
        side.d_chance[0] = slope * du_gamma
        side.d_chance[1] = slope * du_dof + hermite(row + 2, at - knot, &bend)
        if with_density:
            bend, slope = log1p(u * u / degrees), -(degrees + 1) * u / (degrees + u * u)
            side.density = self.constant - (degrees + 1) / 2 * bend + log(k / self.dof) + power
            side.d_density[0] = slope * du_gamma + dk
            side.d_density[1] = slope * (du_dof - u / (2 * degrees)) + self.d_constant - bend / 2
            side.d_density[1] += 0.5 / degrees - (1 + power) / self.dof


cdef inline double hermite(const double* row, double x, double* slope) noexcept nogil:
    # Between a knot and the next, four doubles on. Outside the table it goes straight.
    cdef double rise = row[4] - row[0]
    cdef double square = 3 * rise - 2 * row[1] - row[5], cube = row[1] + row[5] - 2 * rise
    if not 0 <= x <= 1:
        slope[0] = row[1] if x < 0 else row[5]
        return row[0] + x * row[1] if x < 0 else row[4] + (x - 1) * row[5]
    slope[0] = row[1] + x * (2 * square + 3 * x * cube)
    return row[0] + x * (row[1] + x * (square + x * cube))
