"""Match the names of stations, as people, R and spreadsheets rewrite them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base.checks import Ints
from rbfield.tables.frames import decoded

_ESCAPED = re.compile(r"^'(?=\s*[-=+@])")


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
