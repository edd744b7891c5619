"""
The README's two pictures
=========================

A field of one's own, as exact samples and as a path within a tolerance; and daily records taken to
a checked model and a loss curve.
"""

import argparse
from pathlib import Path

import numpy as np

import rbfield as rb

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=".", help="the folder for the pictures")
folder = parser.parse_args().out
folder.mkdir(exist_ok=True)


class Bridge(rb.SchauderBasis):
    """Brownian motion's series without its trend, which is the Brownian bridge."""

    lipschitz = 2  # a bound on its hats' slope

    def trend(self, t: np.ndarray) -> np.ndarray:
        return 0 * t


class BridgeField(rb.GaussianField):
    """The same field, by its covariance."""

    def covariance(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return np.minimum(s, t.T) - s * t.T


composer = rb.Composer(field=BridgeField(), basis=Bridge())
t = np.linspace(0, 1, 401)
exact = composer.algorithm_m(t).sample(3, rng=1)
path = composer.tes(delta=0.05).sample(rng=1)
rb.plot.band(path, rb.plot.path(t, exact), points=401).figure.savefig(folder / "paths.png")
print(f"saved {folder / 'paths.png'}: the path is surely within {path.error_bound:.3f}")

# %%
stations, daily = rb.datasets.daily_rain()
margins = rb.fit_peaks(daily, stations, quantile=0.98, loc=["x", "y"])
model = rb.GaussianMaxima(rb.PoweredExponentialVariogram(50, 1))
fit = model.fit(stations, daily, margins, threshold=0.98)
print(f"The check of the fit: {fit.check(rng=1).verdict}")

places, damage = rb.datasets.portfolio()
loss = rb.Loss(places, damage)
catalogue = fit.model.catalogue(margins=margins.predict(places), loss=loss, above=0)
table = catalogue.losses(10_000, rng=1)
table.plot().figure.savefig(folder / "curves.png")
print(f"{table}\nsaved {folder / 'curves.png'}")
