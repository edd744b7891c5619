"""
A million sites
===============

Exact samples at mesh 0.001, with Brownian and Brownian-sheet input, and a check of the law.
"""

import argparse
import sys
import time

import numpy as np
from matplotlib import pyplot
from scipy import stats

import rbfield as rb


def picture(field: rb.GaussianField, sites: object, seed: int) -> np.ndarray:
    start = time.perf_counter()
    m, cost = rb.Composer(field=field).algorithm_m(sites).sample(rng=seed, return_stats=True)
    seconds = time.perf_counter() - start
    print(f"{field!r}: {m.size:,} sites, {cost.gaussian_vectors} Gaussian vectors, {seconds:.2g} s")
    return m


def law_holds(seed: int) -> bool:
    m = rb.Composer(field=rb.BrownianMotion()).algorithm_m([0.5, 1]).sample(100_000, rng=seed)
    centred = m.max(axis=1) - np.log(2 * stats.norm.cdf(np.sqrt(0.5) / 2))
    p = stats.kstest(centred, "gumbel_r").pvalue
    print(
        "max(M(0.5), M(1)) - log(2 Phi(sqrt(0.5) / 2)) should be standard Gumbel:\n"
        f"  mean {centred.mean():.4f} (Gumbel: {np.euler_gamma:.4f}), "
        f"Kolmogorov-Smirnov p = {p:.2f}, from {len(m):,} samples"
    )
    return p > 1e-4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="million.png")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    t = np.linspace(0, 1, 1001)
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    rb.plot.path(t, picture(rb.BrownianMotion(), t, args.seed), left)
    rb.plot.map(rb.Grid(t, t), picture(rb.BrownianSheet(), rb.Grid(t, t), args.seed), right)
    left.set_title("Brownian input, 1,001 sites")
    right.set_title("Brownian-sheet input, 1,001 x 1,001 sites")
    figure.savefig(args.out, dpi=100)
    print(f"saved {args.out}")
    if not law_holds(args.seed):
        sys.exit("the check of the law failed")


if __name__ == "__main__":
    main()
