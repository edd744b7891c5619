"""The supply of arrivals and Gaussian vectors."""

import numpy as np

from rbfield._base import checks
from rbfield._ext.vectors import aligned_empty

from rbfield._ext.kernels cimport simd


cdef class Terms:
    """What a scheme draws from, for one sample: the arrivals ``A_n`` and the vectors ``X_n``.

    Vectors hold the d distinct sites in the order of `sites`. The sampler restores the user's
    order, and adds the drift.

    Examples
    --------
    >>> class Looking(rb.RunningMaxBoundary):
    ...     def sample(self, terms):
    ...         print(terms.size, terms.variance.tolist(), terms.arrival(3))
    ...         return super().sample(terms)
    >>> parts = dict(field=rb.BrownianMotion(), renewal=rb.DeterministicRenewal(2))
    >>> _ = rb.Composer(**parts, scheme=Looking()).algorithm_m([3, 1, 3]).sample()
    2 [1.0, 3.0] 6.0
    """

    def __cinit__(self, GaussianVectors vectors not None, sites, algorithm_s, bint remember):
        self.vectors, self.size, self.sites = vectors, vectors.size, sites
        self.stream, self.noise = Stream(), Stream()
        if algorithm_s is not None:
            self.walk = Walk(algorithm_s, self.stream)
            self.walk.remember = remember
        self.variances = vectors.variance
        self.largest = 0 if vectors.variance is None else vectors.variance.max()
        self.pool = aligned_empty(vectors.batch * (vectors.padding + vectors.size))
        self.scratch = aligned_empty(vectors.batch * vectors.scratch + 1)

    def seed(self, key, block, stop):
        """Start a block of samples, with nothing left over from the last."""
        self.stream.stop = self.noise.stop = stop
        self.stream.seed(key, block, 0)
        self.noise.seed(key, block, 1)
        self.drawn = self.taken = self.used = 0
        self.seedings += 1
        if self.walk is not None:
            self.walk.discard_steps()

    @property
    def rng(self):
        """The NumPy Generator for the scheme's own random choices."""
        return self.stream.generator

    @property
    def variance(self):
        """``Var X`` at the sites."""
        self._require_walk()
        return np.array(self.variances)

    @property
    def gamma(self):
        """A slope below the mean step."""
        self._require_walk()
        return self.walk.gamma

    @property
    def last_passage(self):
        """N_A, from Algorithm S: ``A_n > gamma * n`` for every ``n >= last_passage``."""
        self._require_walk()
        return int(self.walk.last_passage)

    def arrival(self, n):
        """``A_n``, for any ``n >= 1`` in any order."""
        self._require_walk()
        return float(self.walk.arrivals(checks.integer("n", n, 1), n)[0])

    def semivariogram(self, site):
        """``Var(X - X[site]) / 2`` at every site."""
        return self.vectors.column(site)

    def covariance(self, site):
        """``Cov(X, X[site])`` at every site."""
        gamma, variance = self.vectors.column(site), self.variance
        return (variance + variance[site]) / 2 - gamma

    def gaussian(self):
        """A new independent copy of X."""
        cdef double* vector = self.take()
        return np.array(<double[:self.size]>vector)

    def gaussian_given(self, site, value):
        """A new copy of X, given that ``X[site] == value``."""
        self._require_walk()
        if checks.integer("site", site) >= self.size or not self.variances[<int>site] > 0:
            raise ValueError(f"site {site} is not a site of positive variance")
        if self.variances[<int>site] < max(100 * self.vectors.resolution, 1e-22 * self.largest):
            raise ValueError(f"the variance at site {site} is lost in the rounding of the others")
        cdef double* vector = self.take()
        self.condition(vector, site, checks.real("value", value))
        return np.array(<double[:self.size]>vector)

    def _require_walk(self):
        if self.walk is None:
            raise ValueError("a max-stable scheme has the increments of X only, and no arrivals")

    cdef double* take(self) except NULL nogil:
        cdef Py_ssize_t granule = self.vectors.granule, wanted
        if self.taken == self.drawn:
            wanted = <Py_ssize_t>min(max(self.expected, 1 + self.used / 8), self.vectors.batch)
            self.drawn = self.taken = 0
            wanted = (wanted + granule - 1) // granule * granule
            self.vectors.draw(self.noise, &self.pool[0], wanted, &self.scratch[0])
            self.drawn = wanted
        self.stream.tick(20 + 2 * self.size)
        self.used += 1
        self.taken += 1
        return &self.pool[self.taken * (self.vectors.padding + self.size) - self.size]

    cdef int condition(self, double* vector, int site, double value) except -1 nogil:
        cdef double shift = value - vector[site]
        cdef double weight = -shift / self.variances[site], half = -weight / 2
        cdef const double* variances = &self.variances[0]
        cdef Py_ssize_t i
        self.vectors.add_columns(&site, &weight, 1, vector)
        simd.add_rows(vector, self.size, &variances, &half, 1)
        for i in range(self.size):
            vector[i] += shift / 2
        vector[site] = value
        return 0

    cdef void raise_to(self, double* top, const double* vector, const double* minus, double shift) \
            noexcept nogil:
        if self.hits:
            simd.label_above(self.hits, self.raised, top, vector, minus, shift, self.size)
            self.raised += 1
        simd.raise_to(top, vector, minus, shift, self.size)
