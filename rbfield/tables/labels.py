"""Match the names of stations, as people, R and spreadsheets rewrite them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base.checks import Ints
from rbfield.tables.frames import decoded

_ESCAPED = re.compile(r"^'(?=\s*[-=+@])")
_UNIT_AFTER = re.compile(
    r"\s*[(\[][^()\[\]]*[)\]]$|[ _./]+(mm|cm|m|in|m3/?s|m/?s|cfs|kt)\.?$", re.I
)


def as_label(label: Any) -> str:
    """An id is the same as text or as a number, which drops its leading zeros."""
    text = str(int(label) if isinstance(label, float) and label.is_integer() else decoded(label))
    text = " ".join(_ESCAPED.sub("", text).split())
    return text.lstrip("0") if text.isdecimal() else text


def loosely(label: Any) -> str:
    """In any case, and as R's make.names leaves it: with dots, and an X before a digit or sign."""
    dotted = re.sub(r"[\W_]", ".", unicodedata.normalize("NFC", as_label(label)).casefold())
    return as_label(re.sub(r"^x(?=[\d.])", "", dotted))


def match(labels: Sequence[Any], wanted: Sequence[Any]) -> Ints:
    """The place of each of `wanted` among `labels`: -1 if it has none, and -2 if several.

    A looser spelling counts only between labels that a stricter one has left over, and only where
    it leaves no choice.
    """
    places = np.full(len(wanted), -1)
    for same in (lambda label: label, as_label, loosely):
        left = np.flatnonzero(places == -1).tolist()
        if not left:
            break
        taken, found = set(places.tolist()), dict[Any, int]()
        for i, label in enumerate(labels):
            if i not in taken:
                found[same(label)] = -2 if same(label) in found else i
        claimants: dict[Any, Any] = {}
        for i in left:
            if (
                claimants.setdefault(key := same(wanted[i]), wanted[i]) != wanted[i]
                and key in found
            ):
                found[key] = -2
        places[left] = [found.get(same(wanted[i]), -1) for i in left]
    return places


def without_unit(heading: str) -> str:
    """Return a station's name without the unit after it, as in "Ashford (mm)" or "Ashford_mm"."""
    return _UNIT_AFTER.sub("", heading)


class Roster:
    """The names and ids of the sites, by which a file's stations are recognised.

    `names` has one name a site, from the first list that tells them all apart.
    """

    _SPELLINGS = (str, as_label, loosely)  # from the strictest

    def __init__(self, lists: Sequence[Sequence[Any]]) -> None:
        distinct = [own for own in lists if len(set(own)) == len(own)]
        self.names = [str(decoded(name)) for name in (distinct or lists or [[]])[0]]
        self._sites: list[dict[str, set[int]]] = []
        for spelling in self._SPELLINGS:
            for own in lists:
                self._sites.append({})
                for site, label in enumerate(own):
                    self._sites[-1].setdefault(spelling(label), set()).add(site)

    def __bool__(self) -> bool:
        return bool(self.names)

    def _candidates(self, text: str) -> set[int]:
        if not (text and self.names):
            return set()
        lists = len(self._sites) // len(self._SPELLINGS)
        keys = (key for spelling in self._SPELLINGS for key in [spelling(text)] * lists)
        found = (own[key] for own, key in zip(self._sites, keys, strict=True) if key in own)
        return next(found, set())

    def name_of(self, text: str, units: bool = False) -> str | None:
        """Return the name of the site that a text means. With `units`, one may follow it."""
        sites = self._candidates(text) or self._candidates(without_unit(text) if units else "")
        if len(sites) > 1:
            return text
        return self.names[min(sites)] if sites else None

    def is_shared(self, text: str) -> bool:
        """Return whether several sites go by this text."""
        return len(self._candidates(text)) > 1

    def named_in(self, file_name: str) -> str | None:
        """Return the one site that a file's name holds, alone or among other words."""
        stem = re.sub(r"(\.[A-Za-z]\w{1,3})+$", "", file_name)
        words = re.split(r"[\W_]+", stem)
        runs = [
            "_".join(words[i:j]) for i in range(len(words)) for j in range(i + 1, len(words) + 1)
        ]
        for parts in ([stem], runs, re.findall(r"\d+", stem)):
            if found := {name for part in parts if (name := self.name_of(part))}:
                return found.pop() if len(found) == 1 else None
        return None

    def only(self) -> str | None:
        """Return the site's name, if there is just one."""
        return self.names[0] if len(self.names) == 1 else None

    def spellings(self) -> set[str]:
        """Return every name and id, loosely."""
        return {key for own in self._sites[2 * len(self._sites) // 3 :] for key in own}
