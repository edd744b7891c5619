"""Variograms and models as a user writes them."""

import numpy as np
from scipy.spatial.distance import cdist

import rbfield as rb


class Bump(rb.Variogram):
    reach = rb.Parameter(10.0, low=0)
    power = rb.Parameter(1.0, low=0, high=2)
    sill = rb.Parameter(3.0, low=0, free=False)

    def profile(self, h):
        return self.sill * (1 - 1 / (1 + (h / self.reach) ** self.power))


class Warped(rb.Variogram):
    """Space is stretched ever more towards large x."""

    range = rb.Parameter(1.0, low=0)
    bend = rb.Parameter(0.0)

    def warp(self, sites):
        return np.column_stack([sites[:, 0] + self.bend * sites[:, 0] ** 2 / 10, sites[:, 1]])

    def between(self, s, t):
        return cdist(self.warp(s), self.warp(t)) / self.range


class Logistic(rb.SpectralModel):
    alpha = rb.Parameter(0.5, low=0, high=1)

    def terms(self, sites, through, rng):
        rows, e = np.arange(len(through)), rng.exponential(size=(len(through), len(sites)))
        e[rows, through] = rng.gamma(1 - self.alpha, size=len(through))
        return (e[rows, through, None] / e) ** self.alpha

    def exponent(self, x, y, s, t):
        return (x ** (-1 / self.alpha) + y ** (-1 / self.alpha)) ** self.alpha


class Boxes(rb.SpectralModel):
    """Moving maxima on a line, with flat storms of one width. It gives no exponent."""

    width = rb.Parameter(2.0, low=0)

    def terms(self, sites, through, rng):
        centres = sites[through, :1] + self.width * (rng.random((len(through), 1)) - 0.5)
        return (np.abs(sites[:, 0] - centres) <= self.width / 2).astype(float)
