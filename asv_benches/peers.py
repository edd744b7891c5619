"""Compare with the peers that are installed: python -m asv_benches.peers. It builds none.

Each runs on one thread, with ever more samples until a run lasts --seconds. The time a sample is
that run's, set-up included. R_LIBS tells R where its packages are.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from . import cases

# Each program reads sites, range, smooth, count and the output's name from its arguments, and
# writes the seconds that it took and then its samples on the Gumbel scale, a row each.
_PYTHON = """
import sys, time, numpy as np
{}
sites, (scale, smooth), n = np.loadtxt(sys.argv[1]), map(float, sys.argv[2:4]), int(sys.argv[4])
start = time.perf_counter()
m = {}
np.append(time.perf_counter() - start, m).tofile(sys.argv[5])
"""
_R = """
suppressMessages(library({}))
a <- commandArgs(TRUE); sites <- unname(as.matrix(read.table(a[1])))
scale <- as.numeric(a[2]); smooth <- as.numeric(a[3]); n <- as.integer(a[4]); set.seed(1)
seconds <- system.time(m <- {})[["elapsed"]]
writeBin(c(seconds, as.vector(m)), a[5])
"""
_OURS = (
    "rb.Composer(field=rb.VariogramField(rb.PowerVariogram(scale, smooth))).{}(sites).sample(n, 1)"
)
_PYPI = "np.log(Model(scale, smooth).simulate(sites, n, rng=np.random.default_rng(1)))"
_EXACT = (
    't(log(rmaxstab(n, sites, "brown", range=scale, smooth=smooth, control=list(method="exact"))))'
)
_MEV = 't(log(rmev(n, model="br", coord=sites, vario=function(h, ...) (h / scale)^smooth)))'
# The sites are cut out of the grid that holds them.
_APPROXIMATE = """{
step <- apply(sites, 2, function(x) min(diff(unique(sort(round(x, 6))))))
cell <- round(t((t(sites) - apply(sites, 2, min)) / step)); last <- apply(cell, 2, max)
z <- RFsimulate(RPbrownresnick(RMfbm(alpha=smooth, scale=scale), xi=0),
                step[1] * 0:last[1], step[2] * 0:last[2], n=n, spConform=FALSE)
matrix(z, ncol=n)[1 + cell %*% c(1, 1 + last[1]), ]
}"""


def _commands(python: str) -> dict[str, tuple[list[str], list[str]]]:
    """For each peer, a command that succeeds if it is installed, and its program."""

    def in_python(interpreter: str, imports: str, call: str) -> tuple[list[str], list[str]]:
        return [interpreter, "-c", imports], [interpreter, "-c", _PYTHON.format(imports, call)]

    def in_r(package: str, call: str) -> tuple[list[str], list[str]]:
        return ["Rscript", "-e", f"library({package})"], ["Rscript", "-e", _R.format(package, call)]

    ours = sys.executable, "import rbfield as rb"
    model = "from spatial_extremes.models.brownresnick import BrownResnickModel as Model"
    return {
        "rbfield": in_python(*ours, _OURS.format("algorithm_m")),
        "rbfield, extremal functions": in_python(*ours, _OURS.format("extremal_functions")),
        "SpatialExtremes, exact": in_r("SpatialExtremes", _EXACT),
        "mev": in_r("mev", _MEV),
        "RandomFields": in_r("RandomFields", _APPROXIMATE),
        "spatial-extremes": in_python(python, model, _PYPI),
    }


def _measure(command: list[str], case: str, least: float, most: float) -> tuple[float, np.ndarray]:
    points, scale, smooth = cases.planar(case)
    count = 2
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        sites, out = Path(folder, "sites"), Path(folder, "out")
        np.savetxt(sites, points)
        while True:
            arguments = [*command, *map(str, (sites, scale, smooth, count, out))]
            subprocess.run(arguments, env=one_thread, timeout=most, check=True, capture_output=True)
            result = np.fromfile(out)
            seconds, m = result[0], result[1:].reshape(count, -1)
            if seconds >= least or m.size > 3e7:
                return seconds / count, m
            count = int(count * np.clip(1.3 * least / max(seconds, 1e-3), 2, 30))


def _estimates(m: np.ndarray) -> str:
    """The error of the margins' mean, and the extremal coefficient, with their standard errors."""
    if len(m) < 20:
        return "too few | too few"
    means, least, root = m.mean(axis=1), np.exp(-m.max(axis=1)), np.sqrt(len(m))
    theta = 1 / least.mean()
    bias = f"{means.mean() - np.euler_gamma:+.3f} ± {means.std() / root:.3f}"
    return f"{bias} | {theta:.2f} ± {theta**2 * least.std() / root:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="one that has spatial-extremes")
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--timeout", type=float, default=600)
    parser.add_argument("--cases", nargs="+", default=["Swiss", "16 x 16", "Netherlands"])
    parser.add_argument("--skip", nargs="+", default=[], help="peers to leave out")
    args = parser.parse_args()

    peers = {}
    for name, (probe, command) in _commands(args.python).items():
        if name in args.skip:
            continue
        if shutil.which(probe[0]) and not subprocess.run(probe, capture_output=True).returncode:
            peers[name] = command
        else:
            print(f"{name} is not installed", file=sys.stderr)
    print("| case | sampler | samples | ms a sample | over rbfield | error of the mean | theta |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for case in args.cases:
        times = {}
        for name, command in peers.items():
            if (name, case) == ("RandomFields", "Swiss"):
                continue  # off a grid, version 3.3.14 hangs or returns values such as 1e241
            try:
                times[name], m = _measure(command, case, args.seconds, args.timeout)
                cost = f"{1e3 * times[name]:.3g} | {times[name] / times['rbfield']:,.1f}"
                cells = f"{len(m):,} | {cost} | {_estimates(m)}"
            except subprocess.TimeoutExpired:
                cells = f"| over {args.timeout:g} s for a run | | |"
            except subprocess.CalledProcessError as error:
                cells = "| failed | | |"
                print(error.stderr.decode(), file=sys.stderr)
            except NotImplementedError as absent:
                print(absent, file=sys.stderr)
                break
            print(f"| {case} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
