"""`rbfield fit`."""

import argparse
from dataclasses import replace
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
    data = read_data(args, budget := budget_from(args))
    model = model_from(args, data.sites.lonlat, data.sites.points.shape[1])
    outputs.say(*data.lines)
    margins, shown = _margins(args, data), list[Any]()
    when = {"yearly": dict(args.at or ()), "year": args.year}
    # Whatever fails later, what has been fitted is printed.
    try:
        shown.append(margins)
        if args.levels:
            _write_levels(args, data, margins, when, budget)
        if args.kriged:
            last = {name: own[-1] for name, own in margins._yearly.values.items()}
            left = margins.leave_one_out(period := max(args.periods), yearly=last)
            shown.append(
                f"A station left out has its {period:g}-year level missed by {left.rms:.3g} rms, "
                f"or {np.sqrt(np.nanmean(np.square(left.scores))):.2f} standard errors."
            )
        if picture:
            named = site in (data.sites.labels or ()) or not str(site).isdecimal()
            ax = margins.plot(site if named else int(site), outputs.new_figure().subplots(), **when)
            outputs.save_picture(ax.figure, picture)
        if args.out or args.plot or args.bootstrap or not (args.levels or picture):
            _dependence(args, data, model, margins, budget, shown)
    finally:
        print(*shown, sep="\n\n")


def _check(args: argparse.Namespace, picture: Path | None) -> None:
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
    for path in filter(None, (args.plot, picture)):
        outputs.check_picture(path)
    inputs = {"site": args.sites, "data": args.data, "yearly": args.yearly, "grid": args.like}
    outputs.check_outputs((args.out, args.plot, args.levels, picture), **inputs)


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
        if args.like and margins._trend:
            source = covariates_in(args.like, margins._trend.names, sites)
    found = margins.return_level(args.periods, source, return_error=True, **when)
    found += margins.return_interval(args.periods, source, **when)
    names = "return_level", "standard_error", "low", "high"
    maps = {
        n: np.reshape(np.asarray(v), (-1, *sites.shape))
        + sites.spread(np.zeros(len(sites.points)), np.nan).reshape(sites.shape)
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
    if args.margins == "gev" and args.threshold is not None:
        raise ValueError("with --threshold the days are ranked: leave out --margins")
    # Ranks would take a trend that the sites share for dependence.
    fitted = args.margins == "gev" or (not args.margins and args.yearly and args.threshold is None)
    options = {name: getattr(args, name) for name in ("max_pairs", "threshold", "method")}
    given = data.sites, data.records, margins if fitted else "ranks", args.fixed, args.max_distance
    shown.append(result := model.fit(*given, free=free, budget=budget, **options))
    if args.bootstrap:
        run = {"workers": args.workers, "progress": outputs.shows_progress()}
        shown.append(boot := result.bootstrap(args.bootstrap, outputs.seed_of(args), **run))
        remark = f"the model is less its bias, by a bootstrap of {len(boot.models):,} refits"
        remarks = (*result.remarks, remark)
        result = replace(result, model=boot.model, params=boot.params, remarks=remarks)
    if args.out:
        write_fit(args.out, result, margins)
    if args.plot:
        outputs.save_picture(result.plot(outputs.new_figure().subplots()).figure, args.plot)
