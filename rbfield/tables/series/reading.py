"""Read a text table of days: with a column for each station, or a row for each station and time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.tables import headings, units
from rbfield.tables.doubts import codes_among
from rbfield.tables.labels import Roster, loosely
from rbfield.tables.numbers import is_missing
from rbfield.tables.series import flags, times
from rbfield.tables.series.columns import Coded, Columns, split
from rbfield.tables.series.layout import Layout, holds_numbers
from rbfield.tables.series.sheet import Sheet, pivot
from rbfield.tables.table import Table

_ELEMENT = re.compile(r"elem(ent)?s?|variable|var|param(eter)?|datatype|quantity", re.I)
_STATION = re.compile(
    r"\b(station|gauge|gage|site)s?\b.*\b(number|no|id|code|name)\b|^staid$", re.I
)
_ABOUT_A_STATION = re.compile(r"souid|elev(ation)?|alt(itude)?|height|obs.?time|eor", re.I)
_GHCN_UNITS = {"PRCP": "0.1 mm", "SNOW": "mm", "SNWD": "mm", "WSFG": "0.1 m s-1"}
_GHCN_UNITS |= dict.fromkeys(("TMAX", "TMIN", "TAVG"), "0.1 degC")


@dataclass(frozen=True)
class Choices:
    """What the user has said about the files."""

    roster: Roster
    value_column: str | int | None = None
    time_column: str | int | None = None
    element: str | None = None
    decimal: str | None = None


def ghcn_units(element: str) -> str | None:
    return _GHCN_UNITS.get(element)


def chosen_element(elements: Sequence[str], wanted: Any) -> str:
    """Return the element that is wanted, or the only one."""
    found = [
        name for name in elements if wanted is None or name.casefold() == str(wanted).casefold()
    ]
    if len(found) != 1:
        cause = "it holds several elements" if wanted is None else f"it has no element {wanted!r}"
        raise ValueError(f"{cause}: choose one of {notes.some(elements)} with --element (element=)")
    return found[0]


def note_failures(
    failed: Any, values: Floats, meaning: str, where: Callable[[int], str]
) -> list[str]:
    """Warn of the values that are left out for a flag, and return the words for the account."""
    rows = np.flatnonzero(failed & ~np.isnan(values) & (values != -9999))
    if not rows.size:
        return []
    rows = rows[np.argsort(-values[rows], kind="stable")]
    listed = ", ".join(f"{values[row]:g} at {where(row)}" for row in rows[:3])
    notes.warn(
        f"{len(rows):,} value(s) {meaning}, and are left out: "
        f"{listed}{' and more' * (len(rows) > 3)}"
    )
    return [f"left out values that {meaning}"]


def has_several_rows_a_year(layout: Layout) -> bool:
    """Return False if the first rows already show a table of yearly maxima."""
    dates = [row[layout.times.get("date", layout.times.get("year", 0))] for row in layout.sample]
    years = [match[0] if (match := re.search(r"\d{4}", date)) else "" for date in dates]
    if "" in years:  # of two digits: the year is the field that changes least
        parts = zip(*(re.split(r"\W+", date)[:3] for date in dates), strict=False)
        years = list(min(parts, key=lambda part: len(set(part))))
    naming = [i for i, name in enumerate(layout.header) if _names_stations(name)]
    columns = map(list, zip(*(row[:40] for row in layout.sample), strict=True))
    naming = naming or [i for i, cells in enumerate(columns) if not holds_numbers(cells)]
    naming = [i for i in naming if i not in layout.times.values()][:1]
    stations = [tuple(row[i] for i in naming) for row in layout.sample]
    pairs = list(zip(stations, years, strict=True))
    return len(pairs) > 2 * len(set(pairs)) or (len(pairs) > 100 and len(set(years)) == 1)


def _names_stations(heading: str) -> bool:
    return bool(headings.name_columns([heading]) or _STATION.search(heading))


class SeriesReading:
    """Gives each column of one file its part, and reads them."""

    def __init__(self, layout: Layout, choices: Choices, file_name: str) -> None:
        self.layout, self.choices, self.file_name = layout, choices, file_name
        self.header, self.roster, self.account = layout.header, choices.roster, list[str]()
        self.head = Table(
            self.header, list(map(list, zip(*layout.sample, strict=True))), np.arange(0)
        )
        self.times = dict(layout.times)
        if choices.time_column is not None and "date" in self.times:
            self.times["date"] = self.head.find(choices.time_column)
        free = [i for i in range(len(self.header)) if i not in self.times.values()]
        self.elements = next((i for i in free if _ELEMENT.fullmatch(self.header[i])), None)
        free = [i for i in free if i != self.elements]
        self.headed = [i for i in free if self.roster.name_of(self.header[i], units=True)]
        self.naming = [i for i in free if i not in self.headed and self._may_name_stations(i)]
        self.others = [i for i in free if i not in self.naming]
        self.measured = self._measured()

    def _may_name_stations(self, column: int) -> bool:
        heading, cells = self.header[column], set(self.head.columns[column])
        if _names_stations(heading):
            return True
        if not self.layout.has_header and column < min(self.times.values()):
            return True
        return not holds_numbers(list(cells)) and any(map(self.roster.name_of, cells))

    def _measured(self) -> list[int]:
        """Return the columns of values: one in a long table, or else one for each station."""
        wanted = self.choices.value_column
        wanted = self.choices.element if wanted is None and self.elements is None else wanted
        if wanted is not None:
            return [self.head.find(wanted)]
        if self.headed:
            self.naming, self.others = [], sorted({*self.others, *self.naming})
            return self.headed
        left = [i for i in self.others if self._may_hold_values(i)]
        if not left:
            raise ValueError(f"no column holds numbers, among {self.header[:20]}")
        if len(left) > 1 and (self.naming or self.roster.named_in(self.file_name)):
            raise ValueError(
                f"the values may be in any of {[self.header[i] for i in left][:20]}: name their "
                "column with --value-column (value_column=)"
            )
        return left

    def _may_hold_values(self, column: int) -> bool:
        heading, cells = self.header[column], self.head.columns[column]
        describes = flags.is_flag(heading) or _ABOUT_A_STATION.fullmatch(
            headings.plain_name(heading)
        )
        if describes or headings.is_row_names(heading) or not holds_numbers(cells):
            return False
        if self.naming and (headings.role(heading) or headings.is_count(heading)):
            return False
        return not headings.is_year(heading, surely=True) and (self.layout.has_header or any(cells))

    def read(self, data: bytes, budget: Budget) -> Sheet:
        columns = split(data, self.layout, self.measured, self.choices.decimal)
        instants = self._instants(columns)
        rows = self._dated_rows(columns, instants)
        element = None
        if self.elements is not None:
            own = columns.coded(self.elements)
            element = chosen_element(
                [own.texts[i] for i in np.unique(own.codes[rows])], self.choices.element
            )
            rows &= own.each([text == element for text in own.texts])
            self.account.append(f"the element {element}")
        rows = slice(None) if rows.all() else np.flatnonzero(rows)
        values, traces = zip(*(columns.numbers(i, rows) for i in self.measured), strict=True)
        self.account += ["a trace is 0"] * any(traces)
        self.account += ["lines that hold no data left out"] * bool(columns.skipped)
        if len(self.measured) == 1 and not set(self.measured) <= set(self.headed):
            return self._long(columns, rows, instants[rows], values[0], element, budget)
        return self._wide(instants[rows], np.array(values).T)

    def _instants(self, columns: Columns) -> Any:
        parts = {part: columns.coded(i) for part, i in self.times.items()}

        def number(part: str, default: float) -> Any:
            if part not in parts:
                return default
            return parts[part].each(
                [int(t) if t.isdecimal() else np.nan for t in parts[part].texts]
            )

        named = [self.header[i] or "the row names" for i in sorted(self.times.values())]
        self.account.append(f"dates from {notes.some(named)}")
        if "date" in parts:
            instants = parts["date"].each(times.instants_in(parts["date"].texts))
        elif "month" in parts:
            instants = times.from_parts(number("year", 0), number("month", 0), number("day", 1))
        else:
            days = number("day of year", 1) - 1
            instants = times.after(times.from_parts(number("year", 0), 1, 1), 86400 * days)
        if "clock" in parts:
            return times.after(instants, parts["clock"].each(times.clocks_in(parts["clock"].texts)))
        if "hour" in parts:
            return times.after(instants, 3600 * number("hour", 0) + 60 * number("minute", 0))
        return instants

    def _dated_rows(self, columns: Columns, instants: Any) -> Any:
        """Return which rows have a time. Others are notes if they are worded, and else damaged."""
        dated, worded = ~np.isnat(instants), []
        column = self.times.get("date", self.times.get("year", 0))
        for row in np.flatnonzero(~dated).tolist():
            cells = [str(cell).strip() for cell in columns.frame.iloc[row, self.measured]]
            if all(map(is_missing, cells)) or not holds_numbers(cells):
                continue
            label = " ".join(str(cell) for cell in columns.frame.iloc[row, : column + 1])
            text = str(columns.frame.iloc[row, column])
            if sum(map(str.isalpha, text or label)) <= sum(map(str.isdigit, text)):
                when = ", ".join(columns.cell(i, row) for i in sorted(self.times.values()))
                raise ValueError(f"{when}, which is not a date")
            worded.append(f"row {columns.lines[row]} ({label[:30]!r})")
        if worded:
            notes.warn(f"these rows have no date, and are left out: {notes.some(worded, '{}')}")
        if not dated.any():
            raise ValueError(f"{columns.cell(column, 0)}, which is not a date")
        return dated

    def _leave_out(self, columns: Sequence[int], loudly: bool) -> None:
        names = [self.header[i] for i in columns if not headings.is_row_names(self.header[i])]
        self.account += [f"left out {notes.some(names)}"] * bool(names)
        loud = [name for name in names if loudly and not headings.is_count(name)]
        if loud:
            notes.warn(f"these columns are left out: {notes.some(loud)}")

    def _wide(self, instants: Any, values: Floats) -> Sheet:
        self.account.insert(0, "times by stations")
        self._leave_out([i for i in self.others if i not in self.measured], loudly=True)
        names = [self.header[i] for i in self.measured]
        stations = [self.roster.name_of(name, units=True) or name for name in names]
        if len(set(stations)) < len(stations):
            twice = [name for name in set(stations) if stations.count(name) > 1]
            raise ValueError(f"some stations have several columns: {notes.some(twice)}")
        if len(found := {units.in_heading(name) for name in names} - {None}) > 1:
            raise ValueError(f"the stations are in different units, {sorted(map(str, found))}")
        return Sheet(instants, stations, values, next(iter(found), None), self.account)

    def _long(
        self,
        columns: Columns,
        rows: Any,
        instants: Any,
        values: Floats,
        element: str | None,
        budget: Budget,
    ) -> Sheet:
        heading = self.header[self.measured[0]]
        self.account.insert(0, f"a row for each station and time; values from {heading!r}")
        names, stations = self._stations(columns, rows)
        if self._traces_are_minus_one(heading):
            values = np.where(values == -1, 0, values)
            self.account.append("a trace is 0")

        def where(row: int) -> str:
            return f"{names[stations[row]]} on {instants[row].astype('M8[D]')}"

        values = self._without_failures(columns, rows, values, stations, where)
        codes, found = _factorised(instants)
        table = pivot(found, codes, names, stations, values, budget)
        in_ghcn = ghcn_units(element or "") if heading.upper() == "DATA_VALUE" else None
        unit = (
            units.in_heading(heading) or units.in_legend(heading, self.layout.preamble) or in_ghcn
        )
        places = self._places(columns, rows, names, stations)
        return Sheet(found, names, table, unit, self.account, places)

    def _traces_are_minus_one(self, heading: str) -> bool:
        """Return whether this is an amount in KNMI's layout, or one whose legend says so."""
        legend = re.compile(rf"\W*{re.escape(heading)}\b.*-1 (for|voor) *<", re.I)
        knmi = {"STN", "YYYYMMDD"} <= {name.upper() for name in self.header}
        knmi &= heading.upper() in ("RH", "RHX", "SQ")
        return knmi or any(map(legend.match, self.layout.preamble))

    def _stations(self, columns: Columns, rows: Any) -> tuple[list[str], Ints]:
        """Return the stations' names, and the number of each row's station."""
        if not self.naming:
            stem = self.file_name.partition(".")[0]
            name = self.roster.named_in(self.file_name) or self.roster.only() or stem
            return [name], np.zeros(len(columns.lines), np.int32)[rows]
        candidates = {i: columns.coded(i) for i in self.naming}
        known = {
            i: sum(bool(self.roster.name_of(t)) for t in c.texts) for i, c in candidates.items()
        }
        column = max(known, key=known.__getitem__)
        self.others += [i for i in self.naming if i != column]
        texts, codes = candidates[column].texts, candidates[column].codes[rows]
        used = np.flatnonzero(np.bincount(codes, minlength=len(texts))).tolist()
        if blanks := [i for i in used if not texts[i]]:
            raise ValueError(
                columns.cell(column, int(candidates[column].codes.tolist().index(blanks[0])))
            )
        # A station that is not listed goes by its first spelling.
        first = {loosely(texts[i]): texts[i] for i in reversed(used)}
        name_of = {i: self.roster.name_of(texts[i]) or first[loosely(texts[i])] for i in used}
        number_of = {name: k for k, name in enumerate(dict.fromkeys(name_of.values()))}
        self.account += ["spellings of one station joined"] * (len(number_of) < len(used))
        numbers = np.zeros(len(texts), np.int32)
        numbers[used] = [number_of[name_of[i]] for i in used]
        return list(number_of), numbers[codes]

    def _without_failures(
        self,
        columns: Columns,
        rows: Any,
        values: Floats,
        stations: Ints,
        where: Callable[[int], str],
    ) -> Floats:
        value_heading, unknown = self.header[self.measured[0]], {}
        others = [i for i in self.others if i not in self.measured]
        for i in others:
            heading = self.header[i]
            if (
                not flags.is_flag(heading)
                and holds_numbers(self.head.columns[i])
                and any(self.head.columns[i])
            ):
                continue
            own = columns.coded(i)
            own = Coded(own.texts, own.codes[rows])
            if (failure := flags.known_failure(heading, value_heading, own)) is None:
                unknown[heading] = own
                continue
            self.account += note_failures(
                failure.rows, values, f"{failure.meaning}, by {heading!r}", where
            )
            values = np.where(failure.rows, np.nan, values)
        if unknown and not np.isnan(values).all():
            plain = np.where(codes_among(values), np.nan, values)
            largest = flags.largest_rows(plain, stations)
            for heading, own in unknown.items():
                flags.warn_if_on_largest(heading, own, plain, largest)
        self._leave_out(others, loudly=False)
        return values

    def _places(
        self, columns: Columns, rows: Any, names: list[str], stations: Ints
    ) -> dict[str, Any] | None:
        """Return the columns of a list of the stations, if the rows carry coordinates."""
        if self.roster or not (pairs := headings.pairs(self.header)):
            return None
        last_rows = np.zeros(len(names), int)
        last_rows[stations] = np.arange(len(columns.lines))[rows]
        described = [i for i in self.others if _ABOUT_A_STATION.fullmatch(self.header[i])]
        own = {self.header[i]: columns.frame[i].iloc[last_rows] for i in (*pairs[0], *described)}
        return {"station": names} | {name: [str(c) for c in cells] for name, cells in own.items()}


def _factorised(instants: Any) -> tuple[Ints, Any]:
    """Return the place of each instant among the different ones, and those."""
    codes, found = checks.optional("pandas", "pandas").factorize(instants.view(np.int64))
    return codes.astype(np.int32), found.view("M8[s]")
