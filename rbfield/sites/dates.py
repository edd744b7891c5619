"""The dates of a record, in any calendar."""

from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.tables.years import number_of, times_in


class Dates(NamedTuple):
    """For each row. `elapsed` is in days."""

    year: Ints
    month: Ints
    day: Ints
    elapsed: Floats

    @property
    def step(self) -> float:
        """The usual days from one row to the next."""
        gaps = np.diff(np.sort(self.elapsed))
        if not gaps.all():
            at = np.argsort(self.elapsed)[gaps.argmin()]
            raise ValueError(
                f"the date {self.year[at]}-{self.month[at]:02}-{self.day[at]:02} is repeated"
            )
        return float(np.quantile(gaps, 0.25, method="lower")) if gaps.size else 1.0

    @property
    def per_year(self) -> float:
        """The rows of a whole year, or of the season that the record covers."""
        days = np.unique(100 * self.month + self.day)
        if self.step > 1.5:  # the rows fall on only some of the season's days
            return 365.25 / 12 * len(np.unique(self.month)) / self.step
        return (len(days) - 0.75 * (229 in days and 230 not in days)) / self.step


def dates_of(times: Any) -> Dates | None:
    """From NumPy, pandas, cftime or Python dates, or from text; None if they are none of those."""
    if times is None or not len(times):
        return None
    if getattr(times, "tz", None) is not None:
        # Clocks that go back repeat an hour, so the time that has passed is counted without them.
        local, plain = dates_of(times.tz_localize(None)), dates_of(times.tz_convert(None))
        return local and plain and local._replace(elapsed=plain.elapsed)
    values = np.asarray(times.to_timestamp() if hasattr(times, "to_timestamp") else times)
    if hasattr(values[0], "month"):
        parts = ([getattr(each, name) for each in values] for name in ("year", "month", "day"))
        elapsed = [(each - values[0]).total_seconds() / 86400 for each in values]
        return Dates(*map(np.array, (*parts, elapsed)))
    if values.dtype.kind != "M":
        texts = [str(each).strip() for each in values.tolist()]
        if not (found := times_in("", texts)) or not (found.months and found.days):
            return None
        if not all(found.months):
            raise ValueError(f"the date {texts[found.months.index(0)]!r} does not show its month")
        if not all(text[4:5] == "-" and text[7:8] == "-" for text in texts):
            rows = zip(found.years, found.months, found.days, strict=True)
            texts = [f"{year:0>4}-{month:02}-{day:02}" for year, month, day in rows]
        values = np.array([text[:19] for text in texts], "M8[s]")
    if np.isnat(values).any():
        raise ValueError(f"row {np.isnat(values).argmax()} has no date")
    years, months, days = (values.astype(f"M8[{unit}]") for unit in "YMD")
    return Dates(
        years.astype(int) + 1970,
        (months - years).astype(int) + 1,
        (days - months).astype(int) + 1,
        (values - values[0]) / np.timedelta64(1, "D"),
    )


def years_of(times: Any) -> Ints | None:
    """The year of each row, if the rows say."""
    if times is None:
        return None
    values = np.asarray(times)
    if values.dtype.kind in "iuf":
        return values.astype(int) if not (values % 1).any() else None
    if values.dtype.kind == "M" or hasattr(values[0], "month"):
        return getattr(dates_of(times), "year", None)
    found = times_in("year", [str(each).strip() for each in values.tolist()])
    return np.array([number_of(year or "") for year in found.years]) if found else None
