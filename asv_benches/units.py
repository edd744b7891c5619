"""The yardsticks, in plain NumPy and SciPy, and a fair way to compare with them."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.linalg.blas import dtrmm
from scipy.spatial.distance import cdist

Work = Callable[[], object]

# The peak in /proc starts afresh in a new program; that of getrusage is inherited.
_PEAK = """
import re, sys
sys.path.append(sys.argv[1])
from asv_benches.cases import fbm, line, np, rb
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes("VmRSS")
{}
print(kilobytes("VmHWM") - before)
"""


def seconds(work: Work) -> float:
    """The time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(work: Work, unit: Work, rounds: int = 11) -> float:
    """The median ratio of two times, taken in turn so that both meet the same noise."""
    work(), unit()
    return float(np.median([seconds(work) / seconds(unit) for _ in range(rounds)]))


def peak_bytes(statement: str) -> int:
    """How far a statement on `cases` raises the resident memory of a new Python process."""
    command = [sys.executable, "-c", _PEAK.format(statement), str(Path(__file__).parents[1])]
    return 1024 * int(subprocess.run(command, check=True, capture_output=True).stdout)


def program(statement: str) -> Work:
    """A new Python process that runs a statement."""
    return lambda: subprocess.run([sys.executable, "-c", statement], check=True)


def fbm_vectors(d: int, count: int) -> Work:
    """`count` vectors of fBm with H = 3/4: one complex FFT for two, eight FFTs to a batch."""
    length, rng = 2 * fft.next_fast_len(d), np.random.default_rng(0)
    lag = np.minimum(np.arange(length), length - np.arange(length))
    covariance = (np.abs(lag + 1) ** 1.5 + np.abs(lag - 1) ** 1.5) / 2 - lag**1.5
    weights = np.sqrt(fft.fft(covariance).real / length / d**1.5)

    def draw() -> None:
        for _ in range(count // 16):
            noise = rng.standard_normal((8, 2 * length)).view(complex)
            noise *= weights
            fft.fft(noise, overwrite_x=True)[:, :d].cumsum(axis=1)

    return draw


def factor(points: np.ndarray, scale: float, smooth: float) -> np.ndarray:
    """Build and factor the covariance of a power variogram."""
    gamma = (cdist(points, points) / scale) ** smooth
    return np.linalg.cholesky(gamma[0] + gamma[:, :1] - gamma + 1)


def dense_vectors(lower: np.ndarray, count: int) -> Work:
    """`count` vectors from a Cholesky factor, by dtrmm on 256 at a time."""
    lower, rng = np.asfortranarray(lower), np.random.default_rng(0)

    def draw() -> None:
        for _ in range(count // 256):
            dtrmm(1.0, lower, rng.standard_normal((256, len(lower))).T, lower=1, overwrite_b=1)

    return draw


def torus_pair(shape: tuple[int, ...]) -> Work:
    """Complex normals on a torus of twice the grid's sides, weighted and transformed."""
    torus, rng = [2 * n for n in shape], np.random.default_rng(0)
    weights = rng.random(torus)

    def draw() -> None:
        noise = rng.standard_normal((*torus, 2)).view(complex)[..., 0]
        noise *= weights
        fft.fftn(noise, overwrite_x=True)

    return draw


def normals() -> Work:
    """The yardstick of TES."""
    rng = np.random.default_rng(0)
    return lambda: rng.standard_normal(2**21)
