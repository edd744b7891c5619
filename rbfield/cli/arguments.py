"""The commands, and the arguments of each."""

import argparse
import re
from pathlib import Path
from typing import Any

from rbfield._base.budget import Budget
from rbfield._base.version import VERSION
from rbfield.cli.flags import (
    MODELS,
    add_grid_flags,
    add_model_flags,
    add_observed_flags,
    add_run_flags,
    add_site_file_flags,
    add_source_flags,
    add_year_flags,
    as_months,
    as_names,
    as_numbers,
    as_run,
)
from rbfield.gaussian.dense import most_dense_sites
from rbfield.io.sources import MOST_RECORD_BYTES
from rbfield.io.writers import MOST_CSV_COLUMNS
from rbfield.tables.find_table import MOST_ROWS
from rbfield.tables.text import MOST_BYTES


class _Parser(argparse.ArgumentParser):
    """Takes -1e-2 and -10:5:4 for values, since no flag starts with a digit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def parser() -> argparse.ArgumentParser:
    """The parser of `rbfield`."""
    top = _Parser(prog="rbfield", description="Exact max-stable random fields.")
    top.add_argument("--version", action="version", version=f"rbfield {VERSION}")
    commands = top.add_subparsers(required=True, dest="command")
    _simulate_parser(commands)
    _fit_parser(commands)
    _catalogue_parser(commands)
    _losses_parser(commands)
    example = commands.add_parser(
        "example", help="write invented stations, rain and a portfolio to try"
    )
    example.add_argument(
        "folder",
        type=Path,
        help="for stations.csv, maxima.csv, daily.csv, portfolio.csv and damage.csv",
    )
    return top


def _simulate_parser(commands: Any) -> None:
    simulate = commands.add_parser(
        "simulate",
        allow_abbrev=False,
        help="write exact samples of a max-stable field, or threshold events",
        description="Write exact samples of a max-stable field. The default is Brown-Resnick, "
        "with the semivariogram gamma(h) = (|h| / range) ** smooth.",
        epilog=f"Limits: a site file of {MOST_BYTES >> 20} MB and {MOST_ROWS:,} rows; CSV output "
        f"of {MOST_CSV_COLUMNS:,} sites; the free disk space; and the budget, which on this "
        f"machine allows {most_dense_sites(Budget()):,} sites that need a dense factor by default.",
    )
    add_source_flags(simulate).add_argument(
        "--pareto",
        metavar="RISK",
        help="draw threshold events of max, mean, sum, min, or a site's name",
    )
    simulate.add_argument(
        "--floor", type=float, help="a least value for GEV margins, such as 0 for rain"
    )
    add_observed_flags(simulate.add_argument_group("conditioning"))
    group = simulate.add_argument_group("run")
    add = group.add_argument
    add("-n", "--size", type=int, default=1, help="the number of samples (default: 1)")
    add("--out", type=Path, required=True, metavar="FILE", help=".npy, .csv or .nc")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw the first sample, or with --observed two quantiles (OUT.png)",
    )
    add_run_flags(group)


def _catalogue_parser(commands: Any) -> None:
    catalogue = commands.add_parser(
        "catalogue",
        allow_abbrev=False,
        help="write every event of many years that passes a level or a return period",
        description="Write an exact event catalogue as NetCDF, which CLIMADA reads.",
    )
    catalogue.set_defaults(observed=None)
    add_source_flags(catalogue)
    group = catalogue.add_argument_group("run")
    add = group.add_argument
    add("--years", type=int, required=True, help="the length of the catalogue")
    level = group.add_mutually_exclusive_group().add_argument
    level(
        "--above",
        type=float,
        metavar="LEVEL",
        help="keep each event in which some site passes it, in the margins' units",
    )
    level("--return-period", type=float, metavar="T", help="or the period of the risk (default: 1)")
    add(
        "--risk",
        dest="pareto",
        metavar="RISK",
        help="max (the default), mean, sum, min, or a site's name; all but max lack local events",
    )
    add("--floor", type=float, help="store values below it as zero")
    add("--out", type=Path, required=True, metavar="FILE", help=".nc")
    add_run_flags(group)


def _losses_parser(commands: Any) -> None:
    losses = commands.add_parser(
        "losses",
        allow_abbrev=False,
        help="print exact loss curves, or an area's return levels",
        description="Draw every event that costs more than a sum, and print the loss curves. With "
        "a fit that holds a bootstrap, every figure gets an interval.",
    )
    losses.set_defaults(observed=None, pareto="max")
    add_source_flags(losses, sites_needed=False)
    group = losses.add_argument_group("loss")
    what = group.add_mutually_exclusive_group(required=True).add_argument
    what(
        "--exposure",
        type=Path,
        metavar="FILE",
        help="a site file of places with their values, which are the sites",
    )
    what(
        "--area",
        type=Path,
        metavar="FILE",
        help="a GeoJSON polygon, whose mean over --grid or --like is wanted",
    )
    add = group.add_argument
    add(
        "--value-column",
        dest="exposure_column",
        metavar="NAME",
        help="the exposure's values, if that leaves a choice",
    )
    add(
        "--damage",
        type=Path,
        metavar="FILE",
        help="a table of levels, and the share of the value lost at each",
    )
    add(
        "--above",
        type=float,
        metavar="LOSS",
        help="0 for any cost (default: one that is passed about once a year)",
    )
    group = losses.add_argument_group("run")
    add = group.add_argument
    add("--years", type=int, default=10_000, help="how many to draw (default: 10000)")
    add(
        "--refit-years",
        type=int,
        metavar="N",
        help="for each refit of a bootstrap; 0 for no intervals (default: 2000)",
    )
    add("--periods", type=as_numbers, metavar="10,100", help="those to print, in years")
    add("--out", type=Path, metavar="FILE", help="write the events as CSV")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the curves (OUT.png)")
    add_run_flags(group)


def _fit_parser(commands: Any) -> None:
    fit = commands.add_parser(
        "fit",
        allow_abbrev=False,
        help="fit a model and GEV margins to maxima or daily data",
        description="Fit GEV margins, and a model by pairwise likelihood. The model's flags give "
        "starting values, and none is needed. A nugget or an anisotropy is estimated if its flag "
        "is given.",
    )
    group = fit.add_argument_group("data")
    add = group.add_argument
    add("--sites", type=Path, metavar="FILE", help="the stations, unless the data are a grid")
    add(
        "--data",
        "--maxima",
        type=Path,
        nargs="+",
        required=True,
        metavar="FILE",
        help="tables of years or days, a folder of them, or NetCDF; "
        f"each of up to {MOST_RECORD_BYTES >> 30} GB",
    )
    add("--value-column", metavar="NAME", help="the values, with a row for each station and time")
    add("--element", metavar="NAME", help="the one to read, such as PRCP, if there are several")
    add("--units", help="of the values, if the file does not say")
    add("--absent-dry", action="store_true", help="a day with no value was dry")
    add("--year-column", metavar="NAME", help="the years or dates, if that leaves a choice")
    add("--first-month", type=int, metavar="M", help="of a year, with dates: 10 for water years")
    add("--daily", action="store_true", help="the rows are days: take each year's maximum")
    add("--months", type=as_months, metavar="6,7,8", help="of daily data, those that count")
    add("--coverage", type=float, help="the share of its days that a year needs (default: 0.8)")
    add("--threshold", type=float, metavar="P", help="fit the days above this quantile instead")
    add(
        "--run",
        type=as_run,
        help="the steps below it that end a cluster (default: 1), or a duration: 3D, 12h",
    )
    add_site_file_flags(group)
    group = fit.add_argument_group("model")
    add_model_flags(group, [*MODELS, "smith"])
    add = group.add_argument
    add(
        "--fixed",
        type=as_names,
        default=[],
        metavar="A,B",
        help="parameters to hold at their flags",
    )
    add("--max-distance", type=float, help="use only the pairs within it")
    add("--max-pairs", type=int, metavar="N", help="use so many, chosen by a fixed seed")
    add("--method", choices=["censored", "spectral"], help="with --threshold (default: censored)")
    add(
        "--window",
        type=int,
        metavar="N",
        help="with --threshold, fit the maxima over N rows, for storms that move",
    )
    add(
        "--check",
        nargs="?",
        const="",
        metavar="FILE",
        help="compare the model with the record, and draw that",
    )
    add(
        "--bootstrap",
        type=int,
        metavar="N",
        help="refit N times, and store the refits and the model less its bias",
    )
    add = fit.add_argument_group("margins").add_argument
    for name in ("loc", "scale", "shape"):
        add(
            f"--{name}",
            type=as_names,
            metavar="A,B",
            help=f"columns of the site file or of --yearly that the GEV {name} depends on",
        )
    add("--yearly", type=Path, metavar="FILE", help="a table of covariates, with a row a year")
    add("--kriged", type=as_names, default=[], metavar="A,B", help="any of loc, scale and shape")
    add(
        "--margins",
        choices=["ranks", "gev"],
        help="what takes the data to a common scale for the model's fit (default: ranks; with "
        "--threshold or --yearly, gev)",
    )
    group = fit.add_argument_group("return levels")
    add = group.add_argument
    add("--levels", type=Path, metavar="FILE", help="write them as NetCDF, with their intervals")
    add("--periods", type=as_numbers, default=[10.0, 100.0], metavar="10,100", help="in years")
    add("--level-plot", nargs=2, metavar=("SITE", "FILE"), help="draw one site's, with its data")
    add_grid_flags(group.add_mutually_exclusive_group(), group)
    add_year_flags(group)
    group = fit.add_argument_group("run")
    add = group.add_argument
    add("--out", type=Path, metavar="FILE", help="write the model and the margins as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the extremal coefficients")
    add_run_flags(group)
