"""The contract of the hitting terms, and the loop that kriges them onto the targets."""

import numpy as np

from rbfield._ext.kernels cimport RB_ROW_STEP
from rbfield._ext.scheme cimport RecordScheme
from rbfield._ext.terms cimport Terms
from rbfield._ext.vectors cimport MOST_COLUMNS

from rbfield._ext.vectors import aligned_empty


cdef class HittingTerms:
    """The base of the two methods. It has no terms."""

    def __init__(self, stations):
        self.observed, self.size, self.law = stations.observed, stations.size, stations.law
        self.width = (self.size + RB_ROW_STEP - 1) // RB_ROW_STEP * RB_ROW_STEP
        self.values, self.scales = self.padded(0, self.size + 1), np.zeros(self.size + 1)

    def padded(self, values, rows):
        """Return so many rows for the kernels, which hold these values at the stations."""
        matrix = aligned_empty(rows * self.width).reshape(rows, self.width)
        matrix[:, :self.size], matrix[:, self.size:] = values, 0
        return matrix

    cdef int draw(self, Stream stream) except -1 nogil:
        return 0


cdef class ConditionalLoop(RecordScheme):
    """The hitting terms, and then a `scan` of those that stay below them at the `sites`.

    To the scan's two notes it adds the number of hitting terms, and their effort.
    """

    cdef HittingTerms hitting
    cdef RecordScheme scan
    cdef const int[::1] sites
    cdef const double[:, ::1] whitening
    cdef const double[::1] drift
    cdef double[::1] gaps, weights

    def __cinit__(self, HittingTerms hitting not None, RecordScheme scan not None, sites, stations):
        self.hitting, self.scan, self.sites = hitting, scan, sites
        self.whitening, self.drift = stations.whitening, stations.drift
        self.gaps, self.weights = np.empty(len(sites)), np.empty(len(sites))

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        cdef int count = self.hitting.draw(terms.stream), term
        cdef double shift
        cdef double* vector
        terms.notes[2], terms.notes[3] = count, self.hitting.effort
        for term in range(count):
            vector = terms.take()
            shift = self.krige(terms, vector, &self.hitting.values[term, 0])
            shift = self.hitting.law.to_gumbel(vector, terms.size, shift, self.hitting.scales[term])
            terms.raise_to(top, vector, NULL, shift)
        self.pin(top)
        self.scan.run(terms, top)
        self.pin(top)
        return 0

    cdef void pin(self, double* top) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.sites.shape[0]):
            top[self.sites[j]] = self.hitting.observed[j]

    cdef double krige(self, Terms terms, double* vector, const double* values) except? -1 nogil:
        # Give a plain vector these values at the stations, up to the shift that is returned.
        cdef int size = self.sites.shape[0], j, r, start = 0
        cdef double normal
        for j in range(size):
            self.gaps[j] = values[j] - self.drift[j] - vector[self.sites[j]]
            self.weights[j] = 0
        # A pinned term is drawn as seen from the first station.
        self.weights[0] = -1 if self.hitting.law.is_pinned else 0
        for r in range(self.whitening.shape[0]):
            normal = 0
            for j in range(size):
                normal += self.whitening[r, j] * self.gaps[j]
            for j in range(size):
                self.weights[j] -= self.whitening[r, j] * normal
        while start < size:
            terms.vectors.add_columns(
                &self.sites[start], &self.weights[start], min(size - start, MOST_COLUMNS), vector
            )
            start += MOST_COLUMNS
        return values[0] - vector[self.sites[0]]
