"""Read a table of yearly maxima, by the rules of site files."""

import re

import numpy as np

from rbfield.sites import Sites
from rbfield.tables import headings, units
from rbfield.tables.coordinate_columns import read_points
from rbfield.tables.find_table import Wanted, find_table
from rbfield.tables.labels import loosely, match, without_unit
from rbfield.tables.maxima import Column, Reading
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.series.reading import Choices
from rbfield.tables.series.sheet import Sheet
from rbfield.tables.table import Table
from rbfield.tables.years import year_labels

_WATER_YEARS = re.compile(r"water.year.*\boct|\bpeak_dt\b", re.I)


def maxima_sheet(
    lines: list[str], choices: Choices, sites: Sites | None, first_month: int | None
) -> Sheet:
    """Return years by stations. The times are the years' labels, and a nameless station has ""."""
    known = choices.roster.spellings()
    table = _from_text(lines, known, len(sites.points) if sites else 0, choices.time_column)
    if first_month is None and any(map(_WATER_YEARS.search, lines[: table.rows[0]])):
        first_month = 10
    reading = Reading(table, known, choices.decimal)
    reading.read(choices.value_column, choices.time_column, first_month)
    account = [*reading.account, *[f"{table.footer} footer line(s) left out"] * bool(table.footer)]
    stations, values = reading.stations, reading.values
    if stations is None and sites and (pairs := headings.pairs(table.header)):
        points = read_points(reading.table, list(pairs[0]), sites.lonlat, choices.decimal)
        own, wanted = ([str(row) for row in each.tolist()] for each in (points, sites.points))
        if ((places := match(own, wanted)) < 0).any():
            raise ValueError("its stations have no names, and their coordinates are not the sites'")
        stations, values = choices.roster.names or wanted, values[:, places]
    found = {units.in_heading(name) for name in reading.measured} - {None}
    unit = found.pop() if len(found) == 1 else None
    return Sheet(np.array(reading.years), stations or [""] * values.shape[1], values, unit, account)


def _from_text(lines: list[str], known: set[str], count: int, year_column: Column) -> Table:
    def is_time(name: str) -> bool:
        return headings.is_year(name) or headings.is_date(name) or name == year_column

    def by_station(header: list[str]) -> list[int]:
        named = [
            i
            for i, name in enumerate(header)
            if name and known & {loosely(name), loosely(without_unit(name))}
        ]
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
