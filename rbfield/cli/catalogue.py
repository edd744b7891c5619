"""`rbfield catalogue`."""

import argparse
import contextlib
import itertools
import math
import time
from dataclasses import replace

from rbfield._base import checks
from rbfield.cli.model_flags import budget_from
from rbfield.cli.outputs import check_netcdf, check_outputs, say, seed_of, shows_progress
from rbfield.cli.request import Request
from rbfield.io.atomic import check_writable, replacing
from rbfield.io.writers import write_catalogue
from rbfield.margins import GEV
from rbfield.sampler.threads import thread_count

_BYTES_AN_EVENT = 60  # beside its values


def catalogue(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then set up, and write the years as they come."""
    years, workers = checks.integer("--years", args.years, 1), thread_count(args.workers)
    floor = None if args.floor is None else checks.real("--floor", args.floor)
    if args.above is None:
        period = checks.positive(
            "--return-period", 1.0 if args.return_period is None else args.return_period
        )
        chosen = {"return_period": period}
    elif args.pareto is not None:
        raise ValueError("--risk goes with --return-period, and not with --above")
    else:
        chosen = {"above": checks.real("--above", args.above)}
    args.pareto = args.pareto or "max"
    check_netcdf(args.out)
    check_outputs((args.out,), site=args.sites, grid=args.like, fit=args.fit)
    request = Request(args, budget := budget_from(args))
    margins = request.margins
    if floor is not None and isinstance(margins, GEV):  # what lies below is stored as zero anyway
        margins = replace(margins, floor=min(floor, chosen.get("above", floor)) - 1)
    events = request.model.catalogue(
        request.sites, risk=args.pareto, margins=margins, budget=budget, **chosen
    )
    say(*request.understood(), f"the catalogue holds {events.complete}")
    seed = seed_of(args)
    said = request.attributes() | {"seed": str(seed), "years": years, "complete": events.complete}
    said |= chosen | ({} if floor is None else {"floor": floor})
    blocks = events.batches(years, seed, workers=workers, progress=shows_progress())
    with contextlib.closing(blocks):
        start, first = time.perf_counter(), next(blocks)
        times = years / min(events._block, years)
        count, seconds = (
            len(first) * times,
            (time.perf_counter() - start) * times / min(workers, times),
        )
        size = count * (4 * math.prod(request.sites.shape) + _BYTES_AN_EVENT)
        shrinks = ", less what --floor saves" if floor is not None else ""
        say(
            f"about {count:,.0f} events: {size / 1e9:.2g} GB{shrinks}, and {seconds:.2g} s of "
            "drawing"
        )
        if floor is not None:  # zeros take next to no room
            size *= max(float((first.values >= floor).mean()) if len(first) else 0, 0.01)
        check_writable(args.out, size)
        with replacing(args.out, size) as partial:
            every = itertools.chain([first], blocks)
            count = write_catalogue(
                partial, request.sites, every, floor, said, request.units, args.order == "yx"
            )
    say(f"wrote {count:,} events of {years:,} years")
    if not count:
        say("note: no event came in these years: draw more, or lower the level")
