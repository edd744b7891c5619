"""The cost of TES, and its growth as delta falls."""

import functools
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


KNOT_TASKS = {
    "fBm 0.75, 0.01, integral": (rb.FractionalBrownianMotion(0.75), 0.01, None),
    "fBm 0.75, 1e-6, points": (rb.FractionalBrownianMotion(0.75), 1e-6, (1000,)),
    "fBm 0.4, 1e-3, points": (rb.FractionalBrownianMotion(0.4), 1e-3, (1000,)),
    "sheet, 1e-3, points": (rb.BrownianSheet(), 1e-3, (1000, 2)),
}


class KnotPaths:
    """A path and its reading, over `Generator.standard_normal(2 ** 21)`: the mean of ten seeds."""

    params = (list(KNOT_TASKS),)
    param_names = ("task",)
    unit, timeout = "ratio", 300

    def setup(self, task):
        field, delta, shape = KNOT_TASKS[task]
        self.sampler = rb.Composer(field=field).tes(delta)
        self.points = shape and np.random.default_rng(0).random(shape)

    def _run(self, seed):
        path = self.sampler.sample(rng=seed)
        return path.integral() if self.points is None else path(self.points)

    def track_over_normals(self, task):
        unit = units.normals()
        times = [
            [units.seconds(w) for w in (functools.partial(self._run, seed), unit)]
            for seed in range(10)
        ]
        return float(np.divide(*np.sum(times, axis=0)))

    def peakmem_path(self, task):
        self._run(1)


class OwnBasis:
    """A subclass with the built-in hats, for a path and its integral at a tolerance of 0.1."""

    params = ([2, None],)
    param_names = ("lipschitz",)
    timeout = 900

    def setup(self, lipschitz):
        def wavelet(self, u):
            return 2 * np.minimum(u, 1 - u)

        own = type("Hats", (rb.SeriesBasis,), {"wavelet": wavelet, "lipschitz": lipschitz})
        self.samplers = [rb.Composer(basis=kind()).tes(0.1) for kind in (own, rb.SchauderBasis)]

    def track_over_built_in(self, lipschitz):
        def paths(sampler):
            return lambda: [sampler.sample(rng=seed).integral() for seed in range(5)]

        return units.ratio(*map(paths, self.samplers), rounds=1 if lipschitz is None else 5)
