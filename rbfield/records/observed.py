"""The time that each station observed: its step, its season, and its years.

A yearly rate is a count of events over the years observed. Those come from the values that a
station has, and never from the rows of its table, which may be blank or absent alike.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.records.dates import Dates

Flags = Any  # an array of booleans
# A date is in a station's season if it was observed this often, against its best-observed weeks.
_IN_SEASON = 1 / 3
# A hole in a season that is shorter than so many days is chance.
_CHANCE_DAYS = 15
# The usual readings a day are the median over so many days, which keeps a change of step sharp.
_USUAL_DAYS = 31
# Rows that are further apart than this, in days, each stand for a step and not for a day.
LONG_STEP = 1.5
_LONGEST_DAY = 1.05  # when the clocks go back
_MONTH = 365.25 / 12
_STATIONS_AT_ONCE = 2048


class Days(NamedTuple):
    """The days that have a row: each one's first row, and by station the part that was observed.

    `uneven` marks the stations whose number of readings a day changes.
    """

    first_rows: Ints
    observed: Any
    uneven: Flags


def days_observed(dates: Dates, present: Flags) -> Days:
    """Return how much of each day a station observed, against its usual readings at that time."""
    rows, steady = np.arange(len(present)), np.zeros(present.shape[1], bool)
    if dates.step > LONG_STEP:
        # A row of a season, or of a year, stands for its own month, as if that were the season.
        return Days(rows, present * np.float32(dates.step if dates.step < 28 else _MONTH), steady)
    first_rows = np.flatnonzero(
        np.diff(372 * dates.year + 31 * dates.month + dates.day, prepend=-1)
    )
    if len(first_rows) == len(rows):
        return Days(rows, present, steady)
    from scipy.ndimage import median_filter

    readings = np.add.reduceat(present, first_rows, dtype=np.float32)
    uneven = steady.copy()
    for station, own in enumerate(readings.T):
        seen = own > 0
        usual = median_filter(own[seen], _USUAL_DAYS, mode="reflect")
        uneven[station] = usual.size and usual.max() >= 2 * usual.min()
        own[seen] = np.where(own[seen] > _LONGEST_DAY * usual, 1, own[seen] / usual)
    return Days(first_rows, readings, uneven)


@dataclass(frozen=True, eq=False)
class Observed:
    """What each station observed. Its season is the dates of the year that it usually has."""

    dates: Dates
    season: Flags  # by month, day of the month, and station
    years: Ints  # the calendar years that have a row
    exposures: Floats  # by year and station: the share of the season that was observed
    by_month: Floats  # by month and station: how many times its part of the season was observed
    outside: Floats  # by station: the days that were observed outside its season
    uneven: Flags  # by station: whether its number of readings a day changes

    @property
    def season_days(self) -> Floats:
        """By station, the length of its season."""
        return np.asarray(np.einsum("md,mds->s", self.dates.calendar_days, self.season))

    def in_season(self) -> Flags:
        """Return, by row and station, whether the row lies in the station's season."""
        return self.season[self.dates.month - 1, self.dates.day - 1]

    def months(self, station: Any = slice(None)) -> list[int]:
        """Return the months that reach into the season of a station, or of any."""
        reached = self.season[..., station].reshape(12, -1).any(axis=1)
        return [int(month) for month in np.flatnonzero(reached) + 1]

    def is_lopsided(self) -> Flags:
        """Return, by station, whether one month of its season was observed far less than another.

        One year more or less is how any record begins and ends, and does not count.
        """
        most, least = np.fmax.reduce(self.by_month), np.fmin.reduce(self.by_month)
        return least + 1 < 0.8 * most


def time_observed(dates: Dates, present: Flags) -> Observed:
    """Return what the stations observed, from which rows hold a value at each."""
    years = np.unique(dates.year)
    parts = [
        _of_some(dates, years, present[:, start : start + _STATIONS_AT_ONCE])
        for start in range(0, present.shape[1], _STATIONS_AT_ONCE)
    ]
    season, *others = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return Observed(dates, season, years, *others)


def _of_some(dates: Dates, years: Ints, present: Flags) -> tuple[Any, ...]:
    """Return the arrays of `Observed` for a few stations."""
    days = days_observed(dates, present)
    own, calendar = dates.take(days.first_rows), dates.calendar_days
    date_of_year = 31 * (own.month - 1) + own.day - 1
    by_date = totals(days.observed, date_of_year, calendar.size).reshape(12, 31, -1)
    if dates.step > LONG_STEP:  # such rows fall on only some dates of a month
        by_date = by_date.mean(axis=1, keepdims=True) * (calendar > 0)[..., None]
    season = _season(by_date, calendar)
    inside = days.observed * season[own.month - 1, own.day - 1]
    month_days = np.einsum("md,mds->ms", calendar, season)
    by_year = totals(inside, np.searchsorted(years, own.year), len(years))
    by_month = totals(inside, own.month - 1, 12) / np.where(month_days > 0, month_days, np.nan)
    outside = days.observed.sum(axis=0, dtype=float) - by_year.sum(axis=0)
    return season, by_year / month_days.sum(axis=0).clip(1), by_month, outside, days.uneven


def totals(values: Any, groups: Ints, count: int) -> Floats:
    """Return the sum of the rows in each of `count` groups."""
    from scipy.sparse import coo_array

    rows = np.arange(len(groups))
    members = coo_array((np.ones(len(rows)), (groups, rows)), (count, len(rows)))
    return np.asarray(members.tocsr() @ values)


def _season(by_date: Floats, calendar: Floats) -> Flags:
    """Return the dates that each station usually observed, from how often it observed each."""
    from scipy import ndimage

    yearly = calendar == 1
    counts, around = by_date[yearly], {"axis": 0, "mode": "wrap"}
    best = ndimage.uniform_filter1d(counts, _CHANCE_DAYS, **around).max(axis=0)
    often = (counts > 0) & (counts >= _IN_SEASON * best - 1e-9)
    widened = ndimage.maximum_filter1d(often, _CHANCE_DAYS, **around)
    closed = ndimage.minimum_filter1d(widened, _CHANCE_DAYS, **around)
    season = np.zeros(by_date.shape, bool)
    season[yearly] = closed
    season[1, 28] = season[1, 27] & (calendar[1, 28] > 0)  # a leap day goes with the day before
    return season
