"""Find the layout of a table of maxima, and account for each of its rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield.tables import headings
from rbfield.tables.labels import loosely, without_unit
from rbfield.tables.measurements import measurements, without_codes
from rbfield.tables.numbers import is_missing, looks_numeric
from rbfield.tables.table import Table
from rbfield.tables.years import (
    SUMMARY,
    above_footer,
    block_years,
    number_of,
    time_columns,
    times_in,
    year_labels,
)

Column = str | int | None


@dataclass
class Reading:
    """Values of years by stations, and in `account` the words for how they were found."""

    table: Table
    known: set[str]  # the sites' names and ids, loosely
    decimal: str | None = None
    stations: list[str] | None = None
    years: list[str] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    account: list[str] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # the headings over the values

    def read(self, value_column: Column, year_column: Column, first_month: int | None) -> None:
        """As years by stations, stations by years, or a row for each station and year."""
        table, every = self.table, range(len(self.table.header))
        value, year = (c if c is None else table.find(c) for c in (value_column, year_column))
        heads = [i for i in every if self._is_station(table.header[i]) and i not in (value, year)]
        free = [i for i in every if i not in heads and i not in (value, year)]
        station = self._station_column(free)
        # Ids such as 1990 head stations only where nothing else names those.
        across = year_labels(table.header)
        across = [
            label if station is not None or i in free else None for i, label in enumerate(across)
        ]
        times = time_columns(table, [i for i in free if i != station and not across[i]])
        if year is not None:
            if (own := times_in("year", table.text(year))) is None:
                raise ValueError(f"{table.cell(year, 0)}, which is not a year or a date")
            times = {year: own}
        by_rows = station is not None or not (times or heads)
        if sum(map(bool, across)) > 1 and by_rows and value is None and year is None:
            return self._years_across(station, across)
        if station is not None and not times:
            raise ValueError(
                "no column holds years or dates: name it with --year-column (year_column=)"
            )
        if station is None and value is not None:
            raise ValueError(
                "a value column goes with columns of years and of stations, a row for each"
            )
        names = table.text(station) if station is not None else [""] * len(table.rows)
        years = self._years(times, names, first_month)
        used = [*times, *[station] * (station is not None)]
        others = [i for i in every if i not in used]
        if station is None:
            return self._years_down(years, heads if self.known else None, others)
        return self._long(
            years, station, self._value_column(others, names) if value is None else value, others
        )

    def _is_station(self, text: str) -> bool:
        return bool(text) and not self.known.isdisjoint(map(loosely, (text, without_unit(text))))

    def _station_column(self, free: list[int]) -> int | None:
        """The column that holds the most of the sites' names; else one whose heading says so."""
        table, header = self.table, self.table.header
        named = [i for i in headings.name_columns(header) if i in free]
        found = {}
        for i in free if self.known else ():
            cells = set(table.text(i)) - {""}
            # Numbers may be ids by chance, and count only under a heading that promises ids.
            row_names = headings.is_row_names(header[i]) and sum(map(bool, year_labels(header))) > 1
            if i in named or row_names or not all(map(looks_numeric, list(cells)[:20])):
                found[i] = sum(map(self._is_station, cells))
        best = max(found, key=found.__getitem__, default=None)
        return best if best is not None and found[best] else next(iter(named), None)

    def _years(
        self, times: dict[int, Any], stations: list[str], first_month: int | None
    ) -> list[Any]:
        """Each row's year. A column of years is preferred to the dates on which the maxima fell."""
        table = self.table
        if not times:
            return self._row_numbers()
        plain = [i for i in times if times[i].months is None] or list(times)
        # A column such as the first year of each record cannot be that of the maxima.
        counts = {i: len(set(zip(times[i].years, stations, strict=True))) for i in plain}
        chosen = [i for i in plain if counts[i] == max(counts.values())]
        if any(times[i].years != times[chosen[0]].years for i in chosen):
            raise ValueError(
                f"the years may be in any of {[table.header[i] for i in chosen]}, which differ: "
                "name their column with --year-column (year_column=)"
            )
        own, name = times[chosen[0]], table.header[chosen[0]] or "the row names"
        if own.remark:
            notes.warn(f"in {name!r}, {own.remark}")
        years, month = block_years(own, stations, first_month)
        self.account.append(f"years from {name!r}" + f", starting in month {month}" * (month > 1))
        self._leave_out([i for i in times if i != chosen[0]], quietly=True)
        self._drop_rows(years, chosen[0])
        return years

    def _row_numbers(self) -> list[Any]:
        """In place of years, down to any footer that a column of labels shows."""
        table = self.table
        self.account.append("no years")
        counts = {
            i: above_footer(table.text(i))
            for i, name in enumerate(table.header)
            if table.is_text(i) and not self._is_station(name)
        }
        column = min(counts, key=counts.__getitem__, default=0)
        count = counts.get(column, len(table.rows))
        numbers = [str(row) if at < count else None for at, row in enumerate(table.rows)]
        self._drop_rows(numbers, column)
        return numbers

    def _drop_rows(self, years: list[Any], column: int) -> None:
        """Rows with no year: named if they are notes or statistics, and refused if damaged."""
        table, texts = self.table, self.table.text(column)
        rows = [row for row, year in enumerate(years) if not year]
        dated = [row for row, year in enumerate(years) if year]
        for row in rows:
            wordy = sum(map(str.isalpha, texts[row])) > sum(map(str.isdigit, texts[row]))
            if not wordy and dated[0] < row < dated[-1]:
                raise ValueError(f"{table.cell(column, row)}, which is not a year or a date")
        if rows:
            listed = notes.some(
                [f"row {table.rows[row]} ({texts[row][:30]!r})" for row in rows], "{}"
            )
            notes.warn(f"these rows name no year, and are left out: {listed}")
            self.account.append(f"{len(rows):,} row(s) left out")

    def _leave_out(self, columns: Sequence[int], quietly: bool = False) -> None:
        header = self.table.header
        columns = [i for i in columns if any(self.table.text(i))]
        names = list(dict.fromkeys(header[i] or "row names" for i in columns))
        self.account += [f"left out {notes.some(names)}"] * bool(names)
        # What only describes a station needs no warning.
        plain = {*headings.name_columns(header), *(i for p in headings.pairs(header) for i in p)}
        loud = [
            header[i] for i in columns if i not in plain and not headings.is_row_names(header[i])
        ]
        if loud and not quietly:
            notes.warn(f"these columns are left out: {notes.some(list(dict.fromkeys(loud)))}")

    def _keep(self, years: list[Any]) -> list[str]:
        self.table = self.table.take(np.flatnonzero([bool(year) for year in years]))
        return [year for year in years if year]

    def _refuse_repeats(self, keys: list[Any], what: str) -> None:
        seen: dict[Any, int] = {}
        for row, key in zip(self.table.rows.tolist(), keys, strict=True):
            if seen.setdefault(key, row) != row:
                raise ValueError(
                    f"rows {seen[key]} and {row} both hold {key!r}: give one row {what}"
                )

    def _has_numbers(self, column: int) -> bool:
        cells = [text for text in self.table.text(column)[:2000] if not is_missing(text)]
        return 2 * sum(looks_numeric(text.rstrip("*")) for text in cells) > len(cells)

    def _years_down(self, years: list[Any], heads: list[int] | None, others: list[int]) -> None:
        self.account.insert(0, "years by stations")
        self.years, table = self._keep(years), self.table
        self._refuse_repeats(self.years, "a year, or name the column of the stations")
        strangers = [i for i in others if not headings.is_row_names(table.header[i])]
        if not heads:
            heads = [
                i
                for i in strangers
                if self._has_numbers(i) or (table.header[i] and not any(table.text(i)))
            ]
        if not heads:
            raise ValueError("no column holds maxima")
        self._leave_out([i for i in others if i not in heads])
        self.stations, columns = [table.header[i] for i in heads], heads
        values = measurements(table, columns, self.decimal)
        self.values = without_codes(values, lambda row, at: table.cell(columns[at], row))
        self.measured = self.stations

    def _years_across(self, station: int | None, across: list[str | None]) -> None:
        self.account.append("stations by years")
        table, columns = self.table, [i for i, label in enumerate(across) if label]
        self.years = [label for label in across if label]
        if twice := [year for i, year in enumerate(self.years) if year in self.years[:i]]:
            raise ValueError(f"several columns are headed with the year {notes.some(twice)}")
        self._leave_out([i for i, label in enumerate(across) if not label and i != station])
        if station is not None:
            self.stations = table.text(station)
            self._refuse_repeats(self.stations, "a station")
        values = measurements(table, columns, self.decimal).T
        self.values = without_codes(values, lambda at, row: table.cell(columns[at], row))

    def _value_column(self, others: list[int], stations: list[str]) -> int:
        """The one that is left, once those that describe a station or count its days are not."""
        table, header = self.table, self.table.header
        left = [i for i in others if self._has_numbers(i) and not headings.is_row_names(header[i])]
        left = [i for i in left if not (headings.role(header[i]) or headings.is_count(header[i]))]
        varied = [
            i for i in left if len({*zip(stations, table.text(i), strict=True)}) > len({*stations})
        ]
        left = varied or left
        if len(left) != 1:
            raise ValueError(
                f"the maxima may be in any of {[header[i] for i in left or others]}: name their "
                "column with --value-column (value_column=)"
            )
        return left[0]

    def _long(self, years: list[Any], station: int, value: int, others: list[int]) -> None:
        self.account.insert(
            0, f"a row for each station and year; maxima from {self.table.header[value]!r}"
        )
        names = [" ".join(name.split()) for name in self.table.text(station)]
        totals = {
            name for name in set(names) if SUMMARY.fullmatch(name) and not self._is_station(name)
        }
        if totals:
            notes.warn(f"these are no stations, and are left out: {notes.some(sorted(totals))}")
        years = [None if name in totals else year for year, name in zip(years, names, strict=True)]
        stations = [name for year, name in zip(years, names, strict=True) if year]
        years, table = self._keep(years), self.table
        self._leave_out([i for i in others if i != value])
        if "" in stations:
            raise ValueError(table.cell(station, stations.index("")))
        self._refuse_repeats(list(zip(stations, years, strict=True)), "a station and year")
        self.stations, self.years = (
            list(dict.fromkeys(stations)),
            sorted(set(years), key=number_of),
        )
        across, down = (
            {key: i for i, key in enumerate(keys)} for keys in (self.stations, self.years)
        )
        rows = np.full((len(down), len(across)), -1)
        rows[[down[year] for year in years], [across[name] for name in stations]] = range(
            len(years)
        )
        values = np.append(measurements(table, [value], self.decimal), np.nan)[rows]
        self.values = without_codes(values, lambda *at: table.cell(value, rows[at]))
        self.measured = [table.header[value]]
