"""Read sites from a file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield.sites import Sites
from rbfield.sites.from_table import sites_from
from rbfield.sites.system import from_crs
from rbfield.tables import doubts, headings
from rbfield.tables.coordinate_columns import find_pair
from rbfield.tables.find_table import find_headless, find_table
from rbfield.tables.lines import is_blank, is_comment
from rbfield.tables.table import Table
from rbfield.tables.text import read_lines


@dataclass(frozen=True, eq=False)
class SiteFile:
    """What `read_sites` returns. Pass it to a sampler; ``sites.points`` is the array.

    Examples
    --------
    >>> _ = (folder / "sites.csv").write_text("x,y,height\\n0,1,482\\n")
    >>> rb.read_sites(folder / "sites.csv").numbers("height").tolist()
    [482.0]
    """

    sites: Sites
    _table: Table
    _decimal: str | None

    def numbers(self, column: str | int, gaps: bool = False) -> Floats:
        """Another column, as numbers.

        Parameters
        ----------
        column : str or int
            Its heading, or its position from 1.
        gaps : bool, default False
            Give NaN for an empty cell, or a code such as -999. Otherwise an empty cell is refused,
            and a code is warned of.

        Returns
        -------
        ndarray
            One value a site.
        """
        at = self._table.find(column)
        values = self._table.numbers(at, self._decimal)
        codes = doubts.codes_among(values)
        if not gaps and np.isnan(values).any():
            raise ValueError(
                f"{self._table.cell(at, int(np.isnan(values).argmax()))}, not a number"
            )
        if codes.any():
            first = self._table.cell(at, int(codes.argmax()))
            notes.warn(f"{first}, which {'is taken as' if gaps else 'looks like'} a missing value")
        return np.where(codes & gaps, np.nan, values)

    def text(self, column: str | int) -> list[str]:
        """Another column, as text.

        Parameters
        ----------
        column : str or int
            Its heading, or its position from 1.

        Returns
        -------
        list of str
            One text a site.
        """
        return self._table.text(self._table.find(column))


def read_sites(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] | None = None,
    *,
    name_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    lonlat: bool | None = None,
    skip_missing: bool = False,
    drop_repeats: bool = False,
    crs: Any = None,
) -> SiteFile:
    """Read a list of stations as services, spreadsheets and R write it.

    The encoding, layout, decimal mark and header are found. What is ambiguous raises ValueError,
    and what is doubtful gives a warning.

    Parameters
    ----------
    path : path-like
        A text file or a workbook, of up to 64 MB and a million rows.
    columns : sequence of str or int, optional
        The coordinates, by heading or by position from 1. By default they are found by heading.
    name_column : str or int, optional
        The names of the sites, likewise.
    encoding : str, optional
        For a code page other than Windows-1252.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    lonlat : bool, optional
        Whether the coordinates are degrees, longitude first. By default the headings say.
    skip_missing : bool, default False
        Leave out rows with no coordinates, with a code such as -999, or astray at 0, 0.
    drop_repeats : bool, default False
        Read once a site that has several rows.
    crs : str or pyproj.CRS, optional
        The system of the coordinates, such as "EPSG:2056". They are then converted where they
        meet sites in another. A unit in their headings wins over the system's own.

    Returns
    -------
    SiteFile
        The sites, and the file's other columns.

    Examples
    --------
    >>> _ = (folder / "sites.csv").write_text("Gauges\\nName;X;Y\\nSion;594,1;120,25\\n")
    >>> found = rb.read_sites(folder / "sites.csv")
    >>> found.sites.points.tolist(), found.sites.labels
    ([[594.1, 120.25]], ['Sion'])
    """
    check_decimal(decimal)
    system = None if crs is None else from_crs(crs)
    lonlat = system.lonlat if system and lonlat is None and system.lonlat else lonlat
    given = None if columns is None else [columns] if isinstance(columns, str) else list(columns)
    if given is not None:
        given = [c if isinstance(c, str) else str(checks.integer("a column", c, 1)) for c in given]
        if not 0 < len(given) == len({str(name).strip().casefold() for name in given} - {""}):
            raise ValueError(f"columns must be different names, got {columns!r}")
    try:
        table = _table(read_lines(path, encoding), given)
        chosen = [table.find(name) for name in given] if given else find_pair(table, decimal)
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"columns must be different, got {columns!r}")
        mark = decimal or table.mark(chosen)
        sites, table = sites_from(
            table,
            chosen,
            lonlat=lonlat,
            name_column=name_column,
            mark=mark or ".",
            skip_missing=skip_missing,
            drop_repeats=drop_repeats,
        )
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    if system and system.lonlat == sites.lonlat:
        sites = sites.taken_as(replace(system, unit=sites.unit or system.unit))
    elif system and not sites.lonlat:
        raise ValueError(f"crs is one of {system}, and the sites are planar")
    elif sites.maybe_degrees:
        notes.warn(doubts.DEGREES.format(*sites.names))
    names = tuple(map(headings.plain_name, sites.names))
    sites = replace(sites, columns=names, headings=sites.names, maybe_degrees=False)
    return SiteFile(sites, table, mark)


def site_file_of(lines: list[str]) -> SiteFile:
    """Return the list of stations that some lines hold, as those above a table of days may."""
    table = _table(lines, None)
    sites, table = sites_from(table, find_pair(table), mark=".")
    if sites.labels is not None:  # KNMI ends each id with a colon
        lists = tuple((key, [str(x).rstrip(":") for x in own]) for key, own in sites.aliases)
        sites = replace(sites, labels=lists[0][1], aliases=lists)
    return SiteFile(sites, table, ".")


def check_decimal(decimal: str | None) -> None:
    """Check the argument that names a decimal mark."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")


def _table(lines: list[str], given: Sequence[str | int] | None) -> Table:
    def by_heading(header: list[str]) -> list[int]:
        return list(next(iter(headings.pairs(header)), ()))

    def by_name(header: list[str]) -> list[int]:
        plain = [headings.plain_name(name) for name in header]
        names = [headings.plain_name(str(name)) for name in given or () if name not in positions]
        return [plain.index(name) for name in names] if set(names) <= set(plain) else []

    positions = [name for name in given or () if str(name).strip().isdecimal()]
    if not given or len(positions) < len(given):
        table = find_table(lines, by_name if given else by_heading)
    elif min(map(int, positions)) < 1:
        raise ValueError("the positions of columns count from 1")
    else:
        places = [int(name) - 1 for name in positions]
        table = find_table(lines, by_heading) or find_headless(lines, places)
        if table is None:
            raise ValueError(f"no rows hold numbers in the columns {notes.some(positions, '{}')}")
    if table is not None:
        return table
    first = next((line for line in lines if not (is_blank(line) or is_comment(line))), None)
    if all(map(is_blank, lines)):
        raise ValueError("the file is empty")
    wanted = notes.some(given, "{}") if given else "x and y, or lon and lat"
    raise ValueError(
        f"no header row names the columns {wanted}; the first row is "
        f"{(first or lines[0]).strip()[:100]!r}. Give --columns by heading, or by position "
        "from 1, as in --columns 3,2"
    )
