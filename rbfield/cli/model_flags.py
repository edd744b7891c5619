"""The model and the budget that the flags describe."""

import argparse
import inspect
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield.models import PROCESSES, MaxStableModel
from rbfield.variograms import BUILT_IN

OPTIONAL = ("nugget", "angle", "ratio")
MODEL_FLAGS = ("process", "dof", "model", "range", "smooth", "sill", *OPTIONAL)


def budget_from(args: argparse.Namespace) -> Budget:
    """The limits of --max-seconds and --max-gb."""
    return Budget(args.max_seconds, None if args.max_gb is None else 1e9 * args.max_gb)


def model_from(
    args: argparse.Namespace, lonlat: bool | None = None, starts: int = 0
) -> MaxStableModel:
    """For a fit, `starts` is the number of coordinates, and what is not given gets a start."""
    process = args.process or "brown-resnick"
    name = args.model or ("power" if process == "brown-resnick" else "powered-exponential")
    parameters = inspect.signature(BUILT_IN[name]).parameters
    given: dict[str, Any] = {}
    for flag in ("range", "smooth", "sill", *OPTIONAL):
        if getattr(args, flag) is not None:
            if flag not in parameters and not (flag in OPTIONAL and "options" in parameters):
                raise ValueError(f"the {name} model takes no --{flag}")
            given[flag] = getattr(args, flag)
        elif flag in ("range", "smooth") and flag in parameters:
            if not starts:
                raise ValueError(f"the {name} model needs --{flag}")
            given[flag] = 1.0
    if name == "smith":
        given["covariance"] = 1.0 if lonlat else np.eye(starts)
    if args.dof is not None and process != "extremal-t":
        raise ValueError("--dof goes with --process extremal-t")
    if args.dof is None and process == "extremal-t" and not starts:
        raise ValueError("the extremal-t process needs --dof")
    dof = [3.0 if args.dof is None else args.dof] * (process == "extremal-t")
    model: MaxStableModel = PROCESSES[process](
        BUILT_IN[name](**given), *dof, lonlat=lonlat, chord=args.chord
    )
    return model


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """If any of these flags was given."""
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")
