"""The cost of TES, and its growth as delta falls."""

import math

import numpy as np
from scipy import stats

import rbfield as rb

from . import units

MODELS = {
    "LevelRecords": lambda: rb.Composer(basis=rb.SchauderBasis()),
    "uniform": lambda: rb.Composer(basis=rb.SchauderBasis(0.5, 0.5, stats.uniform(-1, 2))),
    "DiagonalRecords": lambda: rb.Composer(
        basis=rb.SchauderBasis(scale=0.1), scheme=rb.DiagonalRecords()
    ),
}


class Paths:
    params = (list(MODELS), [0.1, 1e-3, 1e-6])
    param_names = ("model", "delta")

    def setup(self, model, delta):
        self.sampler = MODELS[model]().tes(delta)
        self.path, self.points = self.sampler.sample(rng=1), np.random.default_rng(0).random(1000)

    def time_20_paths(self, model, delta):
        self.sampler.sample(20, rng=1)

    def time_1000_points(self, model, delta):
        self.path(self.points)

    def peakmem_1000_points(self, model, delta):
        self.path(self.points)

    def track_terms_kept(self, model, delta):
        return float(np.mean([path.terms for path in self.sampler.sample(20, rng=1)]))

    track_terms_kept.unit = "terms a path"


class Growth:
    """A whole Brownian path with its integral, relative to that at delta = 0.1."""

    params = ([0.1, 0.05, 0.02, 0.01, 0.005, 0.002],)
    param_names = ("delta",)
    unit = "ratio"

    def setup(self, delta):
        self.fine, self.coarse = (MODELS["LevelRecords"]().tes(each) for each in (delta, 0.1))

    def track_measured(self, delta):
        return units.ratio(
            lambda: self.fine.sample(rng=1).integral(), lambda: self.coarse.sample(rng=1).integral()
        )

    def track_in_the_paper(self, delta):
        return (math.log(delta) / delta / (math.log(0.1) / 0.1)) ** 2
