"""The default Markov chain against the exact method, on random data sets: `make validate`."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.cases import DATA, real_sites

SMOOTH = (0.5, 1, 1.5, 1.9, 2)
SWISS = (
    rb.BrownResnick(rb.PowerVariogram(35.916, 0.62288)),
    rb.Schlather(rb.PoweredExponentialVariogram(38.465, 0.85242)),
    rb.ExtremalT(rb.PoweredExponentialVariogram(336.6, 0.7122), 4.42),
)


def job(seed):
    """A model from rough to Gaussian, 8 to 14 stations with its own values, and four targets."""
    rng = np.random.default_rng(seed)
    smooth, reach, count = SMOOTH[seed % 5], 10 ** rng.uniform(-0.6, 0.3), rng.integers(8, 15)
    bounded = rb.PoweredExponentialVariogram(reach, smooth)
    model = (
        rb.BrownResnick(rb.PowerVariogram(reach, smooth) if smooth < 2 else bounded),
        rb.Schlather(bounded),
        rb.ExtremalT(bounded, 10 ** rng.uniform(-0.3, 1)),
    )[seed % 3]
    sites = rng.random((count + 4, 2))
    return model, sites[count:], sites[:count], model.sampler(sites[:count]).sample(rng=rng)


def compared(model, targets, stations, z, size=2000, **options):
    """The sweeps, whether there was a warning, and the scores against the exact method."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chain = model.conditional(targets, stations, z, method="gibbs", **options)
    exact = model.conditional(targets, stations, z).sample(10 * size, 1)
    return chain.sweeps, bool(caught), oracles.same_law(exact, chain.sample(size, 2))


def row(seed, seconds=20):
    sweeps, warned, scores = compared(*job(seed), 1000, budget=rb.Budget(seconds))
    return sweeps, warned, abs(oracles.worst(scores)[1])


def swiss(model, year):
    """The sweeps at all 79 gauges, which must come with no warning."""
    rain = np.genfromtxt(DATA / "swiss_rain.csv", delimiter=",", skip_header=1)[:, -79:]
    z, sites = stats.rankdata(rain, axis=0)[year] / 48, real_sites("swiss_stations.csv")
    with warnings.catch_warnings(action="error"):
        return model.conditional(sites[:1] + 1, sites, z, "uniform", "gibbs").sweeps


def main():
    with ProcessPoolExecutor(2) as pool:
        for model in SWISS if (DATA / "swiss_rain.csv").exists() else ():
            print(model, "sweeps:", *pool.map(swiss, [model] * 4, (0, 15, 38, 46)), flush=True)
        sweeps, warned, scores = map(np.array, zip(*pool.map(row, range(100)), strict=True))
    print(f"{warned.sum()} of 100 warned. The others took a median of", np.median(sweeps[~warned]))
    print(f"and at most {sweeps[~warned].max()} sweeps; largest score {scores[~warned].max():.1f}")
    sys.exit(0 if scores[~warned].max() < oracles.LIMIT else "a chain is biased, with no warning")


if __name__ == "__main__":
    main()
