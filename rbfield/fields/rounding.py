"""Refuse sites at which float64 cannot hold a field."""

import numpy as np
import scipy

from rbfield._base.checks import Floats
from rbfield._ext.field import GaussianField
from rbfield._ext.vectors import GaussianVectors

# Errors below this change no law by a measurable amount, however close two sites are.
_HARMLESS = 1e-6
# Above it, the semivariogram of the closest pair must be this many times the error.
_MARGIN = 1e4
_MOST_FOR_ALL_PAIRS = 4096


def check_digits(field: GaussianField, vectors: GaussianVectors, points: Floats) -> None:
    """Refuse variances so large that rounding would change the dependence of close sites."""
    largest = vectors.column(0).max()
    if vectors.variance is not None:
        largest = max(largest, vectors.variance.max())
    if not largest < 1e150:
        raise ValueError(f"the variance of {field!r} overflows at these sites")
    # The semivariogram is rounded, and so are the values, which reach some ten deviations.
    rounding = vectors.resolution + 1e-14 * largest**0.5
    if rounding > _HARMLESS and (closest := _closest(vectors, points)) < _MARGIN * rounding:
        raise ValueError(
            f"float64 cannot hold the variogram of {field!r} at these sites: it runs from "
            f"{closest:.3g} to {largest:.3g}. Check the units, or draw far clusters separately"
        )


def _closest(vectors: GaussianVectors, points: Floats) -> float:
    """The least semivariogram of two sites. A zero counts, since it may be a lost difference."""
    size = vectors.size
    # Sites with no variance are equal exactly.
    fixed = np.zeros(size, bool) if vectors.variance is None else vectors.variance == 0
    if size <= _MOST_FOR_ALL_PAIRS or hasattr(vectors, "gamma"):
        return min(
            vectors.column(i)[:i].min(initial=np.inf, where=~(fixed[i] & fixed[:i]))
            for i in range(size)
        )
    # Ranks along each axis make the neighbours on a lattice the nearest, whatever its steps.
    ranks = np.empty((size, points.shape[1]))
    for axis, column in enumerate(points.T):
        ranks[vectors.index, axis] = np.unique(column, return_inverse=True)[1]
    near = scipy.spatial.cKDTree(ranks).query(ranks, 1 + 2 * points.shape[1])[1]
    first, second = np.repeat(np.arange(size), near.shape[1]), near.ravel()
    apart = (first != second) & ~(fixed[first] & fixed[second])
    gamma = vectors.between(first[apart].astype(np.intc), second[apart].astype(np.intc))
    return float(gamma.min(initial=np.inf))
