"""The search for record-breaking terms by thinning, and the loop of RunningMaxBoundary."""

import numpy as np

from libc.math cimport INFINITY, M_LN2, M_SQRT1_2, erfc, exp, floor, frexp, ldexp, log, log1p

from rbfield._ext.kernels cimport (
    TAIL, TAIL_LEVEL, rb_exponential, rb_normal_above, rb_uniform, simd, tail_slot,
)
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.terms cimport Terms

# Indices are doubles, so there are no further epochs.
EPOCHS = 1024

cdef enum:
    FINISHED, PLAIN, THINNED

# Above this deviation one bound for all sites comes too late to be of use.
cdef double WIDE = 2.5


cdef inline double stair(double z, double* start) noexcept nogil:
    # The normal tail from a `start` at most 1/16 below z; or from -inf, or one with no mass.
    cdef int slot = tail_slot(z)
    if slot < 255:
        start[0] = TAIL_LEVEL[slot]
        return TAIL[slot]
    start[0] = min(z, 40)
    return erfc(z * M_SQRT1_2) / 2 if z < 40 else 0


cdef class RecordSearch:
    """A search at sites with standard deviations `spread`, never conditioned below `faint`."""

    def __cinit__(self, spread, copies=1.0, lifts=None, faint=0.0):
        self.faint = np.flatnonzero((spread > 0) & (spread < faint))
        self.spread, self.widest, self.copies = spread, max(spread.max(), 1e-300), copies
        self.inverse = 1 / np.maximum(spread, 1e-300)
        lifts = np.zeros(EPOCHS) if lifts is None else lifts
        rises = np.diff(lifts)
        self.lifts = lifts
        self.slopes = np.maximum.accumulate(np.append(rises, rises[EPOCHS - 2])[::-1])[::-1].copy()
        self.cumulative = np.empty(len(spread))
        self.starts = np.empty(len(spread))

    cdef void begin(self, Stream stream) noexcept nogil:
        self.n = self.block_end = 0
        self.far = False
        self.clock = rb_exponential(&stream.state)

    cdef double tabulate(self, const double* level, double shift) noexcept nogil:
        # A bound on q, the expected number of sites with X > level + shift. It may return 1 as
        # soon as q seems that large, since a plain draw is always right.
        cdef Py_ssize_t size = self.spread.shape[0], stride = size // 32, i
        cdef double total = 0
        for i in range(self.faint.shape[0]):
            # Beyond 40 standard deviations a normal has no mass in float64.
            if level[self.faint[i]] + shift < 40 * self.spread[self.faint[i]]:
                return 1
        if stride > 3:
            for i in range(32):
                total += TAIL[tail_slot((level[i * stride] + shift) * self.inverse[i * stride])]
            if total * stride * self.copies > 2:
                return 1
            total = 0
        for i in range(size):
            total += stair((level[i] + shift) * self.inverse[i], &self.starts[i])
            self.cumulative[i] = total
        return total * self.copies

    cdef bint nothing_later(self, const double* level, double shift, int epoch) noexcept nogil:
        # Whether the clock outlasts the hazards of this epoch and of all later ones. An epoch
        # raises z by at least `rise` / spread, which multiplies its tail by exp(-z rise / spread).
        cdef double rise = M_LN2 - self.slopes[epoch], chance = 0, least = INFINITY, z, start
        cdef Py_ssize_t i
        for i in range(self.spread.shape[0]):
            z = (level[i] + shift) * self.inverse[i] - 1.0 / 16
            least = min(least, z * self.inverse[i])
            if not (rise > 0 and least * rise > 1.1 * M_LN2):
                return False
            chance += stair(z, &start) * self.copies
        z = self.clock * (1 - 2 * exp(-least * rise))
        return chance < 0.5 and z >= ldexp(2 * chance, epoch)

    cdef int open_block(self, Walk walk, const double* level) except -1 nogil:
        # Bound the probability of a proposal for the rest of the epoch.
        cdef Py_ssize_t size = self.spread.shape[0], i
        cdef double first = self.n + 1, chance = 0
        cdef int epoch
        cdef bint whole = frexp(first, &epoch) == 0.5 and first >= walk.last_passage
        epoch -= 1
        if not (first < 1e300 and walk.floor(first) < 1e300):
            with gil:
                raise OverflowError("the arrivals that may matter pass the range of float64")
        self.lift, self.block_end = self.lifts[epoch], ldexp(2, epoch) - 1
        if self.widest > WIDE:
            if whole and self.nothing_later(level, log(walk.gamma * first) - self.lift, epoch):
                return FINISHED
            whole = False
        if whole and not self.far:
            self.far_level = INFINITY
            for i in range(size):
                self.far_level = min(self.far_level, level[i])
        if whole:
            self.far_z = (self.far_level + log(walk.gamma * first) - self.lift) / self.widest
            chance = size * self.copies * erfc(self.far_z * M_SQRT1_2) / 2
            self.far = self.far or (
                chance < 0.5 and chance * first < 2 + size / 32.0 and self.slopes[epoch] < M_LN2
                and self.far_z * (M_LN2 - self.slopes[epoch]) >= 2 * M_LN2 * self.widest
            )
        if self.far:
            # From here on each epoch has at most a quarter of the last one's chance and twice
            # its length, and a hazard is under twice its chance: this bounds their whole sum.
            if self.clock >= 4 * first * chance:
                return FINISHED
        else:
            chance = self.tabulate(level, log(walk.floor(first)) - self.lift)
            if chance >= 1:
                return PLAIN
        self.hazard = -log1p(-chance)
        return THINNED

    cdef int advance(self, Stream stream, Walk walk, const double* level) except -1 nogil:
        cdef Py_ssize_t size = self.spread.shape[0], low, high
        cdef double skipped, mark
        cdef int kind
        while True:
            stream.tick(100)
            if self.n >= self.block_end:
                kind = self.open_block(walk, level)
                if kind == FINISHED:
                    return 0
                if kind == PLAIN:
                    self.n = self.block_end = self.n + 1
                    self.site, self.log_arrival = -1, log(walk.move_to(self.n))
                    walk.move_to(self.n + 1)
                    return 1
            skipped = floor(self.clock / self.hazard)
            if not self.n + skipped < self.block_end:
                self.clock = max(self.clock - self.hazard * (self.block_end - self.n), 0.0)
                self.n = self.block_end
                continue
            self.n += skipped + 1
            self.clock = rb_exponential(&stream.state)
            mark = rb_uniform(&stream.state)
            if self.far:
                low = <Py_ssize_t>(mark * size)
                self.value = self.spread[low] * rb_normal_above(&stream.state, self.far_z)
            else:
                low, high, mark = 0, size - 1, mark * self.cumulative[size - 1]
                while low < high:
                    if self.cumulative[(low + high) // 2] > mark:
                        high = (low + high) // 2
                    else:
                        low = (low + high) // 2 + 1
                self.value = self.spread[low] * rb_normal_above(&stream.state, self.starts[low])
            mark = self.value + self.lift - level[low]
            if self.spread[low] > 0 and walk.comes_before(self.n, mark):
                self.site, self.log_arrival = <int>low, log(walk.move_to(self.n))
                return 1


cdef class RunningMaxLoop(RecordScheme):
    """One thread's RunningMaxBoundary. Its notes are N_A and the records after the plain terms."""

    cdef RecordSearch search

    def __cinit__(self, spread, faint):
        self.search = RecordSearch(spread, faint=faint)

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef double* vector
        terms.notes[0] = terms.walk.last_passage
        self.search.begin(terms.stream)
        while self.search.advance(terms.stream, terms.walk, top):
            vector = terms.take()
            if self.search.site >= 0:
                terms.condition(vector, self.search.site, self.search.value)
                if rb_uniform(&terms.stream.state) * simd.count_above(
                    vector, top, -self.search.log_arrival, terms.size
                ) > 1:
                    continue
                terms.notes[1] += 1
            terms.raise_to(top, vector, NULL, -self.search.log_arrival)
        return 0
