"""Which stations' records can be fitted, and their ranks."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.records import Records, Titles
from rbfield.sites import Grid, as_sites

FEWEST_YEARS = 5


def remark_unless_yearly(records: Records, remedy: str, remarks: notes.Remarks) -> None:
    """Remark if the rows are days or months, where a fit takes each for a year."""
    if not records.is_yearly:
        remarks.on_data(
            "there are many rows a year, and each is taken as a year's maximum: for monthly or "
            f"daily data see block_maxima and {remedy}"
        )


def usable(values: Floats, titles: Titles, remarks: notes.Remarks, unit: str = "years") -> Any:
    """Which stations have enough different values. The others are named, but for empty cells."""
    present = ~np.isnan(values)
    counts = present.sum(axis=0)
    spread = np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)
    short = counts < FEWEST_YEARS
    for wrong, cause in (
        (short & ((counts > 0) | (titles.grid is None)), f"fewer than {FEWEST_YEARS} {unit}"),
        (~short & ~spread, "a constant value"),
    ):
        if wrong.any():
            remarks.on_data(f"left out, with {cause}: {titles.some(np.flatnonzero(wrong))}")
    return ~short & spread


def as_cube(records: Records) -> Records:
    """Return an array of years by a grid's axes as records of its cells."""
    values = records.values
    if values.ndim < 3:
        return records
    grid = as_sites(Grid(*map(np.arange, values.shape[1:])), Budget())
    return replace(records, values=values.reshape(len(values), -1), sites=grid)


def ranked(values: Floats) -> Floats:
    """``rank / (n + 1)`` in each column, with ties averaged and NaN for gaps."""
    from scipy.stats import rankdata  # slow to import

    gaps = np.isnan(values)
    ranks = rankdata(np.where(gaps, np.inf, values), axis=0)
    return np.where(gaps, np.nan, ranks / ((~gaps).sum(axis=0) + 1))
