"""How often `fit.check` fails a true model, and a max-stable one whose record fades.

Each record is 30 summers at 40 stations. Run it as `python -m tests.checks [records]`.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rbfield as rb

YEARS, DAYS, STATIONS = 30, 214, 40
STABLE = rb.BrownResnick(rb.PowerVariogram(30, 0.6))
FADING = rb.GaussianMaxima(rb.PoweredExponentialVariogram(170, 0.5), count=180)
# The days' own model, the one that is fitted, and whether storms last and gauges have gaps.
DESIGNS = {
    "Brown-Resnick | Brown-Resnick | plain": (STABLE, STABLE, False),
    "Brown-Resnick | Brown-Resnick | storms of two days, and gaps": (STABLE, STABLE, True),
    "GaussianMaxima | GaussianMaxima | plain": (FADING, FADING, False),
    "GaussianMaxima | Brown-Resnick | plain": (FADING, STABLE, False),
}


def fading_days(points, rng):
    """Draw every field of every day."""
    h = np.linalg.norm(points[:, None] - points, axis=-1)
    root = np.linalg.cholesky(np.exp(-np.sqrt(h / 170)))
    days = np.full((YEARS * DAYS, len(points)), -9.0)
    day = rng.integers(len(days), size=rng.poisson(FADING.count * YEARS))
    np.maximum.at(days, day, rng.standard_normal((len(day), len(points))) @ root.T)
    return days


def fails(job):
    (truth, model, is_rough), seed = job
    rng = np.random.default_rng(seed)
    points = rng.random((STATIONS, 2)) * [270, 270]
    if truth == FADING:
        days = fading_days(points, rng)
    else:
        days = truth.sampler(points).sample(YEARS * DAYS, rng)
    if is_rough:
        days = days[::2].repeat(2, axis=0)
        days[(rng.random((YEARS, STATIONS)) < 0.15).repeat(DAYS, axis=0)] = np.nan
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(points, days, threshold=0.98, per_year=DAYS, block=DAYS)
        return not fit.check(rng).passed


def main(count=100):
    print("| days | fit | record | checks that fail |")
    wrong = 0
    with ProcessPoolExecutor(2) as pool:
        for name, design in DESIGNS.items():
            share = np.mean(list(pool.map(fails, [(design, seed) for seed in range(int(count))])))
            print(f"| {name} | {share:.0%} |", flush=True)
            wrong += share > 0.1 if design[0] is design[1] else share < 0.9
    return wrong


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
