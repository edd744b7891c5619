"""What `rbfield fit` is given: stations or a grid, maxima or days, and yearly covariates."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield.cli.model_flags import refuse
from rbfield.cli.reading import site_file, understood
from rbfield.fitting import block_maxima
from rbfield.io.maxima_file import maxima_in
from rbfield.io.netcdf_data import is_netcdf, read_cube
from rbfield.sites import Sites, as_sites
from rbfield.sites.dates import dates_of
from rbfield.sites.records import Records, one_time
from rbfield.tables import headings
from rbfield.tables.find_table import find_table
from rbfield.tables.measurements import measurements, without_codes
from rbfield.tables.text import read_lines


class Data(NamedTuple):
    """The records that are fitted, and lines that say how they were read."""

    sites: Sites
    records: Any
    covariates: Any
    lines: list[str]


def read_data(args: argparse.Namespace, budget: Budget) -> Data:
    """Maxima; or with a threshold, days."""
    daily = args.daily or args.threshold is not None
    if not daily:
        refuse(args, ("months", "coverage"), "goes with --daily")
    if args.threshold is None:
        refuse(args, ("run", "method"), "goes with --threshold")
    else:
        refuse(args, ("coverage", "first_month"), "cannot go with --threshold")
    if args.sites:
        source = site_file(args, args.sites)
        columns = args.value_column, args.year_column, None if daily else args.first_month
        table = maxima_in(args.data, source, *columns, args.encoding, args.decimal, daily)
        times: Any = np.array(table.years, "M8[s]") if daily else table.years
        sites = source.sites
        data: Any = Records(table.values, sites.labels, times)
        lines = [understood(sites, source, args.chord), table.understood]
    elif is_netcdf(args.data):
        data, source = read_cube(args.data, args.value_column, args.year_column)
        sites, times = as_sites(one_time(data), budget), data[data.dims[0]].to_index()
        lines = [understood(sites, None, args.chord), f"{data.name!r} at {len(times):,} times"]
        if not daily and (dates := dates_of(times)) and dates.per_year > 1.5:
            raise ValueError("there are several times a year: give --daily or --threshold")
    else:
        raise ValueError(f"{args.data} is no NetCDF file of a grid: give the stations with --sites")
    if args.threshold is not None and args.months:
        if (dates := dates_of(times)) is None or not 1 <= min(args.months) <= max(
            args.months
        ) <= 12:
            raise ValueError("--months needs dates, and months from 1 to 12")
        kept = np.isin(dates.month, args.months)
        data = Records(data.values[kept], sites.labels, times[kept]) if args.sites else data[kept]
    elif daily and args.threshold is None:
        coverage = 0.8 if args.coverage is None else args.coverage
        data = block_maxima(data, args.first_month or 1, args.months, coverage)
        data = Records(data.values, sites.labels, list(data.index)) if args.sites else data
    return Data(sites, data if args.sites else data.compute(), source, lines)


def read_yearly(args: argparse.Namespace, wanted: set[str]) -> dict[str, Any]:
    """Those of the `wanted` columns that the file has, by year."""

    def years_in(header: list[str]) -> list[int]:
        return [i for i, name in enumerate(header) if headings.is_year(name)][:1]

    series = checks.optional("pandas", "xarray").Series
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
