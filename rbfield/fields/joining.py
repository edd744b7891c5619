"""Join sites off a lattice to its sampler."""

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.fields.joined_vectors import JoinedVectors
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields.small_factor import root

# The most that the outside sites' covariance may be off, as a share of the largest semivariogram.
_ROUNDING = 2e-12


def joined(
    inner: GaussianVectors,
    cross: Floats,
    among: Floats,
    left: Floats,
    largest: float,
    sill: float | None,
) -> JoinedVectors | None:
    """`cross` and `among` are the outside sites' semivariogram to the lattice and to each other.

    `left` is the covariance that their regression on the lattice leaves. None means that it is
    indefinite by more than rounding, so that no field has this joint law.
    """
    factor, error = root(left, 1e-14 * largest)
    if not error <= _ROUNDING * largest:
        return None
    vectors = JoinedVectors(inner, np.hstack([cross, among]), PackedMatrix(factor))
    vectors.index = np.append(inner.index, np.arange(inner.size, vectors.size))
    vectors.resolution += error
    vectors.variance = None if sill is None else np.full(vectors.size, sill)
    return vectors
