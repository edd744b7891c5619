"""A table from pandas, polars, Arrow, a structured array or a dict of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rbfield.tables.table import Table


def is_frame(value: Any) -> bool:
    """Whether this has named columns."""
    structured = isinstance(value, np.ndarray) and value.dtype.names is not None
    return structured or isinstance(value, Mapping) or hasattr(value, "columns")


def as_table(frame: Any) -> Table:
    """The columns of a frame, with NaN or None for gaps."""
    if hasattr(frame, "iloc"):
        items = [(name, from_pandas(frame.iloc[:, i])) for i, name in enumerate(frame.columns)]
    elif isinstance(frame, Mapping):
        items = list(frame.items())
    else:
        names = getattr(frame, "column_names", None) or getattr(frame, "columns", None)
        items = [(name, frame[name]) for name in names or frame.dtype.names]
    columns = [column_of(values) for _, values in items]
    shapes = {column.shape for column in columns}
    if len(shapes) != 1 or columns[0].ndim != 1 or not columns[0].size:
        raise ValueError(
            "the columns of a table must be one-dimensional, of one length and not empty; for all "
            f"combinations of two axes use Grid. Their shapes are {sorted(shapes)}"
        )
    return Table([str(name) for name, _ in items], columns, np.arange(len(columns[0])))


def from_pandas(column: Any) -> Any:
    if not column.isna().any():
        return column.to_numpy()
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy(object, na_value=None)


def column_of(values: Any) -> Any:
    """An array, with NaN for what is masked and text for bytes."""
    if np.ma.is_masked(values):
        return values.astype(float).filled(np.nan)
    values = np.asarray(values)
    if values.ndim == 1 and values.size and isinstance(values[0], bytes):
        return np.array([decoded(value) for value in values.tolist()], object)
    return values


def decoded(label: Any) -> Any:
    """Text for a byte string, as NetCDF and HDF5 hold names."""
    if not isinstance(label, bytes):
        return label
    try:
        return label.decode().rstrip(" \0")
    except UnicodeDecodeError:
        return label.decode("cp1252", "replace").rstrip(" \0")
