"""
Your own model
==============

Two max-stable models with no Gaussian field in them. Each gives its terms as seen from a site, and
so has an exact sampler and catalogues. The logistic model gives its exponent too, and so is fitted.
"""

import numpy as np
from matplotlib import pyplot
from scipy.spatial.distance import cdist

import rbfield as rb


class Logistic(rb.SpectralModel):
    """Every pair of sites has the extremal coefficient 2 ** alpha."""

    alpha = rb.Parameter(0.5, low=0, high=1)

    def terms(self, sites: np.ndarray, through: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, e = np.arange(len(through)), rng.exponential(size=(len(through), len(sites)))
        e[rows, through] = rng.gamma(1 - self.alpha, size=len(through))
        return (e[rows, through, None] / e) ** self.alpha

    def exponent(self, x: np.ndarray, y: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return (x ** (-1 / self.alpha) + y ** (-1 / self.alpha)) ** self.alpha


sites = np.arange(10)
rb.testing.check_model(Logistic(0.3), sites[:4])
fit = Logistic().fit(sites, Logistic(0.3).sampler(sites).sample(500, rng=1))
print(f"alpha is {fit.params['alpha']:.2f}, for a true 0.3")

# %%
# Moving maxima: storms of one shape, centred anywhere in the plane. Seen from a site, a storm's
# centre has a density in proportion to the storm's height at that site.


class Cones(rb.SpectralModel):
    """Storms whose height falls in a straight line, to zero at `radius`."""

    radius = rb.Parameter(1.0, low=0)

    def terms(self, sites: np.ndarray, through: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        away, turn = rng.beta(2, 2, len(through)), rng.uniform(0, 2 * np.pi, len(through))
        offsets = self.radius * away[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
        heights = (1 - cdist(sites[through] + offsets, sites) / self.radius).clip(0)
        return heights / heights[np.arange(len(through)), through, None]


rb.testing.check_model(Cones(2), [[0, 0], [1, 0], [0.5, 2]])
grid = rb.Grid(np.linspace(0, 10, 60), np.linspace(0, 6, 36))
rb.plot.map(grid, Cones(2).sampler(grid).sample(rng=1)).set_title("A year of cone-shaped storms")
pyplot.show()
