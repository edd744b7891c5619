"""Numbers as spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbfield._base.checks import Floats


class Cell(NamedTuple):
    """A field of a file, and where it is."""

    row: int
    column: str
    text: str

    def __str__(self) -> str:
        return f"row {self.row}: {self.column[:40]} is {self.text[:40]!r}"


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+)"
    number = rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(number, re.ASCII)


_PATTERNS = {".": _pattern(".", ",\u00a0\u202f"), ",": _pattern(",", ".\u00a0\u202f")}


def looks_numeric(text: str) -> bool:
    """Whether this is a number under either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def decimal_mark(cells: Sequence[Cell], delimiter: str) -> str:
    """The one mark under which every number makes sense."""
    commas = [cell for cell in cells if "," in cell.text and looks_numeric(cell.text)]
    if not commas:
        return "."
    numeric = [cell for cell in cells if looks_numeric(cell.text)]
    against = {
        mark: next((cell for cell in numeric if not pattern.fullmatch(cell.text)), None)
        for mark, pattern in _PATTERNS.items()
    }
    if against["."] and against[","]:
        raise ValueError(f"decimal commas and points are mixed: {against['.']}, but {against[',']}")
    if against[","]:
        return "."
    # Semicolons are what spreadsheets write where the comma is decimal.
    if against["."] or (delimiter == ";" and not any("." in cell.text for cell in numeric)):
        return ","
    raise ValueError(f"{commas[0]}, whose comma may be decimal or mark thousands: give --decimal")


def to_numbers(cells: Sequence[Cell], mark: str) -> Floats:
    """Read finite numbers, or name the first cell that is not one."""
    table = dict.fromkeys(map(ord, ".,'\u2019 \t\n\r\f\v\u00a0\u202f"), "")
    table |= {ord(mark): ".", 0x2212: "-"}
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        if not cell.text:
            raise ValueError(f"row {cell.row}: {cell.column} is empty")
        if not _PATTERNS[mark].fullmatch(cell.text):
            raise ValueError(f"{cell}, which is not a number with {mark!r} as its decimal mark")
        values[i] = float(cell.text.translate(table))
        if math.isinf(values[i]):
            raise ValueError(f"{cell}, which is too large")
    return values
