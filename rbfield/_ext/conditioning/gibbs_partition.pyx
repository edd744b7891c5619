"""Hitting terms by a Markov chain on the terms' values at all the stations.

A term is tied to the observed values at its members, and is hidden below them elsewhere. Given
its ties it is Gaussian, with the mean ``base + sum_m innovations[m] * columns[m]``. The columns
are those of the Cholesky factor of its members, in their order, at all the stations. A station's
move shifts every term along a line. In one pass that is the term's column there, so a smooth model
does not make the steps short. In the other it is the station's own axis, which nothing blocks.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, cos, exp, log, sin, sqrt
from libc.string cimport memcpy, memmove, memset

from rbfield._ext.conditioning.hitting_terms cimport HittingTerms
from rbfield._ext.kernels cimport RB_PANEL, rb_stream, rb_uniform, simd
from rbfield._ext.stream cimport Stream
from rbfield._ext.variates cimport RB_LOG_ROOT_TWO_PI, rb_log_normal_mass, rb_normal_between

from rbfield._ext.fields.dense_vectors import pack

cdef enum:
    FREE_AT_ONCE = 8  # vectors at the stations that are drawn together


cdef struct Line:
    # A term's value at one station, in deviations from its mean: now, at the observed value, and
    # the ends of the interval in which the term stays hidden everywhere.
    double now, tie, low, high
    double spread
    double mean  # along a column, but not along an axis


cdef class GibbsTerms(HittingTerms):
    """Each draw is a new chain of `sweeps` sweeps, from terms that are drawn station by station."""

    cdef const double[:, ::1] gamma, precision
    cdef const double[::1] linear   # a term's log density is -f @ precision @ f / 2 - linear @ f
    cdef const double[::1] ones
    cdef const double[::1] axis_spreads, axis_logs  # of a value given all the others; their logs
    cdef double[:, ::1] limits      # by term: the entries of `values` that reach the observed ones
    cdef double[:, ::1] directions  # by term: the column that the station in hand would have
    cdef double[:, ::1] columns     # by station
    cdef double[::1] innovations    # by station
    cdef int[:, ::1] members        # by term; `counts` says how many
    cdef int[::1] counts, owner
    cdef double[::1] chances, sums  # by term
    cdef double[::1] centre, other, trial
    cdef const double[::1] root     # packed
    cdef double[:, ::1] normals, free
    cdef int free_left
    cdef unsigned char[::1] line_bytes, row_bytes
    cdef Line* lines                # by term
    cdef const double** rows        # of a sum, with their `weights`
    cdef double[::1] weights
    cdef int count                  # of terms; the row after them is the spare
    cdef int anchors                # members of a term that have no column
    cdef double noise               # the rounding of a variance
    cdef Py_ssize_t sweeps

    def __init__(self, stations, sweeps):
        super().__init__(stations)
        size, rows = self.size, self.size + 1
        self.noise, self.sweeps, self.anchors = stations.noise, sweeps, self.law.is_pinned
        precision = stations.whitening.T @ stations.whitening
        self.gamma, self.precision = self.padded(stations.gamma, size), self.padded(precision, size)
        self.linear = np.eye(1, size)[0] * self.anchors - precision @ stations.drift
        # One pinned station has no precision, and no other term to weigh.
        self.axis_spreads = spreads = np.maximum(precision.diagonal(), 1e-300) ** -0.5
        self.axis_logs, self.ones = np.log(spreads), self.padded(1, 1)[0]
        self.limits, self.directions, self.columns = [self.padded(0, rows) for _ in range(3)]
        self.centre, self.other, self.trial = self.padded(0, 3)
        self.members = np.zeros((rows, size), np.intc)
        self.counts, self.owner = np.zeros((2, rows), np.intc)
        self.innovations, self.chances, self.sums, self.weights = np.zeros((4, size + 3))
        self.root = pack(np.ascontiguousarray(stations.root.T), size)
        self.normals = np.zeros((FREE_AT_ONCE, size))
        self.free = np.zeros((FREE_AT_ONCE, (size + RB_PANEL - 1) // RB_PANEL * RB_PANEL))
        self.line_bytes = np.zeros(rows * sizeof(Line), np.uint8)
        self.row_bytes = np.zeros((size + 3) * sizeof(double*), np.uint8)
        self.lines, self.rows = <Line*>&self.line_bytes[0], <const double**>&self.row_bytes[0]

    def start(self, Stream stream not None, bint together):
        """Begin a pilot chain as a sample's does, or from one term for all the stations."""
        self.begin(together, &stream.state)

    def advance(self, Stream stream not None, Py_ssize_t sweeps):
        """Run on. Return each station's term, and the terms' values at all the stations."""
        with nogil:
            for _ in range(sweeps):
                self.sweep(stream)
        return np.asarray(self.owner)[:self.size], np.asarray(self.values)[:, :self.size]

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
        self.count = self.free_left = 0
        for term in range(1 if together else self.size):
            self.draw_spare(term, state, True)
            self.counts[term], self.count = 0, term + 1
        for j in range(self.size):
            term = 0 if together else j
            self.values[term, j] = self.limits[term, j]
            self.attach(term, j, self.direction(term, j))

    cdef int sweep(self, Stream stream) except -1 nogil:
        cdef int j
        for j in range(self.count):
            self.refresh(j, &stream.state)
            if self.law.has_radius:
                self.stretch(j, &stream.state)
        for j in range(self.size):
            self.update(j, False, &stream.state)
        for j in range(self.size):
            self.update(j, True, &stream.state)
        return stream.tick(self.size * (self.size + self.count) * (100.0 + self.size))

    # The factor of a term's members.

    cdef double direction(self, int term, int j) noexcept nogil:
        # Find the term's covariance with its value at j given its members, over that value's
        # deviation. Return that value's mean.
        cdef double* out = &self.directions[term, 0]
        cdef const int* members = &self.members[term, 0]
        cdef double* weights = &self.weights[0]
        cdef int count = self.counts[term], first = members[0], held = 2, i
        cdef double mean = 0, variance = 1, entry
        if count < self.anchors:
            return 0
        self.rows[0], weights[0] = &self.ones[0], 1
        self.rows[1], weights[1] = &self.gamma[j, 0], -1
        if self.anchors:
            weights[0] = entry = self.gamma[j, first]
            mean, variance = self.observed[first] - entry, 2 * entry
            self.rows[2], weights[2], held = &self.gamma[first, 0], 1, 3
        for i in range(self.anchors, count):
            self.rows[held] = &self.columns[members[i], 0]
            entry = self.rows[held][j]
            mean += self.innovations[members[i]] * entry
            variance -= entry * entry
            weights[held], held = -entry, held + 1
        cdef double spread = sqrt(max(variance, self.noise)), inverse = 1 / spread
        for i in range(held):
            weights[i] *= inverse
        self.add_up(out, held)
        for i in range(count):
            out[members[i]] = 0
        out[j] = spread
        return mean

    cdef void add_up(self, double* out, int count) noexcept nogil:
        memset(out, 0, self.width * sizeof(double))
        simd.add_rows(out, self.width, self.rows, &self.weights[0], count)

    cdef void find_centre(self, int term) noexcept nogil:
        # The term's mean at every station, given its members.
        cdef const int* members = &self.members[term, 0]
        cdef int held = 0, i
        if self.anchors:
            self.rows[0], self.weights[0] = &self.ones[0], self.observed[members[0]]
            self.rows[1], self.weights[1], held = &self.gamma[members[0], 0], -1, 2
        for i in range(self.anchors, self.counts[term]):
            self.rows[held] = &self.columns[members[i], 0]
            self.weights[held], held = self.innovations[members[i]], held + 1
        self.add_up(&self.centre[0], held)
        for i in range(self.counts[term]):
            self.centre[members[i]] = self.values[term, members[i]]

    cdef void attach(self, int term, int j, double mean) noexcept nogil:
        # Make j the last member, given its `direction` and the mean that came with that.
        if self.counts[term] >= self.anchors:
            memcpy(&self.columns[j, 0], &self.directions[term, 0], self.width * sizeof(double))
            self.innovations[j] = (self.values[term, j] - mean) / self.columns[j, j]
        self.members[term, self.counts[term]], self.owner[j] = j, term
        self.counts[term] += 1

    cdef double detach(self, int term, int j) noexcept nogil:
        # Take j from the members, and then do what `direction` does.
        cdef int* members = &self.members[term, 0]
        cdef int count = self.counts[term] - 1, at = 0, i, after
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
                self.attach(term, members[i], self.direction(term, members[i]))
            return self.direction(term, j)
        # Givens rotations take j past the later members.
        for i in range(at + 1, count + 1):
            after = members[i]
            along, across = self.columns[j, after], self.columns[after, after]
            length = sqrt(along * along + across * across)
            along, across = along / length, across / length
            simd.rotate(&self.columns[j, 0], &self.columns[after, 0], across, along, self.width)
            own, self.columns[j, after] = self.innovations[j], 0
            self.innovations[j] = across * own - along * self.innovations[after]
            self.innovations[after] = along * own + across * self.innovations[after]
        memmove(members + at, members + at + 1, (count - at) * sizeof(int))
        self.counts[term] = count
        memcpy(&self.directions[term, 0], &self.columns[j, 0], self.width * sizeof(double))
        return self.values[term, j] - self.innovations[j] * self.columns[j, j]

    # Moves of one term, which keep the partition.

    cdef void free_vector(self, double* out, rb_stream* state) noexcept nogil:
        if not self.free_left:
            simd.normals(state, &self.normals[0, 0], FREE_AT_ONCE * self.size)
            simd.multiply(&self.root[0], self.size, self.size, &self.normals[0, 0], self.size,
                          &self.free[0, 0], FREE_AT_ONCE)
            self.free_left = FREE_AT_ONCE
        self.free_left -= 1
        cdef Py_ssize_t padding = self.free.shape[1] - self.size
        memcpy(out, &self.free[self.free_left, padding], self.size * sizeof(double))

    cdef void refresh(self, int term, rb_stream* state) noexcept nogil:
        # All the hidden values at once, by an elliptical slice (Murray, Adams and MacKay, 2010).
        cdef double* row = &self.values[term, 0]
        cdef double* other = &self.other[0]
        cdef double* centre = &self.centre[0]
        cdef double angle = 2 * M_PI * rb_uniform(state), low = angle - 2 * M_PI, high = angle
        cdef double weight, kept, added
        cdef const double* column
        cdef int i, k, member
        self.free_vector(other, state)
        for k in range(self.counts[term]):
            member = self.members[term, k]
            column = &self.ones[0] if k < self.anchors else &self.columns[member, 0]
            weight = -other[member] / column[member]
            simd.add_rows(other, self.width, &column, &weight, 1)
        for k in range(self.counts[term]):
            other[self.members[term, k]] = 0
        self.find_centre(term)
        # The slice shrinks towards the present state, which is in it.
        while high - low > 1e-12:
            kept, added = cos(angle), sin(angle)
            for i in range(self.size):
                self.trial[i] = centre[i] + kept * (row[i] - centre[i]) + added * other[i]
                if self.trial[i] > self.limits[term, i] and self.owner[i] != term:
                    break
            else:
                memcpy(row, &self.trial[0], self.size * sizeof(double))
                return
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = low + (high - low) * rb_uniform(state)

    cdef void stretch(self, int term, rb_stream* state) noexcept nogil:
        # Redraw how a term is split into W and its scale: first with all of W in proportion,
        # and then with its deviations from the mean held, if it then stays hidden.
        cdef double* row = &self.values[term, 0]
        cdef double whole = 0, tied = 0, first, second, value
        cdef int i
        for i in range(self.size):
            whole += row[i] * simd.dot(&self.precision[i, 0], row, self.width)
            tied += self.innovations[i] ** 2 if self.owner[i] == term else 0
        first = self.law.radius(self.size, 0, state) / sqrt(whole)
        second = self.law.radius(self.counts[term], 0, state) / sqrt(tied)
        self.find_centre(term)
        for i in range(self.size):
            value = self.centre[i]
            if second * (self.limits[term, i] - value) < first * (row[i] - value):
                second = first
                break
        for i in range(self.size):
            value = 0 if second == first else self.centre[i]
            row[i] = second * value + first * (row[i] - value)
            self.limits[term, i] *= second
            self.innovations[i] *= second if self.owner[i] == term else 1
        self.scales[term] = self.law.rescaled(self.scales[term], second)

    # The move of one station.

    cdef bint draw_spare(self, int j, rb_stream* state, bint cut) noexcept nogil:
        # A new term through station j. Whether it stays below the others, unless it is `cut` there.
        cdef double* row = &self.values[self.count, 0]
        cdef double* limits = &self.limits[self.count, 0]
        cdef double* scale = &self.scales[self.count]
        cdef int i
        self.free_vector(row, state)
        cdef double rise = self.law.peak(self.observed[j], scale, state) - row[j]
        cdef double fall = 1 if self.anchors else rise  # for each unit of gamma from j
        for i in range(self.size):
            row[i] += rise - fall * self.gamma[j, i]
            limits[i] = self.law.reach(self.observed[i], scale[0])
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
        cdef double* along = &self.directions[term, 0]
        cdef double up = 0, down = 0, log_spread
        if on_axis:
            line.spread = self.axis_spreads[j]
            line.now = simd.dot(&self.precision[j, 0], row, self.width) + self.linear[j]
            line.now *= line.spread
        else:
            if term != self.owner[j]:
                line.mean = self.direction(term, j)
            line.spread, line.now = along[j], (row[j] - line.mean) / along[j]
            along[j] = 0  # the station's own limit is the tie
            simd.steepest(along, row, limits, self.width, &up, &down)
            along[j] = line.spread
        line.tie = line.now + (limits[j] - row[j]) / line.spread
        line.low = line.now - 1 / down if down else -INFINITY
        line.high = min(line.now + 1 / up if up else INFINITY, line.tie)
        if line.high < line.tie:
            return -INFINITY
        log_spread = self.axis_logs[j] if on_axis else log(line.spread)
        return (
            self.law.log_slope(self.observed[j], self.scales[term]) - line.tie * line.tie / 2
            - log_spread - rb_log_normal_mass(line.low, line.high)
        )

    cdef void update(self, int j, bint on_axis, rb_stream* state) noexcept nogil:
        # Choose the term that reaches station j, with each one's place on its line integrated out.
        cdef int own = self.owner[j], term, chosen
        cdef bint detached = not on_axis or self.counts[own] == 1
        cdef double mark = RB_LOG_ROOT_TWO_PI - self.observed[j]
        if detached:
            self.lines[own].mean = self.detach(own, j)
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
            self.lines[chosen].mean = self.direction(chosen, j)
        self.attach(chosen, j, self.lines[chosen].mean)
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
            simd.add_rows(&self.values[term, 0], self.width, &along, &step, 1)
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
            self.sums[term] = total
        total *= rb_uniform(state)
        for term in range(count):
            if total < self.sums[term]:
                return term
        return best
