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

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.io import SiteFile, read_maxima, read_sites
from rbfield.io.atomic import replacing
from rbfield.margins import GEV
from rbfield.models import BrownResnick
from rbfield.variograms import PowerVariogram

__all__ = ["daily_rain", "elevation", "rain"]

_FOLDER, _FILES = Path(__file__).parent / "example", ("stations.csv", "maxima.csv")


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

    The days are independent, with the model of the maxima. Most are dry, and there is no trend.

    Returns
    -------
    stations : SiteFile
        As from `rain`.
    daily : DataFrame
        Days by stations, in mm.

    Examples
    --------
    >>> rb.datasets.daily_rain()[1].shape
    (10958, 60)
    """
    stations, pandas = read_sites(_FOLDER / _FILES[0]), checks.optional("pandas", "xarray")
    days = pandas.date_range("1995-01-01", "2024-12-31", name="date")
    sampler, gev = BrownResnick(PowerVariogram(40, 0.8)).sampler(stations), GEV(-2, 5, 0.1)
    values = sampler.sample(len(days), 1, margins=gev).clip(0) * (
        1 + stations.numbers("elev") / 4e3
    )
    return stations, pandas.DataFrame(values.round(1), days, stations.sites.labels)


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
