"""Run each benchmark once, with its first parameters: a check that none is broken."""

import importlib
import math
import pkgutil
import time
from pathlib import Path

from . import units

_KINDS = ("time_", "peakmem_", "track_")  # how asv tells a benchmark by its name


def main() -> None:
    units.ratio = _one_round
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        module = importlib.import_module(f"asv_benches.{found.name}")
        for suite in list(vars(module).values()):
            is_own = isinstance(suite, type) and suite.__module__ == module.__name__
            if is_own and not suite.__name__.startswith("_") and _benchmarks(suite):
                _run(suite())


def _benchmarks(suite: object) -> list[str]:
    return [name for name in dir(suite) if name.startswith(_KINDS)]


def _one_round(work: units.Work, unit: units.Work, rounds: int = 1) -> float:
    return units.seconds(work) / units.seconds(unit)


def _run(suite: object) -> None:
    first = [values[0] for values in getattr(suite, "params", [])]
    try:
        suite.setup(*first)
    except NotImplementedError as absent:
        print(f"skipped {type(suite).__name__}: {absent}")
        return
    for name in _benchmarks(suite):
        start, value = time.perf_counter(), getattr(suite, name)(*first)
        if name.startswith("track_") and not 0 <= value < math.inf:
            raise ValueError(f"{name} gave {value}")
        taken = time.perf_counter() - start
        print(f"ran {type(suite).__name__}.{name}{tuple(first)} in {taken:.1f} s", flush=True)


if __name__ == "__main__":
    main()
