"""
The paper's tables
==================

The QQ plot and Tables 1 and 2 of Liu, Blanchet, Dieker and Mikosch, with 95% intervals.

At the paper's sizes the comparison algorithms take many hours; --quick takes seconds.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from scipy import stats

import rbfield as rb

ALGORITHMS: dict[str, Callable[[rb.GaussianField, np.ndarray], rb.Sampler]] = {
    "ScreenedScan": lambda x, t: rb.Composer(field=x).algorithm_m(t),
    "RB": lambda x, t: rb.Composer(field=x, scheme=rb.LogBoundary()).algorithm_m(t),
    "RB, a = 1": lambda x, t: rb.Composer(field=x, scheme=rb.LogBoundary(a=1)).algorithm_m(t),
    "DM": lambda x, t: rb.Composer(field=x).dieker_mikosch(t),
    "EF": lambda x, t: rb.Composer(field=x).extremal_functions(t),
}


def interval(values: np.ndarray, digits: int) -> str:
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{np.mean(values):.{digits}f} +- {half:.{digits}f}"


def row(*cells: object) -> None:
    print("".join(f"{cell:>21}" for cell in cells), flush=True)


def samplers(hurst: float, d: int) -> dict[str, rb.Sampler]:
    field, sites = rb.FractionalBrownianMotion(hurst), np.arange(1, d + 1) / d
    return {name: build(field, sites) for name, build in ALGORITHMS.items()}


def qq_plot(out: str, rng: np.random.Generator) -> None:
    composer = rb.Composer(field=rb.BrownianMotion(), scheme=rb.LogBoundary())
    m = composer.algorithm_m([0.5, 1]).sample(10_000, rng)
    ax = rb.plot.qq(m.max(axis=1) - np.log(2 * stats.norm.cdf(np.sqrt(0.5) / 2)))
    ax.set_title(r"$\max(M(0.5), M(1)) - \log(2\Phi(\sqrt{0.5}/2))$, by LogBoundary")
    ax.figure.savefig(out, dpi=110)
    print(f"saved {out}")


def times(sizes: list[int], samples: int, rng: np.random.Generator) -> None:
    def milliseconds(sampler: rb.Sampler) -> float:
        start = time.perf_counter()
        sampler.sample(rng=rng)
        return 1e3 * (time.perf_counter() - start)

    print(f"\nTable 1: milliseconds a sample, from {samples} samples")
    row("H, d", *ALGORITHMS)
    for hurst in (0.25, 0.5, 0.75):
        for d in sizes:
            each = samplers(hurst, d).values()
            taken = ([milliseconds(sampler) for _ in range(samples)] for sampler in each)
            row(f"{hurst}, {d}", *(interval(np.array(values), 2) for values in taken))


def counts(sizes: list[int], samples: int, rng: np.random.Generator) -> None:
    print(f"\nTable 2: Gaussian vectors a sample at H = 3/4, from {samples} samples")
    print("(ten times as many for ScreenedScan and for RB with a = 1)")
    row("d", *ALGORITHMS)
    for d in sizes:
        cells = []
        for name, sampler in samplers(0.75, d).items():
            size = samples * (10 if name in ("ScreenedScan", "RB, a = 1") else 1)
            cost = sampler.sample(size, rng, workers=-1, return_stats=True)[1]
            cells.append(interval(cost.gaussian_vectors, 1))
        row(d, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small grids and few samples")
    parser.add_argument("--samples", type=int, help="for each cell (the paper: 200 and 1,000)")
    parser.add_argument("--only", choices=["qq", "times", "counts"])
    parser.add_argument("--out", default="qq.png")
    args = parser.parse_args()

    rng, quick = np.random.default_rng(1), args.quick
    if args.only in (None, "qq"):
        qq_plot(args.out, rng)
    if args.only in (None, "times"):
        sizes = [100, 200] if quick else [1000, 2000, 5000, 10_000]
        times(sizes, args.samples or (5 if quick else 200), rng)
    if args.only in (None, "counts"):
        sizes = [100, 300] if quick else [1000, 3000, 5000, 7000, 9000]
        counts(sizes, args.samples or (50 if quick else 1000), rng)


if __name__ == "__main__":
    main()
