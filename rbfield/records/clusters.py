"""Thresholds, and the clusters of values above them."""

import re
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield.records.value import Records

_STATIONS_AT_ONCE = 256
# Rounding matters once its step is this share of the mean excess over the threshold.
_COARSE = 0.05
_DURATION = re.compile(r"(\d+(?:\.\d+)?) ?(w|d|h|min)(?:eeks?|ays?|ours?|r|utes?)?", re.I)
_DAYS_IN = {"w": 7.0, "d": 1.0, "h": 1 / 24, "min": 1 / 1440}


def quantile_thresholds(values: Floats, share: float) -> Floats:
    """Return each station's quantile; on coarsely rounded data, midway between two values.

    A rounded value stands for all within half a step of it, so the excesses begin there.
    """
    thresholds = np.empty(values.shape[1])
    for start in range(0, len(thresholds), _STATIONS_AT_ONCE):
        ordered = np.sort(values[:, start : start + _STATIONS_AT_ONCE].T, axis=1).T
        counts, stations = (~np.isnan(ordered)).sum(axis=0), np.arange(ordered.shape[1])
        place = (counts - 1).clip(0) * share
        low, high = (ordered[way(place).astype(int), stations] for way in (np.floor, np.ceil))
        plain = low + (high - low) * (place % 1)
        above = ordered > plain
        next_up = ordered[above.argmax(axis=0), stations]
        mean_excess = np.sum(ordered - plain, axis=0, where=above) / above.sum(axis=0).clip(1)
        is_rounded = ((ordered == low).sum(axis=0) > 2) & (low > ordered[0])
        is_coarse = is_rounded & (next_up - low > _COARSE * mean_excess)
        thresholds[start : start + _STATIONS_AT_ONCE] = np.where(
            is_coarse, (low + next_up) / 2, plain
        )
    return thresholds


def days_in(duration: Any) -> float | None:
    """Return the days in a duration such as "3D" or a timedelta, or None for a plain number."""
    if isinstance(duration, np.timedelta64):
        return checks.positive("run", duration / np.timedelta64(1, "D"), zero=True)
    if hasattr(duration, "total_seconds"):
        return checks.positive("run", duration.total_seconds() / 86400, zero=True)
    if not isinstance(duration, str):
        return None
    if (match := _DURATION.fullmatch(duration.strip())) is None:
        raise ValueError(
            f'run must be a number of steps, or a duration such as "3D" or "12h", got {duration!r}'
        )
    return float(match[1]) * _DAYS_IN[match[2].lower()]


def longest_pauses(records: Records, run: Any) -> tuple[Floats, Floats]:
    """Return each row's time, and by station the longest time between exceedances of one cluster.

    Both are in days, or in rows if there are no dates.
    """
    duration, count = days_in(run), records.values.shape[1]
    if records.dates is None:
        if duration is not None:
            raise ValueError("run is a duration, and the data have no dates: give it in rows")
        return np.arange(float(len(records))), np.full(count, checks.integer("run", run) + 0.5)
    elapsed, steps = records.dates.elapsed, np.full(count, records.dates.step)
    if records.dates.step < 1:  # a daily gauge may stand beside hourly ones
        for station, column in enumerate(records.values.T):
            if (gaps := np.diff(elapsed[~np.isnan(column)])).size:
                steps[station] = np.quantile(gaps, 0.25, method="lower")
    length = checks.integer("run", run) * steps if duration is None else duration
    return elapsed, length + steps / 2


class Clusters(NamedTuple):
    """Each cluster's station, first and last rows, and largest value."""

    station: Ints
    row: Ints
    last_row: Ints
    peak: Floats


def clusters_above(values: Floats, thresholds: Floats, times: Floats, pauses: Floats) -> Clusters:
    """Return the clusters, by station and then in order of time."""
    station, row = np.nonzero((values > thresholds).T)
    if not station.size:
        raise ValueError("no value is above the threshold")
    is_first = np.diff(station, prepend=-1) > 0
    starts = np.flatnonzero(is_first | (np.diff(times[row], prepend=0) > pauses[station]))
    peaks = np.maximum.reduceat(values[row, station], starts)
    return Clusters(station[starts], row[starts], row[np.append(starts[1:], len(row)) - 1], peaks)
