"""What a command is asked to write: its checks, and its pictures."""

import argparse
import contextlib
import importlib.util
import os
import secrets
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rbfield._base import checks
from rbfield.io.atomic import check_writable, replacing
from rbfield.io.sources import paths_in


def check_picture(path: Path) -> None:
    """That it can be drawn, and in a known format."""
    checks.optional("matplotlib", "plot")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"the plot must end in .png, .pdf or .svg, not {path.name!r}")


def new_figure() -> Any:
    """One that needs no screen."""
    return checks.optional("matplotlib.figure", "plot").Figure(layout="compressed")


def save_picture(figure: Any, path: Path) -> None:
    """Whole or not at all."""
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")


def check_outputs(outputs: Iterable[Path | None], **inputs: Path | list[Path] | None) -> None:
    """Refuse what cannot be written, is named twice, or is one of the inputs, named by kind."""
    seen = set()
    for path in filter(None, outputs):
        check_writable(path)
        if (real := os.path.normcase(os.path.realpath(path))) in seen:
            raise ValueError(f"two outputs are both named {path}: give each a name of its own")
        seen.add(real)
        for kind, given in inputs.items():
            sources = paths_in(given) if given else []
            if path.exists() and any(each.exists() and path.samefile(each) for each in sources):
                raise ValueError(f"writing {path} would overwrite the {kind} file")


def check_netcdf(path: Path) -> None:
    """That it can be written, and is so named."""
    checks.optional("netCDF4", "netcdf")
    if path.suffix.lower() not in (".nc", ".nc4"):
        raise ValueError(f"this output is NetCDF, and must end in .nc, not {path.name!r}")


def say(*lines: str) -> None:
    """On the stream that holds no results."""
    for line in lines:
        print(f"rbfield: {line}", file=sys.stderr)


def seed_of(args: argparse.Namespace) -> int:
    """That of the flag; or a new one, which is printed."""
    if args.seed is not None:
        return checks.integer("--seed", args.seed)
    print(f"seed: {(seed := secrets.randbits(63))}", file=sys.stderr)
    return seed


def shows_progress() -> bool:
    """Whether a bar can be drawn."""
    return sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Show what is being done, and for how long, while a terminal waits for it."""
    if not shows_progress():
        yield
        return
    tqdm, done = checks.optional("tqdm.auto", "progress").tqdm, threading.Event()
    with tqdm(desc=name, bar_format="rbfield: {desc} [{elapsed}]", leave=False) as line:

        def tick() -> None:
            while not done.wait(0.5):
                line.refresh()

        (ticker := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            ticker.join()


def year_attributes(args: argparse.Namespace) -> dict[str, str]:
    """What a file says of the climate that it is for."""
    at = ", ".join(f"{name}={value:g}" for name, value in args.at or ())
    return {"margins_at": at or f"year {args.year}"} if at or args.year is not None else {}
