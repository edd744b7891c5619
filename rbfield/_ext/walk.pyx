"""Algorithm S: a random walk of negative drift, sampled with its last passage above zero."""

import numpy as np

from libc.math cimport INFINITY, log, trunc
from libc.stdlib cimport free, realloc

from rbfield._ext.kernels cimport rb_exponential
from rbfield._ext.renewal cimport draw_tilted

# Fewer steps than this are taken one by one.
cdef double SHORTEST_JUMP = 8


cdef class Walk:
    """The arrivals of a `rbfield.AlgorithmS`, drawn from `stream`."""

    def __cinit__(self, plan, Stream stream not None):
        self.renewal, self.tilted = plan.renewal, plan.tilted
        self.gamma, self.theta, self.cap = plan.gamma, plan.theta, plan.cap
        self.log_growth = plan.log_growth
        self.stream, self.jumps = stream, plan.jumps
        self.mark(np.empty(0))
        self.batch = 32 if self.renewal._trusts("_log_laplace") else 256
        self.capacity = 256
        self.held = <double*>realloc(NULL, self.capacity * sizeof(double))
        if self.held == NULL:
            raise MemoryError
        self.place(0.0)

    def __dealloc__(self):
        free(self.held)

    def discard_steps(self):
        """Drop the steps drawn ahead, when the stream is seeded anew."""
        self.left[0] = self.left[1] = 0

    def place(self, double height):
        """Start from A_0 = 0 and S_0 = height."""
        self.first = self.needed = self.held[0] = 0
        self.count, self.height = 1, height

    def start(self):
        """Start a new sequence, and draw it up to its last passage."""
        with nogil:
            self.begin()

    def downcross(self):
        """Walk until S < 0."""
        self.descend()

    def upcross(self):
        """Walk until S >= 0 if that ever happens, and say whether it did."""
        return bool(self.climb())

    def avoid_record(self, Py_ssize_t length):
        """Take `length` steps, given that S never again reaches zero."""
        self.stay_below(length)

    def mark(self, indices):
        """Note the arrivals at these rising indices, which `marked_arrival` gives later."""
        self.marks, self.marked = np.append(indices, np.inf), np.empty(len(indices))
        self.passed = 0

    def marked_arrival(self, Py_ssize_t i, double limit):
        """``log A_n`` at mark i, or inf if it is seen to be above `limit`."""
        with nogil:
            if i >= self.passed and self.comes_before(self.marks[i], limit):
                self.move_to(self.marks[i])
        return log(self.marked[i]) if i < self.passed else INFINITY

    def lower_bound(self, double n):
        """A sure lower bound on A_n, without drawing."""
        return self.floor(max(n, self.first))

    def arrivals(self, Py_ssize_t first=1, last=None):
        """The arrivals from index `first` to `last`; by default to the last one drawn."""
        cdef double end = self.first + self.count - 1 if last is None else last
        if first < self.first:
            raise ValueError(f"arrival {first} is no longer held")
        with nogil:
            self.arrival(max(end, self.first))
        cdef double[::1] held = <double[:self.count]>self.held
        return np.array(held[first - int(self.first):int(end - self.first) + 1])

    cdef int step(self, int tilt) except -1 nogil:
        cdef double* grown
        cdef double length
        if self.left[tilt] == 0 and tilt and self.tilted is None:
            # Thinning whole steps by their capped length recovers the true step with it.
            self.left[1] = draw_tilted(
                self.renewal, self.theta, self.cap, self.stream, self.steps[1], self.batch
            )
        elif self.left[tilt] == 0:
            if tilt:
                self.tilted.draw(self.stream, self.steps[1], self.batch)
            else:
                self.renewal.draw(self.stream, self.steps[0], self.batch)
            self.left[tilt] = self.batch
        if self.count == self.capacity:
            grown = <double*>realloc(self.held, 2 * self.capacity * sizeof(double))
            if grown == NULL:
                with gil:
                    raise MemoryError("no room for the arrivals")
            self.held, self.capacity = grown, 2 * self.capacity
        self.left[tilt] -= 1
        length = self.steps[tilt][self.left[tilt]]
        self.held[self.count] = self.held[self.count - 1] + length
        self.count += 1
        self.height += self.gamma - min(length, self.cap)
        return 0

    cdef int descend(self) except -1 nogil:
        while self.height >= 0:
            self.step(0)
        return 0

    cdef int climb(self) except -1 nogil:
        # A tilted climb of n steps from x stands with probability
        # exp(n log_growth - theta (S_n - x)). The coin is drawn first, which settles most
        # failures before any step.
        cdef Py_ssize_t count = self.count
        cdef double start = self.height
        cdef double slack = rb_exponential(&self.stream.state) + self.theta * start
        while slack + self.log_growth > 0 and self.height < 0:
            self.step(1)
            slack += self.log_growth
        if self.height >= 0 and slack > self.theta * self.height:
            return 1
        self.count, self.height = count, start
        return 0

    cdef int jump(self, double n) except -1 nogil:
        # Go to index n, if S cannot reach zero on the way, given that it never does afterwards.
        cdef double steps = n - (self.first + self.count - 1), height = self.height
        cdef double start = self.held[self.count - 1], length
        while True:
            length = self.renewal.draw_sum(self.stream, steps)
            self.first, self.count, self.held[0] = n, 1, start + length
            self.height = height + (self.gamma * steps - length)
            if self.height < 0 and not self.climb():
                return self.stream.tick(100)

    cdef int stay_below(self, Py_ssize_t length) except -1 nogil:
        cdef Py_ssize_t count = self.count
        cdef double start = self.height
        while True:
            while self.count - count < length and self.height < 0:
                self.step(0)
            if self.height < 0 and not self.climb():
                return 0
            self.count, self.height = count, start

    cdef int begin(self) except -1 nogil:
        self.first = self.needed = self.held[0] = self.height = 0
        self.count = 1
        self.descend()
        while self.climb():
            self.descend()
        self.last_passage = self.count - 1
        return 0

    cdef double arrival(self, double n) except -1 nogil:
        cdef double last = self.first + (self.count - 1), safe
        while last < n:
            # The arrivals rise, so S gains at most gamma a step.
            safe = min(min(n, self.needed), last + trunc(-self.height / self.gamma))
            if self.jumps and (safe - last >= SHORTEST_JUMP or safe > max(last, 1e15)):
                self.jump(safe)
            else:
                if self.needed >= last > 0:
                    self.held[0], self.first, self.count = self.held[self.count - 1], last, 1
                self.stay_below(<Py_ssize_t>min(max(n - last, 8), 8 if self.jumps else 1024))
            last = self.first + (self.count - 1)
        return self.held[<Py_ssize_t>(n - self.first)]

    cdef double move_to(self, double n) except -1 nogil:
        while self.marks[self.passed] <= n:
            self.needed = 0 if self.remember else self.marks[self.passed]
            self.marked[self.passed] = self.arrival(self.marks[self.passed])
            self.passed += 1
        self.needed = 0 if self.remember else n
        return self.arrival(n)

    cdef int comes_before(self, double n, double limit) except -1 nogil:
        cdef double last = self.first + self.count - 1, stretch
        while log(self.floor(n)) < limit:
            if last >= n:
                return 1
            # Each stretch is as long as the walk so far, so at most half of it is wasted.
            stretch = max(last, 8)
            self.move_to(min(n, last + (stretch if self.jumps else min(stretch, 1024))))
            last = self.first + self.count - 1
        return 0

    cdef double floor(self, double n) noexcept nogil:
        if n - self.first < self.count:
            return self.held[<Py_ssize_t>(n - self.first)]
        return max(self.held[self.count - 1], self.gamma * n)
