"""Vectors from a field's own `sample`."""

from typing import Any

import numpy as np
import scipy

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.field import GaussianField
from rbfield._ext.fields.dense_vectors import MatrixVectors
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.dense import factored
from rbfield.lattice import distinct, find_lattice, line

# Up to here the semivariogram is held as a matrix.
_MOST_FOR_MATRIX = 2048


class _CallsSample:
    """Draws by the field's own `sample`, at the sites as the user gave them."""

    field: GaussianField
    given: Floats
    rows: Ints  # the rows of `given` that make up a vector

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> None:
        drawn = self.field.sample(self.given, len(out), stream.generator)
        out[:] = checks.returned(self.field, "sample", drawn, (len(out), len(self.given)))[
            :, self.rows
        ]


class _FewSites(_CallsSample, MatrixVectors):
    pass


class _ManySites(_CallsSample, GaussianVectors):
    def semivariogram(self, rows: Any, columns: Ints) -> Floats:
        s, t = self.given[self.rows[rows]], self.given[self.rows[columns]]
        halves = (self.variance[rows][:, None] + self.variance[columns]) / 2
        return np.asarray(halves - self.field._checked_covariance(s, t))


def own_sampler(field: GaussianField, points: Floats, budget: Budget) -> GaussianVectors:
    rows, index = distinct(points)
    vectors: _FewSites | _ManySites
    if len(rows) <= _MOST_FOR_MATRIX:
        # The factor is not used, but making it proves the covariance positive semidefinite.
        dense = factored(field, points[rows], False, budget)
        vectors = _FewSites(np.asarray(dense.gamma))
        vectors.index, vectors.variance = dense.index[index], dense.variance
    else:
        vectors = _ManySites(len(rows))
        found = find_lattice(points, even=False)
        vectors.lattice, vectors.index = found or (
            line(len(rows)),
            np.argsort(scipy.spatial.cKDTree(points[rows], leafsize=1).indices)[index],
        )
    vectors.field, vectors.given = field, points.copy()
    vectors.given.flags.writeable = False
    vectors.rows = np.unique(vectors.index, return_index=True)[1]
    if vectors.variance is None:
        variance = field.variance(points[vectors.rows])
        vectors.variance = checks.returned(field, "variance", variance, (len(rows),))
        if vectors.variance.min() < 0:
            raise ValueError(f"the covariance of {field!r} is not positive semidefinite")
    vectors.resolution = 1e-15 * vectors.variance.max()
    vectors.method = f"{type(field).__name__}.sample"
    vectors.batch = max(vectors.batch, min(2**20 // len(points), 16))
    return vectors
