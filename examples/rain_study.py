"""
From maxima to a risk map
=========================

A whole study of the invented gauges: kriged margins with a warming trend, return levels with their
errors, three models compared, a bootstrap, the risk to an area, and one year between the gauges.
"""

import argparse

import numpy as np
from matplotlib import pyplot

import rbfield as rb

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", default="rain", help="the start of the pictures' names")
out = parser.parse_args().out

stations, rain = rb.datasets.rain()
warming, today = {"warming": 0.02 * np.arange(60)}, {"warming": 1.2}
margins = rb.fit_gev(
    rain, stations, loc=["elev", "warming"], yearly=warming, kriged=["loc", "scale"]
)
left = margins.leave_one_out(100, yearly=today)
print(f"{margins}\nA gauge left out is missed by {left.scores.std():.2f} standard errors")

grid = rb.Grid(np.arange(0, 121, 2), np.arange(0, 91, 2))
x, y = np.meshgrid(*grid.axes, indexing="ij")
cells = {"x": x, "y": y, "elev": rb.datasets.elevation(x, y)}
level, error = margins.return_level(100, cells, yearly=today, return_error=True)
figure, axes = pyplot.subplots(1, 3, figsize=(13, 3.3), layout="constrained")
rb.plot.map(grid, level, axes[0], "mm").set_title("The 100-year level at 1.2 degrees")
rb.plot.map(grid, error, axes[1], "mm").set_title("Its standard error")
margins.plot(0, axes[2], yearly=today)
figure.savefig(f"{out}-levels.png")

# %%
# The dependence is fitted on each year's own margins, so that the trend is not taken for it.
bounded = rb.PoweredExponentialVariogram(30, 1)
starts = rb.BrownResnick(rb.PowerVariogram()), rb.Schlather(bounded), rb.ExtremalT(bounded, dof=3)
fits = [start.fit(stations, rain, margins) for start in starts]
figure, axes = pyplot.subplots(1, 3, figsize=(13, 3.8), layout="constrained", sharey=True)
for fit, ax in zip(fits, axes, strict=True):
    fit.plot(ax).set_title(f"{type(fit.model).__name__}: CLIC {fit.clic - fits[0].clic:+.0f}")
figure.savefig(f"{out}-checks.png")
print(boot := fits[0].bootstrap(20, rng=1, workers=-1))

# %%
# The risk to an area, and the wettest year given a fifth of the gauges: few enough to be exact.
near, gev = np.hypot(x - 60, y - 45) < 20, margins.predict(cells, yearly=today)
passed = boot.model.sampler(rb.Grid(*grid.axes, mask=near)).sample(5000, 1, margins=gev) > level
share = passed.sum(axis=(1, 2)) / near.sum()
print("Within 20 km of the centre, the 100-year level is passed in a year")
print(f"  somewhere: {np.mean(share > 0):.3f}\n  on half the area: {np.mean(share > 0.5):.3f}")

wettest = int(np.nanmean(rain, axis=1).argmax())
then = {"warming": warming["warming"][wettest]}
observed = np.where(np.arange(60) % 5 == 0, rain[wettest], np.nan)
given = boot.model.conditional(grid, stations, observed, margins.predict(yearly=then))
years = given.sample(40, rng=1, margins=margins.predict(cells, yearly=then), workers=-1)
figure = rb.plot.conditional(grid, years, stations, observed, label="mm")[0].figure
figure.suptitle(f"The year {1965 + wettest}, given some of its gauges")
figure.savefig(f"{out}-year.png")
print(given)
