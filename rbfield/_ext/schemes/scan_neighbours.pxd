cdef class Neighbours:
    # The order in which the scan visits the sites, coarse to fine, and the earlier sites that
    # screen each. Any order and any neighbours are exact; good ones save vectors.
    cdef readonly const int[::1] order  # the site at each position
    cdef const int[::1] rank            # the position of each site

    # Write at most `wanted` sites from before `position`, the most telling first, and return how
    # many. A shorter list is the start of a longer one.
    cdef int find(self, int position, int wanted, int* out) noexcept nogil
