"""
Your own field
==============

A field of your own: first by its covariance alone, then with an O(d) sampler.
"""

import numpy as np
from matplotlib import pyplot
from scipy.stats import norm

import rbfield as rb


class BrownianBridge(rb.GaussianField):
    """Cov(X(s), X(t)) = min(s, t) - s t, on [0, 1]."""

    def covariance(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return np.minimum(s, t.T) - s * t.T


class FastBrownianBridge(BrownianBridge):
    """The same law, as B(t) - t B(1), in O(d) for each vector."""

    def sample(self, sites: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
        times, place = np.unique(np.append(sites, 1.0), return_inverse=True)
        steps = np.sqrt(np.diff(times, prepend=0)) * rng.standard_normal((size, len(times)))
        motion = steps.cumsum(axis=1)
        return (motion - times * motion[:, -1:])[:, place[:-1]]


def main() -> None:
    rb.testing.check_field(FastBrownianBridge(), [0.7, 0.1, 0, 0.4, 1])
    print(f"extremal coefficient of t = 0 and 0.5: {2 * norm.cdf(0.25):.3f} in theory")
    for field in (BrownianBridge(), FastBrownianBridge()):
        sampler = rb.Composer(field=field).algorithm_m(np.linspace(0, 1, 101))
        m = sampler.sample(10_000, rng=1, workers=2)
        print(f"  {rb.extremal_coefficient(m[:, [0, 50]])[0, 1]:.3f} by {sampler.method}")
    rb.plot.path(np.linspace(0, 1, 101), m[:5]).set_title("Five samples with bridge input")
    pyplot.show()


if __name__ == "__main__":
    main()
