"""The base of all Gaussian samplers."""

import numpy as np

_SETTINGS = (
    "padding", "scratch", "batch", "granule", "cost", "resolution", "method", "index", "variance",
    "lattice", "source",
)


def batch_for(size):
    """How many vectors of `size` doubles stay in the second-level cache."""
    return int(min(max(2 ** 15 // size, 1), 128))


def aligned_empty(count):
    """A flat float64 array that starts on a cache line."""
    buffer = np.empty(count + 8)
    cdef const double[::1] values = buffer
    start = (64 - <size_t>&values[0] % 64) % 64 // 8
    return buffer[start:start + count]


cdef class GaussianVectors:
    """A Gaussian field set up at fixed sites."""

    # True if a pickle of the object holds arrays alone, and none of a user's code.
    self_contained = False

    def __cinit__(self, *arguments):
        self.arguments = arguments

    def __init__(self, size):
        self.size, self.batch, self.granule, self.cost = size, batch_for(size), 1, 20.0 * size

    def __reduce__(self):
        return type(self), self.arguments, {name: getattr(self, name) for name in _SETTINGS}

    def __setstate__(self, state):
        for name, value in state.items():
            setattr(self, name, value)

    def sample(self, Py_ssize_t count, Stream stream not None):
        """Return `count` vectors at the user's sites."""
        cdef Py_ssize_t most = min(self.batch, (count // self.granule + 1) * self.granule)
        cdef double[:, ::1] drawn = np.empty((most, self.padding + self.size))
        cdef double[::1] scratch = np.empty(most * self.scratch + 1)
        cdef Py_ssize_t done = 0, now
        out = np.empty((count, len(self.index)))
        while done < count:
            now = min(most, count - done)
            self.draw(stream, &drawn[0, 0], (now + self.granule - 1) // self.granule * self.granule,
                      &scratch[0])
            out[done:done + now] = np.asarray(drawn)[:now, self.padding:][:, self.index]
            done += now
        return out

    def fill(self, out, stream, scratch):
        self.source.fill(out, stream, scratch)

    def faint_variance(self):
        """The variance below which rounding hides a site's covariances: do not condition on it."""
        return 1e4 * max(self.resolution, 2.0 ** -52 * self.variance.max())

    def between(self, const int[::1] first, const int[::1] second):
        """The semivariogram of each pair of sites, in the vectors' own order."""
        cdef double[::1] out = np.empty(first.shape[0])
        cdef Py_ssize_t i
        for i in range(first.shape[0]):
            self.gather(first[i], &second[i], 1, &out[i])
        return np.asarray(out)

    def column(self, int site):
        """The semivariogram between one site and all, in the vectors' own order."""
        if not 0 <= site < self.size:
            raise ValueError(f"site must be in [0, {self.size}), got {site}")
        out = np.zeros(self.size)
        cdef double[::1] view = out
        cdef double one = 1
        self.add_columns(&site, &one, 1, &view[0])
        out[site] = 0  # not left to rounding
        return out

    cdef int draw(self, Stream stream, double* out, Py_ssize_t count, double* scratch) \
            except -1 nogil:
        with gil:
            self.fill(
                np.asarray(<double[:count, :self.size]>out),
                stream,
                np.asarray(<double[:count * self.scratch + 1]>scratch),
            )
            stream.poll()
        return 0

    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil:
        with gil:
            columns = np.array(<int[:count]><int*>others)
            np.asarray(<double[:count]>out)[:] = self.semivariogram([site], columns)[0]
        return 0

    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
            except -1 nogil:
        with gil:
            total = np.asarray(<double[:self.size]>out)
            columns = np.array(<int[:count]><int*>sites)
            factors = np.array(<double[:count]><double*>weights)
            for start in range(0, len(total), 16384):
                rows = slice(start, start + 16384)
                total[rows] += (self.semivariogram(rows, columns) * factors).sum(axis=1)
        return 0
