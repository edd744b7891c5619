from libc.math cimport exp, fabs, log1p


cdef class PairLikelihood:
    cdef const double[:, ::1] gumbel, rates
    cdef const int[::1] blocks, above  # `above` lists each site's high columns, and an end
    cdef const Py_ssize_t[::1] starts  # of those lists
    cdef int[::1] days                 # for the pair in hand: the columns at which one is above
    cdef double[:, ::1] slopes         # by block, for that pair: in gamma, and in the shared number
    cdef double level

    # The log density of one row, for x >= y or with neither censored. Its two slopes are added.
    cdef double term(self, double x, double y, double gamma, double* slopes) noexcept nogil
    # The sum of those over the first `days` of `self.days`, for the sites i and j.
    cdef double pair(self, int i, int j, double gamma, int days) noexcept nogil

    cdef double add(self, Py_ssize_t start, Py_ssize_t end, const int[::1] first,
                    const int[::1] second, const double[::1] gamma, const double[:, ::1] jacobian,
                    const double[::1] shared_jacobian, const float[:, ::1] quiet,
                    double[:, ::1] scores, double[:, ::1] squares) noexcept nogil
    cdef int merge(self, int i, int j) noexcept nogil


# For a max-stable pair, with x and y on the Gumbel scale, let G(r) be the chance that a term at one
# site is less than r higher at the other. Then V = exp(-x) G(y - x) + exp(-y) G(x - y), and the
# density is exp(-V - x) (exp(-y) G(y - x) G(x - y) + G'(y - x)). Where y is censored, that becomes
# exp(-V - x) G(y - x); where both are, exp(-V).

# One side of a pair: the logs of G and G', and their derivatives in gamma and the shared number.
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
