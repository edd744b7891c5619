"""`rbfield losses`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.printing import table
from rbfield.catalogues import Loss, LossTable
from rbfield.cli import outputs
from rbfield.cli.model_flags import budget_from, refuse
from rbfield.cli.request import Request
from rbfield.io.atomic import replacing
from rbfield.io.damage_file import read_damage
from rbfield.margins import transform_for
from rbfield.sampler.threads import thread_count


def losses(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then draw, print and write."""
    years, workers = checks.integer("--years", args.years, 1), thread_count(args.workers)
    picture = _check(args)
    damage = args.damage and read_damage(args.damage, args.encoding, args.decimal)
    args.sites = args.exposure or args.sites
    request = Request(args, budget := budget_from(args))
    if args.exposure:
        loss = Loss(request.file, damage, value_column=args.exposure_column)
    else:
        loss = Loss.area_mean(request.sites, args.area)
    catalogue = request.model.catalogue(
        request.sites, margins=request.margins, loss=loss, above=args.above, budget=budget
    )
    said = "the loss is the area's mean" if args.area else f"{loss!r}"[1:-1]
    outputs.say(*request.understood(), f"{said}; drawing {catalogue.complete}")
    refits = None
    if (
        request.saved
        and request.saved.models
        and args.refit_years != 0
        and not (args.gev or args.margins)
    ):
        refits = request.saved.pairs(request.covariates, **request.when)
    run = {"workers": workers, "progress": outputs.shows_progress()}
    found = catalogue.losses(
        years, outputs.seed_of(args), refits=refits, refit_years=args.refit_years or None, **run
    )
    print(found.report(args.periods))
    if args.area:
        print("", *_reduction_factors(found, request, loss, args.periods), sep="\n")
    if args.out:
        _write_events(args.out, found)
    if picture:
        ax = found.plot(outputs.new_figure().subplots())
        if args.area:
            ax.set_ylabel(
                f"the area's mean ({request.units})" if request.units else "the area's mean",
                parse_math=False,
            )
        outputs.save_picture(ax.figure, picture)


def _check(args: argparse.Namespace) -> Path | None:
    """Refuse flags that do not go together, and return the picture's path."""
    if args.exposure:
        refuse(
            args, ("sites", "grid", "like"), "cannot go with --exposure, whose places are the sites"
        )
        if not args.damage:
            raise ValueError("--exposure needs --damage, a table of levels and the shares lost")
    elif args.damage:
        raise ValueError("--damage goes with --exposure")
    elif not (args.grid or args.like or args.sites):
        raise ValueError("--area needs the cells that cover it: give --grid or --like")
    if not (args.fit or args.gev or args.margins):
        raise ValueError("losses need margins in real units: give --fit or --gev")
    if args.out and args.out.suffix.lower() != ".csv":
        raise ValueError(
            f"the events are written as CSV, so --out must end in .csv, not {args.out.name!r}"
        )
    checks.integer("--refit-years", args.refit_years or 0)
    if min(args.periods or [2]) <= 1:
        raise ValueError("--periods must be above 1")
    picture = None
    if args.plot is not None:
        picture = Path(args.plot) if args.plot else (args.out or Path("losses")).with_suffix(".png")
        outputs.check_picture(picture)
    inputs = {name: getattr(args, name) for name in ("exposure", "damage", "area", "fit")}
    outputs.check_outputs((args.out, picture), site=args.sites, grid=args.like, **inputs)
    return picture


def _reduction_factors(found: LossTable, request: Request, loss: Loss, periods: Any) -> list[str]:
    """Return a table of the area's levels, over the mean of its points' levels."""
    periods, sites = np.array(periods or found.usual_periods(), float), request.sites
    levels = np.repeat(-np.log(-np.log1p(-1 / periods))[:, None], np.prod(sites.shape), axis=1)
    if transform := transform_for(request.margins, sites):
        transform(levels)
    points = loss(levels.reshape(-1, *sites.shape))
    with warnings.catch_warnings(action="ignore"):  # the table above has said so
        areal = found.occurrence(periods)
    columns = zip(periods, areal, points, areal / points, strict=True)
    rows = [
        [f"{period:g}", *(f"{x:.3g}".replace("nan", "-") for x in rest)]
        for period, *rest in columns
    ]
    return table([["period", "the area's level", "its points' level", "reduction factor"], *rows])


def _write_events(path: Path, found: LossTable) -> None:
    with replacing(path) as partial, open(partial, "w", encoding="utf-8", newline="") as file:
        file.write("event,year,loss,frequency,complete_above\n")
        rows = enumerate(zip(found.year.tolist(), found.loss.tolist(), strict=True))
        file.writelines(
            f"{i},{year},{loss!r},{1 / found.years!r},{found.above!r}\n" for i, (year, loss) in rows
        )
