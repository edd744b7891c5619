"""Plot the cost of a sample against d: python -m asv_benches.cost_plot FILE."""

import sys

from . import cases, units
from .samplers import SCHEMES

_LARGEST = {"ScreenedScan": 10**6, "RunningMaxBoundary": 10**5, "LogBoundary": 10**4}
_SIZES = (100, 300, 1000, 3000, 10**4, 3 * 10**4, 10**5, 3 * 10**5, 10**6)


def _cost(sampler: object) -> tuple[float, float]:
    """Seconds and vectors a sample, from a run of at least three seconds and ten samples."""
    size, vectors = 10, []
    while (
        taken := units.seconds(lambda n=size: vectors.append(cases.mean_vectors(sampler, n)))
    ) < 3:
        size = int(size * min(4 / taken, 50))
    return taken / size, vectors[-1]


def main() -> None:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for name, build in SCHEMES.items():
        sizes = [d for d in _SIZES if d <= _LARGEST.get(name, 3000)]
        costs = zip(*(_cost(build(cases.line(d))) for d in sizes), strict=True)
        for ax, values in zip(axes, costs, strict=True):
            ax.loglog(sizes, values, "o-", markersize=3, label=name)
    for ax, label in zip(axes, ("seconds a sample", "Gaussian vectors a sample"), strict=True):
        ax.set(xlabel="sites, d", ylabel=label)
        ax.grid(alpha=0.3)
    axes[1].legend(loc="upper right")
    figure.savefig(sys.argv[1], dpi=100)


if __name__ == "__main__":
    main()
