"""
From maxima to a risk map
=========================

A whole study of summer rain: margins, three models compared, diagnostics, the risk to an area,
threshold events, and one summer between the gauges.

Give it the gauges (x and y in km) and the maxima (a row a year, in mm) of the ``rainfall`` data in
Ribatet's R package SpatialExtremes. With no files it simulates data of its own, as it does here.
"""

import argparse
from typing import Any

import numpy as np
from matplotlib import pyplot

import rbfield as rb

PERIOD, RADIUS_KM = 100, 20
STARTS = [
    rb.BrownResnick(rb.PowerVariogram(30, 1)),
    rb.Schlather(rb.PoweredExponentialVariogram(30, 1)),
    rb.ExtremalT(rb.PoweredExponentialVariogram(30, 1), dof=3),
]


def observations(files: list[str]) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    if files:
        gauges = rb.read_sites(files[0])
        return gauges.sites.points, *rb.read_maxima(files[1], gauges)
    print("No files were given, so these gauges and maxima are simulated.\n")
    xy = np.random.default_rng(1).uniform((650, 210), (765, 290), (60, 2))
    truth = rb.ExtremalT(rb.PoweredExponentialVariogram(300, 0.7), dof=4)
    margins = rb.GEV(23 + 0.06 * xy[:, 0] - 0.15 * xy[:, 1], 9, 0.15)
    return xy, truth.sampler(xy).sample(50, rng=1, margins=margins), list(range(1, 51))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="the gauges, and their maxima")
    parser.add_argument("--out", default="swiss", help="the start of the pictures' names")
    args = parser.parse_args()
    if len(args.files) not in (0, 2):
        parser.error("give both files, or none")
    xy, rain, years = observations(args.files)

    margins = rb.fit_gev(rain, {"x": xy[:, 0], "y": xy[:, 1]}, loc=["x", "y"], scale=["x", "y"])
    fits = [start.fit(xy, rain) for start in STARTS]
    best = min(fits, key=lambda fit: fit.clic)
    print(margins, *fits, f"The lowest CLIC is that of {best.model}", sep="\n\n")

    checks, axes = pyplot.subplots(1, 3, figsize=(12, 3.8), layout="constrained", sharey=True)
    for fit, ax in zip(fits, axes, strict=True):
        fit.plot(ax).set_title(f"{type(fit.model).__name__}: CLIC {fit.clic - best.clic:+.0f}")

    grid = rb.Grid(*(np.linspace(column.min(), column.max(), 56) for column in xy.T))
    gev, level = margins.predict(grid), margins.return_level(PERIOD, grid)
    near = np.linalg.norm(grid.points - xy.mean(axis=0), axis=1).reshape(grid.shape) < RADIUS_KM
    area = rb.Grid(*grid.axes, mask=near)
    passed = best.model.sampler(area).sample(20_000, rng=1, margins=gev, workers=-1) > level
    share = passed.sum(axis=(1, 2)) / near.sum()
    print(f"\nWithin {RADIUS_KM} km of the centre, the {PERIOD}-year level is passed in a summer")
    for words, chance in (
        ("somewhere", (share > 0).mean()),
        ("on half the area", (share > 0.5).mean()),
    ):
        print(
            f"  {words}: {chance:.4f} +- {1.96 * (chance * (1 - chance) / len(share)) ** 0.5:.4f}"
        )

    # Times the period, a Pareto event is one whose mean on the Frechet scale comes that seldom.
    events = PERIOD * best.model.pareto(grid, risk="mean").sample(2, rng=1)
    risks, axes = pyplot.subplots(1, 3, figsize=(12, 3), layout="compressed")
    rb.plot.map(grid, level, axes[0], "mm").set_title(f"The {PERIOD}-year level")
    for number, (event, ax) in enumerate(zip(events, axes[1:], strict=True), 1):
        depth = gev.loc + gev.scale * (event**gev.shape - 1) / gev.shape
        rb.plot.map(grid, depth.clip(0), ax, "mm", cmap="Blues").set_title(
            f"Threshold event {number}"
        )

    wettest = int(np.nanmean(rain, axis=1).argmax())
    given = best.model.conditional(grid, xy, rain[wettest], margins.gev, method="gibbs")
    print(f"\n{given}")
    summers = given.sample(100, rng=1, margins=gev, workers=-1)
    summer = rb.plot.conditional(grid, summers, xy, rain[wettest], label="mm")[0].figure
    summer.suptitle(f"Summer {years[wettest]}, given its gauges")
    for name, figure in {"checks": checks, "risks": risks, "summer": summer}.items():
        figure.savefig(f"{args.out}-{name}.png", dpi=100)
    print(f"saved {args.out}-checks.png, {args.out}-risks.png and {args.out}-summer.png")


if __name__ == "__main__":
    main()
