"""Units of length and angle, however they are spelt."""

import re

_METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "us-ft": 1200 / 3937}
_METRES |= {"mi": 1609.344, "nmi": 1852.0}
_SPELLINGS = {
    "m": "m|met(?:re|er)s?",
    "km": "kms?|kilomet(?:re|er)s?",
    "cm": "cm|centimet(?:re|er)s?",
    "mm": "mm|millimet(?:re|er)s?",
    "ft": "ft|f(?:oo|ee)t|internationalf(?:oo|ee)t",
    "us-ft": "usft|ftus|ussurveyf(?:oo|ee)t",
    "mi": "mi|miles?",
    "nmi": "nmi|nauticalmiles?",
    "rad": "rad|radians?",
    "hPa": "hpa|mb|mbar|millibars?",
    "Pa": "pa",
}
_MEASURE = re.compile(
    r"(?:0\.0*1 ?)?(?:(?:milli|centi)?met(?:re|er)s?|inch(?:es)?|knots?|kts?|cfs|hpa|km/h|mph"
    r"|(?:mm|cm|m3|m\u00b3|ft3|ft|in|m|l)(?: ?/ ?(?:s|h|hr|d|day)| (?:s|h|d|day)-1)?"
    r"|(?:\u00b0|deg(?:rees?)? ?)[CF](?:elsius)?)",
    re.I,
)
_TIME = re.compile(r"(?:s|secs?|seconds?|min|minutes?|h|hrs?|hours?|d|days?|years?)(?: since .*)?")


def known(unit: object) -> str | None:
    """The short name of a unit of length, of pressure or the radian; or None."""
    plain = re.sub(r"[\s_-]", "", str(unit)).lower()
    return next((name for name, forms in _SPELLINGS.items() if re.fullmatch(forms, plain)), None)


def metres_in(unit: object) -> float | None:
    """The size of a unit of length, such as "Meter" or "100 km"; None for any other."""
    count, name = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?)?(.*)", str(unit), re.S).groups()  # type: ignore[union-attr]
    size = _METRES.get(known(name) or "")
    return size and size * float(count or 1)


def of_space(unit: object) -> str | None:
    """A coordinate's unit by its short name, or None if it says nothing or is one of time."""
    text = str(unit or "").strip()
    if text.lower() in ("", "1", "-", "none", "unknown", "index") or _TIME.fullmatch(text.lower()):
        return None
    return known(text) or text


def common(names: list[str], units: list[str | None]) -> str | None:
    """The one unit of planar coordinates, where any of them has one."""
    found = {metres_in(unit) or unit: unit for unit in units if unit}
    if len(found) > 1:
        listed = ", ".join(f"{n} in {u}" for n, u in zip(names, units, strict=True) if u)
        raise ValueError(f"the coordinates are in different units, {listed}: convert them to one")
    if "rad" in found:
        raise ValueError(
            f"{names} are in radians, and are not longitude and latitude: project them"
        )
    return next(iter(found.values()), None)


def in_heading(heading: str) -> str | None:
    """The unit of a measurement that a heading is, or ends with, as in "rain (millimetres)"."""
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]$", heading.strip())
    text = bracketed[1].strip() if bracketed else re.split(r"[ _]", heading.strip())[-1]
    if not _MEASURE.fullmatch(text) or (not bracketed and len(text) < 2):
        return None
    return known(text) or text


def in_legend(heading: str, lines: list[str]) -> str | None:
    """The unit that a line such as "RR : rain in 0.1 mm" gives a column."""
    entry = re.compile(
        rf"[\W\d]*{re.escape(heading)}\s*[:=].*?\bin ({_MEASURE.pattern})(?!\w)", re.I
    )
    return next((match[1] for line in lines if (match := entry.match(line[:500]))), None)
