"""The abstract Gaussian field."""

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.overrides import still_holds
from rbfield._ext.stream import Stream, draw_key


cdef class GaussianField(Part):
    """A centred Gaussian field X.

    A subclass defines `covariance`, and vectors are then drawn from a Cholesky factor. It may
    add a faster `sample`. Sites reach every method as an array of shape ``(d, m)``.

    Examples
    --------
    >>> class OrnsteinUhlenbeck(rb.GaussianField):
    ...     def covariance(self, s, t):
    ...         return np.exp(-np.abs(s - t.T))
    >>> rb.Composer(field=OrnsteinUhlenbeck()).algorithm_m([0.0, 0.5]).sample(3, rng=1).shape
    (3, 2)
    """

    def covariance(self, s, t):
        """``Cov(X(s_i), X(t_j))``: shapes ``(p, m)`` and ``(q, m)`` give ``(p, q)``.

        Parameters
        ----------
        s, t : array_like
            Sites, of shapes ``(p, m)`` and ``(q, m)``.

        Returns
        -------
        ndarray
            The covariance of each pair.

        Examples
        --------
        >>> rb.BrownianMotion().covariance([1, 3], [2]).tolist()
        [[1.0], [2.0]]
        """
        raise self._missing("covariance(self, s, t)")

    def variance(self, sites):
        """``Var X`` at each site.

        Parameters
        ----------
        sites : array_like
            Of shape ``(d,)`` or ``(d, m)``.

        Returns
        -------
        ndarray
            Of shape ``(d,)``.

        Examples
        --------
        >>> rb.BrownianMotion().variance([1, 3]).tolist()
        [1.0, 3.0]
        """
        sites = checks.points("sites", sites)
        if self._trusts("_variance"):
            return self._variance(sites)
        blocks = np.array_split(sites, len(sites) // 64 + 1)
        return np.concatenate([self._checked_covariance(b, b).diagonal().copy() for b in blocks])

    def semivariogram(self, s, t):
        """``Var(X(s_i) - X(t_j)) / 2``, shaped as `covariance` is.

        Parameters
        ----------
        s, t : array_like
            Sites, of shapes ``(p, m)`` and ``(q, m)``.

        Returns
        -------
        ndarray
            The semivariogram of each pair.

        Examples
        --------
        >>> rb.BrownianMotion().semivariogram([1], [4]).tolist()
        [[1.5]]
        """
        s, t = checks.points("s", s), checks.points("t", t)
        if self._trusts("_semivariogram"):
            return self._semivariogram(s, t)
        return (self.variance(s)[:, None] + self.variance(t)) / 2 - self._checked_covariance(s, t)

    def sample(self, sites, size, rng=None):
        """Return `size` independent copies of X at the sites, with shape ``(size, d)``.

        An override is called once a batch, always with the same sites, in the user's order. It
        must draw from `rng`, a NumPy Generator, alone.

        Parameters
        ----------
        sites : array_like
            Of shape ``(d,)`` or ``(d, m)``.
        size : int
            The number of copies.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
            A row for each copy.

        Examples
        --------
        >>> rb.BrownianMotion().sample([1, 2], 5, rng=1).shape
        (5, 2)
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
        # The one import that points up: the default sampler is built from this contract.
        from rbfield.gaussian.dense import factored

        return factored(self, checks.points("sites", sites), False, Budget())
