"""A row of values for each year, day or sample, as users hold them: one reading for every call."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.sites import alignment
from rbfield.sites.axes import is_xarray, times_of
from rbfield.sites.checked import Sites
from rbfield.sites.grid import Grid
from rbfield.sites.sources import as_sites
from rbfield.tables import headings
from rbfield.tables.frames import as_table, column_of, decoded, is_frame
from rbfield.tables.labels import loosely
from rbfield.tables.years import above_footer, time_columns, times_in


class Records(NamedTuple):
    """Rows by sites with NaN for gaps, and any labels of the columns and of the rows."""

    values: Floats
    labels: Sequence[Any] | None = None
    times: Any = None
    grid: Sites | None = None  # of a cube, masked where it is empty


def records(name: str, data: Any, keys: alignment.Keys = ()) -> Records:
    """From a table or an array. Labelled columns come in the order of any `keys`."""
    if isinstance(data, Records):
        return data
    if hasattr(data, "data_vars"):
        raise TypeError(f"{name} is a Dataset: pass one of its variables, {list(data.data_vars)}")
    if is_xarray(data) and data.ndim > 2:
        return _from_cube(name, data)
    if is_xarray(data) and np.ndim(data) in (1, 2):
        data = _as_frame(data, keys)
    if hasattr(data, "iloc") and data.ndim == 1:
        data = data.to_frame(0 if data.name is None else data.name)
    if not is_frame(data) or is_xarray(data):
        values = alignment.filled(name, data)
        return Records(values[:, None] if values.ndim == 1 else values)
    values, labels, times = _from_frame(name, data, keys)
    heading = data.columns.name if hasattr(data, "iloc") else None
    if keys:
        rows = data.index.tolist() if hasattr(data, "iloc") else ()
        if (places := alignment.positions(name, labels, heading, keys, rows)) is not None:
            values, labels = values[:, places], [labels[i] for i in places]
    return Records(values, None if alignment.is_count(labels) else labels, times)


def one_time(data: Any) -> Any:
    """An xarray object without its axes of time. Anything else is left as it is."""
    return data.isel(dict.fromkeys(times_of(data), 0), drop=True) if is_xarray(data) else data


def _from_cube(name: str, data: Any) -> Records:
    along = times_of(data)
    data = data.squeeze(
        [dim for dim in data.dims if data.sizes[dim] == 1 and dim not in along], drop=True
    )
    if len(along) != 1:
        raise ValueError(f"{name} needs one axis named time or year, and has {list(data.dims)}")
    data, grid = data.transpose(*along, ...), Grid(one_time(data))
    if data.shape[1:] != grid.shape:
        raise ValueError(
            f"{name} has axes beside time and its grid: select one of {list(data.dims)}"
        )
    values = np.asarray(data.values).reshape(len(data), -1)
    if not (filled := ~np.isnan(values).all(axis=0)).all():
        grid.mask, values = grid._checked_mask(filled.reshape(grid.shape)), values[:, filled]
    times = data[along[0]].to_index() if along[0] in data.coords else None
    return Records(checks.floats(name, values, False), None, times, as_sites(grid, Budget()))


def _as_frame(data: Any, keys: alignment.Keys) -> Any:
    """With the stations as columns, under whichever of their coordinates holds the sites' names."""
    if data.ndim == 1:
        return data.to_pandas()
    first, second = map(str, data.dims)
    if second in times_of(data) or first in ("site", "station", *(key for key, _ in keys)):
        data, second = data.T, first
    frame, known = data.to_pandas(), {loosely(label) for _, own in keys for label in own}
    lists = [v for v in data.coords.values() if v.dims == (second,) and v.dtype.kind in "OSUT"]
    if lists and not (second in data.coords and not known):
        lists = [data[second], *lists] if second in data.coords else lists
        best = max(lists, key=lambda v: len(known & set(map(loosely, v.values.tolist()))))
        frame = frame.set_axis(column_of(best.values), axis=1).rename_axis(columns=best.name)
    return frame


def _from_frame(name: str, frame: Any, keys: alignment.Keys) -> tuple[Floats, list[Any], Any]:
    """Columns that hold times or number the rows are no stations, and rows of means no years."""
    table, indexed = as_table(frame), hasattr(frame, "iloc")
    labels = list(map(decoded, frame.columns.tolist())) if indexed else table.header
    known = {loosely(label) for _, own in keys for label in own}
    # A column that is labelled by a number is a station.
    free = [
        i for i, each in enumerate(labels) if isinstance(each, str) and loosely(each) not in known
    ]
    found = time_columns(table, free)
    others = [i for i in free if headings.is_row_names(labels[i]) or headings.is_time(labels[i])]
    others += [i for i in free if table.columns[i].dtype.kind == "M"]
    kept = [i for i in range(len(labels)) if i not in found and i not in others]
    times, rows = None, np.ones(len(table.rows), bool)
    if found:
        at = min(found, key=lambda i: found[i].months is not None)
        times, rows = table.columns[at], np.array([*map(bool, found[at].years)])
    elif indexed and any(isinstance(each, str) for each in (*frame.index[:1], *frame.index[-1:])):
        times, texts = frame.index, [str(each).strip() for each in frame.index]
        if own := times_in("", texts):
            rows = np.array([*map(bool, own.years)])
        else:
            rows[above_footer(texts) :] = False
    elif indexed and not alignment.is_count(frame.index[:50].tolist()):
        times = frame.index
    if not rows.all():
        assert times is not None
        notes.warn(f"rows of {name} that name no year are left out: {notes.some(times[~rows])}")
        table, times = table.take(np.flatnonzero(rows)), times[rows]
    if not kept:
        raise ValueError(f"{name} has no column of values, only {notes.some(labels)}")
    return np.column_stack([table.numbers(i) for i in kept]), [labels[i] for i in kept], times


def records_at(name: str, data: Any, sites: Sites) -> Records:
    """With a column for each of the sites. On a grid the rows may have its shape."""
    count = len(sites.points)
    if sites.grid and is_xarray(data) and data.ndim > len(sites.shape) > 1:
        along = (times_of(data) or data.dims)[0]
        data = data.transpose(along, ...)
        cells = np.arange(float(data[0].size)).reshape(data.shape[1:])
        places = sites.per_site(name, data[0].copy(data=cells)).astype(np.intp)
        values = alignment.filled(name, data.values.reshape(len(data), -1)[:, places])
        return Records(values, None, data[along].to_index() if along in data.coords else None)
    keys = sites.keys or (((None, range(count)),) * (not sites.grid))
    found = records(name, data, keys)
    values = found.values
    if sites.grid and values.shape[1:] in (sites.shape, (np.prod(sites.shape),)):
        values = values.reshape(len(values), -1)[
            :, slice(None) if sites.mask is None else sites.mask
        ]
    if values.shape[1:] != (count,):
        shape = ", ".join(map(str, sites.shape))
        raise ValueError(
            f"{name} must have shape (n, {shape}), a column a site; got {values.shape}"
        )
    return found._replace(values=values)
