"""Random streams, each a pure function of a key and two labels."""

from concurrent.futures import CancelledError

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

from rbfield._ext.kernels cimport rb_philox, rb_word, simd


def draw_key(rng):
    """Take a 128-bit key from anything that `numpy.random.default_rng` accepts."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a NumPy Generator: {error}") from error
    return tuple(generator.integers(0, 2 ** 64, 2, dtype=np.uint64).tolist())


def philox(key, counter):
    """The Philox4x64-10 block of a counter."""
    cdef uint64_t[2] words = key
    cdef uint64_t[4] block = counter
    rb_philox(words, block)
    return list(block)


cdef class Stream:
    """The stream of `key` with the labels `block` and `purpose`."""

    def __cinit__(self):
        self.seed((0, 0), 0, 0)

    def __init__(self, key=(0, 0), block=0, purpose=0):
        self.seed(key, block, purpose)

    def seed(self, key, uint64_t block, uint64_t purpose):
        """Start again as another stream."""
        cdef uint64_t[2] words = key
        cdef uint64_t* seed = self.state.scalar
        cdef int lane, i
        for lane in range(9):
            seed[0], seed[1], seed[2], seed[3] = block, purpose, lane, 0
            rb_philox(words, seed)
            if lane < 8:
                for i in range(4):
                    self.state.lanes[i][lane] = seed[i]
        self.state.left = 0
        self.state.normals = simd.normals
        self.numpy = None

    @property
    def generator(self):
        """A NumPy Generator seeded from this stream."""
        if self.numpy is None:
            self.numpy = np.random.default_rng([rb_word(self.state.scalar) for _ in range(4)])
        return self.numpy

    def normals(self, out):
        """Fill a contiguous float64 array with standard normals, and return it."""
        if not out.flags.c_contiguous:
            raise ValueError("out must be contiguous")
        cdef double[::1] flat = out.reshape(-1)
        if flat.shape[0]:
            with nogil:
                self.fill(&flat[0], flat.shape[0])
        return out

    def poll(self):
        """Raise if the run was interrupted or cancelled."""
        PyErr_CheckSignals()
        if self.stop is not None and self.stop.is_set():
            raise CancelledError

    cdef int fill(self, double* out, Py_ssize_t count) except -1 nogil:
        simd.normals(&self.state, out, count)
        return self.tick(4.0 * count)

    cdef int tick(self, double nanoseconds) except -1 nogil:
        self.work += nanoseconds
        if self.work > 2e7:
            self.work = 0
            with gil:
                self.poll()
        return 0


cdef class Impulse(Stream):
    """Bulk normals that are all zero but one: a linear sampler then shows one of its columns."""

    cdef readonly Py_ssize_t served
    cdef Py_ssize_t position

    def __init__(self, position):
        self.position = position

    cdef int fill(self, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.served + i == self.position
        self.served += count
        return 0
