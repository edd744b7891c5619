"""
From daily rain to a catalogue
==============================

Invented daily rain gives margins and a dependence, those give 2,000 years of events on a grid, and
the events give the exceedance curve of a loss: here the rain above 50 mm, averaged over the area.
"""

import numpy as np
from matplotlib import pyplot

import rbfield as rb

stations, daily = rb.datasets.daily_rain()
margins = rb.fit_peaks(daily, stations, quantile=0.98, loc=["x", "y"])
fit = rb.BrownResnick(rb.PowerVariogram()).fit(stations, daily, threshold=0.98)

grid = rb.Grid(np.arange(0, 121, 3), np.arange(0, 91, 3))
catalogue = fit.model.catalogue(grid, return_period=1)
events = catalogue.sample(2000, rng=1, margins=margins.predict(grid))
loss = np.sort((events.values - 50).clip(0).mean(axis=(1, 2)))[::-1]
print(f"{len(events):,} events; the 100-year loss is {loss[19]:.1f}")

pyplot.semilogx(1 / np.cumsum(events.frequency), loss)
pyplot.gca().set(xlim=(1, 2000), xlabel="return period (years)", ylabel="loss of one event (mm)")
pyplot.show()
