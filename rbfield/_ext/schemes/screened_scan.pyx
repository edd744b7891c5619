"""The loop of ScreenedScan."""

from libc.math cimport INFINITY, log

from rbfield._ext.kernels cimport rb_exponential, rb_stream, simd
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.schemes.link cimport Link
from rbfield._ext.schemes.neighbour_screen cimport Screen
from rbfield._ext.schemes.scan_neighbours cimport Neighbours
from rbfield._ext.terms cimport Terms


cdef class ScanLoop(RecordScheme):
    """One thread's ScreenedScan. Its notes are the warm-up terms and the screened candidates.

    The warm-up goes on while a new term would exceed the maximum at more than `crowd` sites.
    The first `fixed` positions keep the values that `top` arrives with: no term may pass them.
    """

    cdef Link link
    cdef Neighbours neighbours
    cdef Screen screen
    cdef double crowd
    cdef int fixed

    def __cinit__(self, Screen screen not None, crowd, fixed):
        self.link, self.screen, self.neighbours = screen.link, screen, screen.neighbours
        self.crowd, self.fixed = crowd, fixed

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        # The candidates of all sites lie end to end on one Poisson clock. A site owns a stretch
        # of it a little longer than its rate, so one without candidates costs no random number.
        cdef rb_stream* state = &terms.stream.state
        cdef double clock, rate
        cdef const int* order = &self.neighbours.order[0]
        cdef int position = self.fixed, site
        self.link.enter(top, terms.size)
        self.link.cover(self.warm_up(terms, top))
        clock = rb_exponential(state)
        while True:
            position += self.link.skip(order + position, terms.size - position, top, &clock)
            if position == terms.size:
                break
            site = order[position]
            rate = self.link.rate(site, top[site])
            while clock < rate:
                if self.link.propose(site, clock, top[site], state) and self.take(
                    terms, top, position
                ):
                    # Candidates come in falling order, so the first success finishes the site.
                    clock = rate = 0
                clock += rb_exponential(state)
                terms.stream.tick(300)
            clock, position = clock - rate, position + 1
        self.link.leave(top, terms.size)
        return 0

    cdef int take(self, Terms terms, double* top, int position) except -1 nogil:
        # Raise `top` to the link's candidate, unless that exceeds it at an earlier site.
        cdef int site = self.neighbours.order[position]
        cdef double* vector
        cdef double shift
        terms.notes[1] += 1
        if not self.screen.passes(position, top, &terms.stream.state):
            return 0
        vector = terms.take()
        shift = self.screen.complete(vector, &terms.stream.state)
        if simd.above_earlier(vector, top, shift, &self.neighbours.rank[0], position, terms.size):
            return 0
        terms.raise_to(top, vector, NULL, shift)
        top[site] = self.link.y
        return 1

    cdef double warm_up(self, Terms terms, double* top) except? -1 nogil:
        # Return log A*: every term that arrives by then is in `top`. The horizon is chosen
        # before the next arrival is seen, so A* is a stopping time.
        cdef rb_stream* state = &terms.stream.state
        cdef double now = 0, log_now = -INFINITY, wait, horizon, shift
        cdef double* vector
        while self.crowded(top, log(now + 0.125), terms.size):
            wait, horizon = rb_exponential(state), 0.25 + 0.25 * now
            now += min(wait, horizon)
            log_now = log(now)
            if wait < horizon:
                vector = terms.take()
                shift = self.link.plain(vector, terms.size, log_now, state)
                if self.stays_below(vector, shift, top):
                    terms.raise_to(top, vector, self.link.minus, shift)
                terms.notes[0] += 1
        return log_now

    cdef bint stays_below(self, const double* vector, double shift, const double* top) \
            noexcept nogil:
        cdef int position, site
        for position in range(self.fixed):
            site = self.neighbours.order[position]
            if vector[site] - (self.link.minus[site] if self.link.minus else 0) + shift > top[site]:
                return False
        return True

    cdef bint crowded(self, const double* top, double log_now, Py_ssize_t size) noexcept nogil:
        # An estimate from a few sites.
        cdef Py_ssize_t probes = min(size, 8 + size // 32, 128), stride = size // probes, probe
        cdef double total = 0
        cdef int site
        self.link.cover(log_now)
        for probe in range(probes):
            site = self.neighbours.order[probe * stride + stride // 2]
            total += self.link.crowding(site, top[site])
        return total * size > self.crowd * probes
