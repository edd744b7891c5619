"""Invented data for a first run. No place or record here is real.

Sixty gauges in 120 by 90 km of hills have the yearly maxima of daily rain, in mm, from 1965 to
2024. They were drawn from ``BrownResnick(PowerVariogram(40, 0.8))``. The GEV location rises with
the elevation, has a wet region in the south-west, and gains 3 mm for each degree of warming,
which is 0.02 a year from 1965.
"""

import contextlib
import importlib.util
import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.io import SiteFile, read_maxima, read_sites
from rbfield.io.atomic import replacing
from rbfield.io.damage_file import read_damage

__all__ = ["daily_rain", "elevation", "portfolio", "rain"]

_FOLDER, _FILES = (
    Path(__file__).parent / "example",
    ("stations.csv", "maxima.csv", "portfolio.csv", "damage.csv"),
)


def rain() -> tuple[SiteFile, Floats]:
    """The invented gauges, and their maxima from 1965 to 2024.

    Returns
    -------
    stations : SiteFile
        With x and y in km, and the column ``elev`` in m.
    maxima : ndarray
        Years by stations, in mm, with NaN for gaps.

    Examples
    --------
    >>> stations, maxima = rb.datasets.rain()
    >>> maxima.shape, stations.numbers("elev").shape
    ((60, 60), (60,))
    """
    stations = read_sites(_FOLDER / _FILES[0])
    return stations, read_maxima(_FOLDER / _FILES[1], stations)[0]


def daily_rain() -> tuple[SiteFile, Any]:
    """The same gauges, and invented daily rain from 1995 to 2024. It needs pandas.

    They have what real records have, and no model of this package drew them. Most days are dry.
    Wide rain lasts for days, and is commonest in winter. Summer adds small, intense cells, so the
    highest events are the narrowest. Each gauge has a few gaps. There is no trend.

    Returns
    -------
    stations : SiteFile
        As from `rain`.
    daily : DataFrame
        Days by stations, in mm, with NaN for gaps.

    Examples
    --------
    >>> rb.datasets.daily_rain()[1].shape
    (10958, 60)
    """
    stations, pandas = read_sites(_FOLDER / _FILES[0]), checks.optional("pandas", "pandas")
    days = pandas.date_range("1995-01-01", "2024-12-31", name="date")
    rng, points = np.random.default_rng(1), stations.sites.points
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 196) / 365.25)[:, None]
    amounts = _wide_rain(rng, points, summer) * (1 + stations.numbers("elev") / 4e3)
    amounts = (amounts + _cells(rng, points, summer[:, 0])).round(1)
    for station in np.repeat(np.arange(len(points)), 3):
        start = rng.integers(len(days))
        amounts[start : start + rng.geometric(1 / 40), station] = np.nan
    frame = pandas.DataFrame(amounts, days, stations.sites.labels)
    frame.attrs["units"] = "mm"
    return stations, frame


def _wide_rain(rng: np.random.Generator, points: Floats, summer: Floats) -> Floats:
    """Return a power of the excess of a Gaussian field that persists from day to day."""
    from scipy.signal import lfilter

    apart = scipy.spatial.distance.cdist(points, points)
    correlation, memory = np.exp(-((apart / 150) ** 0.8)), 0.4
    fresh = rng.standard_normal((len(summer), len(points))) @ np.linalg.cholesky(correlation).T
    field = lfilter([np.sqrt(1 - memory**2)], [1, -memory], fresh, axis=0)
    excess = np.maximum(field - 0.5 - 0.12 * summer, 0)
    return np.asarray(5 * excess + 4.5 * excess**2)


def _cells(rng: np.random.Generator, points: Floats, summer: Floats) -> Floats:
    """Return the rain of round storms of a few km, which come with the summer."""
    day = np.repeat(np.arange(len(summer)), rng.poisson(0.8 * summer.clip(0)))
    centres = rng.uniform(points.min(axis=0) - 20, points.max(axis=0) + 20, (len(day), 2))
    peaks, radii = rng.exponential(13, (len(day), 1)), rng.uniform(4, 14, (len(day), 1))
    amounts = np.zeros((len(summer), len(points)))
    apart = scipy.spatial.distance.cdist(centres, points)
    np.add.at(amounts, day, peaks * np.exp(-np.square(apart / radii)))
    return amounts


def portfolio() -> tuple[SiteFile, tuple[Floats, Floats]]:
    """Invented buildings in the same hills, and the share of its value that rain costs each.

    Returns
    -------
    places : SiteFile
        With x and y in km, `elev` in m, and the `value` in millions.
    damage : (ndarray, ndarray)
        Daily rain in mm, and the share that is lost at each amount.

    Examples
    --------
    >>> rb.Loss(*rb.datasets.portfolio()).exposure.shape
    (150,)
    """
    return read_sites(_FOLDER / "portfolio.csv"), read_damage(_FOLDER / "damage.csv", None, None)


def elevation(x: Any, y: Any) -> Any:
    """The height of the invented hills, in m.

    Parameters
    ----------
    x, y : array_like
        In km. They are broadcast, and DataArrays give a DataArray.

    Returns
    -------
    ndarray
        One height a place.

    Examples
    --------
    >>> round(float(rb.datasets.elevation(80, 60)), -2)
    1500.0
    """
    ridge = np.exp(-(((y - 60 - 0.35 * (x - 80)) / 14) ** 2) - ((x - 80) / 45) ** 2)
    hill = np.exp(-((x - 25) ** 2 + (y - 70) ** 2) / 16**2)
    return 300 + 1200 * ridge + 600 * hill + 80 * np.sin(x / 7) * np.sin(y / 6)


def write_example(folder: str | os.PathLike[str]) -> list[Path]:
    """Write all the files, or none if one of them exists. The daily rain needs pandas."""
    contents = {Path(folder, name): (_FOLDER / name).read_bytes() for name in _FILES}
    if importlib.util.find_spec("pandas"):
        contents[Path(folder, "daily.csv")] = daily_rain()[1].to_csv().encode()
    if there := [str(path) for path in contents if os.path.lexists(path)]:
        raise ValueError(f"{' and '.join(there)} would be overwritten: name another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(replacing(path)).write_bytes(content)
    return list(contents)
