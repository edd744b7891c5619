"""A field given by its covariance or variogram matrix: the Huesler-Reiss model."""

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._ext.field import GaussianField
from rbfield.variograms.base import pair_coefficient


class MatrixField(GaussianField):
    """A Gaussian vector from its `covariance`, or from its `variogram`, a square matrix.

    The variogram is the semivariogram, ``Var(X_i - X_j) / 2``, and X is then zero at the first
    site. The sites are the row numbers; all of them if none are given.

    Parameters
    ----------
    covariance, variogram : array_like
        Give one of them.

    Examples
    --------
    >>> field = rb.MatrixField(variogram=[[0, 2], [2, 0]])
    >>> rb.Composer(field=field).algorithm_m().sample(5, rng=1).shape
    (5, 2)
    >>> round(float(field.extremal_coefficient()[0, 1]), 4)
    1.6827
    """

    def __init__(
        self, *, covariance: ArrayLike | None = None, variogram: ArrayLike | None = None
    ) -> None:
        if (covariance is None) == (variogram is None):
            raise TypeError("give either covariance or variogram")
        name, given = ("variogram", variogram) if covariance is None else ("covariance", covariance)
        matrix = checks.floats(name, given)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
        if np.abs(matrix - matrix.T).max() > 1e-11 * np.abs(matrix).max():
            raise ValueError(f"{name} must be a symmetric matrix")
        if covariance is None and (matrix.diagonal().any() or matrix.min() < 0):
            raise ValueError("variogram must have a zero diagonal and no negative entry")
        self.matrix = matrix[:, :1] + matrix[0] - matrix if covariance is None else matrix.copy()

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        return self.matrix[np.ix_(self._rows(s), self._rows(t))]

    def extremal_coefficient(self) -> Floats:
        """The matrix of pairwise extremal coefficients, ``2 Phi(sqrt(gamma / 2))``.

        Returns
        -------
        ndarray
            Of shape ``(d, d)``.

        Examples
        --------
        >>> rb.MatrixField(covariance=[[1]]).extremal_coefficient().tolist()
        [[1.0]]
        """
        return pair_coefficient(self.semivariogram(self.default_sites(), self.default_sites()))

    def default_sites(self) -> Ints:
        return np.arange(len(self.matrix))

    def _rows(self, sites: ArrayLike) -> Ints:
        rows = checks.points("sites", sites)
        if rows.shape[1] != 1 or not np.isin(rows, self.default_sites()).all():
            raise ValueError(f"the sites must be row numbers, from 0 to {len(self.matrix) - 1}")
        return rows[:, 0].astype(np.intp)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.matrix)} sites)"
