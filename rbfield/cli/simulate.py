"""`rbfield simulate`."""

import argparse
import contextlib
import importlib.util
import itertools
import secrets
import sys
from pathlib import Path
from typing import Any

import numpy as np

import rbfield.plot as plot
from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.version import VERSION
from rbfield.cli.model_flags import budget_from
from rbfield.cli.outputs import check_outputs, check_picture, new_figure, save_picture
from rbfield.cli.request import Request
from rbfield.io.atomic import check_writable, replacing
from rbfield.io.writers import Output, writer_for
from rbfield.sampler.threads import thread_count

# The quantiles in a conditional plot come from so many samples, or from a whole first batch.
_PLOTTED = 200


def simulate(args: argparse.Namespace) -> None:
    """Check everything that can be checked, then set up, draw and write."""
    size, workers = checks.integer("-n", args.size, 1), thread_count(args.workers)
    seed = secrets.randbits(63) if args.seed is None else checks.integer("--seed", args.seed)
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
        for line in request.understood(sampler):
            print(f"rbfield: {line}", file=sys.stderr)
        if args.seed is None:
            print(f"seed: {seed}", file=sys.stderr)
        shown = sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None
        blocks = sampler.batches(
            size, seed, workers=workers, margins=request.margins, progress=shown
        )
        stack.enter_context(contextlib.closing(blocks))
        first = [next(blocks)]
        if picture and args.observed:
            first += itertools.islice(blocks, (_PLOTTED - 1) // len(first[0]))
        figure = picture and _figure(request, np.concatenate(first))
        attributes = {
            "source": f"rbfield {VERSION}",
            **request.attributes(sampler),
            "seed": str(seed),
        }
        with replacing(args.out, room) as partial:
            write(partial, Output(itertools.chain(first, blocks), size, request.sites, attributes))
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
