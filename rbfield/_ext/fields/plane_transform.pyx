"""Weighted noise on a planar torus, transformed a strip at a time so that it stays in cache."""

import numpy as np

from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset

from rbfield._ext.kernels cimport RB_LINES, simd
from rbfield._ext.stream cimport Stream

from rbfield._ext.vectors import aligned_empty

cdef enum:
    POINT = 2 * RB_LINES  # doubles: the real parts of all lines, then the imaginary ones


cdef inline Py_ssize_t strips(Py_ssize_t lines) noexcept nogil:
    return (lines + RB_LINES - 1) // RB_LINES


cdef class Axis:
    """A transform's passes, and the frequency that it expects at each place."""

    cdef Py_ssize_t length
    cdef const int[::1] radices
    cdef const double[::1] roots
    cdef object order

    def __init__(self, length):
        radices, self.order = [], np.zeros(1, np.intp)
        for radix in (5, 3, 4, 2):
            while length and length // len(self.order) % radix == 0:
                radices.insert(0, radix)
                self.order = np.add.outer(np.arange(radix), radix * self.order).ravel()
        if len(self.order) != length or length < 2:
            raise ValueError(f"a length must be a product of 2, 3 and 5, got {length}")
        self.length, self.radices = length, np.array([*radices, 0], np.intc)
        self.roots = np.exp(-2j * np.pi * np.fft.fftfreq(length)).view(float)

    cdef void transform(self, double* points, const double* weights) noexcept nogil:
        simd.fourier(points, weights, self.length, &self.radices[0], &self.roots[0], self.length)


cdef class PlaneTransform:
    """The real and imaginary parts of ``fft2(weights * noise)``, for complex normal noise."""

    cdef Axis first, second
    cdef const double[:, ::1] weights  # a row a strip
    cdef readonly Py_ssize_t normals  # for a pair of fields

    def __init__(self, weights):
        self.first, self.second = map(Axis, weights.shape)
        arranged = self.arranged(weights)
        kept = aligned_empty(arranged.size)
        kept[:] = arranged.ravel()
        self.weights, self.normals = kept.reshape(len(arranged), -1), 2 * kept.size

    def __reduce__(self):
        padded = np.asarray(self.weights).reshape(len(self.weights), -1, RB_LINES).swapaxes(0, 1)
        weights = np.empty(self.torus)
        weights[np.ix_(self.first.order, self.second.order)] = (
            padded.reshape(len(padded), -1)[:, :self.second.length]
        )
        return type(self), (weights,)

    @property
    def torus(self):
        return self.first.length, self.second.length

    cdef arranged(self, values):
        """Values on the torus as the noise is drawn: by strip, row and line, padded with zeros."""
        padded = np.zeros((self.first.length, RB_LINES * strips(self.second.length)), values.dtype)
        padded[:, :self.second.length] = values[np.ix_(self.first.order, self.second.order)]
        return padded.reshape(len(padded), -1, RB_LINES).swapaxes(0, 1)

    def form(self, coefficients):
        """Two rows that take a pair's normals to the parts of ``sum(coefficients * noise)``."""
        c = self.arranged(coefficients)
        return np.array([np.stack(row, 2).ravel() for row in ((c.real, -c.imag), (c.imag, c.real))])

    def scratch(self, Py_ssize_t rows):
        """The doubles that `add` needs, for boxes with so many rows."""
        cdef Py_ssize_t tiles = strips(self.first.length) + strips(rows) * self.weights.shape[0]
        return RB_LINES * (tiles * POINT + 1)

    def add(self, double[:, :, :] boxes, Stream stream not None, double[::1] scratch,
            double[:, ::1] noise=None):
        """Add a corner to each box. A row of `noise` gets a pair's normals, before the weights."""
        cdef Py_ssize_t pair, pairs = boxes.shape[0] // 2
        if (
            boxes.shape[1] > self.first.length or boxes.shape[2] > self.second.length
            or not boxes[0].is_c_contig()
            or scratch.shape[0] < self.scratch(boxes.shape[1])
            or noise is not None and (noise.shape[0], noise.shape[1]) != (pairs, self.normals)
        ):
            raise ValueError("the arrays do not fit the torus")
        cdef double* aligned = <double*>((<uintptr_t>&scratch[0] + 63) & ~<uintptr_t>63)
        cdef double* both[2]
        with nogil:
            for pair in range(pairs):
                both[0], both[1] = &boxes[2 * pair, 0, 0], &boxes[2 * pair + 1, 0, 0]
                self.add_pair(both, boxes.shape[1], boxes.shape[2], stream, aligned,
                              NULL if noise is None else &noise[pair, 0])

    cdef int add_pair(self, double** boxes, Py_ssize_t rows, Py_ssize_t columns, Stream stream,
                      double* strip, double* noise) except -1 nogil:
        cdef Py_ssize_t drawn = self.first.length * POINT, tile = RB_LINES * POINT, s, part
        cdef Py_ssize_t padded = strips(self.first.length) * tile
        cdef Py_ssize_t step = self.weights.shape[0] * tile
        cdef double* turned = strip + padded
        memset(strip + drawn, 0, (padded - drawn) * sizeof(double))
        for s in range(self.weights.shape[0]):
            stream.fill(strip, drawn)
            if noise:
                memcpy(noise + s * drawn, strip, drawn * sizeof(double))
            self.first.transform(strip, &self.weights[s, 0])
            simd.turn_points(strip, turned + s * tile, step, strips(rows))
        for s in range(strips(rows)):
            self.second.transform(turned + s * step, NULL)
            for part in range(2):
                simd.add_lines(turned + s * step + part * RB_LINES,
                               min(rows - s * RB_LINES, RB_LINES), columns,
                               boxes[part] + s * RB_LINES * columns)
            stream.tick(step)
        return 0
