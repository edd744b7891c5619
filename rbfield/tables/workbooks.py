"""A workbook's sheet as lines of text, so that the rules of text files serve it too."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from rbfield._base import checks, notes

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def sheet_lines(data: bytes, most_bytes: int) -> list[str]:
    """The first sheet that holds anything. Any others that do are named in a warning."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            sheets = _xlsx(data, most_bytes) if data.startswith(ZIP) else _xls(data)
            filled = {name: lines for name, rows in sheets if (lines := _lines(rows, most_bytes))}
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each library has many kinds of its own
        raise ValueError(
            f"this archive cannot be read as a workbook ({error}): save it as CSV"
        ) from None
    if data.startswith(ZIP):
        _warn_of_formulas(zipfile.ZipFile(io.BytesIO(data)))
    first, *others = filled or [""]
    if others:
        notes.warn(f"the sheet {first!r} is read, and these are left out: {notes.some(others)}")
    return filled.get(first, [])


def _xlsx(data: bytes, most_bytes: int) -> list[tuple[str, Iterable[Any]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it is not one of Excel's")
        if sum(each.file_size for each in archive.infolist()) > 8 * most_bytes:
            raise ValueError("it is too large")
    load = checks.optional("openpyxl", "excel").load_workbook
    sheets = load(io.BytesIO(data), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return [(sheet.title, sheet.values) for sheet in sheets]


def _warn_of_formulas(archive: zipfile.ZipFile) -> None:
    """A program that writes formulas stores no results for them, and such cells read as empty."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            cells = [cell.decode() for cell in _UNCOMPUTED.findall(archive.read(name))]
            if cells:
                notes.warn(
                    f"{len(cells):,} cell(s) hold a formula with no stored value, and are read as "
                    f"gaps: {notes.some(cells, '{}')}. Open and save the workbook in a spreadsheet"
                )


def _xls(data: bytes) -> list[tuple[str, Iterable[Any]]]:
    xlrd = checks.optional("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=data)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return [(each.name, (map(value, row) for row in each.get_rows())) for each in book.sheets()]


def _lines(rows: Iterable[Any], most_bytes: int) -> list[str]:
    cells = [
        ["" if v is None else str(v).removesuffix(".0" * isinstance(v, float)) for v in row]
        for row in rows
    ]
    width = max((i + 1 for row in cells for i, text in enumerate(row) if text), default=0)
    if width * len(cells) > most_bytes:
        raise ValueError("it is too large")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows((row + [""] * width)[:width] for row in cells)
    return io.StringIO(text.getvalue(), newline=None).readlines() if width else []
