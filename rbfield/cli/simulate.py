"""`rbfield simulate`."""

import argparse
import contextlib
import importlib.util
import itertools
import secrets
import sys
from pathlib import Path

from rbfield import plot
from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.version import VERSION
from rbfield.cli.arguments import variogram_from
from rbfield.cli.reading import grid_sites, site_file, understood
from rbfield.composer import Composer
from rbfield.fields import VariogramField
from rbfield.io import SiteFile
from rbfield.io.atomic import replacing
from rbfield.io.writers import Output, writer_for
from rbfield.margins import GEV
from rbfield.sampler.threads import thread_count
from rbfield.sites import Sites


def simulate(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then set up, draw and write."""
    size, workers = checks.integer("-n", args.size, 1), thread_count(args.workers)
    seed = secrets.randbits(63) if args.seed is None else checks.integer("--seed", args.seed)
    variogram = variogram_from(args)
    budget = Budget(args.max_seconds, None if args.max_gb is None else 1e9 * args.max_gb)
    table = args.sites and site_file(args, args.sites)
    sites = table.sites if table else grid_sites(args, budget)
    margins = GEV(*(_parameter(text, table) for text in args.gev)) if args.gev else args.margins
    write, room = writer_for(args.out, size, sites)
    picture = None if args.plot is None else _picture(args.plot, args.out, sites)
    for path in filter(None, (args.out, picture)):
        for source, kind in ((args.sites, "site"), (args.like, "grid")):
            if source and path.exists() and path.samefile(source):
                raise ValueError(f"writing {path} would overwrite the {kind} file")

    with contextlib.ExitStack() as stack:
        partial = stack.enter_context(replacing(args.out, room))
        partial_picture = picture and stack.enter_context(replacing(picture))
        field = VariogramField(variogram, lonlat=sites.lonlat, chord=args.chord)
        sampler = Composer(field=field, budget=budget).algorithm_m(sites)
        print(f"rbfield: {understood(sites, table, args.chord)}", file=sys.stderr)
        if args.seed is None:
            print(f"seed: {seed}", file=sys.stderr)
        shown = sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None
        blocks = sampler.batches(size, seed, workers=workers, margins=margins, progress=shown)
        stack.enter_context(contextlib.closing(blocks))
        first = next(blocks)
        if picture and partial_picture:
            _draw(
                partial_picture,
                picture.suffix[1:].lower(),
                sites,
                first[0],
                "GEV" if args.gev else args.margins.capitalize(),
            )
        attributes = {
            "source": f"rbfield {VERSION}",
            "variogram": repr(variogram),
            "margins": f"GEV({', '.join(args.gev)})" if args.gev else args.margins,
            "seed": str(seed),
        }
        write(partial, Output(itertools.chain([first], blocks), size, sites, attributes))


def _parameter(text: str, table: SiteFile | None) -> float | Floats:
    try:
        return float(text)
    except ValueError:
        if table is None:
            raise ValueError(f"with a grid, --gev takes numbers, not {text!r}") from None
        return table.numbers(text)


def _picture(given: str, out: Path, sites: Sites) -> Path:
    checks.optional("matplotlib", "plot")
    picture = Path(given) if given else out.with_suffix(".png")
    if picture.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"the plot must end in .png, .pdf or .svg, not {picture.name!r}")
    if sites.points.shape[1] > 2:
        raise ValueError("--plot needs sites with one or two coordinates")
    return picture


def _draw(path: Path, kind: str, sites: Sites, values: Floats, scale: str) -> None:
    figure = checks.optional("matplotlib.figure", "plot").Figure(layout="compressed")
    ax, label = figure.subplots(), f"first sample, {scale} scale"
    if sites.points.shape[1] == 1:
        plot.path(sites, values.ravel(), ax).set_ylabel(label)
    else:
        plot.map(sites, values.ravel(), ax, label)
    figure.savefig(path, format=kind, dpi=150, bbox_inches="tight")
