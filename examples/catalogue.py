"""
From daily rain to a loss curve
===============================

The invented gauges' daily rain gives margins, and two models of the dependence. Both are checked
against the record. The one that passes gives a portfolio's loss curve with its interval, and a
catchment's 100-year rain.
"""

import numpy as np
from matplotlib import pyplot

import rbfield as rb

stations, daily = rb.datasets.daily_rain()
margins = rb.fit_peaks(daily, stations, quantile=0.98, loc=["x", "y"])
models = (
    rb.BrownResnick(rb.PowerVariogram()),
    rb.GaussianMaxima(rb.PoweredExponentialVariogram(50, 1)),
)
fits = [model.fit(stations, daily, margins, threshold=0.98, max_pairs=200) for model in models]
checks = [fit.check(rng=1, records=39) for fit in fits]
for fit, check in zip(fits, checks, strict=True):
    print(f"{type(fit.model).__name__}: {check.verdict}")
    check.plot()[0].figure.suptitle(type(fit.model).__name__)
fit = next(fit for fit, check in zip(fits, checks, strict=True) if check.passed)

# %%
# The interval comes from refitting the margins and the dependence to resampled years.
boot = fit.bootstrap(39, rng=1, workers=-1)
places, damage = rb.datasets.portfolio()
loss = rb.Loss(places, damage)
catalogue = fit.model.catalogue(margins=margins.predict(places), loss=loss, above=0)
table = catalogue.losses(10_000, rng=1, workers=-1, refits=boot, refit_years=1000)
print(table)
table.plot()

# %%
# A catchment's rain is a loss whose weights sum to 1.
grid = rb.Grid(np.arange(0, 121, 3), np.arange(0, 91, 3))
basin = {"type": "Polygon", "coordinates": [[(20, 20), (90, 30), (60, 80), (20, 20)]]}
mean = rb.Loss.area_mean(grid, basin)
rain = fit.model.catalogue(grid, margins=margins.predict(grid), loss=mean).losses(3000, rng=1)
at_a_place = mean(margins.return_level(100, grid))
print(
    f"100-year rain: {rain.occurrence(100):.0f} mm over the catchment, {at_a_place:.0f} mm at a "
    "place"
)
pyplot.show()
