"""Find where a table of days begins, what parts its fields, and which columns tell the time.

The rows are found first, by their dates, and the header is looked for above them. So a row of data
can never pass for the header.
"""

import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from rbfield.tables import headings
from rbfield.tables.aligned import split_heading
from rbfield.tables.delimited import fields
from rbfield.tables.lines import is_blank, is_comment, is_rule, uncommented
from rbfield.tables.numbers import is_missing, looks_numeric
from rbfield.tables.series.times import CLOCK, is_date

_CELLS_THAT_TELL = 24
_DELIMITERS = "\t;|, "
_LINES_BEFORE_ROWS, _LINES_UNDER_HEADER, _SAMPLE = 20_000, 12, 200
_YEAR, _SERIAL = re.compile(r"1[6-9]\d\d|2[0-4]\d\d"), re.compile(r"\d{5}([.,]\d+)?")
_PARTS = {
    "year": re.compile("years?|yr|yy(yy)?|jahr|jaar|annee|anno|ano|y"),
    "month": re.compile("months?|mo|mon|mnth|mth|mm|monat|maand|mois|mese?|m"),
    "day": re.compile("days?|dy|da|dd|tag|dag|jour|giorno|dia|d"),
    "day of year": re.compile("doy|yday|jday|dayofyear|julianday"),
    "hour": re.compile("hours?|hr|hh|stunde|uur|heure"),
    "minute": re.compile("minutes?|mi"),
}
_DAY_HEADING = re.compile(r"y{2,4}.?mm.?dd|.*dat(e|um).*", re.I)
_GHCN = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]


@dataclass(frozen=True)
class Layout:
    """`times` gives the column of "date", "clock", or of each part of a date such as "month"."""

    delimiter: str
    header: list[str]  # "column 3" and so on, if the file has none
    has_header: bool
    times: dict[str, int]
    preamble: list[str]  # the lines before the rows, with the header
    sample: list[list[str]]  # the first rows


def find_layout(data: bytes) -> Layout | None:
    """Return the layout of UTF-8 text, or None if its rows have no dates."""
    lines: list[str] = []
    stream = (line.decode() for line in io.BytesIO(data))
    for at in range(_LINES_BEFORE_ROWS):
        lines += itertools.islice(stream, at + 2 * _SAMPLE - len(lines))
        if at == len(lines):
            break
        if is_comment(lines[at]) or not re.search(r"\d\d", lines[at]):
            continue
        for delimiter in (each for each in _DELIMITERS if each in lines[at]):
            if layout := _starting_at(lines, at, delimiter):
                return layout
        if at > 100 and sum(not is_comment(line) for line in lines[:at]) > 100:
            break
    return None


def _starting_at(lines: list[str], at: int, delimiter: str) -> Layout | None:
    """Return the layout whose first dated row is this line, if there is one."""
    below = (line for line in lines[at:] if not (is_blank(line) or is_comment(line)))
    rows = (fields([line], delimiter)[0] for line in below)
    sample = list(itertools.islice(rows, 3))
    timed = [{i for i, cell in enumerate(row[:40]) if _may_be_time(cell)} for row in sample]
    if len(sample) < 2 or min(map(len, sample)) < 2 or not set.intersection(*timed):
        return None
    sample += itertools.islice(rows, min(_SAMPLE, max(20_000 // len(sample[0]), 12)))
    width = max(map(len, sample[:3]))
    header, start = _header_above(lines, at, delimiter, sample[0], width)
    sample = [(row + [""] * width)[:width] for row in sample if 2 * len(row) > width]
    if header is None and _is_ghcn(sample[0]):
        return Layout(delimiter, _GHCN[:width], False, {"date": 1}, lines[:start], sample)
    times = _time_columns(header, sample)
    if not times:
        return None
    sample = [row for row in sample if _may_be_time(row[times.get("date", times.get("year", 0))])]
    named = header or [f"column {i + 1}" for i in range(width)]
    return Layout(delimiter, named, header is not None, times, lines[:start], sample)


def _may_be_time(cell: str) -> bool:
    return bool(is_date(cell) or _YEAR.fullmatch(cell) or _SERIAL.fullmatch(cell))


def _is_ghcn(row: list[str]) -> bool:
    pattern = r"[A-Z]{2}\w{9},\d{8},[A-Z][A-Z\d]{3},-?\d+(,\w?){3}(,\d*)?"
    return bool(re.fullmatch(pattern, ",".join(row)))


def _header_above(
    lines: list[str], at: int, delimiter: str, row: list[str], width: int
) -> tuple[list[str] | None, int]:
    """Return the header of the rows that start at this line, and the number of the line after it.

    It is the nearest line that names a time, or else the nearest with as many fields, all filled.
    """
    filled = [i for i in range(at) if not (is_blank(uncommented(lines[i])) or is_rule(lines[i]))]
    found = []
    for number in filled[::-1][:_LINES_UNDER_HEADER]:
        names = _as_wide(uncommented(lines[number]), delimiter, row, width)
        if names is not None:
            found.append((names, number + 1))
    for names, start in found:
        if any(_names_a_time(name) for name in names):
            return names, start
    for names, start in found:
        if all(names[1:]) and not is_comment(lines[start - 1]) and not is_date(names[0]):
            return names, start
    return None, at


def _as_wide(line: str, delimiter: str, row: list[str], width: int) -> list[str] | None:
    """Return the line's fields as one heading a column, or None if they cannot be that."""
    names = fields([line], delimiter)[0]
    if delimiter == " " and len(names) > width:
        names = split_heading(line)
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1:
        clocks = [i for i, cell in enumerate(row) if CLOCK.fullmatch(cell)]
        # One heading may stand over a date and its clock, and R gives none to its row names.
        names.insert(clocks[0] if clocks else 0 if row[-1] else width, "")
    return names if len(names) == width else None


@functools.lru_cache(4096)
def _names_a_time(name: str) -> bool:
    return headings.is_date(name) or headings.is_year(name) or bool(_DAY_HEADING.fullmatch(name))


def _time_columns(header: list[str] | None, sample: list[list[str]]) -> dict[str, int]:
    columns = list(zip(*(row[:40] for row in sample), strict=True))

    counts = [Counter(column) for column in columns]

    def mostly(i: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(count for cell, count in counts[i].items() if test(cell)) > len(sample)

    every, names = range(len(columns)), (header or [""] * len(columns))[: len(columns)]
    parts = {
        part: i
        for i in reversed(every)
        for part, pattern in _PARTS.items()
        if pattern.fullmatch(re.sub(r"[\W_]", "", headings.plain_name(names[i])))
        and mostly(i, _YEAR.fullmatch if part == "year" else re.compile(r"\d{1,3}").fullmatch)
    }
    clock = dict(zip(["clock"], (i for i in every if mostly(i, CLOCK.fullmatch)), strict=False))
    clock = clock or {part: i for part, i in parts.items() if part in ("hour", "minute")}
    dated = [i for i in every if mostly(i, is_date)]
    dated = dated or [
        i for i in every if headings.is_date(names[i]) and mostly(i, _SERIAL.fullmatch)
    ]
    if dated:
        # A station's first day may stand on each of its rows, and its id may look like a date.
        best = max(dated, key=lambda i: (len(set(columns[i])) > 1, _names_a_time(names[i])))
        if len(set(columns[best])) > 1 or _names_a_time(names[best]) or "year" not in parts:
            return {"date": best} | clock
    if "year" in parts and {"month", "day of year"} & set(parts):
        return parts | clock
    return {} if header else _unnamed_parts(columns)


def _unnamed_parts(columns: list[tuple[str, ...]]) -> dict[str, int]:
    """Return three columns side by side that can be a year, a month and a day."""

    def within(i: int, low: int, high: int) -> bool:
        return all(cell.isdecimal() and low <= int(cell) <= high for cell in columns[i])

    for i in range(len(columns) - 3):
        if within(i, 1600, 2499) and within(i + 1, 1, 12) and within(i + 2, 1, 31):
            return {"year": i, "month": i + 1, "day": i + 2}
    return {}


def holds_numbers(cells: list[str]) -> bool:
    """Return whether the first of these cells that are filled are mostly numbers, or none is."""
    filled = list(itertools.islice(itertools.filterfalse(is_missing, cells), _CELLS_THAT_TELL))
    return 2 * sum(looks_numeric(cell.rstrip("*")) or cell == "T" for cell in filled) >= len(filled)
