"""
A price with a sure bound
=========================

Price a catastrophe bond whose trigger is the average of M over [0, 1].

The price is E u(integral of M). TES knows each integral to within its error bound, so the bias is
surely at most that bound times the Lipschitz constant of u.
"""

import argparse

import numpy as np
from matplotlib import pyplot

import rbfield as rb

ATTACHMENT, EXHAUSTION = 2.0, 4.0


def repaid(index: np.ndarray) -> np.ndarray:
    """u: the share of the principal repaid, from all at attachment to none at exhaustion."""
    return np.clip((EXHAUSTION - index) / (EXHAUSTION - ATTACHMENT), 0, 1)


def integral(path: rb.Path, delta: float) -> float:
    """Refine only where it can change the payoff: outside the layer, u is flat."""
    coarse = path.integral()
    if ATTACHMENT - path.error_bound < coarse < EXHAUSTION + path.error_bound:
        return path.refine(delta).integral()
    return coarse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=2000)
    parser.add_argument("--delta", type=float, default=0.02)
    args = parser.parse_args()

    paths = rb.Composer(basis=rb.SchauderBasis()).tes(0.3).sample(args.paths, rng=1)
    payoffs = repaid(np.array([integral(path, args.delta) for path in paths]))
    print(f"price {payoffs.mean():.4f} for a principal of 1, from {args.paths:,} paths")
    print(f"bias: surely at most {args.delta / (EXHAUSTION - ATTACHMENT):.4f}")
    print(f"Monte Carlo error: {1.96 * payoffs.std(ddof=1) / np.sqrt(args.paths):.4f} (95%)")
    ax = rb.plot.band(min(paths[:50], key=lambda path: abs(path.integral() - 3)))
    ax.axhspan(ATTACHMENT, EXHAUSTION, color="0.93", zorder=0)
    ax.set_title("A path whose average is in the bond's layer")
    pyplot.show()


if __name__ == "__main__":
    main()
