"""
Concurrence, and Pickands' constant
===================================

Two figures that papers compute, each beside its known value.
"""

import numpy as np
from matplotlib import pyplot
from scipy.stats import kendalltau

import rbfield as rb

# %%
# The concurrence probability of two sites is the chance that one storm gives both their maxima.
# For a max-stable pair it equals Kendall's tau (Dombry, Ribatet and Stoev, 2018).
t = np.linspace(0, 5, 21)
values, hits = rb.BrownResnick(rb.PowerVariogram(1, 1)).sampler(t).hitting(20_000, rng=1)
concurrence = (hits == hits[:, :1]).mean(axis=0)
tau = [kendalltau(values[:, 0], column).statistic for column in values.T]
print(f"concurrence and Kendall's tau differ by at most {np.abs(concurrence - tau).max():.3f}")
pyplot.plot(t, concurrence, label="from the hitting scenarios")
pyplot.plot(t, tau, "o", label="Kendall's tau")
pyplot.gca().set(xlabel="distance", ylabel="concurrence probability")
pyplot.legend()

# %%
# Pickands' constant is the rate at which the extremal coefficient of [0, T] grows with T, for the
# semivariogram ``h ** smooth``. On a mesh it is lower, by a term in ``mesh ** (smooth / 2)``, so
# two meshes are extrapolated to none.


def growth(smooth: float, mesh: float, seed: int) -> np.ndarray:
    """Return the slope of the extremal coefficient from T = 3 to T = 12, and its error."""
    model = rb.BrownResnick(rb.PowerVariogram(1, smooth))
    (short, a), (long, b) = (
        model.areal_coefficient(np.arange(0, end + mesh / 2, mesh), 10_000, [seed, end], workers=-1)
        for end in (3, 12)
    )
    return np.array([long - short, np.hypot(a, b)]) / 9


for name, smooth, known in ("Brownian motion", 1, 1), ("a line", 2, 1 / np.sqrt(np.pi)):
    (coarse, a), (fine, b) = growth(smooth, 0.16, 1), growth(smooth, 0.01, 2)
    weight = 1 / (16 ** (smooth / 2) - 1)
    constant, error = fine + weight * (fine - coarse), np.hypot((1 + weight) * b, weight * a)
    print(f"Pickands' constant of {name}: {constant:.3f} +- {error:.3f}, known to be {known:.3f}")
pyplot.show()
