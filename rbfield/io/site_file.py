"""Read sites from a file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfield._base.checks import Floats
from rbfield.io.numbers import decimal_mark, looks_numeric, to_numbers
from rbfield.io.table import Table, plain_name, read_table
from rbfield.io.text import read_lines
from rbfield.sites import Sites, coordinate_columns

_NAME_COLUMNS = ("name", "station", "site", "station_name", "station name", "station_id", "id")


@dataclass(frozen=True, eq=False)
class SiteFile:
    """What `read_sites` returns. Pass its `sites` to a sampler; ``sites.points`` is the array.

    Examples
    --------
    >>> _ = (folder / "sites.csv").write_text("x,y,height\\n0,1,482\\n")
    >>> rb.read_sites(folder / "sites.csv").numbers("height").tolist()
    [482.0]
    """

    sites: Sites
    _table: Table
    _decimal: str | None

    def numbers(self, column: str) -> Floats:
        """Another column, as finite numbers."""
        cells = self._table.cells(self._table.find(column))
        return to_numbers(cells, self._decimal or decimal_mark(cells, self._table.delimiter))

    def text(self, column: str) -> list[str]:
        """Another column, as text."""
        return [cell.text for cell in self._table.cells(self._table.find(column))]


def read_sites(
    path: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    *,
    name_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SiteFile:
    """Read a table as spreadsheets and R save it, of up to 64 MB and a million rows.

    The coordinates are `columns`, or else those named x and y, or lon and lat. The encoding,
    delimiter, decimal mark and header row are found; what is ambiguous raises ValueError.

    Examples
    --------
    >>> _ = (folder / "sites.csv").write_text("Gauges\\nName;X;Y\\nSion;594,1;120,25\\n")
    >>> found = rb.read_sites(folder / "sites.csv")
    >>> found.sites.points.tolist(), found.sites.labels
    ([[594.1, 120.25]], ['Sion'])
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    given = None if columns is None else [columns] if isinstance(columns, str) else list(columns)
    if given is not None and not 0 < len(given) == len(set(map(plain_name, given)) - {""}):
        raise ValueError(f"columns must be different names, got {columns!r}")

    def is_header(names: list[str]) -> bool:
        if given:
            return set(map(plain_name, given)) <= set(names)
        return bool(coordinate_columns(names)[0])

    try:
        wanted = ", ".join(given) if given else "x and y, or lon and lat (or give --columns)"
        table = read_table(read_lines(path, encoding), is_header, wanted)
        names = [plain_name(name) for name in table.header]
        chosen = [table.find(name) for name in given] if given else coordinate_columns(names)[0]
        pair, lonlat = coordinate_columns([names[i] for i in chosen])
        chosen = [chosen[i] for i in pair] if lonlat and len(chosen) == 2 else chosen
        cells = [cell for column in chosen for cell in table.cells(column)]
        mark = decimal or decimal_mark(cells, table.delimiter)
        points = to_numbers(cells, mark).reshape(len(chosen), -1).T
        labels = _labels(table, chosen, name_column)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    sites = Sites(
        np.ascontiguousarray(points),
        lonlat=lonlat and len(chosen) == 2,
        columns=tuple(names[i] for i in chosen),
        labels=labels,
    )
    settled = decimal or any(mark in cell.text for cell in cells)
    return SiteFile(sites, table, mark if settled else None)


def _labels(table: Table, coordinates: list[int], name_column: str | None) -> list[str] | None:
    """The named column; else one called name, station or the like; else one of distinct words."""
    names = [plain_name(name) for name in table.header]
    known = [names.index(name) for name in _NAME_COLUMNS if name in names]
    known = known if name_column is None else [table.find(name_column)]
    for column in (*known, *range(len(names))):
        texts = [row[column] for _, row in table.rows]
        if column in known:
            return [text or f"site_{i + 1}" for i, text in enumerate(texts)]
        words = column not in coordinates and not any(map(looks_numeric, texts))
        if words and all(texts) and len(set(texts)) == len(texts):
            return texts
    return None
