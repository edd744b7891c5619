"""Read daily, hourly or yearly records from files."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.io import netcdf_data
from rbfield.io.maxima_file import maxima_sheet
from rbfield.io.site_file import check_decimal, site_file_of
from rbfield.io.sources import Source, paths_in, sources
from rbfield.records import Records, as_records
from rbfield.records.doubts import vetted
from rbfield.sampler.progress import progress_bar
from rbfield.sites import Sites, as_sites
from rbfield.sites.alignment import is_count
from rbfield.tables.labels import Roster, as_label
from rbfield.tables.measurements import without_codes
from rbfield.tables.series.dly import is_dly, read_dly
from rbfield.tables.series.layout import find_layout
from rbfield.tables.series.reading import Choices, SeriesReading, has_several_rows_a_year
from rbfield.tables.series.sheet import Sheet, joined
from rbfield.tables.text import as_utf8, lines_of
from rbfield.tables.years import number_of

# What services pack beside their data.
_COMPANION = re.compile(
    r"read.?me|note|licen[cs]e|meta|^(stations?|sources|elements|sites)\b", re.I
)


def read_records(
    path: Any,
    stations: Any = None,
    *,
    value_column: str | int | None = None,
    element: str | None = None,
    time_column: str | int | None = None,
    first_month: int | None = None,
    absent_dry: bool = False,
    units: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: bool = False,
    budget: Budget | None = None,
) -> Records:
    """Read daily, hourly or yearly records, as weather services publish them.

    The layout is found. Values that a service flags as failed, and codes such as -999, become gaps
    and are named. What is ambiguous is refused. Days and hours need pandas.

    Parameters
    ----------
    path : path-like, or a list of them
        Text files of up to 1 GB each, workbooks, NetCDF, or a folder of such; gzip and zip too.
    stations : SiteFile or table, optional
        The files' stations are matched to these by name or id. By default they are those of the
        files, with any coordinates that the files have.
    value_column : str or int, optional
        With a row for each station and time, the values, by heading or by position from 1. In
        NetCDF, their variable.
    element : str, optional
        The one to read, such as "PRCP", where a file holds several.
    time_column : str or int, optional
        The dates or years, where that leaves a choice.
    first_month : int, optional
        For yearly maxima with dates, the month in which a year starts.
    absent_dry : bool, default False
        Take a day with no value as 0, in each month of the year that a station has, from its first
        year to its last. Some files list only the wet days.
    units : str, optional
        Those of the values, if the files do not say.
    encoding, decimal : str, optional
        As for `read_sites`.
    progress : bool, default False
        Whether to show a bar.
    budget : Budget, optional
        The limit on memory.

    Returns
    -------
    Records
        In the order of `stations`, and of time. Print them to see what was understood.

    Examples
    --------
    >>> rows = [f"b,1990-05-{day},{day / 2}" for day in range(1, 31)]
    >>> _ = (folder / "rain.csv").write_text("\\n".join(["station,date,rain (mm)", *rows]))
    >>> records = rb.read_records(folder / "rain.csv")
    >>> float(records.to_frame().loc["1990-05-03", "b"]), records.units
    (1.5, 'mm')
    """
    check_decimal(decimal)
    budget = Budget() if budget is None else budget
    if first_month is not None and checks.integer("first_month", first_month, 1) > 12:
        raise ValueError(f"first_month must be from 1 to 12, got {first_month}")
    sites = None if stations is None else as_sites(stations, budget)
    choices = Choices(roster_of(sites), value_column, time_column, element, decimal)
    paths, sheets = paths_in(path), list[Sheet]()
    reader = _Reader(choices, sites, first_month, encoding, budget)
    with progress_bar(progress and len(paths) > 1, len(paths), "file") as advance:
        for each in paths:
            for source in sources(each):
                with _naming(source.path):
                    found = reader.read(source, alone=len(paths) == 1 and source.path == str(each))
                if isinstance(found, Records):
                    return _finished(replace(found, units=units or found.units), absent_dry)
                sheets += [found] if found else []
            advance(1)
    with _naming(
        os.path.commonpath([os.path.abspath(p) for p in paths]) if paths[1:] else paths[0]
    ):
        records = _assembled(sheets, stations, sites, budget)
    return _finished(replace(records, units=units or records.units), absent_dry)


def roster_of(sites: Sites | None) -> Roster:
    """Return the sites' names and ids. A frame's row numbers are none."""
    keys = sites.keys if sites else ()
    return Roster([own for heading, own in keys if heading is not None or not is_count(own)])


@contextlib.contextmanager
def _naming(path: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


class _Reader:
    """Tells what kind of file each source is, once, and has it read."""

    def __init__(
        self,
        choices: Choices,
        sites: Sites | None,
        first_month: int | None,
        encoding: str | None,
        budget: Budget,
    ) -> None:
        self.choices, self.sites, self.first_month = choices, sites, first_month
        self.encoding, self.budget = encoding, budget

    def read(self, source: Source, alone: bool) -> Sheet | Records | None:
        """Return a file's stations, or its grid. Among other files, one may hold no records."""
        if source.data is None:
            return self._netcdf(source.path, alone)
        name = Path(source.path).name
        if not alone and _COMPANION.search(name) and not self.choices.roster.named_in(name):
            with contextlib.suppress(ValueError):
                if (sheet := self._series(as_utf8(source.data, self.encoding), name)) is not None:
                    return sheet
            notes.warn(f"{source.path} holds no records, and is left out")
            return None
        data = as_utf8(source.data, self.encoding)
        sheet = self._series(data, name)
        return sheet or maxima_sheet(lines_of(data), self.choices, self.sites, self.first_month)

    def _series(self, data: bytes, name: str) -> Sheet | None:
        """Return a table of days or hours, or None if this is none."""
        if is_dly(data):
            return read_dly(data, self.choices, self.budget)
        layout = find_layout(data)
        if layout is None or not has_several_rows_a_year(layout):
            return None
        sheet = SeriesReading(layout, self.choices, name).read(data, self.budget)
        years = len(np.unique(sheet.times.astype("M8[Y]")))
        if len(layout.sample) > 100 and 0 < (~np.isnan(sheet.values)).sum(axis=0).max() <= years:
            return None  # many stations' yearly maxima, in order of their dates
        if sheet.places is None and not self.sites:
            with contextlib.suppress(ValueError):
                sheet.places = site_file_of(layout.preamble)  # type: ignore[assignment]
        return sheet

    def _netcdf(self, path: str, alone: bool) -> Sheet | Records | None:
        choices = self.choices
        with netcdf_data.open_dataset(path) as data:
            wanted = choices.element if choices.value_column is None else choices.value_column
            field = netcdf_data.field_in(data, wanted, choices.time_column)
            if field.ndim == 2:
                sheet = netcdf_data.station_sheet(data, field, choices.roster, self.budget)
                return netcdf_data.by_years(sheet, self.first_month)
            if self.sites is not None:
                raise ValueError("this is a grid: give it with no stations (no --sites)")
            if not alone:
                raise ValueError("a grid is read from one file: join its files with xarray or cdo")
            records = as_records(repr(field.name), field, budget=self.budget)
            covariates = data.drop_dims(field.dims[0]).load()
        values = without_codes(records.values, lambda *at: _cell(records, *at), maxima=False)
        return replace(records, values=values, stations=covariates, account=(f"{field.name!r}",))


def _cell(records: Records, row: int, site: int) -> str:
    when = str(records.times[row]).replace("T", " ").removesuffix(" 00:00:00")
    return f"{records.titles.of(site)} has {records.values[row, site]:g} at {when}"


def _assembled(sheets: list[Sheet], stations: Any, sites: Sites | None, budget: Budget) -> Records:
    """Return the records of the sheets together, with a column for each of the sites."""
    if not sheets:
        raise ValueError("no file holds records")
    if len({sheet.times.dtype.kind for sheet in sheets}) > 1:
        raise ValueError("some files hold days and others years, or their calendars differ")
    if sites is None:
        stations = _listed_in(sheets)
        sites = None if stations is None else as_sites(stations, budget)
    roster, is_yearly = roster_of(sites), sheets[0].times.dtype.kind == "U"
    for sheet in sheets:
        sheet.stations = [roster.name_of(name, units=True) or name for name in sheet.stations]
    sheet = sheets[0] if is_yearly and len(sheets) == 1 else joined(sheets, budget)
    if is_yearly:
        order = np.argsort([number_of(year) for year in sheet.times], kind="stable")
        if (np.diff(order) < 0).any():
            notes.warn("its years are not in order, and are read from the earliest to the latest")
        sheet.times, sheet.values = sheet.times[order], sheet.values[order]
        if all(year.lstrip("-").isdecimal() for year in sheet.times):
            sheet.times = sheet.times.astype(int)
    values = sheet.values if sites is None else _in_order(sheet, sites, roster)
    labels = sheet.stations if sites is None else sites.labels
    account = (*[f"{len(sheets):,} files"] * (len(sheets) > 1), *sheet.account)
    times = netcdf_data.as_index(sheet.times)
    records = Records(values, times, labels, sites, sheet.units, stations, account)
    if is_yearly:
        return records  # the reader of maxima has looked at each cell
    values = without_codes(records.values, lambda *at: _cell(records, *at), maxima=False)
    return replace(records, values=values)


def _listed_in(sheets: list[Sheet]) -> Any:
    """Return the list of stations that the files themselves hold, if they do."""
    lists = [sheet.places for sheet in sheets]
    if any(each is None for each in lists):
        return None
    if not all(isinstance(each, dict) for each in lists):
        return lists[0]
    tables: list[Any] = lists
    rows = {row[0]: row for table in tables for row in zip(*table.values(), strict=True)}
    return dict(zip(tables[0], map(list, zip(*rows.values(), strict=True)), strict=True))


def _in_order(sheet: Sheet, sites: Sites, roster: Roster) -> Floats:
    """Return the sheet's values with a column for each site, and name what is left over."""
    names, values, count = sheet.stations, sheet.values, len(sites.points)
    unnamed = all(re.fullmatch(r"(column \d+)?", name) for name in names)
    if unnamed or not roster:
        if len(names) != count:
            whose = (
                "stations with no names, for {:,} sites"
                if roster
                else "stations, for {:,} sites with no names"
            )
            raise ValueError(f"it has {len(names):,} {whose.format(count)}")
        if unnamed:
            notes.warn("its stations have no names, so they are taken to be the sites, in order")
        elif names != list(map(str, sites.points.tolist())):
            notes.warn(
                f"the sites have no names, so they are taken to be {notes.some(names)}, in order"
            )
        return values
    if shared := [name for name in names if roster.is_shared(name)]:
        raise ValueError(
            f"several sites are named {notes.some(shared)}, so their records cannot be told apart"
        )
    column_of = {name: i for i, name in enumerate(names)}
    if len(column_of) < len(names):
        twice = [name for i, name in enumerate(names) if column_of[name] != i]
        raise ValueError(f"some stations have several columns: {notes.some(twice)}")
    places = np.array([column_of.pop(name, -1) for name in roster.names])
    yearly = sheet.times.dtype.kind in "iU"
    if (places >= 0).sum() < (min(count, 2) if yearly else 1):
        if len(names) == 1 and (yearly or (places >= 0).any()):
            raise ValueError(f"it holds one station, {names[0]!r}, for {count:,} sites")
        raise ValueError(
            f"its stations, {notes.some(names)}, are not the sites, {notes.some(roster.names)}"
        )
    if column_of:
        notes.warn(
            "these stations are not among the sites, and are left out: "
            f"{notes.some(list(column_of))}"
        )
    if absent := [name for name, at in zip(roster.names, places, strict=True) if at < 0]:
        notes.warn(f"there are no {'maxima' if yearly else 'values'} for {notes.some(absent)}")
    if np.array_equal(places, np.arange(len(names))):
        return values
    return np.where(places >= 0, values[:, places], np.nan)


def _finished(records: Records, absent_dry: bool) -> Records:
    """Return the records once their doubts have been reported."""
    checks.floats("the values", records.values[np.isinf(records.values)])
    if records.is_yearly:
        return replace(records, vetted=True)
    remarks = notes.Remarks()
    records = vetted(with_dry_days(records) if absent_dry else records, remarks)
    remarks.warn()
    return records


def with_dry_days(records: Records) -> Records:
    """Return daily records with 0 for each absent day, within a station's months and years."""
    times = np.asarray(records.times)
    if times.dtype.kind != "M" or (np.diff(times) % np.timedelta64(1, "D")).any():
        raise ValueError("absent_dry is for records of whole days, in the usual calendar")
    days = times.astype("M8[D]")
    every = np.arange(days[0].astype("M8[M]"), days[-1].astype("M8[M]") + 1, dtype="M8[D]")
    values = np.full((len(every), records.values.shape[1]), np.nan)
    values[np.searchsorted(every, days)] = records.values
    months = every.astype("M8[M]").astype(int)
    for column in values.T:
        if (wet := months[~np.isnan(column)]).size:
            observed = np.isin(months % 12, wet % 12) & (wet[0] <= months) & (months <= wet[-1])
            column[observed & np.isnan(column)] = 0
    account = (*records.account, "absent days are 0")
    return replace(
        records, values=values, times=netcdf_data.as_index(every.astype("M8[s]")), account=account
    )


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
        From the earliest, without any flags; for dates, their years.

    Examples
    --------
    >>> _ = (folder / "rain.csv").write_text("year,station,mm\\n1990,b,31\\n1990,a,25\\n1991,b,\\n")
    >>> sites = {"id": ["a", "b"], "x": [0, 900], "y": [0, 0]}
    >>> data, years = rb.read_maxima(folder / "rain.csv", sites)
    >>> data.tolist(), years
    ([[25.0, 31.0], [nan, nan]], ['1990', '1991'])
    """
    records = read_records(
        path,
        sites,
        value_column=value_column,
        time_column=year_column,
        first_month=first_month,
        encoding=encoding,
        decimal=decimal,
    )
    require_yearly(records, path)
    return records.values, [as_label(year) or "0" for year in records.times.tolist()]


def require_yearly(records: Records, path: Any) -> None:
    """Refuse days, hours or months where maxima are expected."""
    if not records.is_yearly:
        raise ValueError(
            f"{path}: there are several times a year, and maxima have one row a year. For daily "
            "data give --daily or --threshold, or call read_records"
        )
