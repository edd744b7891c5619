"""Columns with headings, from a file or a frame."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.tables.headings import plain_name
from rbfield.tables.numbers import decimal_mark, to_numbers


@dataclass(frozen=True, eq=False)
class Table:
    """A column is a list of texts, or an array of a frame's values. Row names are headed ""."""

    header: list[str]
    columns: list[Any]
    rows: Ints  # each row's line in the file, or its position in the frame
    delimiter: str = ""
    footer: int = 0  # lines that were left out after the last row

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "columns" not in state:  # format 1 held pairs of a number and a row
            numbers, rows = zip(*state["rows"], strict=True)
            columns = [[row[i] for row in rows] for i in range(len(state["header"]))]
            state = state | {"columns": columns, "rows": np.array(numbers)}
        vars(self).update(state)

    def find(self, name: str | int) -> int:
        """The column with this heading, as written or in any case, or at this position from 1."""
        if isinstance(name, str):
            for same in (str.strip, lambda text: text.strip().casefold(), plain_name):
                found = [i for i, own in enumerate(self.header) if same(own) == same(name)]
                if len(found) == 1:
                    return found[0]
            if found or not name.strip().isdecimal():
                raise ValueError(
                    f"{len(found)} columns are named {name!r}, among {self.header[:20]}"
                )
        if not 1 <= int(name) <= len(self.header):
            raise ValueError(f"there is no column {name}: they run from 1 to {len(self.header)}")
        return int(name) - 1

    def text(self, column: int) -> list[str]:
        """A column as text, without surrounding space."""
        values = self.columns[column]
        if isinstance(values, list):
            return list(map(str.strip, values))
        return ["" if value is None else str(value).strip() for value in values.tolist()]

    def _unstripped(self, column: int) -> list[str]:
        values = self.columns[column]
        return values if isinstance(values, list) else self.text(column)

    def is_text(self, column: int) -> bool:
        """Whether the column has yet to be read as numbers."""
        values = self.columns[column]
        return isinstance(values, list) or values.dtype.kind not in "biuf"

    def mark(self, columns: Sequence[int]) -> str | None:
        """The decimal mark of these columns, or None if they do not show one."""
        chosen, count = [i for i in columns if self.is_text(i)], len(self.rows)
        texts = list(itertools.chain.from_iterable(map(self._unstripped, chosen)))
        return decimal_mark(
            texts, self.delimiter, lambda k: self.cell(chosen[k // count], k % count)
        )

    def numbers(self, column: int, mark: str | None = None, role: str | None = None) -> Floats:
        """A column as numbers, with NaN for gaps."""
        if not self.is_text(column):
            return np.array(self.columns[column], float)
        mark = mark or self.mark([column]) or "."
        return to_numbers(self._unstripped(column), mark, lambda row: self.cell(column, row), role)

    def cell(self, column: int, row: int) -> str:
        """A cell and where it is, for a message."""
        text = str(self.columns[column][row]).strip()[:40]
        return (
            f"row {self.rows[row]}: {self.header[column][:40]} is {repr(text) if text else 'empty'}"
        )

    def take(self, rows: Ints) -> "Table":
        """The rows at these positions."""
        places = rows.tolist()
        columns = [
            [values[i] for i in places] if isinstance(values, list) else values[rows]
            for values in self.columns
        ]
        return replace(self, columns=columns, rows=self.rows[rows])
