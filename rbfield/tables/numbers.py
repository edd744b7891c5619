"""Numbers as spreadsheets write them, and angles as weather services do."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from rbfield._base.checks import Floats

# Describes the cell at a position, for a message.
Where = Callable[[int], str]


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+)"
    number = rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(number, re.ASCII)


_PATTERNS = {".": _pattern(".", ",\u00a0\u202f"), ",": _pattern(",", ".\u00a0\u202f")}
_GROUPING = dict.fromkeys(map(ord, ".,'\u2019 \t\n\r\f\v\u00a0\u202f"), "")
_TO_FLOAT = {mark: _GROUPING | {ord(mark): ".", 0x2212: "-"} for mark in ".,"}
_MISSING = re.compile(r"|na|n/a|#n/a|<na>|nan|null|none|missing|unknown|m|[-.?*/]+", re.I)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? *([-+\u2212])?{_PART}"
    rf"(?:(?: *[:\u00b0\u00bad] *| +|-){_PART}(?:(?: *[:'\u2032\u2019m] *| +|-){_PART})?)?"
    r"(?: *(?:[\u00b0\u00ba'\u2032\u2019\"\u2033\u201d]{1,2})|(?<=m\d\d)s)? *([NSEWnsew])?",
    re.ASCII,
)
_STRETCH = 1024
_HEMISPHERES = {"lon": "EW", "lat": "NS"}


@functools.lru_cache(4096)
def looks_numeric(text: str) -> bool:
    """Whether this is a number under either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def looks_like_coordinate(text: str) -> bool:
    """Whether this is a number or an angle."""
    return looks_numeric(text) or bool(_ANGLE.fullmatch(text))


def is_missing(text: str) -> bool:
    """Whether this is empty, or a usual word for a gap."""
    return bool(_MISSING.fullmatch(text))


def hemisphere_role(text: str) -> str | None:
    """ "lon" or "lat", if this is an angle with the letter of a hemisphere."""
    match = _ANGLE.fullmatch(text)
    letter = (match[1] or match[6] or "?").upper() if match else "?"
    return next((role for role, letters in _HEMISPHERES.items() if letter in letters), None)


def decimal_mark(texts: Sequence[str], delimiter: str, where: Where) -> str | None:
    """The one mark under which every number makes sense, or None if no number has a mark."""
    joined = "\n".join(texts)
    if "," not in joined:
        return "." if "." in joined else None
    numeric = (i for i, text in enumerate(texts) if looks_numeric(text.strip()))
    comma = next((i for i in numeric if "," in texts[i]), None)
    if comma is None:
        return "."

    def first_against(mark: str) -> int | None:
        # With no other mark and no second comma in a cell, no number can be against commas.
        if mark == "," and "." not in joined and not re.search(",[^,\n]*,", joined):
            return None
        wrong = (i for i, text in enumerate(texts) if not _PATTERNS[mark].fullmatch(text.strip()))
        return next((i for i in wrong if looks_numeric(texts[i].strip())), None)

    not_point, not_comma = first_against("."), first_against(",")
    if not_point is not None and not_comma is not None:
        raise ValueError(
            f"decimal commas and points are mixed: {where(not_point)}, but {where(not_comma)}"
        )
    if not_comma is not None:
        return "."
    # Semicolons are what spreadsheets write where the comma is decimal.
    if not_point is not None or (delimiter == ";" and "." not in joined):
        return ","
    raise ValueError(
        f"{where(comma)}, whose comma may be decimal or mark thousands: give --decimal"
    )


def _quickly(texts: Sequence[str], mark: str) -> Floats | None:
    """Plain numbers, or None. On such characters `float` is as strict as the pattern."""
    joined = "\n".join(texts)
    if not joined.encode(errors="replace").translate(None, b"-+0123456789eE \n" + mark.encode()):
        with contextlib.suppress(ValueError):
            lines = joined.replace(",", ".").split("\n") if mark == "," else texts
            values = np.fromiter(map(float, lines), float)
            if len(values) == len(texts) and not np.isinf(values).any():
                return values
    return None


def to_numbers(texts: Sequence[str], mark: str, where: Where, role: str | None = None) -> Floats:
    """Read numbers, with NaN for gaps, and angles too if `role` is "lon" or "lat"."""
    values = np.empty(len(texts))
    # One odd cell slows its own stretch alone.
    for start in range(0, len(texts), _STRETCH):
        stretch = texts[start : start + _STRETCH]
        if (found := _quickly(stretch, mark)) is not None:
            values[start : start + _STRETCH] = found
            continue
        for i, text in enumerate(map(str.strip, stretch), start):
            try:
                values[i] = _number(text, mark, role)
            except ValueError as error:
                raise ValueError(f"{where(i)}, {error}") from None
    return values


def _number(text: str, mark: str, role: str | None) -> float:
    if _PATTERNS[mark].fullmatch(text):
        if math.isinf(value := float(text.translate(_TO_FLOAT[mark]))):
            raise ValueError("which is too large")
        return value
    if is_missing(text):
        return math.nan
    match = None if looks_numeric(text) else _ANGLE.fullmatch(text)
    if match and role in _HEMISPHERES:
        return _degrees(match, _HEMISPHERES[role])
    advice = "; if it is an angle, give --lonlat" if match else ""
    raise ValueError(f"which is not a number with {mark!r} as its decimal mark{advice}")


def _degrees(match: re.Match[str], hemispheres: str) -> float:
    before, sign, *parts, after = match.groups()
    letter = (before or after or "").upper()
    if (before and after) or letter not in hemispheres:
        raise ValueError(f"whose hemisphere should be {' or '.join(hemispheres)}")
    negative = sign in ("-", "\u2212")
    if negative and letter:
        raise ValueError("which has both a minus sign and a hemisphere")
    sizes = [float(part.replace(",", ".")) for part in parts if part]
    if any(size > 60 for size in sizes[1:]) or any(size % 1 for size in sizes[:-1]):
        raise ValueError("which is not degrees, minutes and seconds")
    size = sum(size / 60**place for place, size in enumerate(sizes))
    return -size if negative or letter == hemispheres[1] else size
