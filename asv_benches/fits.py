"""Pairwise likelihood, with its standard errors."""

import numpy as np
from scipy.special import ndtr

import rbfield as rb

from . import cases, units

STARTS = {
    "Brown-Resnick": rb.BrownResnick(rb.PowerVariogram(10, 1)),
    "extremal-t": rb.ExtremalT(rb.PoweredExponentialVariogram(10, 1), 1),
}


class SwissFit:
    params = (list(STARTS),)
    param_names = ("model",)

    def setup(self, model):
        self.sites, self.rain = cases.planar("Swiss")[0], cases.swiss_rain()

    def time_fit(self, model):
        STARTS[model].fit(self.sites, self.rain)

    def track_over_ndtr(self, model):
        x = np.random.default_rng(0).standard_normal(290_000)
        return units.ratio(lambda: self.time_fit(model), lambda: ndtr(x), rounds=5)


class ManyStations:
    params = ([79, 790], [47, 188])
    param_names = ("stations", "years")

    def setup(self, stations, years):
        self.sites = np.random.default_rng(0).random((stations, 2)) * 100
        self.data = rb.brown_resnick(self.sites, rb.PowerVariogram(36, 0.62), years, rng=1)

    def peakmem_fit(self, stations, years):
        STARTS["Brown-Resnick"].fit(self.sites, self.data)

    def track_nanoseconds_a_pair_and_year(self, stations, years):
        taken = units.seconds(lambda: self.peakmem_fit(stations, years))
        return 2e9 * taken / (stations * (stations - 1) * years)


class Margins:
    params = ([1000, 100_000],)
    param_names = ("cells",)

    def setup(self, cells):
        self.maxima = np.random.default_rng(0).gumbel(30, 8, (70, cells))

    def time_fit(self, cells):
        rb.fit_gev(self.maxima)

    def peakmem_fit(self, cells):
        rb.fit_gev(self.maxima)


class Daily:
    def setup(self):
        self.stations, self.daily = rb.datasets.daily_rain()

    def time_censored(self):
        STARTS["Brown-Resnick"].fit(self.stations, self.daily, threshold=0.98)

    def time_peaks(self):
        rb.fit_peaks(self.daily, quantile=0.98)
