"""Fits, bootstraps and catalogues of every kind, and what they answer.

A release stores its own with `python -m tests.stored_results`, and test_stored.py holds every
later one to those answers.
"""

import lzma
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import rbfield as rb

FOLDER = Path(__file__).parent / "stored"
ELSEWHERE = {"x": [10.0, 55.0], "y": [70.0, 20.0]}


def results():
    rng = np.random.default_rng(3)
    sites = pd.DataFrame(80 * rng.random((9, 2)), [f"g{i}" for i in range(9)], ["x", "y"])
    model, years = rb.BrownResnick(rb.PowerVariogram(30, 1)), np.arange(1981, 2021)
    sampler, gev = model.sampler(sites), rb.GEV(30 + 6 * np.sin(sites.x / 15), 8, 0.1)
    maxima = pd.DataFrame(sampler.sample(40, 1, margins=gev), years, sites.index)
    days = pd.date_range("2001-01-01", "2010-12-31")
    days = days[days.month.isin([6, 7])]
    daily = sampler.sample(len(days), 2, margins=rb.GEV(0, 5, 0.1)).clip(0)
    daily = pd.DataFrame(daily, days, sites.index)
    yearly = {"w": pd.Series(np.linspace(0, 1, 40), years)}
    cube = xr.DataArray(
        maxima.to_numpy().reshape(40, 3, 3), {"year": years, "y": [0, 30, 60], "x": [0, 20, 40]}
    )
    margins = {
        "alone": rb.fit_gev(maxima),
        "alone, yearly": rb.fit_gev(maxima, loc="w", yearly=yearly),
        "surface": rb.fit_gev(maxima, sites, loc=["x", "w"], scale="y", yearly=yearly),
        "kriged": rb.fit_gev(maxima, sites, loc="w", yearly=yearly, kriged=["loc", "scale"]),
        "peaks": rb.fit_peaks(daily, quantile=0.9),
        "peaks, kriged": rb.fit_peaks(daily, sites, quantile=0.9, kriged="loc"),
        "cube": rb.fit_gev(cube),
    }
    turned = rb.ExtremalT(rb.ExponentialVariogram(60, angle=0.3, ratio=0.7), 3)
    fits = {
        "ranks": model.fit(sites, maxima),
        "margins": model.fit(sites, maxima, margins["surface"], fixed="smooth"),
        "turned": turned.fit(sites, maxima, max_pairs=30),
        "smith": rb.BrownResnick(rb.SmithVariogram(np.eye(2))).fit(sites, maxima),
        "censored": model.fit(sites, daily, threshold=0.9),
        "spectral": model.fit(sites, daily, threshold=0.9, method="spectral"),
    }
    catalogues = [model.catalogue(sites, 5), turned.catalogue(sites, 2, "mean")]
    rb.write_fit(FOLDER / f"peaks-{rb.__version__}.json", fits["censored"], margins["peaks"])
    return {
        "margins": margins,
        "fits": fits,
        "bootstraps": {name: fits[name].bootstrap(6, 1) for name in ("ranks", "smith", "censored")},
        "catalogues": catalogues,
        "events": catalogues[0].sample(20, 1, margins=gev),
        "saved": rb.read_fit(FOLDER / "kriged-0.3.0.json"),
    }


def answers(stored):
    """The numbers that a user would read off the results, by name."""
    found = {}
    for name, fit in stored["margins"].items():
        when = {"year": 2000} if "loc:w" in fit.params else {}
        found[f"{name}: levels"] = fit.return_level([10, 100], return_error=True, **when)
        found[f"{name}: interval"] = fit.return_interval(100, **when)
        if name in ("surface", "kriged", "peaks, kriged"):
            found[f"{name}: elsewhere"] = fit.return_level(50, ELSEWHERE, return_error=True, **when)
        if "kriged" in name:
            found[f"{name}: left out"] = fit.leave_one_out(50, **when)[:3]
    for name, fit in stored["fits"].items():
        found[name] = [fit.clic, *fit.model.extremal_coefficient(lags=[[9, 4], [1, 30]])]
    for name, boot in stored["bootstraps"].items():
        found[f"{name}: bootstrap"] = np.ravel(list(boot.interval(0.9).values()))
    found["events"] = stored["events"].to_xarray()
    found["saved"] = stored["saved"].predict(ELSEWHERE, yearly={"w": 1}).loc
    return {name: np.array(value, float) for name, value in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    content = results()
    content["answers"] = answers(content)
    with open(FOLDER / f"results-{rb.__version__}.pickle.xz", "xb") as file:
        file.write(lzma.compress(pickle.dumps(content)))
