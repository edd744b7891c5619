"""`rbfield simulate`."""

import argparse
import contextlib
import itertools
from pathlib import Path
from typing import Any

import numpy as np

import rbfield.plot as plot
from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.cli.model_flags import budget_from
from rbfield.cli.outputs import (
    check_outputs,
    check_picture,
    new_figure,
    save_picture,
    say,
    seed_of,
    shows_progress,
)
from rbfield.cli.request import Request
from rbfield.io.atomic import check_writable, replacing
from rbfield.io.writers import Output, writer_for
from rbfield.sampler.threads import thread_count

# The quantiles in a conditional plot come from so many samples, or from a whole first batch.
_PLOTTED = 200


def simulate(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then set up, draw and write."""
    size, workers = checks.integer("-n", args.size, 1), thread_count(args.workers)
    checks.integer("--seed", args.seed or 0)
    request = Request(args, budget_from(args))
    write, room = writer_for(args.out, size, request.sites)
    picture = None
    if args.plot is not None:
        check_picture(picture := Path(args.plot) if args.plot else args.out.with_suffix(".png"))
        if request.sites.points.shape[1] > 2:
            raise ValueError("--plot needs sites with one or two coordinates")
    inputs = {"site": args.sites, "grid": args.like, "fit": args.fit, "observed": args.observed}
    check_outputs((args.out, picture), **inputs)
    check_writable(args.out, room)

    with contextlib.ExitStack() as stack:
        sampler = request.sampler()
        say(*request.understood(sampler))
        seed = seed_of(args)
        blocks = sampler.batches(
            size, seed, workers=workers, margins=request.margins, progress=shows_progress()
        )
        stack.enter_context(contextlib.closing(blocks))
        first = [next(blocks)]
        if picture and args.observed:
            first += itertools.islice(blocks, (_PLOTTED - 1) // len(first[0]))
        figure = picture and _figure(request, np.concatenate(first))
        attributes = request.attributes(sampler) | {"seed": str(seed)}
        with replacing(args.out, room) as partial:
            write(
                partial,
                Output(
                    itertools.chain(first, blocks), size, request.sites, attributes, request.units
                ),
            )
    if picture:
        save_picture(figure, picture)


def _figure(request: Request, samples: Floats) -> Any:
    figure = new_figure()
    sites, scale = (
        request.sites,
        request.margins.capitalize() if isinstance(request.margins, str) else "GEV",
    )
    if request.stations is not None:
        figure.set_size_inches(10, 4.2)
        given = request.stations.sites, request.observed_as_result()
        plot.conditional(sites, samples, *given, axes=figure.subplots(1, 2), label=f"{scale} scale")
    elif sites.points.shape[1] == 1:
        plot.path(sites, samples[0].ravel(), figure.subplots()).set_ylabel(
            f"first sample, {scale} scale"
        )
    else:
        values = np.where(np.isinf(samples[0]), np.nan, samples[0]).ravel()
        plot.map(sites, values, figure.subplots(), f"first sample, {scale} scale")
    return figure
