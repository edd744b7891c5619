"""Values by time and station, as one file holds them, and how several such are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints

# The table itself, and what a fit makes of it.
_BYTES_A_CELL = 24.0


@dataclass
class Sheet:
    """`account` says how it was read. `places` has columns of the stations' coordinates."""

    times: Any
    stations: list[str]
    values: Floats
    units: str | None = None
    account: list[str] = field(default_factory=list)
    places: dict[str, Any] | None = None


def blank(times: int, stations: int, budget: Budget) -> Floats:
    """Return a table of gaps, stored station by station, if the budget has room for it."""
    budget.require(
        f"holding {times:,} times by {stations:,} stations",
        "Read fewer stations or years",
        memory=_BYTES_A_CELL * times * stations,
    )
    return np.full((times, stations), np.nan, order="F")


def pivot(
    times: Any, rows: Ints, stations: Sequence[str], columns: Ints, values: Floats, budget: Budget
) -> Floats:
    """Return the table that has each value at its row and column. Two that disagree are refused."""
    table, seen = blank(len(times), len(stations), budget), ~np.isnan(values)
    rows, columns, values = rows[seen], columns[seen], values[seen]
    table[rows, columns] = values
    if (clashes := np.flatnonzero(table[rows, columns] != values)).size:
        row, column = rows[clashes[0]], columns[clashes[0]]
        raise clash(stations[column], times[row], values[clashes[0]], table[row, column])
    if repeats := len(values) - np.count_nonzero(~np.isnan(table)):
        notes.warn(f"{repeats:,} value(s) are given twice for one station and time, and count once")
    return table


def clash(station: str, time: Any, one: float, other: float) -> ValueError:
    """Return the error for two values at one station and time."""
    when = str(time).replace("T", " ").removesuffix(" 00:00:00")
    return ValueError(
        f"{station!r} has both {one:g} and {other:g} on {when}: give one value a station and time. "
        "If they are different elements, choose one with --element (element=)"
    )


def joined(sheets: Sequence[Sheet], budget: Budget) -> Sheet:
    """Return one sheet in order of time, with a column for each station that any of them names."""
    if len(units := {sheet.units for sheet in sheets} - {None}) > 1:
        raise ValueError(f"the files are in different units, {sorted(map(str, units))}")
    own_times = _on_common_days(sheets)
    times = np.unique(np.concatenate(own_times))
    stations = list(dict.fromkeys(name for sheet in sheets for name in sheet.stations))
    column_of = {name: i for i, name in enumerate(stations)}
    table = blank(len(times), len(stations), budget)
    for sheet, own in zip(sheets, own_times, strict=True):
        rows = np.searchsorted(times, own)
        repeated = np.bincount(rows).max(initial=0) > 1
        for name, values in zip(sheet.stations, sheet.values.T, strict=True):
            column, seen = table[:, column_of[name]], ~np.isnan(values)
            if not repeated and np.isnan(column).all():  # nothing can clash
                column[rows] = values
                continue
            at, values = rows[seen], values[seen]
            before = column[at]
            column[at] = values
            other = np.where(np.isnan(before), column[at], before) if repeated else before
            if (wrong := np.flatnonzero(np.abs(other - values) > 0)).size:
                raise clash(name, times[at[wrong[0]]], values[wrong[0]], other[wrong[0]])
    account = list(dict.fromkeys(line for sheet in sheets for line in sheet.account))
    return Sheet(times, stations, table, next(iter(units), None), account)


def _on_common_days(sheets: Sequence[Sheet]) -> list[Any]:
    """Return each sheet's times: as dates, if the stations read once a day at various hours."""
    times = [sheet.times for sheet in sheets]
    if times[0].dtype.kind != "M":
        return times
    days = [own.astype("M8[D]").astype("M8[s]") for own in times]
    hours = np.unique(np.concatenate([own - day for own, day in zip(times, days, strict=True)]))
    if len(hours) == 1:
        return times
    for sheet, own in zip(sheets, days, strict=True):
        for values in sheet.values.T:
            if len(np.unique(seen := own[~np.isnan(values)])) < len(seen):
                return times
    return days
