"""A table of maxima, checked and put in the order of the sites."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield.sites import alignment
from rbfield.sites.axes import is_xarray
from rbfield.tables import doubts, frames, headings

FEWEST_YEARS = 5


class Maxima(NamedTuple):
    """Years by stations that are already in order, with the names for messages."""

    values: Floats
    labels: Sequence[Any] | None


def columns_of(data: Any, keys: alignment.Keys) -> tuple[Floats, list[Any] | None]:
    """Years by stations, with NaN for gaps; and the columns' labels, if they have any.

    Labelled columns come in the order of any `keys`.
    """
    if isinstance(data, Maxima):
        return data.values, None if data.labels is None else list(data.labels)
    labels, heading = None, None
    if is_xarray(data) and np.ndim(data) == 2:
        first, second = map(str, data.dims)
        along = headings.is_time(second) or first in ("site", "station", *(key for key, _ in keys))
        data = (data.T if along else data).to_pandas()
    if frames.is_frame(data) and not is_xarray(data):
        table = frames.as_table(data)
        labels = data.columns.tolist() if hasattr(data, "iloc") else table.header
        heading = data.columns.name if hasattr(data, "iloc") else None
        kept = [i for i, name in enumerate(table.header) if not headings.is_year(name)]
        values, labels = (
            np.column_stack([table.numbers(i) for i in kept]),
            [labels[i] for i in kept],
        )
    else:
        values = alignment.filled("data", data)
        values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise ValueError(f"data must have shape (years, stations), got {values.shape}")
    checks.floats("data", np.where(np.isnan(values), 0, values))
    if (codes := doubts.codes_among(values.ravel())).any():
        raise ValueError(
            f"data holds {notes.some(np.unique(values.ravel()[codes]))}, which looks like a code "
            "for a missing value: replace it by NaN"
        )
    if labels is not None and keys:
        rows = data.index.tolist() if hasattr(data, "iloc") else ()
        places = alignment.positions("data", labels, heading, keys, rows)
        if places is not None:
            values, labels = values[:, places], [labels[i] for i in places]
    return values, None if labels == list(range(values.shape[1])) else labels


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
