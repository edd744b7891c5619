"""The abstract Gaussian field."""

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.overrides import still_holds
from rbfield._ext.cholesky import factor, semivariogram_of
from rbfield._ext.dense import aligned_empty
from rbfield._ext.stream import Stream, draw_key


cdef class GaussianField(Part):
    """A centred Gaussian field X.

    A subclass defines `covariance`, and vectors are then drawn from a Cholesky factor. It may
    add a faster `sample`. Sites reach every method as an array of shape ``(d, m)``.

    >>> class OrnsteinUhlenbeck(rb.GaussianField):
    ...     def covariance(self, s, t):
    ...         return np.exp(-np.abs(s - t.T))
    >>> rb.Composer(field=OrnsteinUhlenbeck()).algorithm_m([0.0, 0.5]).sample(3, rng=1).shape
    (3, 2)
    """

    def covariance(self, s, t):
        """``Cov(X(s_i), X(t_j))``: shapes ``(p, m)`` and ``(q, m)`` give ``(p, q)``."""
        raise self._missing("covariance(self, s, t)")

    def variance(self, sites):
        """``Var X`` at each site."""
        sites = checks.points("sites", sites)
        if self._trusts("_variance"):
            return self._variance(sites)
        blocks = np.array_split(sites, len(sites) // 64 + 1)
        return np.concatenate([self._checked_covariance(b, b).diagonal().copy() for b in blocks])

    def semivariogram(self, s, t):
        """``Var(X(s_i) - X(t_j)) / 2``, shaped as `covariance` is."""
        s, t = checks.points("s", s), checks.points("t", t)
        if self._trusts("_semivariogram"):
            return self._semivariogram(s, t)
        return (self.variance(s)[:, None] + self.variance(t)) / 2 - self._checked_covariance(s, t)

    def sample(self, sites, size, rng=None):
        """Return `size` independent copies of X at the sites, with shape ``(size, d)``.

        An override is called once a batch, always with the same sites, in the user's order. It
        must draw from `rng`, a NumPy Generator, alone.
        """
        vectors = self._own_vectors(sites)
        return vectors.sample(checks.integer("size", size), Stream(draw_key(rng)))

    def series(self):
        """A `SeriesBasis` whose sum has this law on [0, 1], or None. `Composer.tes` needs one."""
        return self._series() if self._trusts("_series") else None

    def vectors(self, sites, increments_only, budget):
        """A compiled sampler for these sites, or None to factor the covariance."""
        return None

    def for_sites(self, sites):
        """The field to use at the user's sites: itself, unless their labels matter to it."""
        return self

    def default_sites(self):
        """The sites to use where the user gives none."""
        raise TypeError(f"{type(self).__name__} needs sites")

    def _trusts(self, shortcut):
        return still_holds(self, shortcut, "covariance")

    def _checked_covariance(self, s, t):
        return checks.returned(self, "covariance", self.covariance(s, t), (len(s), len(t)))

    def _own_vectors(self, sites):
        return self._factor(checks.points("sites", sites), False, Budget())

    def _matrices(self, points, increments_only):
        """The semivariogram matrix, and variances that complete it to a covariance."""
        size = len(points)
        matrix = aligned_empty(size * size).reshape(size, size)
        if not self._trusts("_semivariogram"):
            rows = max(2 ** 18 // size, 1)
            for start in range(0, size, rows):
                block = points[start:start + rows]
                matrix[start:start + rows] = self._checked_covariance(block, points)
            return matrix, semivariogram_of(matrix, f"{type(self).__name__}.covariance")
        # One triangle is enough, in strips whose temporaries stay in cache.
        rows = max(2 ** 14 // size, 32)
        for start in range(0, size, rows):
            end = start + rows
            strip = self._semivariogram(points[start:end], points[:end])
            matrix[:end, start:end] = strip.T
            matrix[start:end, :end] = strip
        if not increments_only:
            return matrix, self.variance(points)
        # Pin X at the most central site, then add a constant so that it is not singular there.
        reach = matrix.max(axis=1)
        return matrix, 2 * matrix[reach.argmin()] + reach.min() / 4

    def _factor(self, points, increments_only, budget):
        size = len(points)
        budget.require(
            f"factoring the covariance of {size:,} sites",
            "Use fewer sites, or evenly spaced ones with a built-in model",
            *dense_setup_cost(size),
        )
        gamma, variance = self._matrices(points, increments_only)
        if not np.isfinite(variance).all():
            raise ValueError(f"the variance of {self!r} overflows at these sites")
        vectors = factor(gamma, variance, f"the covariance of {self!r}")
        if increments_only:
            vectors.variance = None
        return vectors


def dense_setup_cost(size):
    """Predicted seconds and bytes for building and factoring a covariance matrix."""
    return 2.5e-8 * size ** 2 + 1e-11 * float(size) ** 3, 28.0 * size ** 2
