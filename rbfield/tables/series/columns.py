"""Split the rows of a table of days into columns, by pandas, and account for every line."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.tables.delimited import fields
from rbfield.tables.lines import is_blank, is_comment, is_rule, uncommented
from rbfield.tables.measurements import measurements
from rbfield.tables.numbers import decimal_mark, looks_numeric
from rbfield.tables.series.layout import Layout
from rbfield.tables.series.times import is_date
from rbfield.tables.table import Table

_BYTES_AT_ONCE = 2**22
_GAPS = ["", "NA", "NaN", "nan"]
_TRACE = re.compile(r"t|tr|trace|trc", re.I)


class Coded(NamedTuple):
    """A column of text: its different texts in the order of the file, and each row's among them."""

    texts: list[str]
    codes: Ints

    def each(self, values: Any) -> Any:
        """Return, for each row, the value that belongs to its text."""
        return np.asarray(values)[self.codes]


@dataclass(frozen=True, eq=False)
class Columns:
    """The rows of a table. `lines` has each one's line in the file, from 1."""

    header: list[str]
    frame: Any
    lines: Ints
    delimiter: str
    decimal: str | None
    skipped: int  # lines that hold no row, other than blank ones

    def cell(self, column: int, row: int) -> str:
        """Return a cell and where it is, for a message."""
        text = str(self.frame[column].iloc[row]).strip()[:40]
        shown = repr(text) if text else "empty"
        return f"row {self.lines[row]}: {self.header[column][:40]} is {shown}"

    def coded(self, column: int) -> Coded:
        pandas = checks.optional("pandas", "pandas")
        codes, found = pandas.factorize(self.frame[column], use_na_sentinel=False)
        texts = ["" if each != each else str(each).strip() for each in found.tolist()]
        if self.frame[column].dtype.kind == "f":
            texts = [text.removesuffix(".0") for text in texts]
        return Coded(texts, codes.astype(np.int32))

    def numbers(self, column: int, rows: Any) -> tuple[Floats, int]:
        """Return these rows of a column as numbers, and how many were traces, which are 0."""
        series = self.frame[column]
        if series.dtype.kind in "iuf":
            return series.to_numpy(float)[rows], 0
        pandas = checks.optional("pandas", "pandas")
        codes, found = pandas.factorize(series.to_numpy(object)[rows], use_na_sentinel=False)
        is_text = np.array([not isinstance(each, float | int) or each is True for each in found])
        values = np.where(is_text, 0, found).astype(float)
        traces = is_text & [bool(_TRACE.fullmatch(str(each).strip())) for each in found]
        if (left := np.flatnonzero(is_text & ~traces)).size:
            first_rows = np.unique(codes, return_index=True)[1][left]
            texts = [str(each) for each in found[left]]
            table = Table(
                [self.header[column]], [texts], self.lines[rows][first_rows], self.delimiter
            )
            values[left] = measurements(table, [0], self.decimal)[:, 0]
        return values[codes], int(traces[codes].sum())


def split(data: bytes, layout: Layout, numeric: Sequence[int], decimal: str | None) -> Columns:
    """Return the columns under the header. Those not in `numeric` stay text."""
    pandas = checks.optional("pandas", "pandas")
    start, first_line = (
        sum(len(line.encode()) for line in layout.preamble),
        len(layout.preamble) + 1,
    )
    pieces, lines, width, skipped = _rows(data, start, first_line, layout, max(numeric, default=0))
    cells = [row[i] for row in layout.sample for i in numeric]
    mark = decimal or decimal_mark(cells, layout.delimiter, lambda k: f"a value is {cells[k]!r}")
    # A long table repeats its stations and dates, and a wide one has each date once.
    text = "category" if len(numeric) == 1 else object
    with warnings.catch_warnings(action="ignore"):  # of columns that hold both numbers and words
        try:
            frame = pandas.read_csv(
                io.BytesIO(b"".join(pieces)),
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                header=None,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(sorted(set(range(width)) - set(numeric)), text),
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, _GAPS),
                skipinitialspace=True,
                skip_blank_lines=False,
                decimal=mark or ".",
            )
        except pandas.errors.ParserError as error:
            raise ValueError(
                f"its rows cannot be told apart; is a quote left open? ({error})"
            ) from None
    if len(frame) != len(lines):
        raise ValueError("a quote runs over several rows")
    return Columns(layout.header, frame, lines, layout.delimiter, mark, skipped)


def _rows(
    data: bytes, start: int, line: int, layout: Layout, last_needed: int
) -> tuple[list[Any], Ints, int, int]:
    """Return the stretches of `data` that are rows, their lines and width, and the lines skipped.

    pandas fills a short row with gaps, which would move values to other stations unseen. So the
    fields of every line are counted here, and a line with another count is looked at.
    """
    pieces, numbers, width, skipped = [], [], len(layout.header), 0
    time_heading = layout.header[min(layout.times.values())].encode() * layout.has_header
    view = memoryview(data)
    while start < len(data):
        end = data.find(b"\n", start + _BYTES_AT_ONCE) + 1 or len(data)
        block = np.frombuffer(view[start:end], np.uint8)
        ends = np.flatnonzero(block == ord("\n")) + 1
        starts = np.append(0, ends[:-1])
        odd = _field_counts(block, starts, layout.delimiter) != len(layout.header)
        odd |= np.isin(block[starts], list(b"#" + layout.delimiter.strip().encode()))
        if time_heading:
            found = re.finditer(re.escape(time_heading), view[start:end])
            odd[np.searchsorted(ends, [match.start() for match in found], "right")] = True
        kept, taken = np.ones(len(ends), bool), 0
        for at in np.flatnonzero(odd).tolist():
            text = data[start + starts[at] : start + ends[at]].decode()
            row = _as_row(text, line + at, layout, last_needed)
            width = max(width, len(row))
            if not row:
                _refuse_broken_row(data, start + starts[at], text, line + at, layout.delimiter)
                kept[at], skipped = False, skipped + (not is_blank(text))
                pieces.append(view[start + taken : start + starts[at]])
                taken = ends[at]
        pieces.append(view[start + taken : end])
        numbers.append((line + np.flatnonzero(kept)).astype(np.int32))
        start, line = end, line + len(ends)
    return pieces, np.concatenate(numbers), width, skipped


def _refuse_broken_row(data: bytes, start: int, text: str, line: int, delimiter: str) -> None:
    """Refuse a line that opens a quote, if the line that closes it is the rest of a row."""
    if is_comment(text) or text.count('"') % 2 == 0:
        return
    closing = data.find(b'"', start + len(text.encode()))
    if closing < 0 or data[closing + 1 : closing + 2] != delimiter.encode():
        return
    rest = data[closing + 1 : data.find(b"\n", closing) + 1 or len(data)].decode()
    if any(is_date(cell) or looks_numeric(cell) for cell in fields([rest], delimiter)[0]):
        raise ValueError(
            f"row {line} opens a quote that a later line closes, at {text.strip()[:40]!r}: write "
            "each row on one line"
        )


def _field_counts(block: Any, starts: Ints, delimiter: str) -> Ints:
    if delimiter == " ":
        inked = block > ord(" ")
        marks = inked & ~np.append(False, inked[:-1])
    else:
        marks = block == ord(delimiter)
    if (quotes := block == ord('"')).any():
        marks &= ~np.logical_xor.accumulate(quotes) | quotes
    counts = np.diff(np.searchsorted(np.flatnonzero(marks), np.append(starts, len(block))))
    return counts + (delimiter != " ")


def _as_row(text: str, line: int, layout: Layout, last_needed: int) -> list[str]:
    """Return the fields of an unusual line if it is a row, and none if it holds no data."""
    header, row = layout.header, fields([uncommented(text)], layout.delimiter)[0]
    names = [name.casefold() for name in header if name]
    own = [cell.casefold() for cell in row if cell]
    if own == names or is_blank(text) or is_rule(text):
        return []
    time_heading = header[min(layout.times.values())].casefold()
    is_spaced = layout.delimiter == " "
    is_as_wide = len(row) == len(header) or (not is_spaced and len(own) > 1 and own[0] == names[0])
    if time_heading in own and is_as_wide:
        raise ValueError(
            f"row {line} is a second header with other columns, {notes.some(row)}: give each "
            "table a file of its own"
        )
    if is_comment(text):
        return []
    if last_needed < len(row) and not any(row[len(header) :]):
        return row
    at = layout.times.get("date", layout.times.get("year", 0))
    dated = at < len(row) and (is_date(row[at]) or ("year" in layout.times and row[at].isdecimal()))
    if (dated and len(row) > 1) or is_date(text.strip()):
        raise ValueError(
            f"row {line} has {len(row)} fields, and the header {len(header)}; look for a missing "
            f"value, an open quote or a stray {layout.delimiter!r}"
        )
    return []
