"""Extremal-t fields, Pareto events and conditional samples."""

import numpy as np

import rbfield as rb

from . import cases, units

BROWN_RESNICK = rb.BrownResnick(rb.PowerVariogram(*cases.REAL["Swiss"][1:]))
EXTREMAL_T = rb.ExtremalT(rb.PoweredExponentialVariogram(336.6, 0.7122), 4.42)


class OnASquare:
    params = (["extremal-t", "Pareto, max"],)
    param_names = ("case",)

    def setup(self, case):
        if case == "extremal-t":
            self.sampler = rb.ExtremalT(rb.ExponentialVariogram(1), 4).sampler(cases.square(32))
        else:
            self.sampler = rb.BrownResnick(rb.PowerVariogram(0.2, 1)).pareto(cases.square(32))

    def time_200_samples(self, case):
        self.sampler.sample(200, rng=1)

    def track_vectors(self, case):
        return cases.mean_vectors(self.sampler, 500)


class SwissExtremalT:
    def setup(self):
        sites = cases.planar("Swiss")[0]
        self.own, self.other = EXTREMAL_T.sampler(sites), BROWN_RESNICK.sampler(sites)

    def track_vectors(self):
        return cases.mean_vectors(self.own, 5000)

    def track_over_brown_resnick(self):
        return units.ratio(lambda: self.own.sample(5000, 1), lambda: self.other.sample(5000, 1))


class SwissConditional:
    """Given values that are drawn from the model, at every eighth station or at all."""

    def setup(self):
        self.sites = cases.planar("Swiss")[0]
        self.values, self.ten = (
            BROWN_RESNICK.sampler(self.sites).sample(rng=1),
            np.arange(79) % 8 == 0,
        )
        self.grid = rb.Grid(*(np.linspace(x.min(), x.max(), 64) for x in self.sites.T))

    def _given_ten(self, targets):
        return BROWN_RESNICK.conditional(targets, self.sites[self.ten], self.values[self.ten])

    def _given_all(self):
        return BROWN_RESNICK.conditional(self.grid, self.sites, self.values, method="gibbs")

    def track_grid_over_plain(self):
        given, plain = self._given_ten(self.grid), BROWN_RESNICK.sampler(self.grid)
        return units.ratio(lambda: given.sample(20, 1), lambda: plain.sample(20, 1), rounds=5)

    def time_set_up_and_1000_samples(self):
        self._given_ten(self.sites[~self.ten]).sample(1000, rng=1)

    def track_gibbs_sweeps(self):
        return self._given_all().sweeps

    def track_gibbs_seconds_a_sample(self):
        sampler = self._given_all()
        return units.seconds(lambda: sampler.sample(20, rng=1)) / 20
