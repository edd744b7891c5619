"""Parts written in Python, and short ways to sample."""

import numpy as np

import rbfield as rb


def draw(field, sites, size, rng=1, **parts):
    m = rb.Composer(field=field, **parts).algorithm_m(sites).sample(size, rng)
    return m.reshape(size, -1)


def power(scale, smooth, **options):
    return rb.VariogramField(rb.PowerVariogram(scale, smooth), **options)


def square(n):
    return rb.Grid(np.linspace(0, 1, n), np.linspace(0, 1, n))


class OrnsteinUhlenbeck(rb.GaussianField):
    def covariance(self, s, t):
        return np.exp(-np.abs(s - t.T))


class Wave(rb.GaussianField):
    """Of rank two, with its own sampler."""

    def covariance(self, s, t):
        return np.cos(s - t.T)

    def sample(self, sites, size, rng):
        return rng.standard_normal((size, 2)) @ np.hstack([np.cos(sites), np.sin(sites)]).T


class Uniform(rb.RenewalProcess):
    def sample(self, size, rng):
        return rng.uniform(0.0, 2.0, size)

    def cdf(self, x):
        return np.clip(np.asarray(x) / 2.0, 0.0, 1.0)


class Arch(rb.SeriesBasis):
    def wavelet(self, u):
        return np.sin(np.pi * u)


class Haar(rb.SeriesBasis):
    def wavelet(self, u):
        return np.where(u < 0.5, 1.0, -1.0)


class Flat:
    """Coefficients uniform on [-1, 1], without SciPy, whose pickles depend on its version."""

    def cdf(self, x):
        return np.clip((x + 1) / 2, 0, 1)

    def sf(self, x):
        return self.cdf(-x)

    def ppf(self, p):
        return 2 * p - 1

    def isf(self, p):
        return 1 - 2 * p

    def var(self):
        return 1 / 3
