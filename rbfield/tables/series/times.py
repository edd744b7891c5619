"""Dates and clocks as tables of days write them."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats

Instants = Any  # an array of datetime64[s], with NaT for what is no time
_CLOCK = (
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AaPp][Mm])?"
    r" ?(?:[Zz]|UTC|GMT)?([-+]\d\d:?(?:\d\d)?)?"
)
CLOCK = re.compile(_CLOCK)
_NAME = r"[^\W\d_]{3,9}"
_SPELT = re.compile(
    rf"(?:{_NAME},? (?=\w+\W+\w+\W+\d{{4}}))?"  # a weekday
    rf"(\d{{1,4}}|{_NAME})(?:st|nd|rd|th)?[-/. ]+(\d\d?|{_NAME})(?:st|nd|rd|th)?[-/., ]+"
    rf"(\d{{1,4}})\.?(?:[Tt ,_]+{_CLOCK})?"
)
_YEAR = r"(1[6-9]\d\d|2[0-4]\d\d)"
_PACKED = re.compile(rf"{_YEAR}(0[1-9]|1[0-2])([0-3]\d)(?:[T ]?(\d\d):?(\d\d)?(\d\d)?Z?|\.0+)?")
_MONTH_ALONE = re.compile(rf"{_YEAR}[-/](0[1-9]|1[0-2])")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
# How the months begin in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH_NAMES = (
    *("jan|ene|gen|j\u00e4n", "feb|f\u00e9v|fev", "mar|m\u00e4r|mrz|mrt|maa", "apr|avr|abr"),
    *("may|mai|mei|mag", "jun|juin|giu", "jul|juil|lug", "aug|ao\u00fb|ago", "sep|set"),
    *("oct|okt|ott|out", "nov", "dec|dez|d\u00e9c|dic"),
)
_ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1)}
_SPREADSHEET_ZERO = np.datetime64("1899-12-30", "s")


def is_date(text: str) -> bool:
    """Return whether this is spelt as a date is, with or without a clock."""
    return len(text) > 5 and _parts(text) is not None


def _month(word: str) -> int:
    return next((i for i, names in enumerate(_MONTH_NAMES, 1) if re.match(names, word.lower())), 0)


def _parts(text: str) -> tuple[str | None, ...] | None:
    """Return a date's three fields, and then the five of its clock."""
    if match := _PACKED.fullmatch(text) or _MONTH_ALONE.fullmatch(text):
        found = match.groups()
        return (*found[:2], found[2] if found[2:] else "1", *found[3:], *[None] * 5)[:8]
    match = _SPELT.fullmatch(text[:60])
    if match is None or not all(part.isdecimal() or _month(part) for part in match.groups()[:3]):
        return None
    return match.groups()


def from_parts(year: Any, month: Any, day: Any) -> Instants:
    """Return the dates of these numbers, with NaT where the calendar has no such day."""
    sound = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(sound, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(sound, day - 1, 0).astype(np.int64).astype("m8[D]")
    sound &= days.astype("M8[M]") == months
    return np.where(sound, days.astype("M8[s]"), np.datetime64("NaT", "s"))


def after(instants: Instants, seconds: Floats) -> Instants:
    """Return the instants so many seconds later, with NaT where the seconds are NaN."""
    later = instants + np.rint(np.nan_to_num(seconds)).astype(np.int64).astype("m8[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), later)


def _seconds(clock: Sequence[str | None]) -> tuple[float, float]:
    """Return the seconds since midnight that a clock shows, and its zone's seconds from UTC."""
    hour, minute, second = (int(part or 0) for part in clock[:3])
    if clock[3]:
        hour = hour % 12 + 12 * (clock[3].lower() == "pm")
    zone = (clock[4] or "+0").replace(":", "")
    offset = 3600 * int(zone[:3]) + 60 * int(zone[0] + (zone[3:] or "0"))
    return (3600 * hour + 60 * minute + second if hour <= 24 and minute < 60 else np.nan), offset


def clocks_in(texts: Sequence[str]) -> Floats:
    """Return the seconds since midnight of each text, or NaN."""
    matches = map(CLOCK.fullmatch, texts)
    return np.array([_seconds(match.groups())[0] if match else np.nan for match in matches])


def instants_in(texts: list[str]) -> Instants:
    """Return the local time of each of these different texts, which are in the file's order."""
    pandas = checks.optional("pandas", "pandas")
    middle = texts[len(texts) // 2]
    if _ISO.fullmatch(middle) or (len(middle) == 8 and _PACKED.fullmatch(middle)):
        alike = np.array([len(text) == len(middle) for text in texts])
        chosen = np.array(texts, object)
        chosen[~alike] = None
        found = pandas.to_datetime(chosen, format="ISO8601", errors="coerce").to_numpy("M8[s]")
        if not any(is_date(texts[i]) for i in np.flatnonzero(np.isnat(found))):
            return found
    rows = [_parts(text) for text in texts]
    dated = np.flatnonzero([row is not None for row in rows])
    if not dated.size:
        return _from_serials(texts)
    parts = [row for row in rows if row]
    clocks = {clock: _seconds(clock) for clock in {row[3:] for row in parts}}
    seconds, offsets = np.array([clocks[row[3:]] for row in parts]).T
    days = _days([row[:3] for row in parts], texts[dated[0]])
    if len(np.unique(days)) < len(days):  # hours, which are all given in the zone's winter time
        seconds = seconds - (offsets - offsets.min())
    found = np.full(len(texts), np.datetime64("NaT", "s"))
    found[dated] = after(days, seconds)
    return found


def _from_serials(texts: list[str]) -> Instants:
    notes.warn("its dates are taken as a spreadsheet's numbers of days since 1900")
    serial = re.compile(r"\d{1,6}([.,]\d+)?")
    days = [float(text.replace(",", ".")) if serial.fullmatch(text) else np.nan for text in texts]
    return after(_SPREADSHEET_ZERO, 60 * np.rint(1440 * np.array(days)))


def _days(rows: list[tuple[Any, ...]], example: str) -> Instants:
    """Return the dates, in the order of fields under which most exist and they run most evenly."""
    texts = np.array(rows)
    spellings, places = np.unique(texts, return_inverse=True)
    places = places.reshape(texts.shape)
    numbers = np.array([int(s) if s.isdecimal() else _month(s) for s in spellings])[places]
    is_word, length = ~np.char.isdecimal(spellings)[places], np.char.str_len(spellings)[places]
    readings, now = {}, datetime.date.today().year
    for name, (y, m, d) in _ORDERS.items():
        year = np.where(length[:, y] == 2, now - (now - numbers[:, y]) % 100, numbers[:, y])
        possible = np.isin(length[:, y], (2, 4)) & ~is_word[:, y] & ~is_word[:, d]
        readings[name] = from_parts(year * possible, numbers[:, m], numbers[:, d])
    scores = {name: _plausibility(days) for name, days in readings.items()}
    best = max(scores, key=scores.__getitem__)
    rivals = [name for name in scores if scores[name] == scores[best] and name != best]
    rivals = [name for name in rivals if (readings[name] != readings[best]).any()]
    if rivals and scores[best][0]:
        raise ValueError(
            f"dates such as {example!r} may have the {best} or the {rivals[0]}: write them as "
            "1999-12-31"
        )
    if (length[:, _ORDERS[best][0]] == 2).any():
        notes.warn(f"years of two digits, as in {example!r}, are taken to lie in the last hundred")
    return readings[best]


def _plausibility(days: Instants) -> tuple[int, int]:
    """Return how many of the dates exist, and how many lie one usual step from the one before."""
    sound = days[~np.isnat(days)]
    gaps = np.abs(np.diff(sound).astype(float))
    gaps = gaps[gaps > 0]
    usual = np.median(gaps) if gaps.size else 0
    return len(sound), int((np.abs(gaps - usual) <= 0.15 * usual).sum())
