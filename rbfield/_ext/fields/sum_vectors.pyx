"""The sum of two independent fields, each held at its own distinct sites."""

import numpy as np

from libc.stdlib cimport calloc, free

from rbfield._ext.vectors cimport MOST_COLUMNS, GaussianVectors


cdef class SumVectors(GaussianVectors):
    """``X[i] = first[first.index[i]] + second[second.index[i]]``, and so for the semivariogram."""

    cdef GaussianVectors first, second
    cdef const int[:, ::1] places
    self_contained = True

    def __init__(self, GaussianVectors first not None, GaussianVectors second not None):
        super().__init__(len(first.index))
        self.first, self.second, self.index = first, second, np.arange(self.size)
        self.places = np.array([first.index, second.index], np.intc)
        self.granule = max(first.granule, second.granule)
        self.batch = max(self.batch // self.granule, 1) * self.granule
        self.cost = first.cost + second.cost + 4.0 * self.size
        self.resolution = first.resolution + second.resolution
        self.method = f"{first.method}; plus {second.method}"

    def fill(self, out, stream, scratch):
        np.add(self.first.sample(len(out), stream), self.second.sample(len(out), stream), out=out)

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        cdef double more
        cdef int r
        for r in range(count):
            self.first.gather(self.places[0, site], &self.places[0, others[r]], 1, out + r)
            self.second.gather(self.places[1, site], &self.places[1, others[r]], 1, &more)
            out[r] += more
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        add_term(self.first, self.places[0], sites, weights, count, out)
        return add_term(self.second, self.places[1], sites, weights, count, out)


cdef int add_term(GaussianVectors term, const int[::1] places, const int* sites,
                  const double* weights, int count, double* out) except -1 nogil:
    cdef int[MOST_COLUMNS] own
    cdef double* total = <double*>calloc(term.size, sizeof(double))
    cdef Py_ssize_t i
    if not total:
        raise MemoryError()
    try:
        for i in range(count):
            own[i] = places[sites[i]]
        term.add_columns(own, weights, count, total)
        for i in range(places.shape[0]):
            out[i] += total[places[i]]
    finally:
        free(total)
    return 0
