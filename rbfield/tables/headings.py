"""What the heading of a column, or the name of an axis, says that it holds."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from rbfield.tables import units

# A comment sign before a name, or a unit after it.
_DECORATION = re.compile(r"^#\s*|\s*[(\[][^()\[\]]*[)\]]$")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*(?:[)\]]|$)")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_BEFORE = "(geo|geogr|dec|decimal|stn|sta|station|site|gauge|utm|coord)?"
_AFTER = "(dd|deg|dec|degrees|wgs|coord|coordinate|koord|utm|km)?"
_ROLES = {
    role: re.compile(f"{_BEFORE}(?:{stems}){_AFTER}")
    for role, stems in {
        "lon": "lons?|lng|long(?:i(?:t(?:u(?:d(?:es?|ine)?)?)?)?)?|lae?nge(?:ngrad)?|lengtegraad",
        "lat": "lats?|lati(?:t(?:u(?:d(?:es?|ine)?)?)?)?|breite(?:ngrad)?|breedtegraad",
        "x": "x|eastings?|rechtswert",
        "y": "y|northings?|hochwert",
        "z": "z",
    }.items()
}
_COMPASS = {"east": "x", "north": "y"}
_NEGATIVE = {"lon": {"w", "west"}, "lat": {"s", "south"}}
_DIRECTIONS = {"e", "east", "n", "north", "w", "west", "s", "south"}
_DEGREES = {"deg", "degree", "degrees", "dd", "dec", "decimal", "grad", "d"}
# With one of these a column is about a coordinate, and is not one.
_ABOUT = re.compile("err(or)?|ac[cy]|accuracy|uncertainty|sd|std|bnds|bounds|flag|name|res|size")
_PARTS = {"min": 60, "minute": 60, "minutes": 60, "sec": 3600, "second": 3600, "seconds": 3600}
_USUAL = {"lon", "long", "lng", "longitude", "lat", "latitude", "x", "y"}

_NAMES = ("name", "station", "site", "station_name", "station name", "station_id", "id")
_PLACE = (
    "(?:stations?|stat?|stn|site|gauge|gage|location|loc|place|point|poste?|estacion|stazione"
    "|messstellen?|pegel|well|sensor)"
)
_NAME = "(?:name?|nm|naam|navn|namn|nom|nome|nombre|label)"
_ID = "(?:id|identifier|no|nr|num|number|nummer|numero|code|cd|ref|reference|abbr|key|kennung)"
_NAME_HEADING = re.compile(f"{_PLACE}?{_NAME}|{_NAME}(?:{_PLACE}|usuel)")
_ID_HEADING = re.compile(
    f"{_PLACE}{_ID}?|{_ID}{_PLACE}?|(?:wmo|icao|usaf|wban|wigos|coop|synop|ghcn|grdc){_ID}?"
    "|(?:f|u|g|object)id|indicativo"
)
_YEAR = "years?|yr|yyyy|[wh]y|season|jahr|jaar|annee|anno|ano|rok"
_SURE_YEAR = re.compile(
    f"(?:water|hydro(?:logical)?|hyd|calendar|cal|model|wasser|abfluss|hydro)?(?:{_YEAR})|winter|summer"
)
_DATES = {"date", "dates", "datum", "dt", "datetime", "timestamp", "time", "fecha", "day"}
_AMOUNTS = re.compile(r"max|peak|amax|ams|rx|value|flow")
_COUNTS = re.compile(
    "(?:n|no|nr|num|number|count|of|obs|valid|missing|days?|year|month|hour|doy|data|complete(?:ness)?"
    "|coverage|flags?|qc|quality|code|rank)+"
)
_TIMES = {"t", "time", "date", "datetime", "timestamp", "year", "month", "day", "valid_time"}


class Heading(NamedTuple):
    """The heading of a coordinate. Two make a pair if their `rest` is the same."""

    role: str  # "lon", "lat", "x", "y" or "z"
    rest: tuple[str, ...]  # the words that tell one pair from another
    negative: bool  # it counts westwards or southwards
    part: int  # 1 for whole units, 60 for minutes, 3600 for seconds
    unit: str | None  # but for degrees


def plain_name(name: str) -> str:
    """A column's name, as it is compared."""
    return _DECORATION.sub("", name.strip()[:200]).casefold()


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text[:200]).encode("ascii", "ignore").decode()
    return [word.lower() for word in _WORD.findall(plain)]


def _units_in_brackets(heading: str) -> list[str]:
    return [text.strip("()[]") for text in _BRACKETS.findall(heading)]


@functools.lru_cache(4096)
def coordinate(heading: str) -> Heading | None:
    """What coordinate this is, whatever its prefix, unit or cut end."""
    bare = plain_name(heading)
    words = [bare] if bare in _USUAL else _words(_BRACKETS.sub(" ", heading))
    found = [
        (word, role, match)
        for word in words
        for role, pattern in _ROLES.items()
        if (match := pattern.fullmatch(word))
    ]
    if len(found) == 1:
        word, role, match = found[0]
        rest = [*filter(None, match.groups()), *(other for other in words if other != word)]
    elif not found and words[:1] and words[0] in _COMPASS:
        role, rest = _COMPASS[words[0]], words[1:]
    else:
        return None
    if any(map(_ABOUT.fullmatch, rest)):
        return None
    every = [*rest, *_words(" ".join(_BRACKETS.findall(heading)))]
    angular = role in _NEGATIVE
    parts = [_PARTS[word] for word in every if angular and word in _PARTS]
    # "(deg min sec)" describes one column, and "lat_min" is a column of its own.
    part = parts[0] if len(parts) == 1 and not _DEGREES.intersection(every) else 1
    # Beside an angle, m is minutes.
    named = {word: units.known(word) for word in [*every, *_units_in_brackets(heading)]}
    named = {word: unit for word, unit in named.items() if unit and (unit == "rad" or not angular)}
    ignored = {*named, *(_DIRECTIONS | _DEGREES | set(_PARTS) if angular else ())}
    directions = _DIRECTIONS.intersection(every)
    if "d" in every and "m" in every:  # as in "(d:m:s)", whose s is not south
        directions -= {"s"}
    return Heading(
        role,
        tuple(word for word in rest if word not in ignored),
        angular and bool(directions) and directions <= _NEGATIVE[role],
        part,
        next(reversed(named.values()), None),
    )


def role(heading: str) -> str | None:
    """ "lon", "lat", "x", "y", "z" or None."""
    return found.role if (found := coordinate(heading)) else None


def pairs(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of each (longitude, latitude) or (x, y). The usual names exclude all others."""
    found = [(i, own) for i, name in enumerate(headings) if (own := coordinate(name))]
    found = [(i, own) for i, own in found if own.part == 1]
    every = [
        (i, j, first.rest == second.rest)
        for i, first in found
        for j, second in found
        if (first.role, second.role) in (("lon", "lat"), ("x", "y"))
    ]
    usual = [(i, j) for i, j, _ in every if {plain_name(headings[k]) for k in (i, j)} <= _USUAL]
    return usual or [(i, j) for i, j, alike in every if alike]


def name_columns(headings: Sequence[str], names_first: bool = False) -> list[int]:
    """The columns whose headings promise names or ids, the best first."""
    plain = [plain_name(name) for name in headings]
    joined = ["".join(_words(name)) for name in plain]
    usual = [plain.index(name) for name in _NAMES if name in plain]
    names = [i for i, name in enumerate(joined) if _NAME_HEADING.fullmatch(name)]
    ids = [i for i, name in enumerate(joined) if _ID_HEADING.fullmatch(name) and name != "loc"]
    ids += [i for i, name in enumerate(headings) if _words(name)[-1:] == ["id"]]
    return list(dict.fromkeys([*names * names_first, *usual, *names, *ids]))


def is_row_names(heading: str) -> bool:
    """Whether this is how R or pandas head the names of rows."""
    return plain_name(heading) in ("", "unnamed: 0", "index")


def is_time(heading: str) -> bool:
    """Whether this names a time."""
    return plain_name(heading) in _TIMES


def is_year(heading: str, surely: bool = False) -> bool:
    """Whether a table of maxima may name its years so; or with `surely`, nothing else."""
    words = _words(_BRACKETS.sub(" ", heading))
    if surely:
        return bool(_SURE_YEAR.fullmatch("".join(words))) or plain_name(heading) in ("t", "time")
    return is_time(heading) or any(map(_SURE_YEAR.fullmatch, words))


def is_date(heading: str) -> bool:
    """Whether this may head dates."""
    words = _words(_BRACKETS.sub(" ", heading))
    return bool(_DATES.intersection(words)) and not any(map(str.isdecimal, words))


def is_amount(heading: str) -> bool:
    """Whether this speaks of a maximum."""
    return bool(_AMOUNTS.search(plain_name(heading)))


def is_count(heading: str) -> bool:
    """Whether this heads a count, a flag or a part of a date, which no maximum is."""
    return bool(_COUNTS.fullmatch("".join(_words(plain_name(heading)))[:40]))


def part_of(degrees: Heading, heading: str) -> int | None:
    """60 or 3600, if this heads the minutes or seconds that go with a column of degrees."""
    own = coordinate(heading)
    if own is None:
        return _PARTS.get(plain_name(heading))
    return own.part if own.part > 1 and own[:2] == degrees[:2] else None


def is_hemisphere(heading: str) -> bool:
    """Whether a column after a coordinate, with this heading, may hold its hemisphere."""
    pattern = r"|column\d+|.*(?:hem|hemi|hemis|hemisphere|dir|direction|ns|ew|we)\d?|(?:lat|lon).*h"
    return bool(re.fullmatch(pattern, "".join(_words(heading))))
