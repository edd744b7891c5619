"""The command line's arguments."""

import argparse
import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rbfield import variograms
from rbfield._base.budget import Budget
from rbfield._base.version import VERSION
from rbfield.fields.factoring import most_dense_sites
from rbfield.io.find_table import MOST_ROWS
from rbfield.io.text import MOST_BYTES
from rbfield.io.writers import MOST_CSV_COLUMNS
from rbfield.margins import NAMED
from rbfield.sites import Grid

_MOST_CELLS = 10**9
_MODELS: dict[str, Callable[..., variograms.Variogram]] = {
    "power": variograms.PowerVariogram,
    "exponential": variograms.ExponentialVariogram,
    "powered-exponential": variograms.PoweredExponentialVariogram,
    "matern": variograms.MaternVariogram,
    "cauchy": variograms.CauchyVariogram,
}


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


def variogram_from(args: argparse.Namespace) -> variograms.Variogram:
    """The model that the flags describe."""
    model, given = _MODELS[args.model], {}
    parameters = inspect.signature(model).parameters
    for name in ("smooth", "sill"):
        if (value := getattr(args, name)) is not None:
            if name not in parameters:
                raise ValueError(f"the {args.model} model takes no --{name}")
            given[name] = value
    if "smooth" in parameters and args.smooth is None:
        raise ValueError(f"the {args.model} model needs --smooth")
    return model(args.range, **given, nugget=args.nugget, angle=args.angle, ratio=args.ratio)


class _Parser(argparse.ArgumentParser):
    """Takes -1e-2 and -10:5:4 for values, since no flag starts with a digit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def _site_file_flags(group: Any) -> None:
    add = group.add_argument
    add(
        "--columns",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="the coordinates, by heading or by position from 1; longitude first",
    )
    add("--name-column", metavar="NAME", help="the station names, by heading or by position")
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


def _model_flags(group: Any) -> None:
    add = group.add_argument
    add("--model", choices=_MODELS, default="power", help="the variogram (default: power)")
    add(
        "--range",
        type=float,
        required=True,
        help="in the unit of the coordinates, or in km for longitude and latitude",
    )
    add("--smooth", type=float, help="the exponent, in (0, 2]; for matern and cauchy, nu")
    add("--sill", type=float, help="the level of a bounded variogram (default: 1)")
    add("--nugget", type=float, default=0.0, help="the variogram's jump at zero (default: 0)")
    add(
        "--angle",
        type=float,
        default=0.0,
        help="the direction of the range, in radians anticlockwise from x (default: 0)",
    )
    add(
        "--ratio",
        type=float,
        default=1.0,
        help="the range across it, over that along it (default: 1)",
    )


def parser() -> argparse.ArgumentParser:
    """The parser of `rbfield`."""
    top = _Parser(prog="rbfield", description="Exact max-stable random fields.")
    top.add_argument("--version", action="version", version=f"rbfield {VERSION}")
    commands = top.add_subparsers(required=True, dest="command")
    _simulate_parser(commands)
    return top


def _simulate_parser(commands: Any) -> None:
    simulate = commands.add_parser(
        "simulate",
        allow_abbrev=False,
        help="write exact samples of a Brown-Resnick field",
        description="Write exact samples of a Brown-Resnick field. The default semivariogram is "
        "gamma(h) = (|h| / range) ** smooth.",
        epilog=f"Limits: a site file of {MOST_BYTES >> 20} MB and {MOST_ROWS:,} rows; CSV output "
        f"of {MOST_CSV_COLUMNS:,} sites; the free disk space; and the budget, which on this "
        f"machine allows {most_dense_sites(Budget()):,} irregular sites by default.",
    )
    group = simulate.add_argument_group("sites")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--sites", type=Path, metavar="FILE", help="a table with columns x, y or lon, lat")
    add("--grid", type=_grid, help="50x80 on the unit square, or FROM:TO:COUNT,FROM:TO:COUNT")
    add(
        "--like",
        type=Path,
        metavar="FILE",
        help="a NetCDF file, whose grid the result lines up with",
    )
    _site_file_flags(group)
    _model_flags(simulate.add_argument_group("model"))
    add = simulate.add_argument_group("margins").add_mutually_exclusive_group().add_argument
    add("--margins", choices=NAMED, default="gumbel", help="a standard scale (default: gumbel)")
    add(
        "--gev",
        nargs=3,
        metavar=("LOC", "SCALE", "SHAPE"),
        help="numbers or columns of the site file, in the unit of the result. SHAPE is xi, "
        "positive for a heavy tail: the opposite of SciPy's c",
    )
    add = simulate.add_argument_group("run").add_argument
    add("-n", "--size", type=int, default=1, help="the number of samples (default: 1)")
    add("--seed", type=int, help="printed if it is not given")
    add("--workers", type=int, default=1, help="threads; -1 is all cores (default: 1)")
    add("--out", type=Path, required=True, metavar="FILE", help=".npy, .csv or .nc")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the first sample (OUT.png)")
    add(
        "--max-seconds",
        type=float,
        default=300.0,
        help="of predicted time, for set-up or for one sample (default: 300)",
    )
    add("--max-gb", type=float, help="of predicted memory (default: half of what may be used)")
