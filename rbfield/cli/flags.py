"""The flags that several commands share, and the types of their values."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from rbfield.cli.model_flags import add_parameter_flags
from rbfield.conditioning.scheme import METHODS
from rbfield.margins import NAMED
from rbfield.models import PROCESSES
from rbfield.sites import Grid
from rbfield.variograms import BUILT_IN

_MOST_CELLS = 10**9
MODELS = [name for name in BUILT_IN if name not in ("smith", "nugget")]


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


def as_names(text: str) -> list[str]:
    return text.split(",")


def as_numbers(text: str) -> list[float]:
    return [float(each) for each in as_names(text)]


def as_months(text: str) -> list[int]:
    return [int(each) for each in as_names(text)]


def as_run(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not like warming=2")
    return name, float(value)


def add_site_file_flags(group: Any) -> None:
    add = group.add_argument
    add(
        "--columns",
        type=as_names,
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


def add_model_flags(group: Any, models: list[str]) -> None:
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
        type=as_numbers,
        metavar="LON,LAT",
        help="where the angle and the ratio hold, on the sphere",
    )


def add_grid_flags(choice: Any, group: Any) -> None:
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


def add_year_flags(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--at",
        type=_setting,
        action="append",
        metavar="NAME=VALUE",
        help="the level of a yearly covariate of the fit, such as warming=2",
    )
    add("--year", type=int, help="or a fitted year, whose covariates are taken")


def add_run_flags(group: Any) -> None:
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


def add_source_flags(command: Any, sites_needed: bool = True) -> Any:
    """The sites, the model and the margins. Return the model's group."""
    group = command.add_argument_group("sites")
    where = group.add_mutually_exclusive_group(required=sites_needed)
    where.add_argument(
        "--sites", type=Path, metavar="FILE", help="a table with columns x, y or lon, lat"
    )
    add_grid_flags(where, group)
    add_site_file_flags(group)
    model = command.add_argument_group("model")
    add_model_flags(model, MODELS)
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
    add_year_flags(group)
    return model


def add_observed_flags(group: Any) -> None:
    add = group.add_argument
    add("--observed", type=Path, metavar="FILE", help="a site file of stations to condition on")
    add("--value-column", metavar="NAME", help="its observed values, by heading or by position")
    add(
        "--observed-columns",
        type=as_names,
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
