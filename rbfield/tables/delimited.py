"""Rows whose fields are separated by a delimiter."""

import csv
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rbfield.tables.lines import is_rule
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table

# Rows are taken this many at a time, and looked at one by one only if some are unusual.
_STRETCH = 128
# A row that starts so may be empty, a comment or a rule.
_SUSPECT = re.compile(r"\n(?:[\s#=_*~:]|[-+][^\d.])")


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def fields(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The first row of these lines, and how many lines it takes."""
    reader = _reader(lines, delimiter)
    try:
        return [field.strip() for field in next(reader, [])], reader.line_num
    except csv.Error:
        return [], 1


def read_rows(
    header: list[str], lines: Sequence[str], first: int, delimiter: str, lenient: bool = False
) -> Table:
    """The table of `lines`, the first of which is line `first` of the file.

    A row of the wrong length is refused, or if `lenient` left out.
    """
    given = header
    while header and not header[-1]:
        header = header[:-1]
    sample = [row for line in lines[:200] if any(row := fields([line], delimiter)[0])]
    sample = [row for row in sample if not row[0].startswith("#")]
    header = ["", *header] if _has_row_names(sample, len(header), delimiter) else header
    # One flat list spares the garbage collector a million rows.
    cells: list[str] = []
    numbers, width, number = [np.empty(0, int)], len(header), first
    reader = _reader(lines, delimiter)
    try:
        while rows := list(itertools.islice(reader, _STRETCH)):
            flat, end = list(itertools.chain.from_iterable(rows)), first + reader.line_num
            regular = set(map(len, rows)) == {width} and end == number + len(rows)
            starts = "\n" + "\n".join(flat[::width]) + "\n"
            if regular and given[0] not in flat[::width] and not _SUSPECT.search(starts):
                cells += flat
                numbers.append(np.arange(number, end))
            else:
                for row in rows:
                    height = 1 + sum(field.count("\n") for field in row)
                    if _is_row(row, given, width, number, delimiter, lenient):
                        cells += row
                        numbers.append(np.array([number]))
                    number += height
            number = end
    except csv.Error as error:
        raise ValueError(f"a row from {number} on: {error}; is a quote left open?") from error
    columns = [cells[i::width] for i in range(width)]
    return Table(header, columns, np.concatenate(numbers), delimiter)


def _is_row(
    row: list[str], header: list[str], width: int, number: int, delimiter: str, lenient: bool
) -> bool:
    """Whether an unusual row holds a site. Its empty fields past `width` are removed."""
    texts = [field.strip() for field in row]
    if not any(texts) or texts == header or is_rule("".join(texts)):
        return False
    if texts[0].startswith("#") and (len(row) != width or delimiter == " "):
        return False
    if len(row) < width or any(texts[width:]):
        if lenient:
            return False
        raise ValueError(
            f"row {number} has {len(row)} fields, and the header {width}; look for a missing "
            f"value, an open quote or a stray {delimiter!r}"
        )
    # A quote left open swallows the rows after it into one field.
    if any("\n" in field and field.count(delimiter) >= width - 1 for field in row) and not lenient:
        raise ValueError(f"row {number} opens a quote that runs over other rows")
    del row[width:]
    return True


def _has_row_names(rows: list[list[str]], columns: int, delimiter: str) -> bool:
    """R's write.table gives row names no header. A decimal comma can look the same."""
    if any(len(row) != columns + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    counted = len(rows) > 1 and names == [str(i + 1) for i in range(len(rows))]
    if delimiter == "," and not counted:
        pairs = (pair for row in rows for pair in itertools.pairwise(row))
        if sum(looks_numeric(f"{a},{b}") for a, b in pairs) >= len(rows):
            return False
    return len(set(names)) == len(names)
