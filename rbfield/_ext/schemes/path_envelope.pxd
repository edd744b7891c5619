from rbfield._ext.schemes.record_search cimport RecordSearch
from rbfield._ext.stream cimport Stream


cdef class Envelope:
    # A sure floor under one M, and the terms that may rise above it.
    cdef double[::1] level  # the floor, as the search sees it at each of its sites
    cdef list kept

    # Draw the term that the search has found, and keep it if it stands and may matter.
    cdef int take(self, RecordSearch search, Stream stream) except -1 nogil
