"""The dates of a record, in any calendar."""

from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.tables.years import calendar_parts, number_of, times_in

_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LEAP_DAYS_A_YEAR = {"noleap": 0.0, "365_day": 0.0, "all_leap": 1.0, "366_day": 1.0}


class Dates(NamedTuple):
    """Each row's local date, and the days that have elapsed since the first row."""

    year: Ints
    month: Ints
    day: Ints
    elapsed: Floats
    calendar: str = "standard"

    def take(self, rows: Any) -> "Dates":
        """Return the dates of some rows."""
        year, month, day, elapsed = (column[rows] for column in self[:4])
        return Dates(year, month, day, elapsed, self.calendar)

    def text(self, row: int) -> str:
        """Return a row's date, for a message."""
        return f"{self.year[row]:04}-{self.month[row]:02}-{self.day[row]:02}"

    @property
    def step(self) -> float:
        """The usual days from one row to the next. The rows must be in order of time."""
        gaps = np.diff(self.elapsed)
        if not gaps.all():
            raise ValueError(f"the date {self.text(int(gaps.argmin()))} is repeated")
        return float(np.quantile(gaps, 0.25, method="lower")) if gaps.size else 1.0

    @property
    def calendar_days(self) -> Floats:
        """By month and day of the month, the share of the years that have such a date."""
        if self.calendar == "360_day":
            return np.ones((12, 1)) * (np.arange(31) < 30)
        shares = (np.arange(31) < _MONTH_LENGTHS[:, None]).astype(float)
        shares[1, 28] = _LEAP_DAYS_A_YEAR.get(self.calendar, 0.25)
        return shares


def dates_of(times: Any) -> Dates | None:
    """Return the dates of NumPy, pandas, cftime or Python times, or of text; else None."""
    if times is None or not len(times):
        return None
    if getattr(times, "tz", None) is not None:
        # Clocks that go back repeat an hour, so the time that has passed is counted without them.
        local, plain = dates_of(times.tz_localize(None)), dates_of(times.tz_convert(None))
        if local and not (local.elapsed % 1).any() and np.diff(np.sort(local.elapsed)).all():
            return local
        return local and plain and local._replace(elapsed=plain.elapsed)
    values = np.asarray(times.to_timestamp() if hasattr(times, "to_timestamp") else times)
    if hasattr(values[0], "month"):
        year, month, day = (
            np.array([getattr(each, name) for each in values]) for name in ("year", "month", "day")
        )
        elapsed = np.array([(each - values[0]).total_seconds() / 86400 for each in values])
        return Dates(year, month, day, elapsed, getattr(values[0], "calendar", "standard"))
    if values.dtype.kind != "M":
        values = _from_text([str(each).strip() for each in values.tolist()])
        if values is None:
            return None
    if np.isnat(values).any():
        raise ValueError(f"row {np.isnat(values).argmax()} has no date")
    instants = values.astype("M8[s]")
    return Dates(*calendar_parts(values), (instants - instants[0]) / np.timedelta64(1, "D"))


def _from_text(texts: list[str]) -> Any:
    found = times_in("", texts)
    if not found or not (found.months and found.days):
        return None
    if not all(found.months):
        raise ValueError(f"the date {texts[found.months.index(0)]!r} does not show its month")
    if not all(text[4:5] == "-" and text[7:8] == "-" for text in texts):
        rows = zip(found.years, found.months, found.days, strict=True)
        texts = [f"{year:0>4}-{month:02}-{day:02}" for year, month, day in rows]
    return np.array([text[:19] for text in texts], "M8[s]")


def years_of(times: Any) -> Ints | None:
    """Return the year of each row, if the rows say."""
    if times is None:
        return None
    values = np.asarray(times)
    if values.dtype.kind in "iuf":
        return values.astype(int) if not (values % 1).any() else None
    if values.dtype.kind == "M" or hasattr(values[0], "month"):
        return getattr(dates_of(times), "year", None)
    found = times_in("year", [str(each).strip() for each in values.tolist()])
    return np.array([number_of(year or "") for year in found.years]) if found else None


def in_words(days: float) -> str:
    """Return a length of time as "3 days" or "6 hours"."""
    for unit, per_day in (("day", 1), ("hour", 24), ("minute", 1440), ("second", 86400)):
        if (count := round(days * per_day, 2)) >= 1 or unit == "second":
            break
    return f"{count:g} {unit}{'' if count == 1 else 's'}"
