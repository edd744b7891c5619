"""
Your own variogram
==================

Storms are smaller in the east of this region, as they may be among mountains. A variogram that
warps space says so with one more parameter, which is then fitted like any other.
"""

import numpy as np
from matplotlib import pyplot
from scipy.spatial.distance import cdist

import rbfield as rb


class Warped(rb.Variogram):
    """A power variogram, in which distances grow by the factor exp(stretch) with each unit of x."""

    range = rb.Parameter(1.0, low=0)
    smooth = rb.Parameter(1.0, low=0, high=2)
    stretch = rb.Parameter(0.5, low=0)

    def warp(self, sites: np.ndarray) -> np.ndarray:
        z = np.exp(self.stretch * (sites[:, 0] + 1j * sites[:, 1])) / self.stretch
        return np.column_stack([z.real, z.imag])

    def between(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return (cdist(self.warp(s), self.warp(t)) / self.range) ** self.smooth


truth = rb.BrownResnick(Warped(range=0.5, smooth=1.5, stretch=1.0))
stations = np.random.default_rng(1).random((30, 2)) * [3, 1]
fit = rb.BrownResnick(Warped()).fit(stations, truth.sampler(stations).sample(200, rng=1))
print(fit)
print(f"stretch is {fit.params['stretch']:.2f}, for a true 1")

grid = rb.Grid(np.linspace(0, 3, 75), np.linspace(0, 1, 25))
rb.plot.map(grid, fit.model.sampler(grid).sample(rng=1)).set_title("A year of the fitted model")
pyplot.show()
