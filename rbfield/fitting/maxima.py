"""A table of maxima, checked and put in the order of the sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield.sites.records import Records
from rbfield.tables import doubts

FEWEST_YEARS = 5


def checked(found: Records) -> Records:
    """Refuse what cannot be maxima."""
    values = found.values
    if values.ndim != 2 or not values.size:
        raise ValueError(f"data must have shape (years, stations), got {values.shape}")
    checks.floats("data", np.where(np.isnan(values), 0, values))
    if (codes := doubts.codes_among(values.ravel())).any():
        raise ValueError(
            f"data holds {notes.some(np.unique(values.ravel()[codes]))}, which looks like a code "
            "for a missing value: replace it by NaN"
        )
    return found


def usable(values: Floats, titles: Sequence[str], fewest: int, remarks: list[str]) -> Any:
    """Which stations have enough different values. The others are named in `remarks`."""
    present = ~np.isnan(values)
    short = present.sum(axis=0) < fewest
    spread = np.max(values, 0, initial=-np.inf, where=present) > np.min(
        values, 0, initial=np.inf, where=present
    )
    for wrong, cause in (
        (short, f"fewer than {fewest} years"),
        (~short & ~spread, "a constant value"),
    ):
        if wrong.any():
            names = notes.some([titles[i] for i in np.flatnonzero(wrong).tolist()], "{}")
            remarks.append(f"left out, with {cause}: {names}")
    return ~short & spread


def titles_of(labels: Sequence[Any] | None, count: int) -> list[str]:
    """What to call each station in a message."""
    return [f"site {notes.some([label])}" for label in (range(count) if labels is None else labels)]
