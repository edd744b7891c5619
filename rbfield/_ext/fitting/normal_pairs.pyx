"""The pairs of a Brown-Resnick field, for which G is a normal law."""
import math

import numpy as np
from scipy.special import erfcx

from libc.math cimport copysign, exp, fabs, isnan, log, sqrt

from rbfield._ext.fitting.pair_likelihood cimport PairLikelihood, Side, combine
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


cdef inline double ndtr_from(double t, double density) noexcept nogil:
    cdef int step = <int>(fabs(t) * MILLS_STEPS + 0.5)
    cdef const double* c = MILLS[step]
    cdef double x = fabs(t) - step / <double>MILLS_STEPS, square = x * x
    cdef double ratio = c[0] + x * c[1] + square * (
        c[2] + x * c[3] + square * (c[4] + x * c[5] + square * c[6])
    )
    return (t > 0) - copysign(density * ratio, t if t else -1)


cdef inline void normal_side(double rise, double gamma, double inverse, Side* side) noexcept nogil:
    cdef double u = (rise + gamma) * inverse, du = inverse - u / (2 * gamma)
    cdef double log_phi = -u * u / 2 - RB_LOG_ROOT_TWO_PI
    side.chance, side.density = rb_log_ndtr(u), log_phi + log(inverse)
    side.d_chance[0] = du * (exp(log_phi - side.chance) if u > -1e4 else -u - 1 / u)
    side.d_density[0] = -u * du - 0.5 / gamma
    side.d_chance[1] = side.d_density[1] = 0


cdef class NormalPairs(PairLikelihood):
    """gamma is the semivariogram, and nothing is shared."""

    cdef double term(self, double x, double y, double gamma, double* slopes) noexcept nogil:
        cdef Side one, two
        normal_side(y - x, gamma, 1 / sqrt(2 * gamma), &one)
        normal_side(x - y, gamma, 1 / sqrt(2 * gamma), &two)
        return combine(x, y, (x > self.level) + (y > self.level), &one, &two, slopes)

    cdef double pair(self, int i, int j, double gamma, int days) noexcept nogil:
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
                total += self.term(x, y, gamma, &self.slopes[self.blocks[day], 0])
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
