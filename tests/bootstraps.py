"""How often the intervals of `bootstrap` and of threshold fits hold the truth."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rbfield as rb
from tests.cases import DATA
from tests.fitting.test_thresholds import CLOSE, MODELS, SITES

TRIALS, REFITS = 200, 20


def designs():
    yield "7 x 7 close cells", *CLOSE, 60, 1, {"max_distance": 80}
    if (DATA / "swiss_stations.csv").exists():
        swiss = rb.read_sites(DATA / "swiss_stations.csv").sites.points
        yield "Swiss gauges", swiss, rb.BrownResnick(rb.PowerVariogram(36, 0.62)), 47, 1, {}
    yield "3,000 days, each thrice", SITES, MODELS[0], 1000, 3, {"threshold": 0.9}
    # A row of this model is a day of one that has sixty times its count in a year.
    fading = rb.GaussianMaxima(rb.PoweredExponentialVariogram(170, 0.5), count=1)
    gauges = np.random.default_rng(0).random((12, 2)) * 200
    options = {"threshold": 0.95, "per_year": 60, "block": 60}
    yield "GaussianMaxima, 30 years of 60 days", gauges, fading, 1800, 1, options


def trial(job):
    (_, sites, model, rows, repeats, options), seed = job
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    fit = model.fit(sites, model.sampler(sites).sample(rows, rng).repeat(repeats, 0), **options)
    ends = fit.bootstrap(REFITS, rng).interval()
    true = {name: getattr(model.variogram, name) for name in ("range", "smooth")}
    plain = [abs(fit.params[n] - value) < 1.96 * fit.rank_errors[n] for n, value in true.items()]
    return [*(ends[n][0] < value < ends[n][1] for n, value in true.items()), *plain]


def main(*words):
    print("| design | bootstrap: range | smooth | `rank_errors`: range | smooth |")
    covered = []
    with ProcessPoolExecutor(2) as pool:
        for design in (d for d in designs() if all(word in d[0] for word in words)):
            shares = np.mean(list(pool.map(trial, [(design, n) for n in range(TRIALS)])), axis=0)
            print(f"| {design[0]} | {' | '.join(f'{x:.1%}' for x in shares)} |", flush=True)
            covered += list(shares[:2])
    sys.exit(0 if 0.9 <= min(covered) <= max(covered) <= 0.98 else "a share is outside 90 to 98%")


if __name__ == "__main__":
    main(*sys.argv[1:])
