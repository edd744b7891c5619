"""The model and the budget that the flags describe."""

import argparse
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.parameters import REQUIRED, Covariance, Parameter
from rbfield.models import PROCESSES, Model
from rbfield.variograms import BUILT_IN

_HELP = {
    "range": "in the unit of the coordinates, or in km for longitude and latitude",
    "smooth": "the exponent, in (0, 2]; for matern and cauchy, nu",
    "sill": "the level of a bounded variogram",
    "nugget": "the variogram's jump at zero",
    "angle": "the direction of the range, in radians anticlockwise from x",
    "ratio": "the range across it, over that along it",
    "dof": "the degrees of freedom of extremal-t",
    "count": "the fields a year of gaussian-maxima",
}


def _numbers_of(kind: Any) -> dict[str, Parameter]:
    """Return the parameters of a class that one number gives."""
    declared = kind._declared.items()
    return {k: v for k, v in declared if isinstance(v, Parameter) and not isinstance(v, Covariance)}


# Each parameter of a built-in class is a flag.
FLAGS = {
    name: parameter
    for kind in reversed([*BUILT_IN.values(), *PROCESSES.values()])
    for name, parameter in _numbers_of(kind).items()
}
OPTIONAL = tuple(name for name, parameter in FLAGS.items() if parameter.optional)
MODEL_FLAGS = ("process", "model", "centre", *FLAGS)


def add_parameter_flags(group: Any) -> None:
    """Give a group of arguments a flag for each parameter."""
    for name in sorted(FLAGS, key=lambda name: [*_HELP, name].index(name)):
        parameter = FLAGS[name]
        shown = "" if _needs_a_value(parameter) else f" (default: {parameter.default:g})"
        group.add_argument(
            f"--{name}", type=float, help=_HELP.get(name, parameter.bounds_in_words()) + shown
        )


def _needs_a_value(parameter: Parameter) -> bool:
    """Return whether a simulation must be told it, since no value is a natural one."""
    return parameter.default is REQUIRED or parameter.name in ("range", "smooth", "count")


def budget_from(args: argparse.Namespace) -> Budget:
    """The limits of --max-seconds and --max-gb."""
    return Budget(args.max_seconds, None if args.max_gb is None else 1e9 * args.max_gb)


def model_from(args: argparse.Namespace, lonlat: bool | None = None, starts: int = 0) -> Model:
    """For a fit, `starts` is the number of coordinates, and what is not given gets a start."""
    process = args.process or "brown-resnick"
    name = args.model or ("power" if process == "brown-resnick" else "powered-exponential")
    family, variogram = PROCESSES[process], BUILT_IN[name]
    for flag in (flag for flag in FLAGS if getattr(args, flag) is not None):
        owners = [own for own, kind in PROCESSES.items() if flag in kind._declared]
        if owners and process not in owners:
            raise ValueError(f"--{flag} goes with --process {' or '.join(owners)}")
        if not owners and flag not in variogram._declared:
            raise ValueError(f"the {name} model takes no --{flag}")
    given = _values(args, variogram, f"the {name} model", bool(starts))
    if "covariance" in variogram._declared:
        given["covariance"] = 1.0 if lonlat else np.eye(starts)
    if args.centre:
        given["centre"] = args.centre
    own = _values(args, family, f"the {process} process", bool(starts))
    return family(variogram(**given), **own, lonlat=lonlat, chord=args.chord)


def _values(args: argparse.Namespace, kind: Any, what: str, is_start: bool) -> dict[str, Any]:
    values = {}
    for name, parameter in _numbers_of(kind).items():
        if getattr(args, name) is not None:
            values[name] = getattr(args, name)
        elif _needs_a_value(parameter):
            if not is_start:
                raise ValueError(f"{what} needs --{name}")
            values[name] = parameter.start or 1.0
    return values


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """If any of these flags was given."""
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")
