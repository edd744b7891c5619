"""Set any field up by a Cholesky factor of its covariance."""

import bisect

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.field import GaussianField
from rbfield._ext.fields.cholesky import factor, semivariogram_of
from rbfield._ext.fields.dense_vectors import DenseVectors, vector_cost
from rbfield._ext.vectors import GaussianVectors, aligned_empty
from rbfield.gaussian.request import FactorRoute, Request, Route
from rbfield.lattice import distinct


class DenseRoute(FactorRoute):
    """It serves any field, at a cost that grows as the square of the number of sites."""

    name, fewest = "a dense factor", 0

    def __init__(self, request: Request) -> None:
        self.request = request
        self.rows, self.index = distinct(request.places(request.everything))
        seconds, self.memory = dense_setup_cost(size := len(self.rows))
        self.each, self.setup = vector_cost(size, size), 1e9 * seconds

    @classmethod
    def offers(cls, request: Request) -> list[Route]:
        return [cls(request)]

    def serve(self, request: Request) -> GaussianVectors:
        points = request.everything[self.rows]
        vectors = factored(request.field, points, request.increments_only, request.budget)
        vectors.index = vectors.index[self.index]
        return vectors


def dense_setup_cost(size: int) -> tuple[float, float]:
    """Predicted seconds and bytes for building and factoring a covariance matrix."""
    return 2.5e-8 * size**2 + 1e-11 * float(size) ** 3, 28.0 * size**2


def most_dense_sites(budget: Budget) -> int:
    """The most sites that the budget allows a factor for."""
    refused = bisect.bisect(
        range(10**7), False, key=lambda d: not budget.allows(*dense_setup_cost(d))
    )
    return refused - 1


def factored(
    field: GaussianField, points: Floats, increments_only: bool, budget: Budget
) -> DenseVectors:
    """The field at distinct points."""
    size = len(points)
    budget.require(f"factoring {size:,} sites", "Use fewer", *dense_setup_cost(size))
    gamma, variance = matrices(field, points, increments_only)
    if not np.isfinite(variance).all():
        raise ValueError(f"the variance of {field!r} overflows at these sites")
    vectors = factor(gamma, variance, f"the covariance of {field!r}")
    if increments_only:
        vectors.variance = None
    return vectors


def matrices(field: GaussianField, points: Floats, increments_only: bool) -> tuple[Floats, Floats]:
    """The semivariogram matrix, and variances that complete it to a covariance."""
    size = len(points)
    matrix = aligned_empty(size * size).reshape(size, size)
    if not field._trusts("_semivariogram"):
        rows = max(2**18 // size, 1)
        for start in range(0, size, rows):
            block = points[start : start + rows]
            matrix[start : start + rows] = field._checked_covariance(block, points)
        return matrix, semivariogram_of(matrix, f"{type(field).__name__}.covariance")
    # One triangle is enough, in strips whose temporaries stay in cache.
    rows, between = max(2**14 // size, 32), getattr(field, "_semivariogram")  # noqa: B009
    for start in range(0, size, rows):
        end = start + rows
        strip = between(points[start:end], points[:end])
        matrix[:end, start:end] = strip.T
        matrix[start:end, :end] = strip
    if not increments_only:
        return matrix, field.variance(points)
    # Pin X at the most central site, then add a constant so that it is not singular there.
    reach = matrix.max(axis=1)
    return matrix, 2 * matrix[reach.argmin()] + reach.min() / 4
