"""Orders of visit, and earlier neighbours, found only when a site needs them."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy

from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class Neighbours:
    """An order of the sites."""

    def __init__(self, order):
        rank = np.empty(len(order), np.intc)
        rank[order] = np.arange(len(order))
        self.order, self.rank = order.astype(np.intc), rank

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        return 0

    def listed(self, int most):
        """Return, by position, the positions of its first `most` neighbours, filled up with -1."""
        cdef int[MOST_COLUMNS] sites
        cdef int position, i
        most = min(most, MOST_COLUMNS)
        cdef int[:, ::1] lists = np.full((self.order.shape[0], most), -1, np.intc)
        for position in range(lists.shape[0]):
            for i in range(self.find(position, most, sites)):
                lists[position, i] = self.rank[sites[i]]
        return np.asarray(lists)


cdef class ListedNeighbours(Neighbours):
    """The sites in this `order`, with the neighbours that another order has `listed`."""

    cdef const int[:, ::1] lists

    def __init__(self, order, lists):
        super().__init__(order)
        self.lists = lists

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        cdef int count = 0
        wanted = min(wanted, self.lists.shape[1])
        while count < wanted and self.lists[position, count] >= 0:
            out[count] = self.order[self.lists[position, count]]
            count += 1
        return count


cdef class MatrixNeighbours(Neighbours):
    """Farthest site first, and nearest neighbours, in the distance of a semivariogram matrix.

    The order begins with the sites `first`.
    """

    cdef const double[:, ::1] gamma

    def __init__(self, const double[:, ::1] gamma, first):
        cdef int size = gamma.shape[0], given = len(first), position, best, i
        cdef int[::1] order = np.append(first, np.delete(np.arange(size), first)).astype(np.intc)
        cdef double[::1] gap = np.full(size, INFINITY)
        cdef const double* row
        cdef double widest
        with nogil:
            for position in range(1, size):
                row, best, widest = &gamma[order[position - 1], 0], position, -1
                for i in range(position, size):
                    gap[i] = min(gap[i], row[order[i]])
                    if gap[i] > widest and position >= given:
                        best, widest = i, gap[i]
                order[position], order[best] = order[best], order[position]
                gap[best] = gap[position]
        super().__init__(np.asarray(order))
        self.gamma = gamma

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        cdef const double* row = &self.gamma[self.order[position], 0]
        cdef double[MOST_COLUMNS] gaps
        cdef int count = 0, earlier, site, at
        for earlier in range(position):
            site = self.order[earlier]
            if count == wanted and row[site] >= gaps[count - 1]:
                continue
            count = min(count + 1, wanted)
            at = count - 1
            while at and gaps[at - 1] > row[site]:
                gaps[at], out[at] = gaps[at - 1], out[at - 1]
                at -= 1
            gaps[at], out[at] = row[site], site
        return count


cdef class LatticeNeighbours(Neighbours):
    """Sites by ever finer sublattices, screened by a few earlier sites at each scale.

    Level l is the sublattice with `strides[l]`, all powers of two, and `stencils[l]` lists
    offsets on it, nearest first. A site takes `near` neighbours from its own level, and `far`
    from each coarser scale.
    """

    cdef const Py_ssize_t[::1] shape, cells
    cdef const int[::1] site_at
    cdef const unsigned char[::1] level
    cdef const int[:, ::1] strides
    cdef const int[:, :, ::1] stencils
    cdef int near, far, scale

    def __init__(self, lattice, level, strides, stencils, near, far):
        super().__init__(np.argsort(level, kind="stable"))
        site_at = np.full(np.prod(lattice.shape), -1, np.intc)
        site_at[lattice.cells] = np.arange(len(level))
        self.shape, self.site_at = np.array(lattice.shape, np.intp), site_at
        self.cells = np.asarray(lattice.cells, np.intp)
        self.level, self.strides, self.stencils = level, strides, stencils
        self.near, self.far = near, far
        self.scale = max(sum(length > 1 for length in lattice.shape), 1)

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        cdef int site = self.order[position], level = self.level[site], axes = self.shape.shape[0]
        cdef int count = 0, quota = min(self.near, wanted), offset, other, axis, seen
        cdef Py_ssize_t[32] own, base
        cdef Py_ssize_t cell = self.cells[site], at
        for axis in range(axes - 1, 0, -1):
            own[axis], cell = cell % self.shape[axis], cell // self.shape[axis]
        own[0] = cell
        while level >= 0 and count < wanted:
            for axis in range(axes):
                at = self.strides[level, axis]
                base[axis] = (own[axis] + at // 2) & -at
            for offset in range(self.stencils.shape[1]):
                cell = 0
                for axis in range(axes):
                    at = base[axis] + self.stencils[level, offset, axis]
                    if not 0 <= at < self.shape[axis]:
                        break
                    cell = cell * self.shape[axis] + at
                else:
                    other = self.site_at[cell]
                    if other < 0 or self.rank[other] >= position:
                        continue
                    out[count], seen = other, 0
                    while out[seen] != other:
                        seen += 1
                    count += seen == count
                    if count == quota:
                        break
            level -= self.scale
            quota = min(count + self.far, wanted)
        return count


# A site is screened by so many of the lattice's own neighbours, and then by so many stations.
cdef enum:
    BEFORE_STATIONS = 4
    EARLY_STATIONS = 3


cdef class StationsFirst(Neighbours):
    """The `stations`, and then the other sites of `inner`, screened by both kinds."""

    cdef Neighbours inner
    cdef const int[:, ::1] nearest  # for each site, stations

    def __init__(self, Neighbours inner not None, GaussianVectors vectors not None, stations, most):
        order = np.asarray(inner.order)
        super().__init__(np.append(stations, order[~np.isin(order, stations)]))
        gaps = np.array([vectors.column(site) for site in stations], np.float32)
        nearest = stations[np.argsort(gaps, axis=0)[:max(most // 4, EARLY_STATIONS)].T]
        self.inner, self.nearest = inner, np.ascontiguousarray(nearest, np.intc)

    cdef int find(self, int position, int wanted, int* out) noexcept nogil:
        cdef int[2 * MOST_COLUMNS] merged
        cdef int site = self.order[position], stations = self.nearest.shape[1]
        cdef int own = self.inner.find(self.inner.rank[site], wanted, out)
        cdef int lead = min(own, BEFORE_STATIONS), early = min(stations, EARLY_STATIONS), i
        for i in range(own):
            merged[i if i < lead else i + early] = out[i]
        for i in range(stations):
            merged[i + (lead if i < early else own)] = self.nearest[site, i]
        memcpy(out, merged, min(own + stations, wanted) * sizeof(int))
        return min(own + stations, wanted)
