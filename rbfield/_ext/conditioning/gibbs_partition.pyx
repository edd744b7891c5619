"""Hitting terms by a Markov chain on the terms' values at all the stations.

A term is tied to the observed values at its members, and is hidden below them elsewhere. Given
its ties it is Gaussian, with the mean ``base + sum_m innovations[m] * columns[m]``. The columns
are those of the Cholesky factor of its members, in their order, at all the stations. A station's
move shifts every term along a line. In one pass that is the term's column there, so a smooth model
does not make the steps short. In the other it is the station's own axis, which nothing blocks.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, cos, exp, hypot, log, sin, sqrt
from libc.string cimport memcpy, memmove

from rbfield._ext.conditioning.hitting_terms cimport HittingTerms
from rbfield._ext.kernels cimport rb_normal, rb_stream, rb_uniform, simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.variates cimport (
    RB_LOG_ROOT_TWO_PI, rb_chi_above, rb_gamma, rb_log_normal_mass, rb_normal_between
)

cdef enum:
    ROWS_AT_ONCE = 32


cdef struct Line:
    # A term's value at one station, in deviations from its mean: now, at the observed value, and
    # the ends of the interval in which the term stays hidden everywhere.
    double now, tie, low, high
    double spread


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
    """Each draw is a new chain of `sweeps` sweeps, from terms that are drawn station by station."""

    cdef const double[:, ::1] gamma, root, precision
    cdef const double[::1] linear   # a term's log density is -f @ precision @ f / 2 - linear @ f
    cdef double[:, ::1] limits      # by term: the entries of `values` that reach the observed ones
    cdef double[:, ::1] directions  # by term: the column that the station in hand would have
    cdef double[:, ::1] columns     # by station
    cdef double[::1] innovations    # by station
    cdef int[:, ::1] members        # by term; `counts` says how many
    cdef int[::1] counts, owner
    cdef double[::1] chances, normals, centre, other
    cdef unsigned char[::1] line_bytes
    cdef Line* lines                # by term
    cdef int count                  # of terms; the row after them is the spare
    cdef double noise               # the rounding of a variance
    cdef Py_ssize_t sweeps

    def __init__(self, stations, sweeps):
        super().__init__(stations)
        self.gamma, self.root = stations.gamma, stations.root
        self.precision = stations.whitening.T @ stations.whitening
        pulled = np.asarray(self.precision) @ stations.drift
        self.linear = np.eye(1, self.size)[0] * (self.dof == 0) - pulled
        self.noise, self.sweeps, rows = stations.noise, sweeps, self.size + 1
        self.limits, self.directions, self.columns = np.zeros((3, rows, self.size))
        self.members = np.zeros((rows, self.size), np.intc)
        self.counts, self.owner = np.zeros((2, rows), np.intc)
        self.innovations, self.chances, self.normals, self.centre, self.other = np.zeros((5, rows))
        self.line_bytes = np.zeros(rows * sizeof(Line), np.uint8)
        self.lines = <Line*>&self.line_bytes[0]

    def start(self, Stream stream not None, bint together):
        """Begin a pilot chain as a sample's does, or from one term for all the stations."""
        self.begin(together, &stream.state)

    def advance(self, Stream stream not None, Py_ssize_t sweeps):
        """Run on. Return each station's term, and the terms' values at all the stations."""
        with nogil:
            for _ in range(sweeps):
                self.sweep(stream)
        return np.asarray(self.owner)[:self.size], np.asarray(self.values)

    cdef int draw(self, Stream stream) except -1 nogil:
        self.begin(False, &stream.state)
        for _ in range(self.sweeps):
            self.sweep(stream)
        self.effort = self.sweeps
        return self.count

    cdef void begin(self, bint together, rb_stream* state) noexcept nogil:
        # Any state with the right ties will do. Here each new term is drawn freely, and cut off at
        # the observed values. The stations come in falling order.
        cdef int term, j
        self.count = 0
        for term in range(1 if together else self.size):
            self.draw_spare(term, state, True)
            self.counts[term], self.count = 0, term + 1
        for j in range(self.size):
            term = 0 if together else j
            self.values[term, j] = self.limits[term, j]
            self.direction(term, j)
            self.attach(term, j)

    cdef int sweep(self, Stream stream) except -1 nogil:
        cdef int j
        for j in range(self.count):
            self.refresh(j, &stream.state)
            if self.dof:
                self.stretch(j, &stream.state)
        for j in range(self.size):
            self.update(j, False, &stream.state)
        for j in range(self.size):
            self.update(j, True, &stream.state)
        return stream.tick(self.size * (self.size + self.count) * (100.0 + self.size))

    # The factor of a term's members.

    cdef void direction(self, int term, int j) noexcept nogil:
        # The term's covariance with its value at j given its members, over that value's deviation.
        # A Brown-Resnick term is seen from its first member, which has no column.
        cdef double* out = &self.directions[term, 0]
        cdef const int* members = &self.members[term, 0]
        cdef const double* rows[ROWS_AT_ONCE]
        cdef double[ROWS_AT_ONCE] weights
        cdef int count = self.counts[term], first = members[0], held = 0, i
        cdef double scale
        if not (self.dof or count):
            return
        for i in range(self.size):
            out[i] = (1 if self.dof else self.gamma[first, i] + self.gamma[first, j])
            out[i] -= self.gamma[j, i]
        for i in range(not self.dof, count):
            rows[held], weights[held] = &self.columns[members[i], 0], -self.columns[members[i], j]
            held += 1
            if held == ROWS_AT_ONCE or i == count - 1:
                simd.add_rows(out, self.size, rows, weights, held)
                held = 0
        for i in range(count):
            out[members[i]] = 0
        out[j] = max(out[j], self.noise)
        scale = 1 / sqrt(out[j])
        for i in range(self.size):
            out[i] *= scale

    cdef double mean(self, int term, int j) noexcept nogil:
        cdef const int* members = &self.members[term, 0]
        cdef double total = 0 if self.dof else self.observed[members[0]] - self.gamma[members[0], j]
        cdef int i
        for i in range(not self.dof, self.counts[term]):
            total += self.innovations[members[i]] * self.columns[members[i], j]
        return total

    cdef void attach(self, int term, int j) noexcept nogil:
        # Make j the last member, given its `direction`.
        if self.dof or self.counts[term]:
            memcpy(&self.columns[j, 0], &self.directions[term, 0], self.size * sizeof(double))
            self.innovations[j] = (self.values[term, j] - self.mean(term, j)) / self.columns[j, j]
        self.members[term, self.counts[term]], self.owner[j] = j, term
        self.counts[term] += 1

    cdef void detach(self, int term, int j) noexcept nogil:
        cdef int* members = &self.members[term, 0]
        cdef int count = self.counts[term] - 1, at = 0, i, k, after
        cdef double along, across, length, own
        while members[at] != j:
            at += 1
        if not at:
            # Factor afresh, backwards: the new first member is the one that was moved last. That
            # comes about once a sweep, and keeps rounding from building up.
            for i in range(count // 2 + count % 2):
                members[i], members[count - i] = members[count - i], members[i]
            self.counts[term] = 0
            for i in range(count):
                self.direction(term, members[i])
                self.attach(term, members[i])
            return
        # Givens rotations take j past the later members.
        for i in range(at + 1, count + 1):
            after = members[i]
            length = hypot(self.columns[j, after], self.columns[after, after])
            along, across = self.columns[j, after] / length, self.columns[after, after] / length
            for k in range(self.size):
                own = self.columns[j, k]
                self.columns[j, k] = across * own - along * self.columns[after, k]
                self.columns[after, k] = along * own + across * self.columns[after, k]
            own, self.columns[j, after] = self.innovations[j], 0
            self.innovations[j] = across * own - along * self.innovations[after]
            self.innovations[after] = along * own + across * self.innovations[after]
        memmove(members + at, members + at + 1, (count - at) * sizeof(int))
        self.counts[term] = count

    # Moves of one term, which keep the partition.

    cdef void free_vector(self, double* out, rb_stream* state) noexcept nogil:
        cdef int i
        for i in range(self.size):
            self.normals[i] = rb_normal(state)
            out[i] = dot(&self.root[i, 0], &self.normals[0], i + 1)

    cdef void refresh(self, int term, rb_stream* state) noexcept nogil:
        # All the hidden values at once, by an elliptical slice (Murray, Adams and MacKay, 2010).
        cdef double* row = &self.values[term, 0]
        cdef double* other = &self.other[0]
        cdef double* centre = &self.centre[0]
        cdef double angle = 2 * M_PI * rb_uniform(state), low = angle - 2 * M_PI, high = angle
        cdef double weight, kept, added
        cdef int i, k, member
        self.free_vector(other, state)
        for k in range(self.counts[term]):
            member = self.members[term, k]
            weight = other[member] / (self.columns[member, member] if self.dof or k else 1)
            for i in range(self.size):
                other[i] -= weight * self.columns[member, i] if self.dof or k else weight
        for i in range(self.size):
            centre[i] = row[i] if self.owner[i] == term else self.mean(term, i)
            other[i] *= self.owner[i] != term
        # The slice shrinks towards the present state, which is in it.
        while high - low > 1e-12:
            kept, added = cos(angle), sin(angle)
            for i in range(self.size):
                self.normals[i] = centre[i] + kept * (row[i] - centre[i]) + added * other[i]
                if self.normals[i] > self.limits[term, i] and self.owner[i] != term:
                    break
            else:
                memcpy(row, &self.normals[0], self.size * sizeof(double))
                return
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = low + (high - low) * rb_uniform(state)

    cdef void stretch(self, int term, rb_stream* state) noexcept nogil:
        # Redraw how an extremal-t term is split into W and its scale: first with all of W in
        # proportion, and then with its deviations from the mean held, if it then stays hidden.
        cdef double* row = &self.values[term, 0]
        cdef double whole = 0, tied = 0, first, second, value
        cdef int i
        for i in range(self.size):
            whole += row[i] * dot(&self.precision[i, 0], row, self.size)
            tied += self.innovations[i] ** 2 if self.owner[i] == term else 0
        first = sqrt(2 * rb_gamma(state, (self.dof + self.size) / 2) / whole)
        second = sqrt(2 * rb_gamma(state, (self.dof + self.counts[term]) / 2) / tied)
        for i in range(self.size):
            self.centre[i] = value = row[i] if self.owner[i] == term else self.mean(term, i)
            if second * (self.limits[term, i] - value) < first * (row[i] - value):
                second = first
                break
        for i in range(self.size):
            value = 0 if second == first else self.centre[i]
            row[i] = second * value + first * (row[i] - value)
            self.limits[term, i] *= second
            self.innovations[i] *= second if self.owner[i] == term else 1
        self.scales[term] -= self.dof * log(second)

    # The move of one station.

    cdef bint draw_spare(self, int j, rb_stream* state, bint cut) noexcept nogil:
        # A new term through station j. Whether it stays below the others, unless it is `cut` there.
        cdef double* row = &self.values[self.count, 0]
        cdef double* limits = &self.limits[self.count, 0]
        cdef double peak = self.observed[j], rise
        cdef int i
        self.free_vector(row, state)
        if self.dof:
            peak = rb_chi_above(state, self.dof, 0)
            self.scales[self.count] = self.observed[j] - self.dof * log(peak)
        rise = peak - row[j]
        for i in range(self.size):
            row[i] += rise - self.gamma[j, i] * (rise if self.dof else 1)
            limits[i] = self.observed[i]
            if self.dof:
                limits[i] = exp(min((limits[i] - self.scales[self.count]) / self.dof, 300))
            if i == j or (cut and row[i] > limits[i]):
                row[i] = limits[i]
            elif row[i] > limits[i]:
                return False
        return True

    cdef void move(self, int source, int term) noexcept nogil:
        memcpy(&self.values[term, 0], &self.values[source, 0], self.size * sizeof(double))
        memcpy(&self.limits[term, 0], &self.limits[source, 0], self.size * sizeof(double))
        self.scales[term] = self.scales[source]

    cdef double weigh(self, int term, int j, bint on_axis) noexcept nogil:
        # Find the term's line through station j, and return its log weight for taking that: its
        # density at the observed value, over its chance of being hidden.
        cdef Line* line = &self.lines[term]
        cdef const double* row = &self.values[term, 0]
        cdef const double* limits = &self.limits[term, 0]
        cdef const double* along = &self.directions[term, 0]
        cdef double up = 0, down = 0, rate, weight
        cdef int i
        if on_axis:
            line.spread = 1 / sqrt(self.precision[j, j])
            line.now = line.spread * (dot(&self.precision[j, 0], row, self.size) + self.linear[j])
        else:
            self.direction(term, j)
            line.spread, line.now = along[j], (row[j] - self.mean(term, j)) / along[j]
            for i in range(self.size):
                rate = along[i] / max(limits[i] - row[i], 1e-200) * (i != j)
                up, down = max(up, rate), max(down, -rate)
        line.tie = line.now + (limits[j] - row[j]) / line.spread
        line.low = line.now - 1 / down if down else -INFINITY
        line.high = min(line.now + 1 / up if up else INFINITY, line.tie)
        if line.high < line.tie:
            return -INFINITY
        weight = -line.tie * line.tie / 2 - log(line.spread)
        weight -= rb_log_normal_mass(line.low, line.high)
        if self.dof:
            weight += (self.observed[j] - self.scales[term]) / self.dof - log(self.dof)
        return weight

    cdef void update(self, int j, bint on_axis, rb_stream* state) noexcept nogil:
        # Choose the term that reaches station j, with each one's place on its line integrated out.
        cdef int own = self.owner[j], term, chosen
        cdef bint detached = not on_axis or self.counts[own] == 1
        cdef double mark = RB_LOG_ROOT_TWO_PI - self.observed[j]
        if detached:
            self.detach(own, j)
        # A term of its own has the weight exp(-z). One that holds j alone stands for the spare.
        if not self.counts[own] and self.draw_spare(j, state, False):
            self.move(self.count, own)
        for term in range(self.count):
            self.chances[term] = self.weigh(term, j, on_axis) if self.counts[term] else mark
        self.chances[self.count] = mark if self.counts[own] else -INFINITY
        chosen = self.choose(self.count + 1, state)
        # The spare is drawn only once it is chosen. If it fails, the choice is made without it.
        if chosen == self.count and not self.draw_spare(j, state, False):
            chosen = self.choose(self.count, state)
        for term in range(self.count):
            if self.counts[term]:
                self.slide(term, j, on_axis, term == chosen, state)
        if chosen == self.count:
            self.counts[chosen], self.count = 0, self.count + 1
        if not detached:
            if chosen == own:
                return
            self.detach(own, j)
        if on_axis or not self.counts[chosen]:
            self.direction(chosen, j)
        self.attach(chosen, j)
        if not self.counts[own]:
            self.drop(own)

    cdef void slide(self, int term, int j, bint on_axis, bint tied, rb_stream* rng) noexcept nogil:
        cdef const Line* line = &self.lines[term]
        cdef const double* along = &self.directions[term, 0]
        cdef double step = line.tie if tied else rb_normal_between(rng, line.low, line.high)
        step -= line.now
        if on_axis:
            self.values[term, j] += step * line.spread
        else:
            simd.add_rows(&self.values[term, 0], self.size, &along, &step, 1)
        if tied:
            self.values[term, j] = self.limits[term, j]

    cdef void drop(self, int term) noexcept nogil:
        cdef int i
        self.count -= 1
        if term != self.count:
            self.move(self.count, term)
            self.counts[term] = self.counts[self.count]
            for i in range(self.counts[term]):
                self.members[term, i] = self.members[self.count, i]
                self.owner[self.members[term, i]] = term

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
