"""The cells of a table of maxima as numbers: their flags, codes for gaps, and stray values."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield.tables import doubts
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table

# Marks of an estimate or a provisional value. A letter that could be a unit is none of them.
_FLAGGED = re.compile(r"(.*\d) ?(?:[*+#?!\u2020\u2021]{1,3}|[AEePp]|\([A-Za-z]\))|[(\[](.*\d)[)\]]")
# In units of the width of a record's middle half, above and below that. Among 4,000 values, a GEV
# with a shape of 0.3 reaches about 18 above, and one of -0.4 about 2.5 below.
_FAR_ABOVE, _FAR_BELOW = 20, 4


def measurements(
    table: Table, columns: list[int], decimal: str | None, flags: bool = True
) -> Floats:
    """The columns as numbers, with NaN for gaps. `flags` are dropped with a warning, or refused."""
    cleaned, flagged = list(table.columns), []
    for i in filter(table.is_text, columns if flags else ()):
        cleaned[i] = texts = table.text(i)
        for row, text in enumerate(texts):
            match = None if text[-1:].isdigit() else _FLAGGED.fullmatch(text[:60])
            if match and looks_numeric(match[1] or match[2]):
                flagged.append((i, row))
                texts[row] = match[1] or match[2]
    if flagged:
        notes.warn(
            f"{table.cell(*flagged[0])}; {len(flagged):,} values are read without such a flag"
        )
    table = replace(table, columns=cleaned)
    mark = decimal or table.mark(columns) or "."
    values = np.column_stack([table.numbers(i, mark) for i in columns])
    if decimal is None:
        _refuse_thousands(table, columns, values, mark)
    return values


def _refuse_thousands(table: Table, columns: list[int], values: Floats, mark: str) -> None:
    """Numbers that all have three decimals, beside far larger ones that have none."""
    texts = np.array([table.text(i) for i in columns]).T
    marked = (np.char.find(texts, mark) >= 0) & ~np.isnan(values)
    whole = values[~marked & ~np.isnan(values) & ~doubts.is_code(values)]
    grouped = re.compile(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}")
    if not (whole.size and marked.any() and all(map(grouped.fullmatch, texts[marked].tolist()))):
        return
    if whole.max() < 1000 and np.median(whole) > 10 * np.median(values[marked]):
        row, at = np.argwhere(marked)[0]
        raise ValueError(
            f"{table.cell(columns[at], row)}, whose {mark!r} may mark thousands, since other "
            f"values are as large as {whole.max():g}: give the decimal mark with --decimal"
        )


def without_codes(values: Floats, where: Callable[[int, int], str], maxima: bool = True) -> Floats:
    """Years by stations, with NaN for codes such as -999. Other stray maxima are warned of."""
    codes = doubts.codes_among(values)
    suspects = (values < 0) | (values > 800)
    suspects[suspects] = doubts.is_code(values[suspects])
    for station in np.flatnonzero(suspects.any(axis=0)):
        codes[:, station] |= doubts.codes_among(values[:, station]) & suspects[:, station]
    if codes.any():
        notes.warn(
            f"{where(*np.argwhere(codes)[0])}, which is taken as a missing value; there are "
            f"{codes.sum():,} such codes: {notes.some(np.unique(values[codes]), '{:g}')}"
        )
        values = np.where(codes, np.nan, values)
    if maxima and (strays := np.argwhere(_astray(values))).size:
        listed = "; ".join(where(*at) for at in strays[:5])
        notes.warn(
            f"{len(strays):,} value(s) lie far outside their station's record, and are kept: "
            f"{listed}. Check them"
        )
    return values


def _astray(values: Floats) -> doubts.Flags:
    counts = (~np.isnan(values)).sum(axis=0)
    with warnings.catch_warnings(action="ignore"):  # of stations with no values
        low, middle, high = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0, method="nearest")
        # A short record's width may be small by chance: the others set a floor, and it is widened.
        width = np.fmax(high - low, np.nanmedian((high - low) / np.abs(middle)) * np.abs(middle))
        width = np.where((counts >= 5) & (width > 0), width * (1 + 12 / counts), np.inf)
        least = np.nanmin(np.where(values == 0, np.inf, values), axis=0)
    zero = (values == 0) & (least > 1.5 * width)
    return zero | (values > high + _FAR_ABOVE * width) | (values < low - _FAR_BELOW * width)
