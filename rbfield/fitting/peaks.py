"""Fit margins to peaks over a threshold, as the GEV of the yearly maximum."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.fitting.covariates import keys_of
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.gev_likelihood import Sample
from rbfield.fitting.margin_fits import Columns, Recipe
from rbfield.fitting.maxima import as_cube, checked, usable
from rbfield.fitting.yearly import relabelled
from rbfield.sites import Sites
from rbfield.sites.dates import dates_of
from rbfield.sites.records import records


def fit_peaks(
    daily: Any,
    covariates: Any = None,
    *,
    threshold: Any = None,
    quantile: float | None = None,
    run: int = 1,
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
    daily : array_like, table or DataArray
        Days, or other even steps, by sites, with NaN for gaps. Only the days observed count.
    covariates, loc, scale, shape, yearly, kriged : optional
        As for `fit_gev`. A yearly covariate has one value a calendar year.
    threshold : float or array_like, optional
        One for all sites, or one a site.
    quantile : float, optional
        Or else this quantile of each site's values, the dry days included.
    run : int, default 1
        A cluster ends after so many steps at or below the threshold, and at a gap in the dates.
        Only its peak counts. 0 keeps every exceedance.
    per_year : float, optional
        The rows of a year or season. By default the dates say.

    Returns
    -------
    GEVFit
        With `threshold`, `peaks` and `gpd_scale`.

    Examples
    --------
    >>> daily = np.random.default_rng(1).exponential(5, 36_500)
    >>> fit = rb.fit_peaks(daily, threshold=20, per_year=365)
    >>> round(float(fit.gpd_scale[0])), round(float(fit.gev.loc[0]))  # 5 log(365) is 29.5
    (5, 29)
    """
    if (threshold is None) == (quantile is None):
        raise TypeError("give either threshold or quantile")
    found, remarks = checked(as_cube(records("daily", daily, keys_of(covariates)))), list[str]()
    values, dates, run = found.values, dates_of(found.times), checks.integer("run", run)
    if per_year is None and dates is None:
        raise ValueError("daily has no dates, so give per_year, the number of rows a year")
    rate = checks.positive("per_year", dates.per_year if dates and per_year is None else per_year)
    steps, years = np.arange(len(values)), None
    year: Any = (steps // rate).astype(np.intc)
    if dates is not None:
        order = np.argsort(dates.elapsed, kind="stable")
        values = values if (order == steps).all() else values[order]
        years, year = np.unique(dates.year[order], return_inverse=True)
        # A gap in the dates counts as more steps than any cluster survives.
        steps += np.cumsum(np.append(0, np.diff(dates.elapsed[order]) > 1.5 * dates.step)) * (
            run + 1
        )
    starts = np.flatnonzero(np.diff(year, prepend=-1))
    exposures = np.add.reduceat(~np.isnan(values), starts, dtype=np.int32).T / rate
    recipe = Recipe(
        found, covariates, (loc, scale, shape), yearly, kriged, years, exposures.any(axis=0)
    )
    if quantile is not None:
        levels = _quantiles(values, checks.up_to("quantile", quantile, 1))
    else:
        sites = found.grid or Sites(np.zeros((values.shape[1], 1)), labels=found.labels)
        levels = sites.per_site("threshold", threshold, gaps=True)
    if (dry := np.flatnonzero(levels <= np.fmin.reduce(values, axis=0))).size:
        raise ValueError(
            f"the threshold is no higher than the least value, as a dry day's is, at "
            f"{recipe.titles.some(dry)}: raise it"
        )
    peaks, their_years = _peaks(values, levels, steps, run, year)
    counts = np.hstack([~np.isnan(peaks), np.zeros(exposures.shape)])
    sample = Sample(
        np.hstack([peaks, np.where(exposures > 0, levels[:, None], np.nan)]),
        counts,
        np.hstack([np.zeros(peaks.shape), exposures]),
        np.hstack([their_years, np.indices(exposures.shape)[1]]).astype(np.intc),
        len(starts),
    )
    fit = recipe.fit(sample, usable(peaks.T, recipe.titles, remarks, "peaks"), remarks)
    for remark in fit.remarks:
        notes.warn(remark)
    levels, counted = (
        relabelled(recipe.template, recipe.shaped(v))
        for v in (levels, counts.sum(axis=1).astype(int if found.grid is None else float))
    )
    gev: Any = fit.gev
    return replace(
        fit, threshold=levels, peaks=counted, gpd_scale=gev.scale + gev.shape * (levels - gev.loc)
    )


def _quantiles(values: Floats, share: float) -> Floats:
    found = np.empty(values.shape[1])
    for start in range(0, len(found), 256):
        ordered = np.sort(values[:, start : start + 256], axis=0)
        place = ((~np.isnan(ordered)).sum(axis=0) - 1).clip(0) * share
        low, high = (
            ordered[way(place).astype(int), np.arange(len(place))] for way in (np.floor, np.ceil)
        )
        found[start : start + 256] = low + (high - low) * (place % 1)
    return found


def _peaks(
    values: Floats, levels: Floats, steps: Ints, run: int, year: Ints
) -> tuple[Floats, Ints]:
    """By site, padded with NaN; and the year in which each one's cluster begins."""
    site, row = np.nonzero((values > levels).T)
    if not site.size:
        raise ValueError("no value is above the threshold")
    starts = np.flatnonzero(
        (np.diff(site, prepend=-1) > 0) | (np.diff(steps[row], prepend=0) > run)
    )
    tops, site, row = np.maximum.reduceat(values[row, site], starts), site[starts], row[starts]
    place = np.arange(len(site)) - np.searchsorted(site, site)
    peaks = np.full((len(levels), place.max() + 1), np.nan)
    years = np.zeros(peaks.shape, np.intc)
    peaks[site, place], years[site, place] = tops, year[row]
    return peaks, years
