"""`rbfield fit`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.version import VERSION
from rbfield.cli import outputs
from rbfield.cli.fit_data import Data, read_data, read_yearly
from rbfield.cli.model_flags import OPTIONAL, budget_from, model_from, refuse
from rbfield.cli.reading import grid_sites
from rbfield.fitting import GEVFit, fit_gev, fit_peaks
from rbfield.io import write_fit
from rbfield.io.atomic import replacing
from rbfield.io.grid_file import covariates_in
from rbfield.io.writers import write_levels
from rbfield.sampler.threads import thread_count


def fit(args: argparse.Namespace) -> None:
    """Check what can be checked, then fit, print and write."""
    site, picture = (args.level_plot[0], Path(args.level_plot[1])) if args.level_plot else (0, None)
    _check(args, picture)
    with outputs.stage("reading"):
        data = read_data(args, budget := budget_from(args))
    model = model_from(args, data.sites.lonlat, data.sites.points.shape[1])
    outputs.say(*data.lines)
    with outputs.stage("fitting the margins"):
        margins, shown = _margins(args, data), list[Any]()
    when = {"yearly": dict(args.at or ()), "year": args.year}
    # Whatever fails later, what has been fitted is printed.
    try:
        shown.append(margins)
        if args.levels:
            _write_levels(args, data, margins, when, budget)
        if args.kriged:
            last = {name: own[-1] for name, own in margins._estimate.yearly.values.items()}
            left = margins.leave_one_out(period := max(args.periods), yearly=last)
            shown.append(
                f"A station left out has its {period:g}-year level missed by {left.rms:.3g} rms, "
                f"or {np.sqrt(np.nanmean(np.square(left.scores))):.2f} standard errors."
            )
        if picture:
            named = site in (data.sites.labels or ()) or not str(site).isdecimal()
            ax = margins.plot(site if named else int(site), outputs.new_figure().subplots(), **when)
            outputs.save_picture(ax.figure, picture)
        if (
            args.out
            or args.plot
            or args.bootstrap
            or args.check is not None
            or not (args.levels or picture)
        ):
            _dependence(args, data, model, margins, budget, shown)
    finally:
        print(*shown, sep="\n\n")


def _check(args: argparse.Namespace, picture: Path | None) -> None:
    checks_picture = Path(args.check) if args.check else None
    for name in args.fixed:
        if getattr(args, name, 0) is None:
            raise ValueError(f"--fixed {name} needs its value: give --{name}")
    thread_count(args.workers), checks.integer("--seed", args.seed or 0)
    if args.bootstrap is not None:
        checks.integer("--bootstrap", args.bootstrap, 5)
    if args.levels:
        outputs.check_netcdf(args.levels)
    else:
        refuse(args, ("grid", "like"), "goes with --levels")
    if not args.yearly:
        refuse(args, ("at", "year"), "goes with --yearly")
    elif args.levels and not args.at and args.year is None:
        raise ValueError("the levels change with the years: give --year or --at")
    for path in filter(None, (args.plot, picture, checks_picture)):
        outputs.check_picture(path)
    inputs = {"site": args.sites, "data": args.data, "yearly": args.yearly, "grid": args.like}
    outputs.check_outputs((args.out, args.plot, args.levels, picture, checks_picture), **inputs)


def _margins(args: argparse.Namespace, data: Data) -> GEVFit:
    terms: dict[str, Any] = {name: getattr(args, name) or () for name in ("loc", "scale", "shape")}
    wanted = {name for names in terms.values() for name in names}
    yearly = read_yearly(args, wanted) if args.yearly else None
    terms |= {"yearly": yearly, "kriged": args.kriged}
    if args.threshold is None:
        return fit_gev(data.records, **terms)
    run = 1 if args.run is None else args.run
    return fit_peaks(data.records, quantile=args.threshold, run=run, **terms)


def _write_levels(
    args: argparse.Namespace, data: Data, margins: GEVFit, when: dict[str, Any], budget: Budget
) -> None:
    sites, source = data.sites, None
    if args.grid or args.like:
        args.lonlat = sites.lonlat if args.grid else args.lonlat
        sites = source = grid_sites(args, budget)
        if args.like and margins._estimate.map:
            source = covariates_in(args.like, margins._estimate.map.names, sites)
    found = margins.return_level(args.periods, source, return_error=True, **when)
    found += margins.return_interval(args.periods, source, **when)
    names = "return_level", "standard_error", "low", "high"
    masked = sites.spread(np.zeros(len(sites.points)), np.nan).reshape(sites.shape)
    maps = {
        n: np.reshape(np.asarray(v), (-1, *sites.shape)) + masked
        for n, v in zip(names, found, strict=True)
    }
    said = {"source": f"rbfield {VERSION}", "interval": "95%", **outputs.year_attributes(args)}
    with replacing(args.levels) as partial:
        write_levels(partial, sites, args.periods, maps, said, data.records.units)


def _dependence(
    args: argparse.Namespace,
    data: Data,
    model: Any,
    margins: GEVFit,
    budget: Budget,
    shown: list[Any],
) -> None:
    free = [name for name in OPTIONAL if getattr(args, name) is not None]
    free += ["angle", "ratio"] * ("angle" in free or "ratio" in free)
    # Ranks alone would take a trend that the sites share for dependence.
    is_fitted = args.margins == "gev" if args.margins else bool(args.yearly or args.threshold)
    options = {name: getattr(args, name) for name in ("max_pairs", "threshold", "method")}
    given = (
        data.sites,
        data.records,
        margins if is_fitted else "ranks",
        args.fixed,
        args.max_distance,
    )
    window = 1 if args.window is None else args.window
    with outputs.stage("fitting the dependence"):
        shown.append(
            result := model.fit(*given, free=free, window=window, budget=budget, **options)
        )
    stored, progress = result, outputs.shows_progress()
    seed = outputs.seed_of(args) if args.bootstrap or args.check is not None else None
    if args.check is not None:
        shown.append(check := result.check(seed, margins=margins, progress=progress))
        if args.check:
            check.plot(check._axes_on(figure := outputs.new_figure()))
            outputs.save_picture(figure, Path(args.check))
    if args.bootstrap:
        shown.append(
            stored := result.bootstrap(
                args.bootstrap, seed, workers=args.workers, progress=progress
            )
        )
    if args.out:
        write_fit(args.out, stored, margins)
    if args.plot:
        outputs.save_picture(result.plot(outputs.new_figure().subplots()).figure, args.plot)
