"""Sites from a table: the one set of rules for files and frames."""

from typing import Any

import numpy as np

from rbfield.sites.checked import Sites
from rbfield.tables import doubts, headings, units
from rbfield.tables.coordinate_columns import in_order, read_points
from rbfield.tables.numbers import looks_numeric
from rbfield.tables.table import Table


def sites_from(
    table: Table,
    chosen: list[int],
    *,
    lonlat: bool | None = None,
    name_column: str | int | None = None,
    mark: str | None = None,
    skip_missing: bool = False,
    drop_repeats: bool = False,
) -> tuple[Sites, Table]:
    """The sites in the `chosen` columns, and the table without the rows that were left out."""
    told = lonlat is not None
    chosen, lonlat = in_order(table, chosen, lonlat)
    points = read_points(table, chosen, lonlat, mark)
    if np.isinf(points).any():
        row, column = np.argwhere(np.isinf(points))[0]
        raise ValueError(f"sites must be finite: {table.cell(chosen[column], row)}")
    kept = doubts.placed(table, chosen, points, lonlat, skip_missing)
    if not kept.all():
        table, points = table.take(np.flatnonzero(kept)), points[kept]
    named = label_columns(table, chosen) if name_column is None else [table.find(name_column)]
    labels = _labels(table, named[0]) if named else None
    firsts = doubts.first_of_repeats(table, points, labels, drop_repeats)
    if len(firsts) < len(points):
        table, points = table.take(firsts), points[firsts]
        labels = labels and [labels[i] for i in firsts]
    doubts.warn_of_time(table, chosen)
    names = [table.header[i] for i in chosen]
    own_units = [own.unit if (own := headings.coordinate(name)) else None for name in names]
    sites = Sites(
        points,
        lonlat=lonlat,
        columns=tuple(names),
        labels=labels,
        aliases=tuple(
            (table.header[i], _labels(table, i) if k else labels or []) for k, i in enumerate(named)
        ),
        unit=None if lonlat else units.common(names, own_units),
        maybe_degrees=not (told or lonlat) and doubts.look_like_degrees(names, points),
    )
    return sites, table


def _labels(table: Table, column: int) -> list[Any]:
    texts = table.text(column) if table.is_text(column) else table.columns[column].tolist()
    if "" not in texts:
        return texts
    return [text or f"site_{i + 1}" for i, text in enumerate(texts)]


def label_columns(table: Table, coordinates: list[int]) -> list[int]:
    """Columns of names or ids, the best first; else row names; else one of distinct words."""
    free = [i for i in range(len(table.header)) if i not in coordinates]
    # Aligned lists are made for people, and put a name beside each number.
    found = headings.name_columns(table.header, names_first=table.delimiter == "aligned")
    found = [i for i in found if i in free and any(str(cell).strip() for cell in table.columns[i])]
    if free and headings.is_row_names(table.header[free[0]]):
        texts = table.text(free[0])
        counted = texts[0] in ("0", "1") and texts == [
            str(i + int(texts[0])) for i in range(len(texts))
        ]
        found += free[:1] * (all(texts) and not counted)
    for column in () if found else free:
        if table.is_text(column) and not looks_numeric(str(table.columns[column][0]).strip()):
            texts = table.text(column)
            if all(texts) and len(set(texts)) == len(texts) and not any(map(looks_numeric, texts)):
                return [column]
    return found
