"""Large planar and spherical grids, over G: half a plain complex FFT of twice the side."""

import numpy as np

import rbfield as rb

from . import cases, units


def _europe(step, dtype=float):
    axes = (
        np.linspace(a, b, round((b - a) / step) + 1).astype(dtype) for a, b in ((-10, 30), (36, 66))
    )
    return rb.VariogramField(rb.PowerVariogram(300, 1), lonlat=True), rb.Grid(*axes)


def _region(scale, longitudes, latitudes):
    field = rb.VariogramField(rb.PowerVariogram(scale, 0.62), lonlat=True)
    return field, rb.Grid(longitudes, latitudes)


def _plane(model):
    return rb.VariogramField(model), cases.square(256)


GRIDS = {
    "power 1, 1.8": lambda: _plane(rb.PowerVariogram(1, 1.8)),
    "power 0.1, 1": lambda: _plane(rb.PowerVariogram(0.1, 1)),
    "power, rotated": lambda: _plane(rb.PowerVariogram(0.5, 1, angle=0.5, ratio=0.3)),
    "Matern": lambda: _plane(rb.MaternVariogram(0.3, 1.5, 4)),
    "Cauchy": lambda: _plane(rb.CauchyVariogram(0.2, 0.5, 3)),
    "Europe, 0.25": lambda: _europe(0.25),
    "Europe, 0.2, float32": lambda: _europe(0.2, np.float32),
    "Europe, 0.1": lambda: _europe(0.1),
    "30 arc seconds": lambda: _region(35.9, 7 + np.arange(240) / 120, 46 + np.arange(200) / 120),
    "across the equator": lambda: _region(300, np.arange(161) / 4, np.arange(-60, 61) / 4),
    "a step of 0.7": lambda: _region(300, np.arange(150) * 0.7, 5 + np.arange(80) * 0.7),
    "350 x 220": lambda: (
        rb.VariogramField(rb.PowerVariogram(36, 0.62)),
        rb.Grid(range(350), range(220)),
    ),
    "globe": lambda: (
        rb.VariogramField(rb.PowerVariogram(3000, 1), lonlat=True),
        rb.Grid(np.arange(360), np.arange(-90, 91)),
    ),
}


def build(name):
    field, grid = GRIDS[name]()
    return rb.Composer(field=field).algorithm_m(grid)


class Grids:
    params = (list(GRIDS),)
    param_names = ("case",)
    unit = "ratio"

    def setup(self, case):
        self.set_up = units.seconds(lambda: setattr(self, "sampler", build(case)))
        self.pair = units.torus_pair(self.sampler.shape)
        self.predicted = self.sampler._engine.plan.seconds
        self.size = max(int(1 / self.predicted), 1)

    def _g(self):
        return float(np.median([units.seconds(self.pair) for _ in range(15)])) / 2

    def _run(self):
        """Seconds and vectors a sample."""
        vectors = []
        taken = units.seconds(lambda: vectors.append(cases.mean_vectors(self.sampler, self.size)))
        return taken / self.size, vectors[0]

    def track_vector_over_g(self, case):
        before, (taken, vectors) = self._g(), self._run()
        return 2 * taken / vectors / (before + self._g())

    def track_set_up_over_g(self, case):
        return self.set_up / self._g()

    def track_predicted_over_measured(self, case):
        return self.predicted / self._run()[0]

    def peakmem_sample(self, case):
        self.sampler.sample(rng=1)
