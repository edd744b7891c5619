"""The maxima of years or seasons, from daily records."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.records import Records, as_records
from rbfield.records.dates import Dates, dates_of
from rbfield.records.doubts import checked, refuse_codes, vetted
from rbfield.records.observed import LONG_STEP, days_observed, time_observed, totals
from rbfield.records.value import season_in_words
from rbfield.sites.axes import is_xarray, times_of

_NO_DATES = "daily needs dates: as its index, as a column, or as a time axis"


def block_maxima(
    daily: Any, first_month: int = 1, months: Sequence[int] | None = None, coverage: float = 0.8
) -> Any:
    """The largest value of each year, water year or season.

    Parameters
    ----------
    daily : Records, DataFrame, Series or DataArray
        With dates as its index or as a column, or with a time axis in any calendar. Any step
        serves. A DataArray that Dask holds stays lazy.
    first_month : int, default 1
        The month in which a year starts. A year is named for that in which it ends.
    months : sequence of int, optional
        The months that count; by default all that the record has, with a warning if those are
        not the whole year.
    coverage : float, default 0.8
        A year with values at less than this share of its counted days is NaN.

    Returns
    -------
    DataFrame, Series or DataArray
        By year.

    Examples
    --------
    >>> import pandas as pd
    >>> daily = pd.Series(np.arange(730.0), pd.date_range("2000-10-01", periods=730))
    >>> rb.block_maxima(daily, first_month=10).to_dict()
    {2001: 364.0, 2002: 729.0}
    """
    rule = _Rule(first_month, months, coverage)
    if is_xarray(daily):
        return _of_array(daily, rule)
    maxima = _of_records(as_records("daily", daily), rule)
    if maxima.grid is not None:
        return maxima.to_xarray().rename(time="year")
    frame = maxima.to_frame().rename_axis(index="year")
    if hasattr(daily, "iloc") and daily.ndim == 1:
        return frame.iloc[:, 0].rename(daily.name)
    return frame.rename_axis(columns=daily.columns.name) if hasattr(daily, "iloc") else frame


@dataclass
class _Rule:
    """What makes a year, and how much of it must have been observed."""

    first_month: int
    months: Sequence[int] | None
    coverage: float

    def __post_init__(self) -> None:
        given = [] if self.months is None else np.atleast_1d(self.months).tolist()
        numbers = [checks.integer("a month", month, 1) for month in (self.first_month, *given)]
        if max(numbers) > 12 or (self.months is not None and not given):
            raise ValueError(f"months run from 1 to 12, got {self.first_month} and {given}")
        if not 0 <= checks.real("coverage", self.coverage) <= 1:
            raise ValueError(f"coverage must be from 0 to 1, got {self.coverage}")

    def years(self, dates: Dates, season: list[int]) -> "_Years":
        """Return the years of these dates. `season` holds the months that the record has."""
        counted = list(range(1, 13)) if self.months is None else np.unique(self.months).tolist()
        # A record of less than two years shows no season, only its ends.
        if (
            self.months is None
            and 0 < len(season) < 12 * self.coverage
            and np.ptp(dates.elapsed) > 400
        ):
            counted = season
            notes.warn(
                f"the record covers {season_in_words(season)} alone, so these are the maxima of "
                "that season. Name it with months= (--months)"
            )
        first = self.first_month
        if len(counted) < 12 and {first, (first - 2) % 12 + 1} <= set(counted):
            notes.warn(
                f"a year that starts in month {first} cuts the season in two: see first_month"
            )
        rows = np.flatnonzero(np.isin(dates.month, counted))
        if not rows.size:
            raise ValueError(f"no date lies in the months {counted}")
        labels = dates.year[rows] + ((dates.month[rows] >= first) & (first > 1))
        every = np.arange(labels.min(), labels.max() + 1)
        days = _days_in(every, first, counted, dates.calendar)
        # Longer steps do not fill a year exactly.
        slack = (
            0.75 * min(dates.step, 3 if dates.step >= 28 else 28)
            if dates.step > LONG_STEP
            else 0.01
        )
        return _Years(every, rows, labels, np.maximum(self.coverage * (days - slack), 1e-3))


@dataclass
class _Years:
    """`every` year, the `rows` that count, their years, and the days that each year needs."""

    every: Ints
    rows: Ints
    labels: Ints
    needed: Floats


def _of_records(records: Records, rule: _Rule) -> Records:
    remarks = notes.Remarks()
    records = vetted(checked(records), remarks)
    remarks.warn()
    if (dates := records.dates) is None:
        raise ValueError(_NO_DATES)
    years = rule.years(dates, records.observed.months() if records.observed else [])
    values, places = records.values[years.rows], years.labels - years.every[0]
    days = days_observed(dates.take(years.rows), ~np.isnan(values))
    observed = totals(days.observed, places[days.first_rows], len(years.every))
    maxima = np.full(observed.shape, np.nan)
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    maxima[places[starts]] = np.fmax.reduceat(values, starts)
    maxima[observed < years.needed[:, None]] = np.nan
    if (lost := np.flatnonzero(np.isnan(maxima).all(axis=0) & observed.any(axis=0))).size:
        _warn_of_no_year(records.titles.some(lost), rule)
    return Records(maxima, years.every, records.labels, records.sites, records.units)


def _warn_of_no_year(where: str, rule: _Rule) -> None:
    notes.warn(
        f"no year has {rule.coverage:.0%} of its days at {where}, so all those maxima are NaN. "
        "Name the season with months= (--months), or lower coverage= (--coverage)"
    )


def _of_array(daily: Any, rule: _Rule) -> Any:
    """Return the maxima of a DataArray by xarray's own means, so that a lazy one stays lazy."""
    xarray = checks.optional("xarray", "xarray")
    along = next((dim for dim in times_of(daily) if hasattr(daily[dim], "dt")), None)
    if along is None:
        raise ValueError(_NO_DATES)
    daily = daily if daily[along].to_index().is_monotonic_increasing else daily.sortby(along)
    dates = dates_of(daily[along].to_index())
    assert dates is not None
    present = np.ones((len(dates.year), 1), bool)
    if daily.chunks is None:
        present[:, 0] = daily.notnull().any([dim for dim in daily.dims if dim != along])
    years = rule.years(dates, time_observed(dates, present).months())
    daily = daily if len(years.rows) == len(present) else daily.isel({along: years.rows})
    days = days_observed(dates.take(years.rows), np.ones((len(years.rows), 1), bool))
    readings = np.diff(days.first_rows, append=len(years.rows))
    row_days = xarray.DataArray(np.repeat(days.observed[:, 0] / readings, readings), dims=along)
    labels = xarray.DataArray(years.labels, dims=along, name="year")
    with warnings.catch_warnings(action="ignore"):  # of cells that are all NaN
        groups = daily.groupby(labels)
        most, least = groups.max(along, keep_attrs=True), groups.min(along)
        most = xarray.apply_ufunc(_uncoded, most, least, dask="parallelized", keep_attrs=True)
    observed = (daily.notnull() * row_days.astype("f4")).groupby(labels).sum(along)
    observed = observed.reindex(year=years.every, fill_value=0)

    def is_enough(days_seen: Floats) -> Any:
        enough = days_seen >= years.needed * (1 - 1e-6)
        if lost := int((days_seen.any(axis=-1) & ~enough.any(axis=-1)).sum()):
            _warn_of_no_year(f"{lost:,} site(s)", rule)
        return enough

    enough = xarray.apply_ufunc(
        is_enough,
        observed.chunk(year=-1) if observed.chunks else observed,
        input_core_dims=[["year"]],
        output_core_dims=[["year"]],
        dask="parallelized",
        output_dtypes=[bool],
    )
    return most.reindex(year=years.every).where(enough)


def _uncoded(most: Floats, least: Floats) -> Floats:
    """A code such as -999 is no maximum, but would count as a day observed."""
    refuse_codes(np.append(most, least[least <= -99]))
    return most


def _days_in(years: Ints, first_month: int, months: list[int], calendar: str) -> Ints:
    lengths = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])[np.subtract(months, 1)]
    if calendar == "360_day":
        return np.full(len(years), 30 * len(months))
    own = years - (first_month == 2)  # that of its February
    leap = (own % 4 == 0) & ((own % 100 > 0) | (own % 400 == 0) | (calendar == "julian"))
    leap = (leap & (calendar != "noleap")) | (calendar == "all_leap")
    return np.asarray(lengths.sum() + leap * (2 in months))
