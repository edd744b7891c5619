"""The long statistical run: `make validate`. It prints a Markdown table, and fails on any score.

The last column is the shift of M that the case detects with probability 97.7%: one that moves the
expected score of a margin to two above the limit.
"""

import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rbfield as rb
from tests import model_oracles, oracles
from tests.cases import DATA, MODERATE, POISSON, REAL, RENEWALS, SCATTER, real_sites
from tests.fitting.test_gev import level_scores
from tests.fitting.test_pairwise import coverage
from tests.models.test_conditional import METHODS, SITES, model_of
from tests.parts import draw, power
from tests.path.test_knot_paths import PLACES, TIMES

SIZES = 10**6, 10**5, 2 * 10**4
POINTS = np.array([0, 0.25, 1 / 3, 0.34, 0.9, 1])
TRIALS = 2000  # of 100 years: a share of 92% then has a standard error of 0.6%
FITTED = {
    "Brown-Resnick": (rb.BrownResnick(rb.PowerVariogram(30, 1)), "gumbel"),
    "Schlather": (rb.Schlather(rb.PoweredExponentialVariogram(40, 1)), "gumbel"),
    "extremal-t": (rb.ExtremalT(rb.PoweredExponentialVariogram(100, 1), 3), "gumbel"),
    "Brown-Resnick, ranks": (rb.BrownResnick(rb.PowerVariogram(30, 1)), "ranks", "rank_errors"),
}
# Shown and not judged: what is lost by taking rank margins as known.
RANKED = {"the same by `standard_errors`": FITTED["Brown-Resnick, ranks"][:2]}


def max_stable(m, gamma):
    return len(m), oracles.brown_resnick(m, gamma), (oracles.LIMIT + 2) / math.sqrt(len(m))


def poisson(case, size, scheme=None):
    field, sites, gamma = POISSON[case]
    return max_stable(draw(field, sites, size, 2024, scheme=scheme), gamma)


def rival(case, size, method):
    field, sites, gamma = POISSON[case]
    return max_stable(getattr(rb.Composer(field=field), method)(sites).sample(size, 2024), gamma)


def general(case, size, scheme):
    renewal, steps = RENEWALS[case]
    m = draw(rb.BrownianMotion(0.6), POINTS, size, 2024, renewal=renewal, scheme=scheme)[:, -1]
    chances = list(oracles.product_chances(m, 0.6, -0.18, steps, size // 2, 150))
    scores = {x: ((m <= x).mean() - p) / error for x, p, error in chances}
    density = {x: (np.abs(m - x) < 0.05).mean() / 0.1 for x in scores}
    return size, scores, (oracles.LIMIT + 2) * min(error / density[x] for x, _, error in chances)


def tes(case, size, scheme):
    scale = float(case.split()[-1])
    sampler = rb.Composer(basis=rb.SchauderBasis(scale=scale), scheme=scheme).tes(1e-3 * scale)
    rng = np.random.default_rng(2024)
    m = np.array([sampler.sample(rng=rng)(POINTS) for _ in range(size)])
    return max_stable(m, oracles.power_gamma(POINTS, 2 / scale**2, 1))


def real(case, size):
    name, model, theta, error, _ = REAL[case]
    sampler = rb.Composer(field=power(*model)).algorithm_m(real_sites(name))
    top = np.concatenate([m.max(axis=1) for m in sampler.batches(size, 2024)])
    scores = {"theta": oracles.exponential(np.exp(-top), theta, error)}
    return size, scores, (oracles.LIMIT + 2) * math.hypot(size**-0.5, error / theta)


def knots(case, size, field):
    points = PLACES if isinstance(field, rb.BrownianSheet) else TIMES
    sampler, rng = rb.Composer(field=field).tes(1e-3), np.random.default_rng(2024)
    m = np.array([sampler.sample(rng=rng)(points) for _ in range(size)])
    return max_stable(m, oracles.gamma_of(field.covariance(points, points)))


def jumping(case, size, variance):
    parts = {"renewal": rb.GammaRenewal(1, 1), "scheme": rb.RunningMaxBoundary()}
    m = draw(rb.BrownianMotion(variance**0.5), POINTS, size, 2024, **parts)
    return max_stable(m, oracles.power_gamma(POINTS, 2 / variance, 1))


def extremal_t(case, size, dof, scale):
    m = rb.ExtremalT(rb.ExponentialVariogram(scale), dof).sampler(SCATTER).sample(size, 2024)
    scores = model_oracles.extremal_t(m, np.exp(-oracles.power_gamma(SCATTER, scale, 1)), dof)
    return size, scores, (oracles.LIMIT + 2) / math.sqrt(size)


def conditional(case, size, dof, method):
    options = {"method": method, "sweeps": 100 if method == "gibbs" else None}
    rng = np.random.default_rng(2024)
    return size, model_oracles.ranks(model_of(dof), SITES[:12], 8, size, rng, **options), math.nan


def intervals(case):
    """How often the 95% intervals cover the truth."""
    if case == "GEV with covariates":
        scores = level_scores(TRIALS)
    else:
        model, *margins = (FITTED | RANKED)[case]
        scores = coverage(model, 100 * SITES, 100, TRIALS, *margins)
    return {name: (np.abs(z) < 1.96).mean() for name, z in scores.items()}


def jobs():
    large, medium, small = SIZES
    for case in POISSON:
        yield "ScreenedScan", poisson, case, medium if case.startswith("FFT") else large, None
    for case, size in zip(REAL, (4 * large, medium // 2), strict=True):
        if (DATA / REAL[case][0]).exists():
            yield "ScreenedScan", real, case, size
    for case in ("fBm, H = 0.75", "power, variance 30"):
        yield "ScreenedScan, no warm-up", poisson, case, large, rb.ScreenedScan(crowd=math.inf)
    for case in MODERATE:
        size = medium if case.startswith("FFT") else large
        yield "RunningMaxBoundary", poisson, case, size, rb.RunningMaxBoundary()
    for method in ("extremal_functions", "dieker_mikosch"):
        yield method, rival, "Brownian sheet", large, method
    for case in RENEWALS:
        yield "RunningMaxBoundary", general, case, large, rb.RunningMaxBoundary()
        yield "LogBoundary", general, case, medium, rb.LogBoundary()
    yield "LevelRecords", tes, "Schauder, scale 1", medium // 2, rb.LevelRecords()
    yield "LevelRecords, frequent records", tes, "Schauder, scale 0.6", small, rb.LevelRecords(9, 3)
    yield "DiagonalRecords", tes, "Schauder, scale 0.08", small, rb.DiagonalRecords()
    for field, size in ((rb.FractionalBrownianMotion(0.75), 3000), (rb.BrownianSheet(0.6), 2000)):
        yield "LevelRecords", knots, repr(field), size, field
    yield "RunningMaxBoundary, jumping", jumping, "unit steps, variance 100", 2 * medium, 100
    for dof, scale in ((0.05, 1), (1, 0.3), (4.42, 3), (150, 100)):
        yield "ScreenedScan", extremal_t, f"extremal-t, dof {dof}", large // 2, dof, scale
    for (name, dof), method in itertools.product((("Brown-Resnick", None), ("dof 3", 3)), METHODS):
        yield (
            f"conditional, {method}",
            conditional,
            f"ranks given 8 sites, {name}",
            1000,
            dof,
            method,
        )


def row(job):
    scheme, check, case, *arguments = job
    size, scores, shift = check(case, *arguments)
    z, case = abs(oracles.worst(scores)[1]), f"{case} steps" if check is general else case
    return z, f"| {scheme} | {case} | {size:,} | {len(scores)} | {z:.1f} | {shift:.3f} |".replace(
        "nan", ""
    )


def main():
    print("| scheme | case | samples | scores | largest | shift detected |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    largest = 0
    with ProcessPoolExecutor(2) as pool:
        for z, line in pool.map(row, jobs()):
            largest = max(largest, z)
            print(line, flush=True)
        print("\n| fit | share of 95% intervals that cover |\n| --- | --- |")
        cases, covered = [*FITTED, *RANKED, "GEV with covariates"], []
        for case, shares in zip(cases, pool.map(intervals, cases), strict=True):
            print(f"| {case} | {', '.join(f'{name} {x:.1%}' for name, x in shares.items())} |")
            covered += () if case in RANKED else shares.values()
    if largest >= oracles.LIMIT:
        sys.exit(f"a score of {largest:.1f} is past the limit")
    sys.exit(
        0 if 0.9 <= min(covered) <= max(covered) <= 0.99 else "a coverage is outside 90 to 99%"
    )


if __name__ == "__main__":
    main()
