"""Hitting terms by a Markov chain on the terms' values at all the stations."""

import numpy as np

from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy

from rbfield._ext.conditioning.hitting_terms cimport HittingTerms
from rbfield._ext.kernels cimport rb_normal, rb_normal_above, rb_stream, rb_uniform
from rbfield._ext.stream cimport Stream
from rbfield._ext.variates cimport RB_LOG_ROOT_TWO_PI, rb_chi_above, rb_gamma, rb_log_ndtr


cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    cdef double p = 0, q = 0, r = 0, s = 0
    cdef int i
    for i in range(0, size - 3, 4):
        p, q = p + a[i] * b[i], q + a[i + 1] * b[i + 1]
        r, s = r + a[i + 2] * b[i + 2], s + a[i + 3] * b[i + 3]
    for i in range(size - size % 4, size):
        p += a[i] * b[i]
    return (p + q) + (r + s)


cdef class GibbsTerms(HittingTerms):
    """Each draw is a new chain of `sweeps` sweeps, from a term for each station."""

    cdef const double[:, ::1] gamma, precision, root
    cdef const double[::1] linear  # a term's log density is -f @ precision @ f / 2 - linear @ f
    cdef int[::1] owner, members
    cdef double[::1] means, limits, chances, normals
    cdef int count  # of terms; the row after them is the spare
    cdef Py_ssize_t sweeps

    def __init__(self, stations, sweeps):
        super().__init__(stations)
        self.gamma, self.root = stations.gamma, stations.root
        self.precision, self.sweeps = stations.whitening.T @ stations.whitening, sweeps
        pulled = np.asarray(self.precision) @ stations.drift
        self.linear = np.eye(1, self.size)[0] * (self.dof == 0) - pulled
        self.owner, self.members = np.zeros((2, self.size + 1), np.intc)
        self.means, self.limits, self.chances, self.normals = np.zeros((4, self.size + 1))

    def start(self, bint together):
        """Begin a pilot chain from one term for all stations, or from one for each."""
        self.begin(together)

    def advance(self, Stream stream not None, Py_ssize_t sweeps):
        """Run on, and return each station's mean share of its term: one over its stations."""
        cdef double[::1] shares = np.zeros(self.size)
        cdef int j
        with nogil:
            for _ in range(sweeps):
                self.sweep(stream)
                for j in range(self.size):
                    shares[j] += 1.0 / self.members[self.owner[j]]
        return np.asarray(shares) / sweeps

    cdef int draw(self, Stream stream) except -1 nogil:
        self.begin(False)
        for _ in range(self.sweeps):
            self.sweep(stream)
        self.effort = self.sweeps
        return self.count

    cdef double limit(self, int term, int j) noexcept nogil:
        # The entry of `values` at which the term reaches the observed value.
        if not self.dof:
            return self.observed[j]
        return exp(min((self.observed[j] - self.scales[term]) / self.dof, 300))

    cdef void begin(self, bint together) noexcept nogil:
        # Any state with the right ties will do. The stations come in falling order.
        cdef double peak = sqrt(self.dof + 1), typical
        cdef int term, j
        self.count = 1 if together else self.size
        for term in range(self.count):
            self.members[term] = self.size if together else 1
            self.scales[term] = self.observed[term] - self.dof * log(peak)
            for j in range(self.size):
                self.owner[j] = 0 if together else j
                typical = self.observed[term] - self.gamma[term, j]
                if self.dof:
                    typical = peak * (1 - self.gamma[term, j])
                self.values[term, j] = min(INFINITY if together else typical, self.limit(term, j))

    cdef int sweep(self, Stream stream) except -1 nogil:
        cdef int j
        for j in range(self.count if self.dof else 0):
            self.stretch(j, &stream.state)
        for j in range(self.size):
            self.update(j, &stream.state)
        return stream.tick(self.size * self.count * (100.0 + self.size))

    cdef void stretch(self, int term, rb_stream* state) noexcept nogil:
        # Redraw how an extremal-t term is split into W and its scale.
        cdef double* row = &self.values[term, 0]
        cdef double form = 0, factor
        cdef int j
        for j in range(self.size):
            form += row[j] * dot(&self.precision[j, 0], row, self.size)
        factor = sqrt(2 * rb_gamma(state, (self.dof + self.size) / 2) / form)
        for j in range(self.size):
            row[j] *= factor
        self.scales[term] -= self.dof * log(factor)

    cdef bint draw_spare(self, int j, rb_stream* state) noexcept nogil:
        # A new term through station j. Whether it stays below the others.
        cdef double* row = &self.values[self.count, 0]
        cdef double peak = self.observed[j], rise
        cdef int i
        for i in range(self.size):
            self.normals[i] = rb_normal(state)
        if self.dof:
            peak = rb_chi_above(state, self.dof, 0)
            self.scales[self.count] = self.observed[j] - self.dof * log(peak)
        rise = peak - dot(&self.root[j, 0], &self.normals[0], j + 1)
        for i in range(self.size):
            row[i] = dot(&self.root[i, 0], &self.normals[0], i + 1) + rise
            row[i] -= self.gamma[j, i] * (rise if self.dof else 1)
            if i != j and row[i] > self.limit(self.count, i):
                return False
        row[j] = peak
        return True

    cdef void move(self, int source, int term) noexcept nogil:
        memcpy(&self.values[term, 0], &self.values[source, 0], self.size * sizeof(double))
        self.scales[term] = self.scales[source]

    cdef void update(self, int j, rb_stream* state) noexcept nogil:
        # Choose the term that reaches station j, with all the values there integrated out.
        cdef int own = self.owner[j], term, chosen, i
        cdef bint alone = self.members[own] == 1
        cdef double spread, gap, mark
        if alone and self.draw_spare(j, state):
            self.move(self.count, own)
        if self.size == 1:
            return
        spread = 1 / sqrt(self.precision[j, j])
        for term in range(self.count):
            self.means[term] = self.values[term, j] - spread * spread * (
                dot(&self.precision[j, 0], &self.values[term, 0], self.size) + self.linear[j]
            )
            self.limits[term] = gap = (self.limit(term, j) - self.means[term]) / spread
            self.chances[term] = -gap * gap / 2 - (rb_log_ndtr(gap) if gap < 9 else 0)
            if self.dof:
                self.chances[term] += (self.observed[j] - self.scales[term]) / self.dof
        # A term of its own has the weight exp(-z). The others' common factors are put on it.
        mark = RB_LOG_ROOT_TWO_PI + log(spread * (self.dof if self.dof else 1)) - self.observed[j]
        if alone:
            self.chances[own] = mark
        self.chances[self.count] = -INFINITY if alone else mark
        chosen = self.choose(self.count + 1, state)
        # The spare is drawn only once it is chosen. If it fails, the choice is made without it.
        if chosen == self.count and not self.draw_spare(j, state):
            chosen = self.choose(self.count, state)
        for term in range(self.count):
            if term == chosen:
                self.values[term, j] = self.limit(term, j)
            else:
                gap = rb_normal_above(state, -self.limits[term])
                self.values[term, j] = self.means[term] - spread * gap
        if chosen == self.count:
            self.members[chosen], self.count = 0, self.count + 1
        self.members[own] -= 1
        self.members[chosen] += 1
        self.owner[j] = chosen
        if not self.members[own]:
            self.count -= 1
            self.members[own] = self.members[self.count]
            if own != self.count:
                self.move(self.count, own)
            for i in range(self.size):
                self.owner[i] = own if self.owner[i] == self.count else self.owner[i]

    cdef int choose(self, int count, rb_stream* state) noexcept nogil:
        cdef double total = 0, weight
        cdef int best = 0, term
        for term in range(count):
            best = term if self.chances[term] > self.chances[best] else best
        for term in range(count):
            weight = self.chances[term] - self.chances[best]
            total += exp(weight) if weight > -45 else 0
            self.normals[term] = total
        total *= rb_uniform(state)
        for term in range(count):
            if total < self.normals[term]:
                return term
        return best
