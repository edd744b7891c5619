"""Time, peak memory and Gaussian vectors, for every scheme and field."""

import numpy as np

import rbfield as rb

from . import cases


class _Measured:
    """A subclass gives `build`, and `size` samples are drawn from what it returns."""

    size = 20

    def setup(self, *parameters):
        self.sampler = self.build(*parameters)

    def time_set_up(self, *parameters):
        self.build(*parameters)

    def time_samples(self, *parameters):
        self.sampler.sample(self.size, rng=1)

    def peakmem_samples(self, *parameters):
        self.sampler.sample(self.size, rng=1)

    def track_vectors(self, *parameters):
        return cases.mean_vectors(self.sampler, self.size)

    track_vectors.unit = "vectors a sample"


SCHEMES = {
    "ScreenedScan": lambda t: cases.fbm().algorithm_m(t),
    "RunningMaxBoundary": lambda t: cases.fbm(renewal=rb.GammaRenewal(2, 2)).algorithm_m(t),
    "LogBoundary": lambda t: cases.fbm(scheme=rb.LogBoundary()).algorithm_m(t),
    "extremal_functions": lambda t: cases.fbm().extremal_functions(t),
    "dieker_mikosch": lambda t: cases.fbm().dieker_mikosch(t),
}


class Schemes(_Measured):
    params = (list(SCHEMES), [100, 1000])
    param_names = ("scheme", "d")

    def build(self, scheme, d):
        return SCHEMES[scheme](cases.line(d))


class _OrnsteinUhlenbeck(rb.GaussianField):
    def covariance(self, s, t):
        return np.exp(-np.abs(s - t.T))


def _scattered(n):
    return np.random.default_rng(0).random((n * n, 2))


FIELDS = {
    "Brownian motion": (rb.BrownianMotion(), lambda n: cases.line(n * n)),
    "fBm": (rb.FractionalBrownianMotion(0.25), lambda n: cases.line(n * n)),
    "Brownian sheet": (rb.BrownianSheet(), cases.square),
    "power, scattered": (rb.VariogramField(rb.PowerVariogram(1, 1)), _scattered),
    "power, FFT": (rb.VariogramField(rb.PowerVariogram(1, 1), method="fft"), cases.square),
    "Matern, FFT": (rb.VariogramField(rb.MaternVariogram(0.1, 1), method="fft"), cases.square),
    "Python covariance": (_OrnsteinUhlenbeck(), lambda n: cases.line(n * n)),
}


class Fields(_Measured):
    params = (list(FIELDS), [16, 48])
    param_names = ("field", "square root of d")

    def build(self, name, n):
        field, sites = FIELDS[name]
        return rb.Composer(field=field).algorithm_m(sites(n))


class LargeGrids(_Measured):
    params = ([100, 1000],)
    param_names = ("side",)
    size, repeat, number, rounds, warmup_time = 2, 1, 1, 1, 0

    def build(self, n):
        return cases.power(1, 1).algorithm_m(cases.square(n))
