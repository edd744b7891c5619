"""Costs as multiples of plain NumPy and SciPy, measured in the same process."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

import rbfield as rb

from . import cases, units


class AtSites:
    """One exact sample over G, one Gaussian vector at the same sites; and two workers over one."""

    params = (["16 x 16", "fBm, d = 10,000", "Swiss", "Netherlands"],)
    param_names = ("case",)
    unit = "ratio"

    def setup(self, case):
        if case.startswith("fBm"):
            self.size, self.sampler = 256, cases.fbm().algorithm_m(cases.line(10_000))
            self.plain = units.fbm_vectors(10_000, self.size)
            return
        points, scale, smooth = cases.planar(case)
        self.size = {"16 x 16": 2048, "Swiss": 16_384, "Netherlands": 1024}[case]
        self.sampler = cases.power(scale, smooth).algorithm_m(points)
        self.plain = units.dense_vectors(units.factor(points, scale, smooth), self.size)

    def track_sample_over_g(self, case):
        rng = np.random.default_rng(1)
        return units.ratio(lambda: self.sampler.sample(self.size, rng), self.plain)

    def track_two_workers(self, case):
        return units.ratio(
            lambda: self.sampler.sample(self.size, 1, workers=2),
            lambda: self.sampler.sample(self.size, 1),
        )


class NewRangeEachTime:
    """Set-up and one sample at 16 x 16, over building and factoring that covariance."""

    unit = "ratio"

    def setup(self):
        self.rng, self.grid = np.random.default_rng(1), cases.square(16)

    def track_time(self):
        grid, points, ranges = self.grid, self.grid.points, self.rng.uniform(0.1, 1, 50)
        return units.ratio(
            lambda: [
                rb.brown_resnick(grid, rb.PowerVariogram(r, 1.3), rng=self.rng) for r in ranges
            ],
            lambda: [units.factor(points, r, 1.3).shape for r in ranges],
        )


class NewMaternEachTime:
    """Set-up and one sample at 256 scattered sites, over building and factoring exp(-h) there."""

    unit = "ratio"

    def setup(self):
        self.rng = np.random.default_rng(1)
        self.sites = self.rng.random((256, 2))

    def _draw(self):
        model = rb.MaternVariogram(self.rng.uniform(0.1, 1), self.rng.uniform(0.3, 2))
        return rb.BrownResnick(model).sampler(self.sites).sample(rng=self.rng)

    def track_time(self):
        sites = self.sites
        return units.ratio(
            lambda: [self._draw() for _ in range(20)],
            lambda: [np.linalg.cholesky(np.exp(-cdist(sites, sites))).shape for _ in range(20)],
        )


class TenTimesTheSites:
    """fBm at 10 d sites, over d."""

    params = ([1000, 100_000],)
    param_names = ("d",)
    unit = "ratio"

    def setup(self, d):
        self.samplers = [cases.fbm().algorithm_m(cases.line(n)) for n in (10 * d, d)]

    def track_time(self, d):
        (large, small), rng = self.samplers, np.random.default_rng(1)
        return units.ratio(lambda: large.sample(16, rng), lambda: small.sample(16, rng))

    def track_memory(self, d):
        large, small = (
            units.peak_bytes(f"fbm().algorithm_m(line({n})).sample(rng=1)") for n in (10 * d, d)
        )
        return large / small


class OnePath:
    """Brownian paths, over `Generator.standard_normal(2 ** 21)`."""

    unit = "ratio"

    def setup(self):
        self.composer, self.seeds = rb.Composer(basis=rb.SchauderBasis()), itertools.count()
        self.points = np.random.default_rng(0).random(1000)

    def track_whole_path_and_integral(self):
        sampler = self.composer.tes(0.01)
        return units.ratio(lambda: sampler.sample(rng=next(self.seeds)).integral(), units.normals())

    def track_fine_path_at_1000_points(self):
        sampler = self.composer.tes(1e-6)
        return units.ratio(
            lambda: sampler.sample(rng=next(self.seeds))(self.points), units.normals()
        )

    def track_fine_path_megabytes(self):
        path = "rb.Composer(basis=rb.SchauderBasis()).tes(1e-6).sample(rng=1)"
        return units.peak_bytes(f"{path}(np.random.default_rng(0).random(1000))") / 1e6

    track_fine_path_megabytes.unit = "MB"


class LargeVariance:
    """RunningMaxBoundary with gamma steps at 100 sites: a variance of 100, over one of 4."""

    unit = "ratio"

    def setup(self):
        self.high, self.low = (
            rb.Composer(field=rb.BrownianMotion(scale), renewal=rb.GammaRenewal(2, 2)).algorithm_m(
                cases.line(100)
            )
            for scale in (10, 2)
        )

    def track_time(self):
        return units.ratio(lambda: self.high.sample(200, 1), lambda: self.low.sample(200, 1))


class Importing:
    """A new Python that imports rbfield, over one that imports what it is built on."""

    unit = "ratio"

    def setup(self):
        self.own, self.plain = map(
            units.program, ("import rbfield", "import scipy.special, scipy.linalg")
        )

    def track_over_scipy(self):
        return units.ratio(self.own, self.plain)
