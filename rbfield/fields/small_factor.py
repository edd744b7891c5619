"""Factors of small covariance matrices that may be singular."""

import numpy as np
from scipy.linalg import lapack

from rbfield._base.checks import Floats, Ints


def pivoted(matrix: Floats, tolerance: float) -> tuple[Floats, Ints, float]:
    """A trapezoidal factor of the rows in the returned order, and its largest error."""
    if not matrix.diagonal().max() > tolerance:
        return np.zeros((len(matrix), 1)), np.arange(len(matrix)), float(np.abs(matrix).max())
    lower, order, rank, _ = lapack.dpstrf(matrix, tolerance, lower=True)
    lower, order = np.tril(lower[:, :rank]), order - 1
    left = matrix[np.ix_(order[rank:], order[rank:])] - lower[rank:] @ lower[rank:].T
    return lower, order, float(np.abs(left).max(initial=0))


def root(matrix: Floats, tolerance: float) -> tuple[Floats, float]:
    """The same factor, with its rows in the matrix's own order."""
    lower, order, error = pivoted(matrix, tolerance)
    return lower[np.argsort(order)], error
