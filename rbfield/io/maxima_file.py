"""Read a table of maxima, by the rules of site files."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.io.netcdf_data import field_in, is_netcdf, open_dataset
from rbfield.io.site_file import check_decimal
from rbfield.sites import Sites, as_sites
from rbfield.sites.alignment import is_count
from rbfield.tables import headings
from rbfield.tables.coordinate_columns import read_points
from rbfield.tables.find_table import Wanted, find_table
from rbfield.tables.frames import column_of
from rbfield.tables.labels import loosely, match
from rbfield.tables.maxima import Column, Reading
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table
from rbfield.tables.text import read_lines
from rbfield.tables.years import year_labels

_WATER_YEARS = re.compile(r"water.year.*\boct|\bpeak_dt\b", re.I)


class Maxima(NamedTuple):
    """Years by sites, the years, and a line that says how they were read."""

    values: Floats
    years: list[str]
    understood: str


def read_maxima(
    path: str | os.PathLike[str],
    sites: Any,
    *,
    value_column: str | int | None = None,
    year_column: str | int | None = None,
    first_month: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Floats, list[str]]:
    """Read maxima: years by stations, stations by years, or one row a station and year.

    Every row and column is used, or named as left out. Where a choice is left, it is refused.

    Parameters
    ----------
    path : path-like
        A text file or a workbook, whose layout is found as for `read_sites`; or NetCDF.
    sites : SiteFile, table or array_like
        The stations. The file's are matched to them by name or id; if they have none, by order.
    value_column : str or int, optional
        With one row a station and year, the maxima, by heading or by position from 1. In
        NetCDF, their variable.
    year_column : str or int, optional
        The years or dates, likewise.
    first_month : int, optional
        With dates, the month in which a year starts. It is named for the year in which it ends.
    encoding, decimal : str, optional
        As for `read_sites`.

    Returns
    -------
    data : ndarray
        Years by sites, in the order of `sites`. A gap, or a code such as -999, is NaN.
    years : list of str
        Without any flags; for dates, their years.

    Examples
    --------
    >>> _ = (folder / "rain.csv").write_text("year,station,mm\\n1990,b,31\\n1990,a,25\\n1991,b,\\n")
    >>> sites = {"id": ["a", "b"], "x": [0, 900], "y": [0, 0]}
    >>> data, years = rb.read_maxima(folder / "rain.csv", sites)
    >>> data.tolist(), years
    ([[25.0, 31.0], [nan, nan]], ['1990', '1991'])
    """
    found = maxima_in(path, sites, value_column, year_column, first_month, encoding, decimal)
    return found.values, found.years


def maxima_in(
    path: str | os.PathLike[str],
    sites: Any,
    value_column: Column,
    year_column: Column,
    first_month: int | None,
    encoding: str | None,
    decimal: str | None,
    daily: bool = False,
) -> Maxima:
    """What `read_maxima` reads, with its account. If `daily`, the years are dates."""
    check_decimal(decimal)
    if first_month is not None and checks.integer("first_month", first_month, 1) > 12:
        raise ValueError(f"first_month must be from 1 to 12, got {first_month}")
    checked = as_sites(sites, Budget())
    known = {loosely(label) for own in _names(checked) for label in own}
    try:
        if is_netcdf(path):
            table = _from_netcdf(path, known, value_column, year_column)
            value_column, year_column = None, 1
        else:
            lines = read_lines(path, encoding)
            table = _from_text(lines, known, len(checked.points), year_column)
            if first_month is None and any(map(_WATER_YEARS.search, lines[: table.rows[0]])):
                first_month = 10
        reading = Reading(table, known, decimal, daily)
        reading.read(value_column, year_column, first_month)
        values = _in_order(reading, checked)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    years, present = reading.years, values[~np.isnan(values)]
    parts = [*reading.account, *[f"{table.footer} footer line(s) left out"] * bool(table.footer)]
    rows, what = ("days", "values") if daily else ("years", "maxima")
    parts += [f"{what} from {present.min():.6g} to {present.max():.6g}"] if present.size else []
    line = f"{len(years):,} {rows}, {years[0]} to {years[-1]}: {'; '.join(parts)}"
    return Maxima(values, years, f"{line}; {values.size - present.size:,} gaps")


def _names(sites: Sites) -> list[Any]:
    """The sites' lists of names and ids. A frame's row numbers are none."""
    return [own for heading, own in sites.keys if heading is not None or not is_count(own)]


def _from_netcdf(
    path: str | os.PathLike[str], known: set[str], name: Column, time: Column
) -> Table:
    with open_dataset(path) as data:
        field = field_in(data, name, time)
        if field.ndim != 2:
            raise ValueError("this is a grid: give it to `rbfield fit` with no --sites")
        along, across = field.dims
        lists = [column_of(v.values) for v in data.variables.values() if v.dims == (across,)]
        lists = [own for own in lists if own.dtype.kind != "f"] or [np.arange(field.shape[1]) + 1]
        names = max(lists, key=lambda own: len(known & set(map(loosely, own.tolist()))))
        times = [str(each)[:19] for each in field[along].values]
        return Table(
            [str(along), *map(str, names)], [times, *field.values.T], np.arange(len(times)) + 1
        )


def _from_text(lines: list[str], known: set[str], count: int, year_column: Column) -> Table:
    def is_time(name: str) -> bool:
        return headings.is_year(name) or headings.is_date(name) or name == year_column

    def by_station(header: list[str]) -> list[int]:
        named = [i for i, name in enumerate(header) if name and loosely(name) in known]
        years = [i for i, year in enumerate(year_labels(header)) if year]
        # A row of flows may look like years, but has no heading before it.
        worded = header and not looks_numeric(header[0])
        running = len({header[i] for i in years}) == len(years) > 1 and (worded or years[0] == 0)
        return named if len(named) > 1 else years * running

    def by_year(header: list[str]) -> list[int]:
        years = [i for i, name in enumerate(header) if headings.is_year(name, surely=True)]
        return years * (len(header) > 1)

    def beside_dates(header: list[str]) -> list[int]:
        return list(range(len(header)))[::-1] * (len(header) > 1 and any(map(is_time, header)))

    def by_count(header: list[str]) -> list[int]:
        fits = len(header) - count in (0, 1) and not any(map(looks_numeric, header))
        return list(range(len(header) - count, len(header))) * fits

    def one_of(columns: Wanted, which: int) -> Wanted:
        return lambda header: columns(header)[which : which + 1]

    if any(re.match(r"\[(STATION NUMBER|AM Values)\]", line, re.I) for line in lines[:50]):
        raise ValueError(
            "this file holds one station, and a fit needs several: put them in one table, with "
            "the columns station, date and value"
        )
    failure = None
    # Any one column may be empty, or hold words, so several are tried.
    for kind, tries in ((by_year, 1), (by_station, 4), (beside_dates, 12), (by_count, 4)):
        for which in range(tries):
            try:
                if table := find_table(lines, one_of(kind, which), totals=True):
                    return table
            except ValueError as error:
                failure = failure or error
    raise failure or ValueError(
        "no header row names the years or the stations. Give a column headed year, and a column "
        "for each station; or the columns year, station and value"
    )


def _in_order(reading: Reading, sites: Sites) -> Floats:
    labels, values, count = reading.stations, reading.values, len(sites.points)
    if labels is None and (pairs := headings.pairs(reading.table.header)):
        points = read_points(reading.table, list(pairs[0]), sites.lonlat, reading.decimal)
        labels, names = [*map(str, points.tolist())], [[*map(str, sites.points.tolist())]]
    else:
        names = _names(sites)
    if labels is None or not names:
        if values.shape[1] != count:
            raise ValueError(
                f"it has {values.shape[1]:,} stations, for {count:,} sites with no names"
            )
        if labels is None:
            notes.warn("its stations have no names, so they are taken to be the sites, in order")
        else:
            notes.warn(
                f"the sites have no names, so they are taken to be {notes.some(labels)}, in order"
            )
        return values
    own, places = max(
        ((own, match(labels, own)) for own in names), key=lambda p: (p[1] != -1).sum()
    )
    if twice := [name for name, at in zip(own, places, strict=True) if at == -2]:
        raise ValueError(f"some stations have several columns: {notes.some(twice)}")
    found = places[places >= 0]
    if len(found) < min(count, 2):
        if len(labels) == 1:
            raise ValueError(f"it holds one station, {labels[0]!r}, for {count:,} sites")
        raise ValueError(
            f"its stations, {notes.some(labels)}, are not the sites, {notes.some(own)}"
        )
    if twice := [name for i, name in enumerate(own) if places[i] >= 0 and places[i] in places[:i]]:
        raise ValueError(
            f"several sites are named {notes.some(twice)}, so their maxima cannot be told apart"
        )
    if unknown := [labels[i] for i in np.setdiff1d(range(len(labels)), found)]:
        notes.warn(
            f"these stations are not among the sites, and are left out: {notes.some(unknown)}"
        )
    if absent := [name for name, at in zip(own, places, strict=True) if at < 0]:
        notes.warn(f"the file has no maxima for {notes.some(absent)}")
    return np.column_stack([values, np.full(len(values), np.nan)])[:, places]
