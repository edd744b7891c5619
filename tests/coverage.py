"""How often the intervals of shared margins hold the truth at ungauged places, with 30 years.

The dependent records have the Swiss gauges' dependence, over a region of their size.
Run it as `python -m tests.coverage [replicates] [words that a row's name must hold]`.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import rbfield as rb

YEARS, DAYS, GAUGES, PLACES, SHAPE = 30, 92, 40, 10, 0.12
PERIODS = np.array([10, 100])
WARMING = np.linspace(0, 1, YEARS)


class Design(NamedTuple):
    """`days` is None for yearly maxima, or else "plain", "fading" or "storms"."""

    days: str | None
    kriged: bool
    field: bool  # whether the true margins have one
    yearly: bool
    dependent: bool

    def __str__(self):
        data = {None: "maxima", "plain": "peaks"}.get(self.days, f"peaks, {self.days}")
        fit = f"{'kriged' if self.kriged else 'surface'}, {'a' if self.field else 'no'} field"
        in_time = "trend" if self.yearly else "steady"
        return f"{data} | {fit} | {in_time} | {'dependent' if self.dependent else 'independent'}"


def rates(rng, design, points):
    """Return, by row and gauge, how often a year passes each value."""
    h = cdist(points, points)
    rows = YEARS if design.days is None else YEARS * DAYS // (3 if design.days == "storms" else 1)
    if not design.dependent:
        unit = rng.exponential(size=(rows, len(h)))
    elif design.days == "fading":
        root = np.linalg.cholesky(np.exp(-np.sqrt(h / 170)))
        unit = -np.log(ndtr(rng.standard_normal((rows, len(h))) @ root.T))
    else:
        unit = np.exp(-rb.brown_resnick(points, rb.PowerVariogram(35.887, 0.6228), rows, rng))
    found = unit * rows / YEARS
    if design.days == "storms":  # each gauge has its peak on any one of the storm's three days
        lesser = found[:, None] * (1 + rng.exponential(size=(rows, 3, len(h))))
        found = np.where(
            rng.integers(3, size=(rows, 1, len(h))) == np.arange(3)[:, None], found[:, None], lesser
        )
    return found.reshape(-1, len(h))


def replicate(design, seed):
    """Return by period and place: whether the interval holds, and its relative width and level."""
    rng = np.random.default_rng([seed, *(bool(each) for each in design)])
    points = rng.random((GAUGES + PLACES, 2)) * [110, 70]
    h, sites = cdist(points, points), {"x": points[:, 0], "y": points[:, 1]}
    fields = np.linalg.cholesky(np.exp(-h / 30)) @ rng.standard_normal((len(h), 2)) * design.field
    loc, scale = 25 + 0.05 * sites["x"] + 3 * fields[:, 0], 9 * np.exp(0.12 * fields[:, 1])
    passed = rates(rng, design, points[:GAUGES])
    trend = 4 * design.yearly * np.repeat(WARMING, len(passed) // YEARS)[:, None]
    data = loc[:GAUGES] + trend + scale[:GAUGES] * (passed**-SHAPE - 1) / SHAPE
    gauges, places = (
        {name: own[part] for name, own in sites.items()}
        for part in (slice(GAUGES), slice(GAUGES, None))
    )
    options = {"loc": ["x", "w"][: 1 + design.yearly], "kriged": ["loc", "scale"] * design.kriged}
    options |= {"yearly": {"w": WARMING}} if design.yearly else {}
    with warnings.catch_warnings(action="ignore"):
        if design.days is None:
            fit = rb.fit_gev(data, gauges, **options)
        else:
            per_year, run = len(data) / YEARS, 2 * (design.days == "storms")
            fit = rb.fit_peaks(data, gauges, quantile=0.96, run=run, per_year=per_year, **options)
    when = {"yearly": {"w": 1.0}} if design.yearly else {}
    rise = ((-np.log1p(-1 / PERIODS[:, None])) ** -SHAPE - 1) / SHAPE
    truth = loc[GAUGES:] + 4 * design.yearly + scale[GAUGES:] * rise
    low, high = fit.return_interval(PERIODS, places, **when)
    return (
        (low < truth) & (truth < high),
        (high - low) / truth,
        fit.return_level(PERIODS, places, **when) / truth,
    )


def designs():
    for days, kriged, yearly, dependent in itertools.product((None, "plain"), *[(False, True)] * 3):
        yield Design(days, kriged, kriged, yearly, dependent)
    for days in (None, "plain"):
        yield Design(days, True, False, False, True)
        yield Design(days, False, True, False, True)
    for days, kriged in itertools.product(("fading", "storms"), (False, True)):
        yield Design(days, kriged, kriged, False, True)


def measured(design, count):
    return np.mean([replicate(design, seed) for seed in range(count)], axis=(0, 3))


def main(count=400, *words):
    chosen, failed = [d for d in designs() if all(word in str(d) for word in words)], 0
    print(
        "| data | fit, truth | in time | gauges | cover, 10 and 100 years | 100-year width | level "
        "|"
    )
    with ProcessPoolExecutor(2) as pool:
        for design, (cover, width, level) in zip(
            chosen, pool.map(measured, chosen, itertools.repeat(int(count))), strict=True
        ):
            most = 1 if design.days in ("fading", "storms") else 0.98
            # A surface that lacks a true field is a wrong model: it is shown, and not judged.
            is_judged = design.kriged or not design.field
            passed = cover.min() >= 0.9 and cover.max() <= most and np.abs(level - 1).max() <= 0.03
            failed += is_judged and not passed
            figures = f"{cover[0]:.1%}, {cover[1]:.1%} | {width[1]:.2f} | {level[1]:.3f}"
            print(f"| {design} | {figures} |", "FAILED" * (is_judged and not passed), flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
