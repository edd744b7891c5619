"""The pairs of an extremal-t field, for which G is Student's law."""
import functools

import numpy as np
from scipy import special

from libc.math cimport copysign, expm1, fabs, isnan, log, log1p, sqrt

from rbfield._ext.fitting.pair_likelihood cimport PairLikelihood, Side, combine

# Student's law is tabulated in asinh(u), in which its tails are straight.
STUDENT_KNOTS = np.arange(-16 * 48, 16 * 48 + 1) / 48.0


def _logs(degrees):
    """The log density at zero; and by knot log T and its slope over one step."""
    u, half = np.sinh(STUDENT_KNOTS), degrees / 2
    constant = -special.betaln(half, 0.5) - np.log(degrees) / 2
    densities = constant - (half + 0.5) * np.log1p(u * u / degrees)
    tails = special.stdtr(degrees, -np.abs(u))
    logs = np.where(u > 0, np.log1p(-tails), np.log(np.maximum(tails, 1e-280)))
    # Where the tail underflows, its ratio to the density is a quick hypergeometric series.
    far = (tails < 1e-280) & (u < 0)
    series = special.hyp2f1(half + 0.5, 1, half + 1, degrees / (degrees + u[far] ** 2))
    logs[far] = densities[far] + np.log(-u[far] / degrees * series)
    slopes = (
        np.exp(densities - logs) * np.cosh(STUDENT_KNOTS) * (STUDENT_KNOTS[1] - STUDENT_KNOTS[0])
    )
    return constant, np.column_stack([logs, slopes])


@functools.lru_cache(4)
def _table(dof):
    """The log density at zero, and by knot log T, each with its derivative in dof."""
    step = 1e-4 * (dof + 1)
    (constant, table), above, below = [_logs(dof + 1 + shift) for shift in (0, step, -step)]
    change = (above[1] - below[1]) / (2 * step)
    return constant, (above[0] - below[0]) / (2 * step), np.hstack([table, change])


cdef class StudentPairs(PairLikelihood):
    """gamma is one less the correlation, and dof is shared."""

    cdef double dof, constant, d_constant
    cdef const double[:, ::1] student

    def use(self, shared):
        self.dof = shared
        self.constant, self.d_constant, self.student = _table(shared)

    cdef double term(self, double x, double y, double gamma, double* slopes) noexcept nogil:
        cdef Side one, two
        self.student_sides(y - x, gamma, sqrt((self.dof + 1) / (gamma * (2 - gamma))), &one, &two,
                           y > self.level)
        return combine(x, y, (x > self.level) + (y > self.level), &one, &two, slopes)

    cdef double pair(self, int i, int j, double gamma, int days) noexcept nogil:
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
