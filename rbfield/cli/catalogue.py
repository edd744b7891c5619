"""`rbfield catalogue`."""

import argparse
import contextlib

from rbfield._base import checks
from rbfield.cli.model_flags import budget_from
from rbfield.cli.outputs import check_netcdf, check_outputs, say, seed_of, shows_progress
from rbfield.cli.request import Request
from rbfield.io.atomic import replacing
from rbfield.io.writers import write_catalogue
from rbfield.models.catalogue import Catalogue
from rbfield.sampler.threads import thread_count


def catalogue(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then set up, and write the years as they come."""
    years, workers = checks.integer("--years", args.years, 1), thread_count(args.workers)
    period = checks.positive("--return-period", args.return_period)
    floor = None if args.floor is None else checks.real("--floor", args.floor)
    check_netcdf(args.out)
    check_outputs((args.out,), site=args.sites, grid=args.like, fit=args.fit)
    request = Request(args, budget_from(args))
    say(*request.understood(sampler := request.sampler()))
    seed = seed_of(args)
    said = request.attributes(sampler) | {
        "seed": str(seed),
        "years": years,
        "return_period": period,
    }
    said |= {} if floor is None else {"floor": floor}
    blocks = Catalogue(sampler, period).batches(
        years, seed, workers=workers, margins=request.margins, progress=shows_progress()
    )
    with contextlib.closing(blocks), replacing(args.out) as partial:
        count = write_catalogue(partial, request.sites, blocks, floor, said, request.units)
    say(f"wrote {count:,} events of {years:,} years")
