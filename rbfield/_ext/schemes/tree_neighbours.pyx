"""Earlier neighbours of scattered sites, from a tree of boxes."""

import numpy as np

from libc.math cimport INFINITY

from rbfield._ext.schemes.scan_neighbours cimport Neighbours
from rbfield._ext.vectors cimport MOST_COLUMNS

cdef enum:
    LEAF = 8  # sites


cdef struct Search:
    # The `wanted` nearest sites to `point` from before the position `before`, nearest first.
    const double* point
    int before, wanted, count
    double gaps[MOST_COLUMNS]
    int sites[MOST_COLUMNS]


cdef class TreeNeighbours(Neighbours):
    """A site takes its `near` nearest earlier sites, and `far` from each coarser scale.

    A scale has a quarter of the sites of the last. `listed` orders the sites so that runs of them
    are compact. Node 1 is the root, and node n has the children 2 n and 2 n + 1.
    """

    cdef const double[:, ::1] points, low, high  # the last two by node
    cdef const int[::1] listed, earliest
    cdef int near, far, leaves

    def __init__(self, points, order, listed, near, far):
        super().__init__(order)
        self.points, self.listed, self.near, self.far = points, listed.astype(np.intc), near, far
        self.leaves = 1 << ((len(points) - 1) // LEAF).bit_length()
        starts = np.arange(self.leaves) * len(points) // self.leaves
        self.low, self.high, self.earliest = [
            by_node(pick, pick.reduceat(values[listed], starts))
            for pick, values in [
                (np.minimum, points), (np.maximum, points), (np.minimum, np.asarray(self.rank))
            ]
        ]

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        cdef Search search
        cdef int count = 0, i, seen
        search.point, search.before = &self.points[self.order[position], 0], position
        search.wanted = min(self.near, wanted)
        while search.before and count < wanted:
            search.count = 0
            self.visit(1, &search)
            for i in range(search.count):
                out[count], seen = search.sites[i], 0
                while out[seen] != search.sites[i]:
                    seen += 1
                count += seen == count
                if count == wanted:
                    break
            search.before, search.wanted = search.before // 4, self.far
        return count

    cdef double gap(self, int node, const double* point) noexcept nogil:
        cdef double total = 0, side
        cdef int k
        for k in range(self.points.shape[1]):
            side = max(self.low[node, k] - point[k], point[k] - self.high[node, k], 0)
            total += side * side
        return total

    cdef void visit(self, int node, Search* search) noexcept nogil:
        cdef long long leaf = node - self.leaves, size = self.points.shape[0], i
        cdef double worst = search.gaps[search.count - 1] if search.count == search.wanted \
            else INFINITY
        if self.earliest[node] >= search.before or self.gap(node, search.point) > worst:
            return
        if leaf < 0:
            i = self.gap(2 * node + 1, search.point) < self.gap(2 * node, search.point)
            self.visit(2 * node + i, search)
            self.visit(2 * node + 1 - i, search)
            return
        for i in range(leaf * size // self.leaves, (leaf + 1) * size // self.leaves):
            if self.rank[self.listed[i]] < search.before:
                self.offer(self.listed[i], search)

    cdef void offer(self, int site, Search* search) noexcept nogil:
        # Ties go by the site's number, so that a shorter list is the start of a longer one.
        cdef double gap = 0
        cdef int at = search.count, k
        for k in range(self.points.shape[1]):
            gap += (self.points[site, k] - search.point[k]) ** 2
        while at and (search.gaps[at - 1] > gap
                      or search.gaps[at - 1] == gap and search.sites[at - 1] > site):
            search.gaps[at], search.sites[at] = search.gaps[at - 1], search.sites[at - 1]
            at -= 1
        search.gaps[at], search.sites[at] = gap, site
        search.count = min(search.count + 1, search.wanted)


def by_node(pick, level):
    """What `pick` makes of each node's leaves."""
    levels = [level]
    while len(level) > 1:
        levels.insert(0, level := pick(level[::2], level[1::2]))
    return np.concatenate([level, *levels])
