"""The shape and a return level against the threshold."""

import warnings
from typing import Any

import numpy as np
from scipy.special import exprel, stdtrit

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield.fitting import fit_peaks
from rbfield.records import Records, as_records
from rbfield.records.stations import as_cube
from rbfield.tables.labels import match

_MOST_STATIONS, _GROUPS = 200, 10
_FEWEST_PEAKS = 15  # at a station, above the highest of the default thresholds


def thresholds(
    daily: Any,
    site: Any = None,
    axes: Any = None,
    *,
    quantiles: Any = None,
    period: float = 100,
    run: Any = 1,
    per_year: float | None = None,
) -> Any:
    """The shape and a return level of `fit_peaks` against its quantile, with 95% intervals.

    Choose the lowest quantile from which both stay level, within their intervals.

    Parameters
    ----------
    daily : Records, array_like, table or DataArray
        As for `fit_peaks`.
    site : int or str, optional
        One station, by position or name. By default up to 200 are pooled: they share the shape and
        keep their own scales, and the level is their mean. The intervals then come from leaving
        out years, and so allow for dependence.
    axes : pair of matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    quantiles : sequence of float, optional
        By default from above the dry days up to where a station has 15 values left.
    period : float, default 100
        Of the level, in years.
    run, per_year : optional
        As for `fit_peaks`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        Those of the shape and of the level.

    Examples
    --------
    >>> daily = np.random.default_rng(1).exponential(5, (3650, 4))
    >>> rb.plot.thresholds(daily, per_year=365)[0].get_ylabel()
    'shape'
    """
    records = as_cube(as_records("daily", daily))
    stations = _stations(records, site)
    values = records.values[:, stations]
    records = Records(values, records.times, units=records.units, vetted=True)
    quantiles = (
        _usual(values) if quantiles is None else np.sort(checks.floats("quantiles", quantiles))
    )
    if not checks.real("period", period) > 1:
        raise ValueError(f"period must be above 1, got {period}")
    gumbel, rows = -np.log(-np.log1p(-1 / period)), []
    for quantile in quantiles:
        with warnings.catch_warnings(
            action="ignore"
        ):  # an unsound fit has no interval, and shows so
            fit = fit_peaks(records, quantile=quantile, run=run, per_year=per_year)
            rows.append(_pooled(fit, gumbel) if site is None else _alone(fit, period))
    if axes is None:
        pyplot = checks.optional("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")[1]
    level = f"{period:g}-year level" + (f" ({records.units})" if records.units else "")
    for ax, label, (middle, low, high) in zip(
        axes, ("shape", level), np.transpose(rows, (1, 2, 0)), strict=True
    ):
        ax.fill_between(quantiles, low, high, color="0.88", label="95% interval")
        ax.plot(quantiles, middle, ".-", label="pooled" if site is None else str(site))
        ax.set(xscale="logit", xlabel="quantile")
        ax.set_ylabel(label, parse_math=False)
        ax.set_xticks(quantiles[::2], [f"{quantile:g}" for quantile in quantiles[::2]])
        ax.minorticks_off()
    axes[0].legend()
    return np.asarray(axes)


def _stations(records: Records, site: Any) -> Ints:
    count = records.values.shape[1]
    if site is None:
        varied = np.flatnonzero(np.fmax.reduce(records.values) > np.fmin.reduce(records.values))
        return varied[np.unique(np.linspace(0, len(varied) - 1, _MOST_STATIONS).astype(int))]
    at = (
        match(records.labels or (), [site])[0]
        if isinstance(site, str)
        else checks.integer("site", site)
    )
    if not 0 <= at < count:
        raise ValueError(f"there is no site {site!r}")
    return np.array([at])


def _usual(values: Floats) -> Floats:
    counts = (~np.isnan(values)).sum(axis=0)
    wet = (values > np.fmin.reduce(values)).sum(axis=0) / counts
    highest = _FEWEST_PEAKS / np.median(counts)
    tails = np.geomspace(max(min(0.1, 0.8 * wet.min()), 2 * highest), highest, 11)
    return np.unique([1 - float(f"{tail:.2g}") for tail in tails]).round(8)


def _alone(fit: Any, period: float) -> list[list[float]]:
    shape, error = fit.params["shape"][0], 1.96 * fit.standard_errors["shape"][0]
    low, high = fit.return_interval(period)
    return [[shape, shape - error, shape + error], [fit.return_level(period)[0], low[0], high[0]]]


def _pooled(fit: Any, gumbel: float) -> list[list[float]]:
    """Return the shared shape and the mean level, with intervals by leaving out groups of years."""
    sample = fit._data().at(fit._kept)
    (counts, exposures, years), levels = sample.whole(), np.asarray(fit.threshold)[fit._kept]
    excesses, groups = (
        np.nan_to_num(sample.values - levels[:, None]),
        min(_GROUPS, sample.year_count),
    )

    def estimates(used: Any) -> list[float]:
        own = counts * used
        shape, scales = _shared_shape(excesses, own)
        rise = gumbel + np.log(
            own.sum(axis=1).clip(0.5) / (exposures * used).sum(axis=1).clip(1e-9)
        )
        return [shape, float(np.mean(levels + scales * rise * exprel(shape * rise)))]

    whole = np.array(estimates(True))
    errors = np.sqrt(
        (groups - 1) * np.var([estimates(years % groups != k) for k in range(groups)], axis=0)
    )
    half = stdtrit(groups - 1, 0.975) * errors
    return np.column_stack([whole, whole - half, whole + half]).tolist()


def _shared_shape(excesses: Floats, counts: Floats) -> tuple[float, Floats]:
    """Return the likeliest shape of generalised Pareto excesses, and each station's scale."""
    from scipy.optimize import minimize_scalar

    station, place = np.nonzero(counts)
    values, totals = excesses[station, place], np.bincount(station, minlength=len(counts)).clip(1)
    means, largest = (
        np.bincount(station, values, len(counts)) / totals,
        (excesses * (counts > 0)).max(axis=1),
    )

    def scales_for(shape: float) -> Floats:
        least = np.maximum(-shape * largest * 1.0001, 1e-12)
        scales = np.maximum(means * (1 - min(shape, 0.7)), 1.01 * least)
        for _ in range(12):  # Newton's steps
            ratios = values / (scales[station] + shape * values)
            slope = np.bincount(station, ratios**2 / values, len(counts)) + 1e-300
            miss = np.bincount(station, ratios, len(counts)) - totals / (1 + shape)
            scales = np.maximum(scales + miss / slope, (scales + least) / 2)
        return np.asarray(scales)

    def deviance(shape: float) -> float:
        scales = scales_for(shape := shape or 1e-9)[station]
        return float(np.sum(np.log(scales) + (1 + 1 / shape) * np.log1p(shape * values / scales)))

    best = minimize_scalar(deviance, bounds=(-0.6, 1), method="bounded", options={"xatol": 1e-4}).x
    return float(best), scales_for(best)
