"""Read a table of maxima, by the rules of site files."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.io.site_file import check_decimal
from rbfield.sites import Sites, as_sites
from rbfield.sites.alignment import as_label
from rbfield.tables import doubts, headings
from rbfield.tables.find_table import Wanted, find_table
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table
from rbfield.tables.text import read_lines

_YEAR = re.compile(r"(?<!\d)(1[6-9]|2[0-4])\d\d")

# The stations' labels, the years, and the values of the years by the stations.
Reading = tuple[list[str], list[str], Floats]


def read_maxima(
    path: str | os.PathLike[str],
    sites: Any,
    *,
    value_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Floats, list[str]]:
    """Read maxima: years by stations, stations by years, or one row a station and year.

    Parameters
    ----------
    path : path-like
        A text file, whose layout is found as for `read_sites`.
    sites : SiteFile, table or array_like
        The stations. The file's are matched to them by name or id; if they have none, by order.
    value_column : str or int, optional
        With one row a station and year, the maxima, by heading or by position from 1.
    encoding, decimal : str, optional
        As for `read_sites`.

    Returns
    -------
    data : ndarray
        Years by sites, in the order of `sites`. A gap, or a code such as -999, is NaN.
    years : list of str
        As the file has them.

    Examples
    --------
    >>> _ = (folder / "rain.csv").write_text("year,station,mm\\n1990,b,31\\n1990,a,25\\n1991,b,\\n")
    >>> sites = {"id": ["a", "b"], "x": [0, 900], "y": [0, 0]}
    >>> data, years = rb.read_maxima(folder / "rain.csv", sites)
    >>> data.tolist(), years
    ([[25.0, 31.0], [nan, nan]], ['1990', '1991'])
    """
    check_decimal(decimal)
    checked = as_sites(sites, Budget())
    try:
        table = _table(read_lines(path, encoding), checked)
        labels, years, values = _reading(table, checked, value_column, decimal)
        return _in_order(labels, values, checked), years
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _known(sites: Sites) -> set[str]:
    """The sites' names and ids. A frame's row numbers are none."""
    named = (
        own
        for heading, own in sites.keys
        if heading is not None or list(own) != list(range(len(own)))
    )
    return {as_label(label) for own in named for label in own}


def _year_columns(header: list[str]) -> list[int]:
    return [i for i, name in enumerate(header) if _YEAR.fullmatch(name.strip().lstrip("Xx"))]


def _time_column(header: list[str]) -> int | None:
    found = [i for i, name in enumerate(header) if headings.is_year(name)]
    # A year is preferred to the date on which its maximum fell.
    return min(
        found,
        key=lambda i: not re.search("y|ja|an", header[i], re.I) or "day" in header[i].lower(),
        default=None,
    )


def _table(lines: list[str], sites: Sites) -> Table:
    known, count = _known(sites), len(sites.points)

    def by_year(header: list[str]) -> list[int]:
        at = _time_column(header)
        return [] if at is None or len(header) < 2 else [at]

    def by_station(header: list[str]) -> list[int]:
        named = [i for i, name in enumerate(header) if as_label(name) in known]
        return named if len(named) > 1 else _year_columns(header)[1:]

    def by_count(header: list[str]) -> list[int]:
        fits = len(header) - count in (0, 1) and not any(map(looks_numeric, header))
        return list(range(len(header) - count, len(header))) * fits

    def beside_dates(header: list[str]) -> list[int]:
        return list(range(len(header))) * bool(by_year(header))

    def one_of(columns: Wanted, which: int) -> Wanted:
        return lambda header: columns(header)[which : which + 1]

    # Any one column may be empty, so several are tried.
    attempts: list[Callable[[list[str]], list[int]]] = [by_year]
    attempts += [one_of(kind, i) for kind in (by_station, beside_dates, by_count) for i in range(4)]
    failure = None
    for wanted in attempts:
        try:
            if table := find_table(lines, wanted):
                return table
        except ValueError as error:
            failure = failure or error
    raise failure or ValueError(
        "no header row names the years or the stations. Give a column headed year, and a column "
        "for each station; or the columns year, station and value"
    )


def _numbers(table: Table, columns: list[int], decimal: str | None) -> Floats:
    mark = decimal or table.mark(columns) or "."
    values = np.column_stack([table.numbers(i, mark) for i in columns])
    codes = doubts.codes_among(values.ravel()).reshape(values.shape)
    if codes.any():
        row, at = np.argwhere(codes)[0]
        notes.warn(
            f"{table.cell(columns[at], row)}, which is taken as a missing value; "
            f"there are {codes.sum():,} such codes"
        )
    return np.where(codes, np.nan, values)


def _refuse_repeats(table: Table, keys: list[Any], what: str) -> None:
    seen: dict[Any, int] = {}
    for row, key in zip(table.rows.tolist(), keys, strict=True):
        if seen.setdefault(key, row) != row:
            raise ValueError(f"rows {seen[key]} and {row} both hold {key!r}: give one row {what}")


def _reading(table: Table, sites: Sites, value: str | int | None, decimal: str | None) -> Reading:
    header, known, time = table.header, _known(sites), _time_column(table.header)
    others = [i for i, name in enumerate(header) if not headings.is_year(name)]
    named = [
        i for i in headings.name_columns(header) if i in others and as_label(header[i]) not in known
    ]
    named += [
        i
        for i in others
        if known
        and not all(map(looks_numeric, filter(None, table.text(i)[:20])))
        and as_label(table.text(i)[0]) in known
    ]
    named = [i for i in named if time is None or not headings.is_row_names(header[i])]
    station = max(named, key=lambda i: len(known & set(map(as_label, table.text(i)))), default=None)
    by_years = [i for i in _year_columns(header) if as_label(header[i]) not in known]
    if time is None and len(by_years) > 1 and station is not None:
        _refuse_repeats(table, table.text(station), "a station")
        return (
            table.text(station),
            [header[i] for i in by_years],
            _numbers(table, by_years, decimal).T,
        )
    if time is not None and station is not None:
        return _long(table, time, station, [i for i in others if i not in named], value, decimal)
    if value is not None:
        raise ValueError(
            "a value column goes with columns of years and of stations, a row for each"
        )
    years = [str(row) for row in table.rows] if time is None else table.text(time)
    _refuse_repeats(table, years, "a year, or name the column of the stations")
    columns = [i for i in others if not headings.is_row_names(header[i])]
    return [header[i] for i in columns], years, _numbers(table, columns, decimal)


def _long(
    table: Table,
    time: int,
    station: int,
    others: list[int],
    value: str | int | None,
    decimal: str | None,
) -> Reading:
    if value is None:
        others = [
            i
            for i in others
            if not (headings.role(table.header[i]) or headings.is_row_names(table.header[i]))
        ]
        others = [i for i in others if any(map(looks_numeric, table.text(i)))]
        if len(others) != 1:
            raise ValueError(
                f"the maxima may be in any of {[table.header[i] for i in others]}: name their "
                "column with --value-column (value_column=)"
            )
    values = _numbers(table, [others[0] if value is None else table.find(value)], decimal)[:, 0]
    years = [
        match[0] if len(text) > 5 and (match := _YEAR.search(text)) else text
        for text in table.text(time)
    ]
    stations = table.text(station)
    if "" in years or "" in stations:
        column, texts = (time, years) if "" in years else (station, stations)
        raise ValueError(table.cell(column, texts.index("")))
    _refuse_repeats(table, list(zip(stations, years, strict=True)), "a station and year")
    across = {name: i for i, name in enumerate(dict.fromkeys(stations))}
    down = {
        year: i for i, year in enumerate(sorted(set(years), key=lambda year: (len(year), year)))
    }
    data = np.full((len(down), len(across)), np.nan)
    data[[down[year] for year in years], [across[name] for name in stations]] = values
    return list(across), list(down), data


def _in_order(labels: list[str], values: Floats, sites: Sites) -> Floats:
    count, places = len(sites.points), {as_label(label): i for i, label in enumerate(labels)}
    if len(places) < len(labels):
        twice = [label for i, label in enumerate(labels) if places[as_label(label)] != i]
        raise ValueError(f"some stations have several columns: {notes.some(twice)}")
    if not _known(sites):
        if len(labels) != count:
            raise ValueError(f"it has {len(labels):,} stations, for {count:,} sites with no names")
        notes.warn(
            f"the sites have no names, so they are taken to be {notes.some(labels)}, in order"
        )
        return values
    keys = [list(map(as_label, own)) for _, own in sites.keys]
    own = max(keys, key=lambda key: len(set(key) & set(places)))
    if len(set(own) & set(places)) < min(count, 2):
        raise ValueError(
            f"its stations, {notes.some(labels)}, are not the sites, {notes.some(own)}"
        )
    if twice := [label for i, label in enumerate(own) if label in places and label in own[:i]]:
        raise ValueError(
            f"several sites are named {notes.some(twice)}, so their maxima cannot be told apart"
        )
    if unknown := [label for label in labels if as_label(label) not in own]:
        notes.warn(
            f"these stations are not among the sites, and are left out: {notes.some(unknown)}"
        )
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    return padded[:, [places.get(label, -1) for label in own]]
