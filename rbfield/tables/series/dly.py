"""GHCN's .dly files: a line for each station, month and element, with 31 values and their flags."""

import re

import numpy as np

from rbfield._base.budget import Budget
from rbfield.tables.series.reading import Choices, chosen_element, ghcn_units, note_failures
from rbfield.tables.series.sheet import Sheet, pivot
from rbfield.tables.series.times import from_parts

_LINE = re.compile(rb"\s*[A-Z]{2}[\w-]{9}\d{4}[01]\d[A-Z][A-Z\d*]{3}([ \d-]{4}\d...){20}")
_DAY = np.dtype([("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")])
_MONTH = np.dtype(
    [("station", "S11"), ("year", "S4"), ("month", "S2"), ("element", "S4"), ("days", _DAY, 31)]
)
_GAP = -9999


def is_dly(data: bytes) -> bool:
    return bool(_LINE.match(data[:300]))


def read_dly(data: bytes, choices: Choices, budget: Budget) -> Sheet:
    """Return one element's values, without those that failed a check."""
    lines = [line.rstrip() for line in data.split(b"\n")]
    # Editors take the three last flags off a line where they are blank.
    for number, line in enumerate(lines, 1):
        if line and not _MONTH.itemsize - 3 <= len(line) <= _MONTH.itemsize:
            raise ValueError(f"row {number} has {len(line)} characters, and a .dly file's have 269")
    months = np.array([line for line in lines if line], f"S{_MONTH.itemsize}").view(_MONTH)
    elements = [name.decode() for name in np.unique(months["element"])]
    element = chosen_element(elements, choices.element or choices.value_column)
    months = months[months["element"] == element.encode()]
    values = months["days"]["value"].astype(float)
    year, month = (months[name].astype(int)[:, None] for name in ("year", "month"))
    dates = from_parts(year, month, np.arange(1, 32))
    names, stations = np.unique(months["station"], return_inverse=True)
    real = ~np.isnat(dates)
    dates, stations = dates[real], np.broadcast_to(stations[:, None], real.shape)[real]
    values = np.where(values == _GAP, np.nan, values)[real]
    failed = ~np.isin(months["days"]["quality"][real], [b" ", b""])
    labels, account = [name.decode() for name in names], [f"GHCN's .dly; the element {element}"]
    account += note_failures(
        failed,
        values,
        "failed one of GHCN's checks, by their quality flag",
        lambda row: f"{labels[stations[row]]} on {dates[row].astype('M8[D]')}",
    )
    times, rows = np.unique(dates, return_inverse=True)
    table = pivot(times, rows, labels, stations, np.where(failed, np.nan, values), budget)
    return Sheet(times, labels, table, ghcn_units(element), account)
