"""What `rbfield fit` is given: stations or a grid, maxima or days, and yearly covariates."""

import argparse
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield.cli.model_flags import refuse
from rbfield.cli.outputs import shows_progress
from rbfield.cli.reading import site_file, understood
from rbfield.fitting import block_maxima
from rbfield.io import SiteFile, netcdf_data, read_records
from rbfield.io.record_files import require_yearly
from rbfield.records import Records, as_records
from rbfield.sites import Sites
from rbfield.tables import headings
from rbfield.tables.find_table import find_table
from rbfield.tables.measurements import measurements, without_codes
from rbfield.tables.text import read_lines


class Data(NamedTuple):
    """The records that are fitted, and lines that say how they were read."""

    sites: Sites
    records: Records
    lines: list[str]


def read_data(args: argparse.Namespace, budget: Budget) -> Data:
    """Return maxima; or with a threshold, days."""
    daily = args.daily or args.threshold is not None
    if not daily:
        refuse(args, ("months", "coverage"), "goes with --daily")
    if args.threshold is None:
        refuse(args, ("run", "method", "window"), "goes with --threshold")
    else:
        refuse(args, ("coverage", "first_month"), "cannot go with --threshold")
    wants_maxima = daily and args.threshold is None
    records = _maxima_of_a_grid(args, budget) if wants_maxima else None
    if records is not None:
        assert records.sites is not None
        return Data(
            records.sites, records, [understood(records.sites, None, args.chord), records.summary()]
        )
    records = _read(args, budget, daily)
    if records.sites is None:
        raise ValueError(f"{args.data[0]} holds no coordinates: give the stations with --sites")
    file = records.stations if isinstance(records.stations, SiteFile) else None
    sites, lines = records.sites, [understood(records.sites, file, args.chord), records.summary()]
    if not daily:
        require_yearly(records, args.data[0])
    elif records.dates is None:
        raise ValueError("daily data need a column of dates, and these have one row a year")
    elif wants_maxima:
        maxima = as_records("the maxima", _block_maxima(args, records))
        records = replace(records, values=maxima.values, times=maxima.times, given_rows=None)
    elif args.months:
        if records.dates is None or not 1 <= min(args.months) <= max(args.months) <= 12:
            raise ValueError("--months needs dates, and months from 1 to 12")
        records = records.take(np.isin(records.dates.month, args.months))
    return Data(sites, records, lines)


def _read(args: argparse.Namespace, budget: Budget, daily: bool) -> Records:
    return read_records(
        args.data,
        args.sites and site_file(args, args.sites),
        value_column=args.value_column,
        element=args.element,
        time_column=args.year_column,
        first_month=None if daily else args.first_month,
        absent_dry=args.absent_dry,
        units=args.units,
        encoding=args.encoding,
        decimal=args.decimal,
        progress=shows_progress(),
        budget=budget,
    )


def _block_maxima(args: argparse.Namespace, daily: Any) -> Any:
    coverage = 0.8 if args.coverage is None else args.coverage
    return block_maxima(daily, args.first_month or 1, args.months, coverage)


def _maxima_of_a_grid(args: argparse.Namespace, budget: Budget) -> Records | None:
    """Return the maxima of a cube, taken without holding its days; or None for stations."""
    if args.sites or len(args.data) > 1 or not netcdf_data.is_netcdf(args.data[0]):
        return None
    with netcdf_data.open_dataset(args.data[0]) as data:
        field = netcdf_data.field_in(data, args.value_column or args.element, args.year_column)
        if field.ndim == 2:
            return None
        maxima = as_records(repr(field.name), _block_maxima(args, field), budget=budget)
        covariates = data.drop_dims(field.dims[0]).load()
    account = (f"the maxima of {field.name!r} at {len(field):,} times",)
    return replace(maxima, units=args.units or maxima.units, stations=covariates, account=account)


def read_yearly(args: argparse.Namespace, wanted: set[str]) -> dict[str, Any]:
    """Those of the `wanted` columns that the file has, by year."""

    def years_in(header: list[str]) -> list[int]:
        return [i for i, name in enumerate(header) if headings.is_year(name)][:1] * (
            len(header) > 1
        )

    series = checks.optional("pandas", "pandas").Series
    try:
        if not (table := find_table(read_lines(args.yearly, args.encoding), years_in)):
            raise ValueError("no column is headed year")
        spelt = {name.casefold(): name for name in wanted}
        names = [
            own
            if own in wanted or spelt.get(own.casefold()) in table.header
            else spelt.get(own.casefold(), own)
            for own in table.header
        ]
        if not (used := [i for i, name in enumerate(names) if name in wanted]):
            raise ValueError(f"--loc, --scale and --shape name none of {table.header}")
        # Brackets may mean a negative number here.
        values = measurements(table, used, args.decimal, flags=False)
        values = without_codes(values, lambda row, at: table.cell(used[at], row), False)
        years = table.text(years_in(table.header)[0])
        return {names[i]: series(own, years) for i, own in zip(used, values.T, strict=True)}
    except ValueError as error:
        raise ValueError(f"{args.yearly}: {error}") from None
