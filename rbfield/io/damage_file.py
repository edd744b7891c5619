"""Read a damage curve, by the rules of site files."""

import os
import re
from dataclasses import replace

import numpy as np

from rbfield._base.checks import Floats
from rbfield.tables import headings
from rbfield.tables.delimited import fields, read_rows
from rbfield.tables.lines import footer_start, is_blank, is_comment
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table
from rbfield.tables.text import read_lines

_SHARE = re.compile(r"damage|loss|share|ratio|fraction|mdr|mdd|percent|%", re.I)
_PERCENT = re.compile(r"%|per ?cent|pct", re.I)


def read_damage(
    path: str | os.PathLike[str], encoding: str | None, decimal: str | None
) -> tuple[Floats, Floats]:
    """Return rising levels, and the share of the value that is lost at each."""
    try:
        table = _table(read_lines(path, encoding))
        level, share = _columns(table)
        marked = [text.endswith("%") for text in table.text(share)]
        cells = [
            [text.removesuffix("%").strip() for text in table.text(i)]
            for i in range(len(table.header))
        ]
        table = replace(table, columns=cells)
        mark = decimal or table.mark([level, share])
        levels, shares = table.numbers(level, mark), table.numbers(share, mark)
        for column, values in ((level, levels), (share, shares)):
            if np.isnan(values).any():
                raise ValueError(
                    f"{table.cell(column, int(np.isnan(values).argmax()))}, not a number"
                )
        shares = shares / np.where(
            np.array(marked) | bool(_PERCENT.search(table.header[share])), 100, 1
        )
        if shares.max() > 1 or shares.min() < 0:
            raise ValueError(
                f"{table.cell(share, int(np.abs(shares - 0.5).argmax()))}, and a share lies from 0 "
                "to 1. If these are percentages, put % in their heading"
            )
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    step = -1 if levels[0] > levels[-1] else 1
    return levels[::step], shares[::step]


def _is_number(cell: str) -> bool:
    return looks_numeric(cell.removesuffix("%").strip())


def _table(lines: list[str]) -> Table:
    """Return the table that begins at the first line with two numbers, under any header."""
    for delimiter in ";\t|, ":
        rows = [[] if is_comment(line) else fields([line], delimiter)[0] for line in lines[:100]]
        starts = [at for at, row in enumerate(rows) if sum(map(_is_number, row)) >= 2]
        if not starts:
            continue
        start, width = starts[0], len(rows[starts[0]])
        above = [line for line in lines[:start] if not is_blank(line)][-1:]
        header = fields(above, delimiter)[0]
        if any(map(_is_number, header)) and len(header) == width:
            raise ValueError(f"{above[0].strip()[:60]!r} is neither a header nor two numbers")
        header = header if len(header) == width else [f"column {i + 1}" for i in range(width)]
        body = lines[start:]
        return read_rows(header, body[: footer_start(body, delimiter)], start + 1, delimiter)
    raise ValueError("no rows hold a level and a share")


def _columns(table: Table) -> tuple[int, int]:
    """Return the columns of the levels and the shares: by their headings, or in that order."""
    numeric = [i for i in range(len(table.header)) if any(map(_is_number, table.text(i)))]
    if len(numeric) > 2:
        numeric = [i for i in numeric if not headings.is_row_names(table.header[i])]
    if len(numeric) != 2:
        raise ValueError(
            "it needs two columns of numbers, levels and shares, and has "
            f"{[table.header[i] for i in numeric]}"
        )
    first, second = (bool(_SHARE.search(table.header[i])) for i in numeric)
    return (numeric[1], numeric[0]) if first and not second else (numeric[0], numeric[1])
