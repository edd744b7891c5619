"""Choose how a field is drawn at given sites."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from rbfield._base import checks
from rbfield._base.budget import Budget, BudgetError
from rbfield._base.checks import Floats, Ints
from rbfield._base.overrides import overridden, still_holds
from rbfield._ext.field import GaussianField
from rbfield._ext.fields.cholesky import IndefiniteError
from rbfield._ext.fields.dense_vectors import MatrixVectors
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields.digits import check_digits
from rbfield.fields.factoring import factored
from rbfield.lattice import distinct, find_lattice, line, rounding_advice
from rbfield.sites import Sites, as_sites

# Up to here the semivariogram of a field with its own `sample` is held as a matrix.
_MOST_FOR_MATRIX = 2048


def prepare(
    field: GaussianField, sites: Sites, increments_only: bool, budget: Budget
) -> GaussianVectors:
    """Set `field` up at `sites`. With `increments_only`, X may be off by a common term."""
    if overridden(field, "sample", GaussianField):
        vectors = _own_sampler(field, sites.points, budget)
    else:
        vectors = _library_sampler(field, sites, increments_only, budget)
    check_digits(field, vectors, sites.points)
    return vectors


class BuiltinField(GaussianField):
    """A field whose public `sample` also takes the structured path of `vectors`."""

    def _places(self, points: Floats) -> Floats:
        """Rows that are equal where the sites are one place."""
        return points

    def _advice(self, points: Floats) -> str:
        """What would let these sites do without a dense factor, if anything."""
        return rounding_advice(points, False)

    def _indefinite(self, error: ValueError) -> ValueError:
        """What to tell the user if the covariance is not positive semidefinite."""
        return error

    def _own_vectors(self, sites: Any) -> GaussianVectors:
        checked = as_sites(sites, Budget())
        return _library_sampler(self.for_sites(checked), checked, False, Budget())


class IncrementField(BuiltinField):
    """A field given by its variance and semivariogram."""

    def _variance(self, sites: Floats) -> Floats:
        raise self._missing("_variance(self, sites)")

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        raise self._missing("_semivariogram(self, s, t)")

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        halves = (self._variance(first)[:, None] + self._variance(second)) / 2
        return halves - self._semivariogram(first, second)


def _library_sampler(
    field: GaussianField, sites: Sites, increments_only: bool, budget: Budget
) -> GaussianVectors:
    if still_holds(field, "vectors", "covariance"):
        vectors = field.vectors(sites, increments_only, budget)
        if vectors is not None:
            checks.instance(f"the result of {field!r}.vectors", vectors, GaussianVectors)
            return vectors
    builtin = field if isinstance(field, BuiltinField) else BuiltinField()
    rows, index = distinct(builtin._places(sites.points))
    try:
        vectors = factored(field, sites.points[rows], increments_only, budget)
    except IndefiniteError as error:
        raise builtin._indefinite(error) from None
    except BudgetError as error:
        raise BudgetError(f"{error}. {builtin._advice(sites.points)}".removesuffix(". ")) from None
    vectors.index = vectors.index[index]
    return vectors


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


def _own_sampler(field: GaussianField, points: Floats, budget: Budget) -> GaussianVectors:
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
            np.argsort(cKDTree(points[rows], leafsize=1).indices)[index],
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
