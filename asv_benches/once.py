"""Run each benchmark once, with its first parameters: a check that none is broken."""

import importlib
import math

from . import units


def main() -> None:
    units.ratio = _one_round
    for name in (
        "samplers",
        "paths",
        "ratios",
        "files",
        "grids",
        "models",
        "fits",
        "anywhere",
        "studies",
    ):
        module = importlib.import_module(f"asv_benches.{name}")
        for suite in list(vars(module).values()):
            own = isinstance(suite, type) and suite.__module__ == module.__name__
            if own and not suite.__name__.startswith("_"):
                _run(suite())


def _one_round(work: units.Work, unit: units.Work, rounds: int = 1) -> float:
    return units.seconds(work) / units.seconds(unit)


def _run(suite: object) -> None:
    first = [values[0] for values in getattr(suite, "params", [])]
    try:
        suite.setup(*first)
    except NotImplementedError as absent:
        print(f"skipped {type(suite).__name__}: {absent}")
        return
    for name in dir(suite):
        if name.startswith(("time_", "peakmem_", "track_")):
            value = getattr(suite, name)(*first)
            if name.startswith("track_") and not 0 <= value < math.inf:
                raise ValueError(f"{name} gave {value}")
            print(f"ran {type(suite).__name__}.{name}{tuple(first)}")


if __name__ == "__main__":
    main()
