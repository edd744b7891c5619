"""The command line's arguments."""

import argparse
import inspect
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rbfield import variograms
from rbfield._base.version import VERSION
from rbfield.io.table import MOST_ROWS
from rbfield.io.text import MOST_BYTES
from rbfield.io.writers import MOST_CSV_COLUMNS
from rbfield.margins import NAMED
from rbfield.sites import Grid

_MOST_CELLS = 10**8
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
    if math.prod(n for _, _, n in axes) > _MOST_CELLS:
        raise argparse.ArgumentTypeError(f"a grid may have at most {_MOST_CELLS:,} sites")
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


def parser() -> argparse.ArgumentParser:
    """The parser of `rbfield`."""
    top = argparse.ArgumentParser(prog="rbfield", description="Exact max-stable random fields.")
    top.add_argument("--version", action="version", version=f"rbfield {VERSION}")
    simulate = top.add_subparsers(required=True, dest="command").add_parser(
        "simulate",
        allow_abbrev=False,
        help="write exact samples of a Brown-Resnick field",
        description="Write exact samples of a Brown-Resnick field. The default semivariogram is "
        "gamma(h) = (|h| / range) ** smooth.",
        epilog=f"Limits: a site file of {MOST_BYTES >> 20} MB and {MOST_ROWS:,} rows; a grid of "
        f"{_MOST_CELLS:,} sites; CSV output of {MOST_CSV_COLUMNS:,} sites; the free disk space; "
        "and the budget, which by default allows about 20,000 irregular sites.",
    )
    group = simulate.add_argument_group("sites")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--sites", type=Path, metavar="FILE", help="a table with columns x, y or lon, lat")
    add("--grid", type=_grid, help="50x80 on the unit square, or FROM:TO:COUNT,FROM:TO:COUNT")
    add = group.add_argument
    add("--columns", type=lambda text: text.split(","), metavar="A,B", help="the coordinates")
    add("--name-column", metavar="NAME", help="the column of station names")
    add("--encoding", help="of a file in a code page other than Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if it is ambiguous")
    add(
        "--lonlat",
        action=argparse.BooleanOptionalAction,
        help="degrees of longitude and latitude, with distances in km (default: by the names)",
    )
    add = simulate.add_argument_group("model").add_argument
    add("--model", choices=_MODELS, default="power")
    add("--range", type=float, required=True)
    add("--smooth", type=float)
    add("--sill", type=float, help="of a bounded model (default: 1)")
    add("--nugget", type=float, default=0.0)
    add("--angle", type=float, default=0.0, help="the direction of the range, in radians")
    add("--ratio", type=float, default=1.0, help="the range across it, over that along it")
    add = simulate.add_mutually_exclusive_group().add_argument
    add("--margins", choices=NAMED, default="gumbel")
    add("--gev", nargs=3, metavar=("LOC", "SCALE", "SHAPE"), help="numbers, or column names")
    add = simulate.add_argument_group("run").add_argument
    add("-n", "--size", type=int, default=1, help="the number of samples (default: 1)")
    add("--seed", type=int, help="printed if it is not given")
    add("--workers", type=int, default=1, help="threads; -1 is all cores")
    add("--out", type=Path, required=True, metavar="FILE", help=".npy, .csv or .nc")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the first sample (OUT.png)")
    add("--max-seconds", type=float, default=300.0, help="predicted for set-up, or one sample")
    add("--max-gb", type=float, help="of predicted memory (default: half of the machine's)")
    return top
