"""`rbfield fit`."""

import argparse
import contextlib
import sys

import numpy as np

from rbfield._base import checks
from rbfield.cli.model_flags import OPTIONAL, budget_from, model_from
from rbfield.cli.outputs import check_picture, spare_inputs
from rbfield.cli.reading import site_file, understood
from rbfield.fitting import fit_gev
from rbfield.fitting.maxima import Maxima
from rbfield.io import read_maxima, write_fit
from rbfield.io.atomic import replacing


def fit(args: argparse.Namespace) -> None:
    """Check what can be checked, then fit, print and write."""
    file, budget = site_file(args, args.sites), budget_from(args)
    sites = file.sites
    model = model_from(args, sites.lonlat, sites.points.shape[1])
    for name in args.fixed:
        if getattr(args, name, 0) is None:
            raise ValueError(f"--fixed {name} needs its value: give --{name}")
    options = {"encoding": args.encoding, "decimal": args.decimal}
    data, years = read_maxima(args.data, file, value_column=args.value_column, **options)
    if args.plot:
        check_picture(args.plot)
    spare_inputs((args.out, args.plot), site=args.sites, data=args.data)
    with contextlib.ExitStack() as stack:
        out, picture = (
            path and stack.enter_context(replacing(path)) for path in (args.out, args.plot)
        )
        print(f"rbfield: {understood(sites, file, args.chord)}", file=sys.stderr)
        print(
            f"rbfield: {len(years):,} years, {years[0][:20]} to {years[-1][:20]}; maxima from "
            f"{np.nanmin(data, initial=np.inf):.6g} to {np.nanmax(data, initial=-np.inf):.6g}; "
            f"{np.isnan(data).sum():,} gaps",
            file=sys.stderr,
        )
        columns = {name: getattr(args, name) or () for name in ("loc", "scale", "shape")}
        named = Maxima(data, sites.labels)
        margins = fit_gev(named, file if any(columns.values()) else None, **columns)
        free = [name for name in OPTIONAL if getattr(args, name) is not None]
        free += ["angle", "ratio"] * ("angle" in free or "ratio" in free)
        scale = "ranks" if args.margins == "ranks" else margins.gev
        result = model.fit(
            sites, data, scale, args.fixed, args.max_distance, free=free, budget=budget
        )
        print(f"{margins}\n\n{result}")
        if picture:
            figure = checks.optional("matplotlib.figure", "plot").Figure(layout="compressed")
            result.plot(figure.subplots())
            figure.savefig(picture, format=args.plot.suffix[1:].lower(), dpi=150)
        if out:
            write_fit(out, result, margins)
