"""Years and dates, as tables of maxima write them."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import notes
from rbfield.tables import headings
from rbfield.tables.numbers import is_missing
from rbfield.tables.table import Table

_YEAR = r"(?<!\d)((?:1[0-9]|2[0-4])\d\d)(?!\d)"
# A year, or a winter such as 1987/88, with any words before it and marks or words after it.
_LABEL = re.compile(rf"(\D*){_YEAR}(?:\.0+|(\s*[-/\u2013._]\s*(\d\d|\d{{4}})))?(\D*)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = r"(?:[T ,]+\d\d?[:.]\d\d.*)?"
_DATE = re.compile(rf"(\w{{1,9}})[-/. ]+(\w{{1,9}})[-/., ]+(\d{{1,4}}){_CLOCK}", re.ASCII)
_PACKED = re.compile(r"(1[6-9]\d\d|2[0-4]\d\d)(0\d|1[0-2])([0-3]\d)(?:\d\d){0,3}")
_SERIAL = re.compile(r"\d{4,5}(?:[.,]\d+)?")
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30)
SUMMARY = re.compile(r"mean|median|average|total|record|\b(sum|sd|std|since|from|all)\b", re.I)


class Times(NamedTuple):
    """A column's years, with None where a cell holds none. Dates have months too, 0 if unknown."""

    years: list[str | None]
    months: list[int] | None = None
    remark: str = ""
    days: list[int] | None = None


def year_labels(texts: Sequence[str]) -> list[str | None]:
    """The year in each text. Words before it count only if most of the texts have them."""
    found = [None if SUMMARY.search(text) else _LABEL.fullmatch(text[:80]) for text in texts]
    found = [each if each and _is_one_year(each) else None for each in found]
    usual = Counter(each[1].strip().lower() for each in found if each).most_common(1)
    return [
        each[2] + (each[3] or "") * _is_winter(each)
        if each and each[1].strip().lower() in ("", "*", "(", usual[0][0])
        else None
        for each in found
    ]


def above_footer(labels: Sequence[str]) -> int:
    """How many rows with no years stand above a footer: words below numbers, or one like Mean."""
    numbered = [any(map(str.isdigit, label)) for label in labels]
    count, usually = len(labels), 2 * sum(numbered) > len(labels)
    while count and (
        SUMMARY.fullmatch(last := labels[count - 1])
        or (usually and not (numbered[count - 1] or is_missing(last)))
    ):
        count -= 1
    return count or len(labels)


def _is_winter(label: re.Match[str]) -> bool:
    return bool(label[4]) and str(int(label[2]) + 1).endswith(label[4])


def _is_one_year(label: re.Match[str]) -> bool:
    """A year and a month will do, and a span of several years will not."""
    return not label[4] or _is_winter(label) or int(label[4]) <= 12


def number_of(label: str) -> int:
    """The year in which a labelled year ends."""
    match = re.fullmatch(r"(-?\d+)(\D.*)?", label)
    return int(match[1]) + bool(match[2]) if match else 0


def _fields(text: str) -> tuple[str, ...] | None:
    match = _PACKED.fullmatch(text) or _DATE.fullmatch(text[:60])
    if match is None:
        return None
    parts = match.groups()
    words = [part for part in parts if not part.isdecimal()]
    return parts if len(words) < 2 and not SUMMARY.search(text) else None


def _dates(texts: Sequence[str]) -> Times | None:
    rows = [_fields(text) for text in texts]
    dated = [row for row in rows if row]
    if 2 * len(dated) <= sum(map(bool, texts)):
        return None

    def no_day(at: int) -> bool:
        return any(row[at].isdecimal() and not 1 <= int(row[at]) <= 31 for row in dated)

    def year_at(row: tuple[str, ...]) -> int:
        return 0 if len(row[0]) == 4 and row[0].isdecimal() else 2 if len(row[2]) == 4 else short

    short, remark = 2 if no_day(2) else 0, ""
    if example := next((row for row in dated if len(row[year_at(row)]) < 4), None):
        if not (no_day(2) or no_day(0)):
            raise ValueError(f"the date {'/'.join(example)} does not show which part is the year")
        remark = "years of two digits are taken to lie in the last hundred"
    # Of the first two fields, the month is the one that is never above 12.
    above = [
        any(len(r[i]) < 3 and r[i].isdecimal() and int(r[i]) > 12 for r in dated) for i in (0, 1)
    ]
    now, times = datetime.date.today().year, Times([], [], remark, [])
    assert times.months is not None and times.days is not None
    for row in rows:
        if row is None or not row[year_at(row)].isdecimal():
            times.years.append(None)
            times.months.append(0)
            times.days.append(0)
            continue
        year = int(text := row[year_at(row)])
        times.years.append(str(year if len(text) == 4 else now - (now - year) % 100))
        word = next((part[:3].lower() for part in row if not part.isdecimal()), None)
        rest = [part for at, part in enumerate(row) if at != year_at(row) and part.isdecimal()]
        times.days.append(int(rest[0 if word or (year_at(row) and above[0]) else -1]))
        month = row[1] if year_at(row) == 0 or above[0] else row[0] if above[1] else "0"
        times.months.append(
            _MONTHS.index(word) + 1 if word in _MONTHS else 0 if word else int(month)
        )
    return times


def times_in(heading: str, texts: Sequence[str]) -> Times | None:
    """What a column says of years, if most of its cells are years or dates."""
    if dates := _dates(texts):
        return dates
    times = Times(year_labels(texts))
    if 2 * sum(map(bool, times.years)) <= len(texts):
        serials = [bool(_SERIAL.fullmatch(text)) for text in texts]
        if headings.is_date(heading) and 2 * sum(serials) > len(texts):
            days = [
                _SPREADSHEET_ZERO + datetime.timedelta(int(re.split("[.,]", text)[0]))
                if ok
                else None
                for text, ok in zip(texts, serials, strict=True)
            ]
            return Times(
                [str(day.year) if day else None for day in days],
                [day.month if day else 0 for day in days],
                "its dates are taken as a spreadsheet's numbers of days since 1900",
                [day.day if day else 0 for day in days],
            )
    if headings.is_year(heading, surely=True):
        # A model's years may count from 1.
        counts = [re.fullmatch(r"(-?\d{1,6})(?:\.0+)?\W?", text) for text in texts]
        times = Times([own or (c and c[1]) for own, c in zip(times.years, counts, strict=True)])
    return times if 2 * sum(map(bool, times.years)) > len(texts) else None


def _is_of_instants(column: Any) -> bool:
    is_typed = isinstance(column, np.ndarray) and column.dtype.kind == "M"
    return is_typed and not np.isnat(column).any()


def calendar_parts(instants: Any) -> tuple[Any, Any, Any]:
    """Return the year, the month and the day of each of NumPy's datetimes."""
    years, months, days = (instants.astype(f"M8[{unit}]") for unit in "YMD")
    return (
        years.astype(int) + 1970,
        (months - years).astype(int) + 1,
        (days - months).astype(int) + 1,
    )


def _times_of(instants: Any) -> Times:
    years, months, days = (part.tolist() for part in calendar_parts(instants))
    return Times(list(map(str, years)), months, days=days)


def _is_of_small_numbers(column: Any) -> bool:
    """Return whether these are numbers, of which most are too small to be years."""
    if not (isinstance(column, np.ndarray) and column.dtype.kind in "iuf"):
        return False
    return bool(2 * np.sum(np.abs(column) >= 1000) <= len(column))


def time_columns(table: Table, free: Sequence[int]) -> dict[int, Times]:
    """Those of the `free` columns that hold years or dates, by their headings and their cells."""
    found = {}
    for place, i in enumerate(free):
        name, column = table.header[i], table.columns[i]
        named = headings.is_year(name) or headings.is_date(name) or headings.is_row_names(name)
        first = str(column[len(column) // 2]).strip()
        dated = _fields(first) is not None and not first.isdecimal()
        may_hold_times = named or dated or (place < 2 and not _is_of_small_numbers(column))
        if _is_of_instants(column):
            found[i] = _times_of(column)
        elif may_hold_times and (times := times_in(name, table.text(i))):
            numbers = sorted({number_of(year) for year in times.years if year})
            # Under any other heading, flows may look like years, but do not follow each other.
            running = len(numbers) > 2 and numbers[-1] - numbers[0] < 1.25 * len(numbers)
            sure = dated or running or headings.is_year(name, surely=True) or headings.is_date(name)
            if sure or (named and not headings.is_amount(name)):
                found[i] = times
    return found


def block_years(
    times: Times, stations: Sequence[str], first_month: int | None
) -> tuple[list[str | None], int]:
    """The year of each date, named for that in which it ends; and the month in which they start.

    That is January, unless a station would then have two maxima in a year, and in water years not.
    """
    months = times.months
    if months is None:
        return times.years, 1

    def starting(month: int) -> list[str | None]:
        pairs = zip(times.years, months, strict=True)
        return [year and str(int(year) + (1 < month <= own)) for year, own in pairs]

    def cells(month: int) -> float:
        keys = [key for key in zip(starting(month), stations, strict=True) if key[0]]
        return len({year for year, _ in keys}) if len(set(keys)) == len(keys) else float("inf")

    known = all(own for year, own in zip(times.years, months, strict=True) if year)
    if first_month is not None:
        if first_month > 1 and not known:
            raise ValueError("the dates do not all show their month, which water years need")
        return starting(first_month), first_month
    if known and cells(10) < cells(1):
        if cells(1) == float("inf"):
            notes.warn(
                "a station has two dates in one calendar year, so the years are taken from October "
                "to September. For another start give --first-month (first_month=)"
            )
            return starting(10), 10
        notes.warn(
            "the dates are put in calendar years, but fit years from October better: if they are "
            "water years, give --first-month 10 (first_month=10)"
        )
    return times.years, 1
