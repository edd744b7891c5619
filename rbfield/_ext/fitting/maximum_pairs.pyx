"""The pairs of a maximum of Gaussian fields, of which a row holds m on average.

A value with the rate r is ``a = -Phi^-1(r / m)`` on the fields' scale, and its partner b. With
``s = sqrt(1 - rho^2)``, ``u = (b - rho a) / s`` and ``v = (a - rho b) / s``, the exponent is
``V = m (1 - Phi_rho(a, b))``. Its derivatives in the two rates are Phi(u) and Phi(v), and the mixed
one is ``-phi(u) / (s m phi(b))``.
"""
import numpy as np
from scipy import special

from libc.math cimport INFINITY, M_PI, asin, erfc, exp, fabs, isnan, log, log1p, sin, sqrt
from scipy.special.cython_special cimport owens_t

from rbfield._ext.fitting.pair_likelihood cimport PairLikelihood
from rbfield._ext.variates cimport RB_LOG_ROOT_TWO_PI, rb_log_ndtr

cdef enum:
    MOST_NODES = 16

# Gauss-Legendre rules on [0, 1], of 6, 10 and 16 nodes.
cdef double NODES[3][MOST_NODES]
cdef double WEIGHTS[3][MOST_NODES]
cdef int[3] SIZES = [6, 10, 16]
for _rule in range(3):
    for _i, (_node, _weight) in enumerate(zip(*special.roots_sh_legendre(SIZES[_rule]))):
        NODES[_rule][_i], WEIGHTS[_rule][_i] = _node, _weight


# A value: on the Gumbel scale, as a rate, on the fields' scale, and that one's slope in log m.
cdef struct Value:
    double gumbel, rate, normal, mills


cdef class MaximumPairs(PairLikelihood):
    """gamma is one less the correlation, and log m is shared."""

    cdef double count
    cdef object seen                       # where `gumbel` is above the level
    cdef double[:, ::1] normals, millses   # at those places
    cdef Value censored
    # For the pair in hand: Drezner's (1990) integral over the angle whose sine is the correlation.
    cdef double gamma, rho, s
    cdef int nodes
    cdef double sines[MOST_NODES]
    cdef double secants[MOST_NODES]
    cdef double weights[MOST_NODES]

    def use(self, shared):
        if self.seen is None:
            self.seen = np.nonzero(np.asarray(self.gumbel) > self.level)
            self.normals, self.millses = np.empty((2, *np.shape(self.gumbel)))
        self.count, self.gamma = exp(shared), -1
        shares = np.append(exp(-self.level), np.asarray(self.rates)[self.seen]) / self.count
        normals = -special.ndtri(shares)  # NaN where a value is lower than any field can leave
        millses = special.erfcx(normals / sqrt(2)) * sqrt(M_PI / 2)
        np.asarray(self.normals)[self.seen] = normals[1:]
        np.asarray(self.millses)[self.seen] = millses[1:]
        self.censored = Value(self.level, exp(-self.level), normals[0], millses[0])

    cdef void prepare(self, double gamma) noexcept nogil:
        # Few nodes serve where the integrand varies little: at a low correlation, and low values.
        cdef double rho = 1 - gamma, angle = asin(rho)
        cdef int rule = (fabs(rho) > 0.55) + (fabs(rho) > 0.8) + (self.count > 50), i
        self.gamma, self.rho, self.s = gamma, rho, sqrt(gamma * (2 - gamma))
        self.nodes = SIZES[rule] if rule < 3 and fabs(rho) < 0.93 and self.count < 1e4 else 0
        for i in range(self.nodes):
            self.sines[i] = sin(angle * NODES[rule][i])
            self.secants[i] = 1 / (1 - self.sines[i] * self.sines[i])
            self.weights[i] = angle * WEIGHTS[rule][i] / (2 * M_PI)

    cdef double exponent(self, const Value* one, const Value* two, double u, double v) \
            noexcept nogil:
        cdef double a = one.normal, b = two.normal, squares = (a * a + b * b) / 2, both = 0
        cdef int i
        if not self.nodes:
            a, b = a or 1e-150, b or 1e-150
            u, v = (b - a + self.gamma * a) / self.s, (a - b + self.gamma * b) / self.s
            both = owens_t(a, u / a) + owens_t(b, v / b) + (0.5 if (a < 0) != (b < 0) else 0)
            return (one.rate + two.rate) / 2 + self.count * both
        for i in range(self.nodes):
            both += self.weights[i] * exp((self.sines[i] * a * b - squares) * self.secants[i])
        return one.rate + two.rate - one.rate * two.rate / self.count - self.count * both

    cdef double density(self, const Value* one, const Value* two, double* slopes) noexcept nogil:
        # The log density of a row; `one` is censored only if both are.
        cdef double a = one.normal, b = two.normal, rho = self.rho, s = self.s
        if not (fabs(a) < INFINITY and fabs(b) < INFINITY):
            return -INFINITY
        cdef double u = (b - a + self.gamma * a) / s, v = (a - b + self.gamma * b) / s
        cdef double whole = self.exponent(one, two, u, v)
        cdef double below_u = erfc(-u * 0.7071067811865476) / 2
        cdef double below_v = erfc(-v * 0.7071067811865476) / 2
        cdef double log_phi = -u * u / 2 - RB_LOG_ROOT_TWO_PI, phi = exp(log_phi)
        # m phi(a) is the rate over Mills's ratio.
        slopes[0] -= one.rate / one.mills * phi / s
        slopes[1] -= whole - one.rate * below_u - two.rate * below_v
        if one.gumbel <= self.level:
            return -whole
        cdef double log_u = log(below_u) if u > -20 else rb_log_ndtr(u)
        cdef double hazard_u = phi / below_u if u > -20 else exp(log_phi - log_u)
        cdef double du_gamma = v / (s * s), du_count = (two.mills - rho * one.mills) / s
        if two.gumbel <= self.level:
            slopes[0] += hazard_u * du_gamma
            slopes[1] += hazard_u * du_count
            return log_u - whole - one.gumbel
        cdef double log_v = rb_log_ndtr(v), hazard_v = exp(-v * v / 2 - RB_LOG_ROOT_TWO_PI - log_v)
        cdef double dv_gamma = u / (s * s), dv_count = (one.mills - rho * two.mills) / s
        # The two values come from two fields, or from one.
        cdef double apart = log_u + log_v, together = log_phi + log(two.mills / (s * two.rate))
        cdef double odds = exp(-fabs(apart - together))
        cdef double share = (1 if apart > together else odds) / (1 + odds)
        slopes[0] += share * (hazard_u * du_gamma + hazard_v * dv_gamma)
        slopes[0] -= (1 - share) * (u * du_gamma + rho / (s * s))
        slopes[1] += share * (hazard_u * du_count + hazard_v * dv_count)
        slopes[1] += (1 - share) * (b * two.mills - 1 - u * du_count)
        return max(apart, together) + log1p(odds) - whole - one.gumbel - two.gumbel

    cdef double term(self, double x, double y, double gamma, double* slopes) noexcept nogil:
        # The base asks this only of a row that is censored at both sites.
        self.prepare(gamma)
        return self.density(&self.censored, &self.censored, slopes)

    cdef inline Value value(self, int site, int day) noexcept nogil:
        if self.gumbel[site, day] <= self.level:
            return self.censored
        return Value(self.gumbel[site, day], self.rates[site, day], self.normals[site, day],
                     self.millses[site, day])

    cdef double pair(self, int i, int j, double gamma, int days) noexcept nogil:
        cdef double total = 0
        cdef Value one, two
        cdef int at, day
        if gamma != self.gamma:
            self.prepare(gamma)
        for at in range(days):
            day = self.days[at]
            if isnan(self.gumbel[i, day] + self.gumbel[j, day]):
                continue
            one, two = self.value(i, day), self.value(j, day)
            if one.gumbel <= self.level:
                one, two = two, one
            total += self.density(&one, &two, &self.slopes[self.blocks[day], 0])
        return total
