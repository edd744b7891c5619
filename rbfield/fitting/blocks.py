"""The maxima of years or seasons, from daily records."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.fitting.maxima import refuse_codes
from rbfield.sites.axes import is_xarray, times_of
from rbfield.sites.dates import dates_of
from rbfield.sites.records import records


def block_maxima(
    daily: Any, first_month: int = 1, months: Sequence[int] | None = None, coverage: float = 0.8
) -> Any:
    """The largest value of each year, water year or season.

    Parameters
    ----------
    daily : DataFrame, Series or DataArray
        With dates as its index or as a column, or with a time axis in any calendar. Any even step
        serves. A DataArray that Dask holds stays lazy.
    first_month : int, default 1
        The month in which a year starts. A year is named for that in which it ends.
    months : sequence of int, optional
        The months that count; by default all.
    coverage : float, default 0.8
        A year with values at less than this share of its counted steps is NaN.

    Returns
    -------
    DataFrame, Series or DataArray
        By year.

    Examples
    --------
    >>> import pandas as pd
    >>> daily = pd.Series(np.arange(730.0), pd.date_range("2000-10-01", periods=730))
    >>> rb.block_maxima(daily, first_month=10).to_dict()
    {2001: 364.0, 2002: 729.0}
    """
    pandas = checks.optional("pandas", "xarray")
    counted = sorted(set(range(1, 13) if months is None else np.atleast_1d(months).tolist()))
    if not counted or max(checks.integer("a month", m, 1) for m in (first_month, *counted)) > 12:
        raise ValueError(f"months run from 1 to 12, got {first_month} and {counted}")
    if not 0 <= checks.real("coverage", coverage) <= 1:
        raise ValueError(f"coverage must be from 0 to 1, got {coverage}")
    if len(counted) < 12 and {first_month, (first_month - 2) % 12 + 1} <= set(counted):
        notes.warn(
            f"a year that starts in month {first_month} cuts the season in two: see first_month"
        )
    if is_xarray(daily):
        along = next((dim for dim in times_of(daily) if hasattr(daily[dim], "dt")), None)
        times = None if along is None else daily[along].to_index()
    else:
        if not hasattr(daily, "iloc") or (daily.ndim == 2 and not _is_plain(daily)):
            own = records("daily", daily)
            daily = pandas.DataFrame(own.values, own.times, own.labels)
        times = daily.index
    if (dates := dates_of(times)) is None:
        raise ValueError("daily needs dates: as its index, as a column, or as a time axis")
    rows = np.flatnonzero(np.isin(dates.month, counted))
    if not rows.size:
        raise ValueError(f"no date lies in the months {counted}")
    labels = dates.year[rows] + ((dates.month[rows] >= first_month) & (first_month > 1))
    years = np.arange(labels.min(), labels.max() + 1)
    days = _days_in(years, first_month, counted, getattr(times, "calendar", "standard"))
    needed = np.maximum(coverage * np.floor(days / dates.step + 0.25) - 1e-9, 1)
    if not is_xarray(daily):
        groups = daily.iloc[rows].astype(float).groupby(labels)
        enough = groups.count().reindex(years).ge(needed, axis=0)
        _uncoded(groups.max().to_numpy(), groups.min().to_numpy())
        return groups.max().reindex(years).where(enough).rename_axis(index="year")
    xarray = checks.optional("xarray", "xarray")
    daily = daily if len(rows) == len(times) else daily.isel({along: rows})  # type: ignore[arg-type]
    groups = daily.groupby(xarray.DataArray(labels, dims=along, name="year"))
    with warnings.catch_warnings(action="ignore"):  # of cells that are all NaN
        most, count = groups.max(along, keep_attrs=True), groups.count(along)
        most = xarray.apply_ufunc(
            _uncoded, most, groups.min(along), dask="parallelized", keep_attrs=True
        )
    enough = count.reindex(year=years) >= xarray.DataArray(needed, {"year": years})
    return most.reindex(year=years).where(enough)


def _is_plain(frame: Any) -> bool:
    """Whether its dates are its index, and all its columns numbers."""
    return frame.index.dtype.kind not in "iu" and all(each.kind in "iuf" for each in frame.dtypes)


def _uncoded(most: Floats, least: Floats) -> Floats:
    """A code such as -999 is no maximum, but would count as a day observed."""
    refuse_codes(np.append(most, least[least <= -99]))
    return most


def _days_in(years: Ints, first_month: int, months: list[int], calendar: str) -> Ints:
    lengths = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])[np.subtract(months, 1)]
    if calendar == "360_day":
        return np.full(len(years), 30 * len(months))
    own = years - (first_month == 2)  # that of its February
    leap = (own % 4 == 0) & ((own % 100 > 0) | (own % 400 == 0) | (calendar == "julian"))
    leap = (leap & (calendar != "noleap")) | (calendar == "all_leap")
    return np.asarray(lengths.sum() + leap * (2 in months))
