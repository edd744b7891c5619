"""`rbfield fit`."""

import argparse
import sys

from rbfield.cli.model_flags import OPTIONAL, budget_from, model_from
from rbfield.cli.outputs import check_outputs, check_picture, new_figure, save_picture
from rbfield.cli.reading import site_file, understood
from rbfield.fitting import fit_gev
from rbfield.io import write_fit
from rbfield.io.maxima_file import maxima_in
from rbfield.sites.records import Records


def fit(args: argparse.Namespace) -> None:
    """Check what can be checked, then fit, print and write."""
    file, budget = site_file(args, args.sites), budget_from(args)
    sites = file.sites
    model = model_from(args, sites.lonlat, sites.points.shape[1])
    for name in args.fixed:
        if getattr(args, name, 0) is None:
            raise ValueError(f"--fixed {name} needs its value: give --{name}")
    columns = args.value_column, args.year_column, args.first_month
    maxima = maxima_in(args.data, file, *columns, args.encoding, args.decimal)
    if args.plot:
        check_picture(args.plot)
    check_outputs((args.out, args.plot), site=args.sites, data=args.data)
    print(f"rbfield: {understood(sites, file, args.chord)}", file=sys.stderr)
    print(f"rbfield: {maxima.understood}", file=sys.stderr)
    data = Records(maxima.values, sites.labels, maxima.years)
    surfaces = {name: getattr(args, name) or () for name in ("loc", "scale", "shape")}
    margins = fit_gev(data, file if any(surfaces.values()) else None, **surfaces)
    free = [name for name in OPTIONAL if getattr(args, name) is not None]
    free += ["angle", "ratio"] * ("angle" in free or "ratio" in free)
    scale = "ranks" if args.margins == "ranks" else margins.gev
    result = model.fit(sites, data, scale, args.fixed, args.max_distance, free=free, budget=budget)
    # Whichever of the two fails, the other still holds the fit.
    try:
        if args.out:
            write_fit(args.out, result, margins)
    finally:
        print(f"{margins}\n\n{result}")
    if args.plot:
        save_picture(result.plot(new_figure().subplots()).figure, args.plot)
