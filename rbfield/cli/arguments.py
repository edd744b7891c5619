"""The command line's arguments."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.version import VERSION
from rbfield.cli.model_flags import add_parameter_flags
from rbfield.conditioning.scheme import METHODS
from rbfield.gaussian.dense import most_dense_sites
from rbfield.io.sources import MOST_RECORD_BYTES
from rbfield.io.writers import MOST_CSV_COLUMNS
from rbfield.margins import NAMED
from rbfield.models import PROCESSES
from rbfield.sites import Grid
from rbfield.tables.find_table import MOST_ROWS
from rbfield.tables.text import MOST_BYTES
from rbfield.variograms import BUILT_IN

_MOST_CELLS = 10**9
_MODELS = [name for name in BUILT_IN if name not in ("smith", "nugget")]


def _grid(text: str) -> Grid:
    specs = text.split(",") if ":" in text else [f"0:1:{n}" for n in text.lower().split("x")]
    try:
        axes = [(float(a), float(b), int(n)) for a, b, n in (spec.split(":") for spec in specs)]
        if not all(math.isfinite(b - a) and n > 0 for a, b, n in axes) or len(axes) > 15:
            raise ValueError
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 50x80 or 0:2:50,0:1:80") from None
    if math.prod(n for _, _, n in axes) > _MOST_CELLS or max(n for _, _, n in axes) > 10**8:
        raise argparse.ArgumentTypeError(f"the grid {text} is beyond any budget")
    return Grid(*(np.linspace(*axis) for axis in axes))


class _Parser(argparse.ArgumentParser):
    """Takes -1e-2 and -10:5:4 for values, since no flag starts with a digit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def _names(text: str) -> list[str]:
    return text.split(",")


def _numbers(text: str) -> list[float]:
    return [float(each) for each in _names(text)]


def _months(text: str) -> list[int]:
    return [int(each) for each in _names(text)]


def _run(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not like warming=2")
    return name, float(value)


def _site_file_flags(group: Any) -> None:
    add = group.add_argument
    add(
        "--columns",
        type=_names,
        metavar="A,B",
        help="the coordinates, by heading or by position from 1; longitude first",
    )
    add("--name-column", metavar="NAME", help="the station names, by heading or by position")
    add("--crs", help="of planar coordinates in site files, such as EPSG:2056")
    add("--encoding", help="of a file in a code page other than Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if it is ambiguous")
    add(
        "--skip-missing",
        action="store_true",
        help="leave out rows with no coordinates, with a code such as -999, or astray at 0, 0",
    )
    add("--drop-repeats", action="store_true", help="read once a site that has several rows")
    add(
        "--lonlat",
        action=argparse.BooleanOptionalAction,
        help="the coordinates are degrees, with distances in km; or they are planar, whatever "
        "their names (default: by the names)",
    )
    add(
        "--chord",
        action="store_true",
        help="measure through the Earth, not along great circles, as smooth models need",
    )


def _model_flags(group: Any, models: list[str]) -> None:
    add = group.add_argument
    add("--process", choices=PROCESSES, help="the family (default: brown-resnick)")
    add(
        "--model",
        choices=models,
        help="the variogram (default: power; for the other processes, powered-exponential)",
    )
    add_parameter_flags(group)
    add(
        "--centre",
        type=_numbers,
        metavar="LON,LAT",
        help="where the angle and the ratio hold, on the sphere",
    )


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
    _source_flags(simulate).add_argument(
        "--pareto",
        metavar="RISK",
        help="draw threshold events of max, mean, sum, min, or a site's name",
    )
    simulate.add_argument(
        "--floor", type=float, help="a least value for GEV margins, such as 0 for rain"
    )
    _observed_flags(simulate.add_argument_group("conditioning"))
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
    _run_flags(group)


def _catalogue_parser(commands: Any) -> None:
    catalogue = commands.add_parser(
        "catalogue",
        allow_abbrev=False,
        help="write every event of many years that passes a level or a return period",
        description="Write an exact event catalogue as NetCDF, which CLIMADA reads.",
    )
    catalogue.set_defaults(observed=None)
    _source_flags(catalogue)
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
    _run_flags(group)


def _losses_parser(commands: Any) -> None:
    losses = commands.add_parser(
        "losses",
        allow_abbrev=False,
        help="print exact loss curves, or an area's return levels",
        description="Draw every event that costs more than a sum, and print the loss curves. With "
        "a fit that holds a bootstrap, every figure gets an interval.",
    )
    losses.set_defaults(observed=None, pareto="max")
    _source_flags(losses, sites_needed=False)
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
    add("--periods", type=_numbers, metavar="10,100", help="those to print, in years")
    add("--out", type=Path, metavar="FILE", help="write the events as CSV")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the curves (OUT.png)")
    _run_flags(group)


def _grid_flags(choice: Any, group: Any) -> None:
    add = choice.add_argument
    add("--grid", type=_grid, help="50x80 on the unit square, or FROM:TO:COUNT,FROM:TO:COUNT")
    add(
        "--like",
        type=Path,
        metavar="FILE",
        help="a NetCDF file, whose grid and mask the result takes",
    )
    add = group.add_argument
    add(
        "--no-mask", action="store_true", help="with --like, fill the cells that its file masks too"
    )
    add(
        "--order",
        choices=["xy", "yx"],
        help="of the axes of --grid in the result; GDAL and QGIS expect yx (default: xy)",
    )


def _year_flags(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--at",
        type=_setting,
        action="append",
        metavar="NAME=VALUE",
        help="the level of a yearly covariate of the fit, such as warming=2",
    )
    add("--year", type=int, help="or a fitted year, whose covariates are taken")


def _run_flags(group: Any) -> None:
    add = group.add_argument
    add("--seed", type=int, help="printed if it is not given")
    add("--workers", type=int, default=1, help="threads; -1 is all cores (default: 1)")
    add(
        "--max-seconds",
        type=float,
        default=300.0,
        help="of predicted time, for set-up, one sample or a fit (default: 300)",
    )
    add("--max-gb", type=float, help="of predicted memory (default: half of what may be used)")


def _source_flags(command: Any, sites_needed: bool = True) -> Any:
    """The sites, the model and the margins. Return the model's group."""
    group = command.add_argument_group("sites")
    where = group.add_mutually_exclusive_group(required=sites_needed)
    where.add_argument(
        "--sites", type=Path, metavar="FILE", help="a table with columns x, y or lon, lat"
    )
    _grid_flags(where, group)
    _site_file_flags(group)
    model = command.add_argument_group("model")
    _model_flags(model, _MODELS)
    model.add_argument(
        "--fit", type=Path, metavar="FILE", help="the model and margins that `rbfield fit` wrote"
    )
    group = command.add_argument_group("margins")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--margins",
        choices=NAMED,
        help="a standard scale (default: those of --fit, or else gumbel; for events, frechet)",
    )
    add(
        "--gev",
        nargs=3,
        metavar=("LOC", "SCALE", "SHAPE"),
        help="numbers or columns of the site file, in the unit of the result. SHAPE is xi, "
        "positive for a heavy tail: the opposite of SciPy's c",
    )
    _year_flags(group)
    return model


def _observed_flags(group: Any) -> None:
    add = group.add_argument
    add("--observed", type=Path, metavar="FILE", help="a site file of stations to condition on")
    add("--value-column", metavar="NAME", help="its observed values, by heading or by position")
    add(
        "--observed-columns",
        type=_names,
        metavar="A,B",
        help="its coordinates, if --columns does not name them",
    )
    scale = group.add_mutually_exclusive_group().add_argument
    scale("--observed-margins", choices=NAMED, help="their scale (default: that of the result)")
    scale(
        "--observed-gev",
        nargs=3,
        metavar=("LOC", "SCALE", "SHAPE"),
        help="numbers, or columns of that file",
    )
    add(
        "--method",
        choices=METHODS,
        help="gibbs, a Markov chain, serves many stations (default: exact)",
    )
    add("--sweeps", type=int, help="of that chain (default: from pilot chains)")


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
    add("--months", type=_months, metavar="6,7,8", help="of daily data, those that count")
    add("--coverage", type=float, help="the share of its days that a year needs (default: 0.8)")
    add("--threshold", type=float, metavar="P", help="fit the days above this quantile instead")
    add(
        "--run",
        type=_run,
        help="the steps below it that end a cluster (default: 1), or a duration: 3D, 12h",
    )
    _site_file_flags(group)
    group = fit.add_argument_group("model")
    _model_flags(group, [*_MODELS, "smith"])
    add = group.add_argument
    add("--fixed", type=_names, default=[], metavar="A,B", help="parameters to hold at their flags")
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
            type=_names,
            metavar="A,B",
            help=f"columns of the site file or of --yearly that the GEV {name} depends on",
        )
    add("--yearly", type=Path, metavar="FILE", help="a table of covariates, with a row a year")
    add("--kriged", type=_names, default=[], metavar="A,B", help="any of loc, scale and shape")
    add(
        "--margins",
        choices=["ranks", "gev"],
        help="what takes the data to a common scale for the model's fit (default: ranks; with "
        "--threshold or --yearly, gev)",
    )
    group = fit.add_argument_group("return levels")
    add = group.add_argument
    add("--levels", type=Path, metavar="FILE", help="write them as NetCDF, with their intervals")
    add("--periods", type=_numbers, default=[10.0, 100.0], metavar="10,100", help="in years")
    add("--level-plot", nargs=2, metavar=("SITE", "FILE"), help="draw one site's, with its data")
    _grid_flags(group.add_mutually_exclusive_group(), group)
    _year_flags(group)
    group = fit.add_argument_group("run")
    add = group.add_argument
    add("--out", type=Path, metavar="FILE", help="write the model and the margins as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the extremal coefficients")
    _run_flags(group)
