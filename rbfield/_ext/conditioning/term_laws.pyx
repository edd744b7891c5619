"""How the terms of a family are made of a Gaussian field, as conditioning needs to know it."""

import math

import numpy as np

from libc.math cimport INFINITY, exp, log

from rbfield._ext.variates cimport rb_chi_above, rb_chi_tilted

from rbfield._ext.schemes.student_link import log_constant

# A ratio of exp(VAST) is as good as infinite, and its square is finite.
cdef double VAST = 200


cdef class TermLaw:
    """Terms whose values on the Gumbel scale are W itself, as Brown-Resnick's are.

    The methods in Python take many sets of stations at once, a row each, with the highest first.
    """

    def __cinit__(self):
        self.is_pinned, self.has_radius = True, False

    cdef double reach(self, double level, double scale) noexcept nogil:
        return level

    cdef double log_slope(self, double level, double scale) noexcept nogil:
        return 0

    cdef double peak(self, double level, double* scale, rb_stream* state) noexcept nogil:
        return level

    cdef double radius(self, int stations, double tilt, rb_stream* state) noexcept nogil:
        return 1

    cdef double rescaled(self, double scale, double factor) noexcept nogil:
        return scale

    cdef double to_gumbel(self, double* vector, Py_ssize_t size, double shift, double scale) \
            noexcept nogil:
        return shift

    def reaches(self, levels):
        """Return a W that has these values. With a radius, it is 1 at the first station."""
        return levels.copy()

    def degrees(self, stations):
        """Return the degrees of freedom of the radius at so many stations, or None."""
        return None

    def weighed(self, levels, squares):
        """For terms that have these values, where `reaches` has these `squares` once whitened:

        return the part of the log intensity that the radius, or the squares, decide; the length
        of W that a radius of 1 stands for; and the scale at that radius.
        """
        return -squares / 2, np.ones(len(levels)), levels[:, 0]


cdef class StudentLaw(TermLaw):
    """The terms ``dof * log W + scale`` of an extremal-t field."""

    cdef double dof, log_dof

    def __init__(self, double dof):
        self.is_pinned, self.has_radius = False, True
        self.dof, self.log_dof = dof, math.log(dof)

    cdef double reach(self, double level, double scale) noexcept nogil:
        return exp(min((level - scale) / self.dof, 1.5 * VAST))

    cdef double log_slope(self, double level, double scale) noexcept nogil:
        return (level - scale) / self.dof - self.log_dof

    cdef double peak(self, double level, double* scale, rb_stream* state) noexcept nogil:
        cdef double peak = rb_chi_above(state, self.dof, 0)
        scale[0] = self.rescaled(level, peak)
        return peak

    cdef double radius(self, int stations, double tilt, rb_stream* state) noexcept nogil:
        return rb_chi_tilted(state, self.dof + stations, tilt)

    cdef double rescaled(self, double scale, double factor) noexcept nogil:
        return scale - self.dof * log(factor)

    cdef double to_gumbel(self, double* vector, Py_ssize_t size, double shift, double scale) \
            noexcept nogil:
        cdef double value
        cdef Py_ssize_t i
        for i in range(size):
            value = vector[i] + shift
            vector[i] = self.dof * log(value) if value > 0 else -INFINITY
        return scale

    def reaches(self, levels):
        return np.exp(((levels - levels[:, :1]) / self.dof).clip(max=VAST))

    def degrees(self, stations):
        return self.dof + stations

    def weighed(self, levels, squares):
        slopes = (levels[:, 1:] - levels[:, :1]) / self.dof - self.log_dof
        radial = -self.degrees(levels.shape[1]) / 2 * np.log(squares)
        scales = levels[:, 0] + self.dof / 2 * np.log(squares)
        return log_constant(self.dof) + slopes.sum(axis=1) + radial, np.sqrt(squares), scales
