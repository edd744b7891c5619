"""A costly function of distance, tabulated to rounding."""

import numpy as np

from rbfield._ext.kernels cimport simd

# Where a piece meets the function, and where that is checked.
NODES, _CHECKED = -np.cos(np.pi * (np.arange(8) + 0.5) / 8) / 2, np.array([-0.46, 0, 0.46])
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_AT_CHECKED = np.vander(_CHECKED, 8, increasing=True)


def pieces_through(values):
    """The polynomials that have each row's values at the `NODES`."""
    # Differences keep the digits that the large entries of the matrix would cost.
    pieces = np.einsum("pn,kn->pk", values - values[:, 4:5], _TO_POWERS)
    pieces[:, 0] += values[:, 4]
    return pieces


def tabulate(function, double least, double most):
    """A table of `function` for x from `least` to `most`. Below that it has the value at zero."""
    first, last = np.array([least, most]).view(np.int64) >> 48
    edges = (np.arange(first, last + 2) << 48).view(float)
    middles, widths = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges)[:, None]
    x = middles + widths * np.append(NODES, _CHECKED)
    values = function(np.append(0.0, x))
    zero, values = values[0], values[1:].reshape(x.shape)
    pieces = pieces_through(values[:, :8])
    table = ProfileTable(np.vstack([zero * np.eye(1, 8), pieces]), first - 1)
    table.error = np.abs(np.einsum("pk,ck->pc", pieces, _AT_CHECKED) - values[:, 8:]).max()
    return table


cdef class ProfileTable:
    """Polynomials of degree 7, sixteen to an octave: src/profile.h gives the layout."""

    def __init__(self, pieces, first):
        cdef const double[:, ::1] view = pieces
        self.pieces, self.table.pieces = pieces, &view[0, 0]
        self.table.first, self.table.last = first, len(pieces) - 1

    def __reduce__(self):
        return type(self), (self.pieces, self.table.first)

    def __call__(self, x):
        out = np.array(x, float, order="C")
        cdef double[::1] flat = out.reshape(-1)
        if flat.shape[0]:
            with nogil:
                simd.profile(&self.table, &flat[0], &flat[0], flat.shape[0])
        return out
