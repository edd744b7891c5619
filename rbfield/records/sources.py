"""Make `Records` of a frame, a cube or an array, with the columns in the order of the sites."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.records.value import Records
from rbfield.sites import Grid, Sites, alignment, as_sites
from rbfield.sites.axes import is_xarray, one_time, times_of
from rbfield.tables import headings
from rbfield.tables.frames import as_table, column_of, decoded, is_frame
from rbfield.tables.labels import loosely
from rbfield.tables.years import above_footer, time_columns, times_in

# A fit holds the values as float64, and about two working copies.
_BYTES_A_VALUE = 24.0


def as_records(
    name: str, data: Any, keys: alignment.Keys = (), budget: Budget | None = None
) -> Records:
    """Return `data` as records. Labelled columns come in the order of any `keys`."""
    if isinstance(data, Records):
        return _in_order(name, data, keys)
    if hasattr(data, "data_vars"):
        raise TypeError(f"{name} is a Dataset: pass one of its variables, {list(data.data_vars)}")
    units = _units_of(data)
    if is_xarray(data) and data.ndim > 2:
        return _from_cube(name, data, budget or Budget())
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
    return Records(values, times, None if alignment.is_count(labels) else labels, units=units)


def _units_of(data: Any) -> str | None:
    attributes = getattr(data, "attrs", None)
    units = attributes.get("units") if isinstance(attributes, dict) else None
    return str(units) if units else None


def _in_order(name: str, records: Records, keys: alignment.Keys) -> Records:
    """Return the records of the sites that `keys` name, by whichever of their labels fit best."""
    if not keys or records.labels is None:
        return records
    known = {loosely(label) for _, own in keys for label in own}
    spellings = [records.labels, *(own for _, own in (records.sites.keys if records.sites else ()))]
    labels = max(spellings, key=lambda own: len(known & set(map(loosely, own))))
    places = alignment.positions(name, labels, None, keys)
    if places is None or np.array_equal(places, np.arange(len(labels))):
        return records
    own = [labels[i] for i in places]
    return replace(records, values=records.values[:, places], labels=own, sites=None, stations=None)


def require_room(what: str, values: float, budget: Budget) -> None:
    """Refuse records of so many values, if a fit could not hold them."""
    advice = "Take a smaller region, fewer years, or a season"
    budget.require(f"holding {what}", advice, memory=_BYTES_A_VALUE * values)


def _from_cube(name: str, data: Any, budget: Budget) -> Records:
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
    require_room(f"a cube of {' x '.join(map(str, data.shape))} values", data.size, budget)
    values = np.asarray(data.values).reshape(len(data), -1)
    if not (filled := ~np.isnan(values).all(axis=0)).all():
        grid.mask, values = grid._checked_mask(filled.reshape(grid.shape)), values[:, filled]
    times = data[along[0]].to_index() if along[0] in data.coords else None
    values = checks.floats(name, values, False)
    return Records(values, times, sites=as_sites(grid, budget), units=_units_of(data))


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


def records_at(name: str, data: Any, sites: Sites, budget: Budget | None = None) -> Records:
    """Return records with a column for each of the sites. On a grid a row may have its shape."""
    count = len(sites.points)
    if isinstance(data, Records) and data.grid is not None and sites.grid:
        cells = data.by_site(np.arange(data.values.shape[1], dtype=float))
        places = np.nan_to_num(sites.per_site(name, cells, gaps=True), nan=-1).astype(np.intp)
        values = np.where(places < 0, np.nan, data.values[:, places])
        return replace(data, values=values, sites=sites)
    if sites.grid and is_xarray(data) and data.ndim > len(sites.shape) > 1:
        along = (times_of(data) or data.dims)[0]
        data = data.transpose(along, ...)
        require_room(f"a cube of {data.size:,} values", data.size, budget or Budget())
        cells = np.arange(float(data[0].size)).reshape(data.shape[1:])
        places = sites.per_site(name, data[0].copy(data=cells)).astype(np.intp)
        values = alignment.filled(name, data.values.reshape(len(data), -1)[:, places])
        times = data[along].to_index() if along in data.coords else None
        return Records(values, times, sites=sites, units=_units_of(data))
    keys = sites.keys or (((None, range(count)),) * (not sites.grid))
    found = as_records(name, data, keys, budget)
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
    labels = sites.labels if found.labels is None else found.labels
    return replace(found, values=values, labels=labels, sites=sites)


def sites_of(source: Any) -> Any:
    """Return what holds the sites of records or of a cube. Anything else is left as it is."""
    if not isinstance(source, Records):
        return one_time(source)
    if source.sites is None:
        raise ValueError("these records have no coordinates: pass the stations too")
    return source.sites
