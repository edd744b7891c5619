"""
Your own arrivals
=================

Arrivals of your own: Weibull steps, from clustered to nearly regular.
"""

import math

import numpy as np
from matplotlib import pyplot

import rbfield as rb


class WeibullRenewal(rb.RenewalProcess):
    """Steps of mean 1, with P(step > x) = exp(-(x / scale) ** shape)."""

    def __init__(self, shape: float) -> None:
        self.shape, self.scale = shape, 1 / math.gamma(1 + 1 / shape)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.weibull(self.shape, size)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-((np.maximum(x, 0) / self.scale) ** self.shape))


def main() -> None:
    print(f"Poisson arrivals give M(1) the mean {np.euler_gamma:.3f}, as shape 1 should")
    for shape in (0.7, 1, 3):
        rb.testing.check_renewal(WeibullRenewal(shape))
        composer = rb.Composer(field=rb.BrownianMotion(), renewal=WeibullRenewal(shape))
        m = composer.algorithm_m(np.linspace(0, 1, 101)).sample(10_000, rng=1, workers=2)
        print(f"  shape {shape}: mean {m[:, -1].mean():.3f}, deviation {m[:, -1].std():.3f}")
        pyplot.hist(m[:, -1], np.arange(-3, 7, 0.2), density=True, histtype="step", label=shape)
    pyplot.legend(title="shape of the steps")
    pyplot.xlabel("M(1)")
    pyplot.show()


if __name__ == "__main__":
    main()
