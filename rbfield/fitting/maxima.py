"""A table of maxima, checked and put in the order of the sites."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.sites import Grid, Sites, as_sites
from rbfield.sites.dates import dates_of
from rbfield.sites.records import Records
from rbfield.tables import doubts

FEWEST_YEARS = 5


def checked(found: Records) -> Records:
    """Refuse what cannot be maxima."""
    values = found.values
    if values.ndim != 2 or not values.size:
        raise ValueError(f"data must have shape (years, stations), got {values.shape}")
    if np.isinf(values).any():
        checks.floats("data", np.where(np.isnan(values), 0, values))
    refuse_codes(values)
    return found


def if_daily(times: Any, remedy: str) -> list[str]:
    """A remark if the rows' dates are closer than months, as those of maxima are not."""
    try:
        dates = dates_of(times)
    except ValueError:  # maxima need no dates, so theirs may be unclear
        return []
    close = dates is not None and len(dates.year) > 13 * len(set(dates.year))
    return [f"there are many rows a year: for daily data see block_maxima and {remedy}"] * close


def refuse_codes(values: Floats) -> None:
    if (codes := doubts.codes_among(values.ravel())).any():
        raise ValueError(
            f"data holds {notes.some(np.unique(values.ravel()[codes]))}, which looks like a code "
            "for a missing value: replace it by NaN"
        )


class Titles(NamedTuple):
    """What to call the stations in a message."""

    labels: Sequence[Any] | None
    grid: Sites | None = None

    def of(self, site: int) -> str:
        if self.grid is not None:
            return f"the cell at ({', '.join(f'{x:.6g}' for x in self.grid.shown.points[site])})"
        return f"site {notes.some([site if self.labels is None else self.labels[site]])}"

    def some(self, sites: Ints) -> str:
        return notes.some(
            [self.of(site) for site in sites[:5].tolist()] + [""] * (len(sites) - 5), "{}"
        )


def usable(values: Floats, titles: Titles, remarks: list[str], unit: str = "years") -> Any:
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
            remarks.append(f"left out, with {cause}: {titles.some(np.flatnonzero(wrong))}")
    return ~short & spread


def as_cube(found: Records) -> Records:
    """An array of years by a grid's axes, as records of its cells."""
    values = found.values
    if values.ndim < 3:
        return found
    grid = as_sites(Grid(*map(np.arange, values.shape[1:])), Budget())
    return Records(values.reshape(len(values), -1), None, None, grid)


def ranked(values: Floats) -> Floats:
    """``rank / (n + 1)`` in each column, with ties averaged and NaN for gaps."""
    from scipy.stats import rankdata  # slow to import

    gaps = np.isnan(values)
    ranks = rankdata(np.where(gaps, np.inf, values), axis=0)
    return np.where(gaps, np.nan, ranks / ((~gaps).sum(axis=0) + 1))
