"""The models that are measured."""

import os
from pathlib import Path

import numpy as np

import rbfield as rb

DATA = Path(os.environ.get("RBFIELD_DATA", Path(__file__).parents[2] / "shared" / "data"))
REAL = {
    "Swiss": ("swiss_stations.csv", 35.887, 0.6228),
    "Netherlands": ("netherlands_grid.csv", 10.364271, 1.267684),
}


def line(d: int) -> np.ndarray:
    """d evenly spaced times in (0, 1]."""
    return np.arange(1, d + 1) / d


def square(n: int) -> rb.Grid:
    """n x n sites on the unit square."""
    return rb.Grid(np.linspace(0, 1, n), np.linspace(0, 1, n))


def planar(name: str) -> tuple[np.ndarray, float, float]:
    """The sites, range and smooth of a Brown-Resnick case. asv skips one whose file is absent."""
    if name == "16 x 16":
        return square(16).points, 0.2, 1.0
    file, scale, smooth = REAL[name]
    return _real(file, usecols=(0, 1)), scale, smooth


def swiss_rain() -> np.ndarray:
    """Years by gauges."""
    return _real("swiss_rain.csv")[:, 1:]


def colorado() -> tuple[rb.SiteFile, rb.Records]:
    """The gauges, and their daily rain."""
    stations = rb.read_sites(_path("colorado_stations.csv"))
    return stations, rb.read_records(_path("colorado_daily_rain.csv.gz"), stations)


def _path(file: str) -> Path:
    if not (DATA / file).exists():
        raise NotImplementedError(f"{file} is absent; RBFIELD_DATA names its folder")
    return DATA / file


def _real(file: str, **options: object) -> np.ndarray:
    return np.loadtxt(_path(file), delimiter=",", skiprows=1, **options)


def power(scale: float, smooth: float) -> rb.Composer:
    """Brown-Resnick with gamma = (h / scale) ** smooth."""
    return rb.Composer(field=rb.VariogramField(rb.PowerVariogram(scale, smooth)))


def fbm(**parts: object) -> rb.Composer:
    """Fractional Brownian input with H = 3/4."""
    return rb.Composer(field=rb.FractionalBrownianMotion(0.75), **parts)


def mean_vectors(sampler: rb.Sampler, size: int) -> float:
    """Gaussian vectors a sample."""
    return float(sampler.sample(size, rng=1, return_stats=True)[1].gaussian_vectors.mean())
