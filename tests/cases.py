"""The models whose laws are checked, in the test suite and at length by `validate`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.parts import OrnsteinUhlenbeck, Uniform, Wave, power, square

_RNG = np.random.default_rng(5)
SCATTER, TIMES = _RNG.random((30, 2)), _RNG.permutation(np.linspace(0, 1, 80))
_CUBE = _RNG.random((25, 3))
_UNEVEN = _RNG.uniform(-2, 3, 40)
_CLOSE = np.array([0.7, 0, 0.7, 0.7 + 1e-13, 0.2, 0.2 + 1e-7, 1])
_AXES = rb.Grid([0, 0.3, 1, 2], [-1, 0, 0.2, 0.5, 1.5])
_MASKED = rb.Grid(np.arange(9) * 0.1, np.arange(7) * 0.25, mask=_RNG.random((9, 7)) < 0.7).points


def _fbm(hurst, scale, sites):
    gamma = oracles.gamma_of(oracles.fbm_covariance(sites, hurst, scale))
    field = rb.BrownianMotion(scale) if hurst == 0.5 else rb.FractionalBrownianMotion(hurst, scale)
    return field, sites, gamma


def _power(scale, smooth, sites, **options):
    gamma = oracles.power_gamma(getattr(sites, "points", sites), scale, smooth)
    return power(scale, smooth, **options), sites, gamma


# name: field, sites, semivariogram matrix
POISSON = {
    "Brownian motion": _fbm(0.5, 1, TIMES),
    "Brownian motion, variance 75": _fbm(0.5, 5, _UNEVEN),
    "repeated sites": _fbm(0.5, 2, _CLOSE),
    "repeated sites, dense": _fbm(0.7, 2, _CLOSE),
    "one site": _fbm(0.3, 3, [2.0]),
    "fBm, H = 0.75": _fbm(0.75, 1, TIMES),
    "fBm, H = 0.05": _fbm(0.05, 2, TIMES),
    "fBm, H = 0.999": _fbm(0.999, 4, TIMES + 3),
    "FFT, on a line": _power(1, 1.5, TIMES + 0.001, method="fft"),
    "Brownian sheet": (
        rb.BrownianSheet(),
        _AXES,
        oracles.gamma_of(oracles.sheet_covariance(_AXES.points)),
    ),
    "power, variance 0.01": _power(100, 1, SCATTER),
    "power, variance 30": _power(0.1, 1.5, SCATTER),
    "power, nearly independent": _power(0.002, 1, SCATTER),
    "power, far from the origin": _power(0.4, 0.8, SCATTER + 1e9),
    "power, in space": _power(0.3, 1.2, _CUBE),
    "smooth = 2": _power(0.2, 2, SCATTER),
    "FFT": _power(0.2, 1, square(8), method="fft"),
    "FFT, masked": _power(1.6, 1.8, _MASKED, method="fft"),
    "FFT, smooth = 2": _power(0.3, 2, square(7), method="fft"),
    "Python covariance": (
        OrnsteinUhlenbeck(),
        _UNEVEN,
        1 - np.exp(-np.abs(_UNEVEN[:, None] - _UNEVEN)),
    ),
    "Python sampler": (Wave(), _UNEVEN, 1 - np.cos(_UNEVEN[:, None] - _UNEVEN)),
}
# Those whose variance a general scheme can afford.
MODERATE = ["Brownian motion", "FFT, on a line", "Brownian sheet", "FFT, masked", "Python sampler"]


def _tilted_uniform(rng, shape):
    return -np.log1p(rng.random(shape) * np.expm1(-2 * 0.7)) / 0.7


# name: renewal, and the same steps from NumPy
RENEWALS = {
    "exponential": (rb.ExponentialRenewal(2), lambda rng, n: rng.exponential(0.5, n)),
    "gamma(2)": (rb.GammaRenewal(2, 2), lambda rng, n: rng.gamma(2, 0.5, n)),
    "gamma(0.5)": (rb.GammaRenewal(0.5, 1), lambda rng, n: rng.gamma(0.5, 1, n)),
    "deterministic": (rb.DeterministicRenewal(0.5), lambda rng, n: np.full(n, 0.5)),
    "truncated": (
        rb.TruncatedRenewal(rb.ExponentialRenewal(), 0.8),
        lambda rng, n: np.minimum(rng.exponential(1, n), 0.8),
    ),
    "tilted": (rb.TiltedRenewal(Uniform(), 0.7), _tilted_uniform),
    "nested": (
        rb.TruncatedRenewal(rb.TiltedRenewal(rb.GammaRenewal(3, 1), 1), 2),
        lambda rng, n: np.minimum(rng.gamma(3, 0.5, n), 2),
    ),
    "Python uniform": (Uniform(), lambda rng, n: rng.uniform(0, 2, n)),
    "SciPy geometric": (
        rb.RenewalProcess.from_scipy(stats.geom(0.4)),
        lambda rng, n: rng.geometric(0.4, n),
    ),
    "infinite mean": (
        rb.RenewalProcess.from_scipy(stats.lomax(0.95)),
        lambda rng, n: rng.pareto(0.95, n),
    ),
}


DATA = Path(os.environ.get("RBFIELD_DATA", Path(__file__).parents[2] / "shared" / "data"))
# name: file, range and smooth, extremal coefficient of all sites, its error, most vectors a sample
REAL = {
    "Swiss stations": ("swiss_stations.csv", (35.887, 0.6228), 7.280, 0.002, 14),
    "Netherlands grid": ("netherlands_grid.csv", (10.364271, 1.267684), 1.914, 0.001, 6),
}


def real_sites(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is absent")
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1, usecols=(0, 1))


def real(name, **options):
    """A file of the real data as a data frame. Without the file, the test is skipped."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is absent")
    return pd.read_csv(DATA / name, **options)
