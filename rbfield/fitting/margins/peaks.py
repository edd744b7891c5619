"""Fit margins to peaks over a threshold, as the GEV of the yearly maximum."""

from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.body import Body
from rbfield.fitting.margins.covariates import keys_of
from rbfield.fitting.margins.gev_fit import GEVFit, fitted
from rbfield.fitting.margins.gev_likelihood import Sample
from rbfield.fitting.margins.peak_record import PeakRecord
from rbfield.fitting.margins.recipe import Columns, Recipe
from rbfield.records import Records, as_records
from rbfield.records.clusters import (
    Clusters,
    clusters_above,
    days_in,
    longest_pauses,
    quantile_thresholds,
)
from rbfield.records.dates import in_words
from rbfield.records.doubts import checked, vetted
from rbfield.records.observed import totals
from rbfield.records.stations import FEWEST_YEARS, as_cube
from rbfield.sites import Sites

_CLUSTERED = 0.2  # the share of the peaks, beyond chance, that may be parts of an earlier storm


def fit_peaks(
    daily: Any,
    covariates: Any = None,
    *,
    threshold: Any = None,
    quantile: float | None = None,
    run: Any = 1,
    per_year: float | None = None,
    loc: Columns = (),
    scale: Columns = (),
    shape: Columns = (),
    yearly: Any = None,
    kriged: Columns = (),
) -> GEVFit:
    """Fit the peaks of clusters above a threshold, by the likelihood of their Poisson process.

    That is the generalised Pareto model with a yearly rate. It is given as the GEV of the yearly
    maximum, so the result serves wherever that of `fit_gev` does.

    Parameters
    ----------
    daily : Records, array_like, table or DataArray
        Days, or other steps, by sites, with NaN for gaps. Only the time observed counts, and each
        station's season is the part of the year that it usually observed.
    covariates, loc, scale, shape, yearly, kriged : optional
        As for `fit_gev`. A yearly covariate has one value a calendar year.
    threshold : float or array_like, optional
        In the data's units: one for all sites, or one a site.
    quantile : float, optional
        Or else this quantile of each site's values, the dry days included. On coarsely rounded
        data it is moved midway between two recorded values.
    run : int or str, default 1
        A cluster ends after so many steps with no value above the threshold, or after a duration
        such as "3D" or "12h". Only its peak counts. 0 keeps every exceedance.
    per_year : float, optional
        The rows of a year or season. By default the dates say.

    Returns
    -------
    GEVFit
        With `threshold`, `peaks`, `gpd_scale` and `years_observed`.

    Examples
    --------
    >>> daily = np.random.default_rng(1).exponential(5, 36_500)
    >>> fit = rb.fit_peaks(daily, threshold=20, per_year=365)
    >>> round(float(fit.gpd_scale[0])), round(float(fit.gev.loc[0]))  # 5 log(365) is 29.5
    (5, 29)
    """
    if (threshold is None) == (quantile is None):
        raise TypeError("give either threshold or quantile")
    remarks = notes.Remarks()
    records = checked(as_cube(as_records("daily", daily, keys_of(covariates))))
    records = vetted(records, remarks)
    values, calendar = _in_years(records, per_year)
    used = calendar.exposures.any(axis=1)
    recipe = Recipe(records, covariates, (loc, scale, shape), yearly, kriged, calendar.years, used)
    levels = _thresholds(records, values, threshold, quantile, remarks)
    times, pauses = longest_pauses(records, run)
    clusters = clusters_above(values, levels, times, pauses)
    _remark_on_run(records, run, remarks)
    _remark_on_clustering(
        clusters,
        times,
        pauses,
        calendar.exposures.sum() * (per_year or records.rows_a_year or 1),
        remarks,
    )
    exposures = calendar.exposures
    if per_year is None:
        exposures = exposures * _monthly_correction(records, clusters)
    sample = _sample(clusters, levels, calendar.of_row, exposures)
    peaks, years = sample.counts.sum(axis=1), exposures.sum(axis=0)
    kept = peaks >= FEWEST_YEARS
    if (few := np.flatnonzero(~kept & ~np.isnan(levels))).size:
        remarks.on_data(
            f"left out, with fewer than {FEWEST_YEARS} peaks: {records.titles.some(few)}"
        )
    if (empty := np.flatnonzero(years == 0)).size and records.grid is None:
        remarks.on_data(f"left out, with no values: {records.titles.some(empty)}")
    record = PeakRecord(levels, peaks, years, Body.of_record(values, levels, peaks * kept, years))
    return fitted(recipe, sample, kept, remarks, record)


class _Calendar(NamedTuple):
    """The years of a record, if it has dates; each row's, from 0; and how much of each was seen."""

    years: Ints | None
    of_row: Ints
    exposures: Floats  # by year and station


def _in_years(records: Records, per_year: float | None) -> tuple[Floats, _Calendar]:
    """Return the values that lie in their station's season, and the years that they cover."""
    values, dates, observed = records.values, records.dates, records.observed
    if per_year is None and dates is None:
        raise ValueError("daily has no dates, so give per_year, the number of rows a year")
    rows_a_year = 1.0 if per_year is None else checks.positive("per_year", per_year)
    years, of_row = None, (np.arange(len(values)) // rows_a_year).astype(np.intp)
    if dates is not None:
        years, of_row = np.unique(dates.year, return_inverse=True)
    if per_year is not None or observed is None:
        exposures = totals(~np.isnan(values), of_row, of_row[-1] + 1) / rows_a_year
        return values, _Calendar(years, of_row, exposures)
    if (observed.outside > 0.01).any():
        values = np.where(observed.in_season(), values, np.nan)
    return values, _Calendar(years, of_row, observed.exposures)


def _thresholds(
    records: Records, values: Floats, threshold: Any, quantile: float | None, remarks: notes.Remarks
) -> Floats:
    """Return each station's threshold, or NaN where its values never change."""
    if quantile is not None:
        levels = quantile_thresholds(values, checks.up_to("quantile", quantile, 1))
    else:
        sites = records.grid or Sites(np.zeros((values.shape[1], 1)), labels=records.labels)
        levels = sites.per_site("threshold", threshold, gaps=True)
    if np.ndim(threshold) == 0 and threshold is not None and 0.5 <= threshold < 1:
        passed = (values > threshold).sum() / max((~np.isnan(values)).sum(), 1)
        if passed > 0.05:
            remarks.on_data(
                f"threshold={threshold:g} is a value in the data's units, which {passed:.0%} of "
                f"them pass. For a quantile, as in a model's fit, give quantile={threshold:g}"
            )
    least = np.fmin.reduce(values, axis=0)
    is_constant = least == np.fmax.reduce(values, axis=0)
    if (constant := np.flatnonzero(is_constant)).size:
        remarks.on_data(
            f"left out, with a constant value, as if always dry: {records.titles.some(constant)}"
        )
    if (dry := np.flatnonzero((levels <= least) & ~is_constant)).size:
        raise ValueError(
            f"the threshold is no higher than the least value, as a dry day's is, at "
            f"{records.titles.some(dry)}: raise it"
        )
    return np.where(is_constant, np.nan, levels)


def _remark_on_run(records: Records, run: Any, remarks: notes.Remarks) -> None:
    if records.dates is None or days_in(run) is not None:
        return
    step = records.dates.step
    if 0 < run * step < 0.99:
        remarks.on_data(
            f"run counts steps of {in_words(step)}, so a cluster ends after "
            f"{in_words(run * step)}. "
            f'For days give a duration, such as "{run}D"'
        )


def _remark_on_clustering(
    clusters: Clusters, times: Floats, pauses: Floats, rows_observed: float, remarks: notes.Remarks
) -> None:
    """Remark if far more clusters follow another closely than chance would have it."""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    soon = max(2 * step, 1.0)
    waits = times[clusters.row[1:]] - times[clusters.last_row[:-1]] - pauses[clusters.station[1:]]
    follows = (np.diff(clusters.station) == 0) & (waits < soon)
    by_chance = -np.expm1(-len(clusters.row) / rows_observed * soon / step)
    if len(follows) > 30 and (share := follows.mean() - by_chance) > _CLUSTERED:
        remarks.on_fit(
            f"about {share:.0%} of the peaks follow another too closely for chance, so storms are "
            "counted more than once, and the yearly rate is too high: raise run (--run)"
        )


def _monthly_correction(records: Records, clusters: Clusters) -> Floats:
    """Return what multiplies each station's years, so that its rate is the sum of its months'."""
    observed, count = records.observed, records.values.shape[1]
    if observed is None or not (lopsided := observed.is_lopsided()).any():
        return np.ones(count)
    months = observed.dates.month[clusters.row] - 1
    rates = np.bincount(clusters.station, 1 / observed.by_month[months, clusters.station], count)
    counted = rates * observed.exposures.sum(axis=0)
    peaks = np.bincount(clusters.station, minlength=count)
    return np.divide(peaks, counted, out=np.ones(count), where=lopsided & (counted > 0))


def _sample(clusters: Clusters, levels: Floats, year_of_row: Ints, exposures: Floats) -> Sample:
    """Return each station's peaks, and after them its threshold once for each year observed."""
    place = np.arange(len(clusters.row)) - np.searchsorted(clusters.station, clusters.station)
    peaks = np.full((len(levels), place.max() + 1), np.nan)
    years = np.zeros(peaks.shape, np.intc)
    peaks[clusters.station, place] = clusters.peak
    years[clusters.station, place] = year_of_row[clusters.row]
    return Sample(
        np.hstack([peaks, np.where(exposures.T > 0, levels[:, None], np.nan)]),
        np.hstack([~np.isnan(peaks), np.zeros(exposures.T.shape)]),
        np.hstack([np.zeros(peaks.shape), exposures.T]),
        np.hstack([years, np.indices(exposures.T.shape)[1]]).astype(np.intc),
        len(exposures),
    )
