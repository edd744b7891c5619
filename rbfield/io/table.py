"""Find the delimiter, the header and the rows of a text table."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from rbfield.io.numbers import Cell, looks_numeric

MOST_ROWS = 1_000_000

_DELIMITERS = ",;\t| "
_LINES_BEFORE_HEADER = 100
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")
# A comment sign before a name, or a unit after it.
_DECORATION = re.compile(r"^#\s*|\s*[(\[][^()\[\]]*[)\]]$")


def plain_name(name: str) -> str:
    """A column's name, as it is compared."""
    return _DECORATION.sub("", name.strip()[:200]).casefold()


@dataclass(frozen=True)
class Table:
    """Rows of equal length, each with its number in the file. Row names have the header ""."""

    header: list[str]
    rows: list[tuple[int, list[str]]]
    delimiter: str

    def find(self, name: str) -> int:
        """The position of the column with this name, in any letter case."""
        found = [i for i, own in enumerate(self.header) if plain_name(own) == plain_name(name)]
        if len(found) != 1:
            raise ValueError(f"{len(found)} columns are named {name!r}, among {self.header[:20]}")
        return found[0]

    def cells(self, column: int) -> list[Cell]:
        return [Cell(number, self.header[column], row[column]) for number, row in self.rows]


def _parse(lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = skipped + 1
    try:
        for row in reader:
            yield number, [field.strip() for field in row]
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number}: {error}; is a quote left open?") from error


def read_table(lines: list[str], is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """Skip to the first row that `is_header` accepts, and read what follows it."""
    # Spaces come last, since a title may well hold the words x and y.
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1]):
        for start, delimiter in itertools.product(range(_LINES_BEFORE_HEADER), delimiters):
            for _, header in itertools.islice(
                _parse(lines[start : start + 4], delimiter, start), 1
            ):
                if is_header([plain_name(name) for name in header]):
                    return _table(_parse(lines[start:], delimiter, start), delimiter)
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        raise ValueError("the file is empty")
    raise ValueError(f"no header row names the columns {wanted}; the file starts {first[:80]!r}")


def _table(parsed: Iterator[tuple[int, list[str]]], delimiter: str) -> Table:
    header = next(parsed)[1]
    header = header[1:] if delimiter == " " and header[0] == "#" else header
    rows = []
    for number, row in parsed:
        comment = bool(row) and row[0].startswith("#") and len(row) != len(header)
        if any(row) and row != header and not comment:
            rows.append((number, row))
        if len(rows) > MOST_ROWS:
            raise ValueError(f"a site file may hold at most {MOST_ROWS:,} rows")
    if not rows:
        raise ValueError("there is a header, but no site")
    if len(rows) > 1 and any(field.casefold().rstrip(":") in _TOTALS for field in rows[-1][1]):
        raise ValueError(f"row {rows[-1][0]} looks like a total, not a site: delete or rename it")
    while not header[-1]:
        header.pop()
    if _has_row_names(rows, len(header), delimiter):
        header.insert(0, "")
    for number, row in rows:
        if len(row) < len(header) or any(row[len(header) :]):
            raise ValueError(
                f"row {number} has {len(row)} fields, and the header {len(header)}; look for a "
                f"missing value, an open quote or a stray {delimiter!r}"
            )
        # A quote left open swallows the rows after it into one field.
        if any(field.count("\n") and field.count(delimiter) >= len(header) for field in row):
            raise ValueError(f"row {number} opens a quote that runs over other rows")
    return Table(header, rows, delimiter)


def _has_row_names(rows: list[tuple[int, list[str]]], columns: int, delimiter: str) -> bool:
    """R's write.table gives row names no header. A decimal comma can look the same."""
    if any(len(row) != columns + 1 for _, row in rows) or not any(row[-1] for _, row in rows):
        return False
    names = [row[0] for _, row in rows]
    counted = len(rows) > 1 and names == [str(i + 1) for i in range(len(rows))]
    if delimiter == "," and not counted:
        pairs = (pair for _, row in rows for pair in itertools.pairwise(row))
        if sum(looks_numeric(f"{a},{b}") for a, b in pairs) >= len(rows):
            return False
    return len(set(names)) == len(names)
