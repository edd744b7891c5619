"""Extremal-t, sweeps, conditioning and fits beside the R peers: python -m asv_benches.peer_tasks.

Each runs on one thread. R_LIBS tells R where its packages are. A peer that is absent is left out.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rbfield as rb

from . import cases, units
from .fits import STARTS
from .models import BROWN_RESNICK, EXTREMAL_T
from .studies import Sweeps

_R = """
suppressMessages(library({}))
a <- commandArgs(TRUE); load <- function(file) unname(as.matrix(read.table(file)))
sites <- load(a[1]); data <- load(a[2]); ten <- seq(1, nrow(sites), 8); set.seed(1)
cat(system.time(result <- {})[["elapsed"]], file=a[3])
"""
_MAXSTAB = 'rmaxstab({}, sites, "tpowexp", DoF={}, nugget=0, range={}, smooth={}, '
_MAXSTAB += 'control=list(method="exact"))'
_MEV = 'rmev({}, model="xstud", param={}, sigma=exp(-(as.matrix(dist(sites)) / {})^{}))'
_GIVEN = 'condrmaxstab(1, sites[-ten, ], sites[ten, ], data[ten], "brown", '
_GIVEN += "range=35.887, smooth=0.6228)"
_SWEEP = 'for (i in 1:nrow(data)) rmaxstab(50, sites, "brown", range=data[i, 1], '
_SWEEP += 'smooth=data[i, 2], control=list(method="exact"))'
_FIT = "fitmaxstab(apply(data, 2, gev2frech, emp=TRUE), sites, {})"


def _in_r(package: str, call: str, sites: np.ndarray, data: np.ndarray) -> float | None:
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("sites", "data", "out")]
        np.savetxt(files[0], sites)
        np.savetxt(files[1], data)
        command = ["Rscript", "-e", _R.format(package, call), *files]
        try:
            subprocess.run(command, env=one_thread, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            print(
                f"{package} is absent, or failed: {getattr(error, 'stderr', error)}",
                file=sys.stderr,
            )
            return None
        return float(files[2].read_text())


def _ours(work: units.Work) -> float:
    return float(np.median([units.seconds(work) for _ in range(3)]))


def _rows() -> Iterator[tuple[str, float, str, float | None]]:
    swiss, square, rain = cases.planar("Swiss")[0], cases.square(32).points, cases.swiss_rain()
    for name, model, sites, own, theirs in (
        ("Swiss", EXTREMAL_T, swiss, 50_000, 2000),
        ("32 x 32", rb.ExtremalT(rb.ExponentialVariogram(1), 4), square, 1000, 3),
    ):
        ours = _ours(lambda m=model, s=sites, n=own: m.sampler(s).sample(n, 1)) / own
        for package, call, count in (
            ("SpatialExtremes", _MAXSTAB, theirs),
            ("mev", _MEV, theirs // 10 + 1),
        ):
            text = call.format(count, model.dof, model.variogram.range, model.variogram.smooth)
            taken = _in_r(package, text, sites, rain)
            yield f"an extremal-t sample, {name}", ours, package, taken and taken / count
    study = Sweeps()
    study.setup()
    ours = _ours(study.sweep(50)) / len(study.each)
    taken = _in_r("SpatialExtremes", _SWEEP, study.grid.points, np.array(study.each[:30]))
    yield "a model and 50 samples, 16 x 16", ours, "SpatialExtremes", taken and taken / 30
    z, ten = BROWN_RESNICK.sampler(swiss).sample(rng=1, margins="frechet"), np.arange(79) % 8 == 0
    given = swiss[~ten], swiss[ten], z[ten], "frechet"
    ours = _ours(lambda: BROWN_RESNICK.conditional(*given).sample(1000, 1))
    task = "given 10 gauges: set-up and 1,000 samples, against one"
    yield task, ours, "SpatialExtremes", _in_r("SpatialExtremes", _GIVEN, swiss, z)
    for name, arguments in (("Brown-Resnick", '"brown"'), ("extremal-t", '"tpowexp", nugget=0')):
        ours = _ours(lambda name=name: STARTS[name].fit(swiss, rain))
        taken = _in_r("SpatialExtremes", _FIT.format(arguments), swiss, rain)
        yield f"the {name} fit, Swiss", ours, "SpatialExtremes", taken


def main() -> None:
    print("| task | rbfield, ms | peer | ms | over rbfield |\n| --- | ---: | --- | ---: | ---: |")
    for task, ours, peer, theirs in _rows():
        if theirs:
            times = f"{1e3 * ours:.3g} | {peer} | {1e3 * theirs:.4g} | {theirs / ours:,.0f}"
            print(f"| {task} | {times} |", flush=True)


if __name__ == "__main__":
    main()
