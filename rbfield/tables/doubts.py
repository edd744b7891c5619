"""What looks wrong in a table of sites: gaps, codes for them, repeats and the wrong units."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats, Ints
from rbfield.lattice import distinct
from rbfield.tables import headings
from rbfield.tables.table import Table

Flags = Any  # an array of booleans

SKIP = "leave them out with --skip-missing (skip_missing=True in read_sites)"
DEGREES = (
    "{} and {} look like degrees, but are taken as planar. If they are longitude and latitude "
    "give --lonlat (lonlat=True), and distances are in km; if not, --no-lonlat (lonlat=False)"
)
# A longitude may be counted on past the date line, but not by more than half a turn.
_BOUNDS = (540, 90)
_CODES = np.array(
    [
        nines + tail
        for nines in (99, 999, 9999, 99999, 999999)
        for tail in (0, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999)
    ]
    + [777, 7777, 888, 888.8, 8888, 8888.8, 88888, 32767, 32768]
)
_SMALL_CODES = np.append(*[np.array([-9, -9.9, -9.99], kind) for kind in ("f4", "f8")])


def is_code(values: Floats) -> Flags:
    """Which values are usual codes for a gap, such as -999."""
    codes = (values >= _CODES.min()) | (values <= -_CODES.min())
    # A code may have been through float32.
    single = np.abs(values[codes]).clip(max=1e30).astype(np.float32)
    codes[codes] = np.isin(single, _CODES.astype(np.float32)) | (single >= 1e20)
    return codes


def codes_among(values: Floats) -> Flags:
    """Which measurements are such codes, far from all the others."""
    coded = is_code(values)
    negative = values < 0
    coded[negative] |= np.isin(values[negative], _SMALL_CODES)
    if not coded.any():
        return coded
    suspects, others = values[coded], values[~coded & ~np.isnan(values)]
    if not others.size:
        coded[coded] = np.abs(suspects) >= 999
        return coded
    least, most = others.min(), others.max()
    # 99.9 mm of rain is real enough, so a small positive code must be further off.
    further = max(-least, most) * (suspects > 0) * np.where(suspects < 999, 2, 0.5)
    reach = most - least + further
    is_far = (suspects < least - reach) | (suspects > most + reach)
    coded[coded] = is_far | ((suspects < 0) & (least >= 0))
    return coded


def _rows(table: Table, flags: Flags | Ints) -> str:
    return notes.some(table.rows[flags], "row {}")


def _count(flags: Flags) -> str:
    return f"{flags.sum():,} of {len(flags):,} rows"


def _apart(points: Floats, suspects: Flags) -> Flags:
    """Those of the suspects that lie outside the others' box by more than twice its size."""
    others = points[~suspects & ~np.isnan(points).any(axis=1)]
    if not suspects.any() or len(others) < 2:
        return np.zeros(len(points), bool)
    low, high = others.min(axis=0), others.max(axis=0)
    reach = 2 * (high - low).max()
    return suspects & ((points < low - reach) | (points > high + reach)).any(axis=1)


def placed(table: Table, chosen: list[int], points: Floats, lonlat: bool, skip: bool) -> Flags:
    """The rows to keep. Those with no place are refused, or with `skip` left out."""
    gaps = np.isnan(points).any(axis=1)
    if gaps.any() and not skip:
        row = int(gaps.argmax())
        first = table.cell(chosen[np.isnan(points[row]).argmax()], row)
        raise ValueError(
            f"{_count(gaps)} have no coordinates, {_rows(table, gaps)} ({first}): fill them in, "
            f"or {SKIP}"
        )
    coded, zero = is_code(points), (points == 0).all(axis=1)
    if lonlat:
        codes = _outside_the_globe(table, chosen, points, coded, skip)
        # Stations are not in the Gulf of Guinea, but the cells of a grid may be.
        on_axes = ((points == 0).sum(axis=0) > zero.sum()).all()
        zero &= not on_axes and not zero.all()
    else:
        codes = _apart(points, coded.any(axis=1))
        zero = _apart(points, zero) & (len(points) > 3 and points.shape[1] > 1)
        if codes.any() and not skip:
            notes.warn(
                f"{_rows(table, codes)}: {points[codes][coded[codes]][0]:g} looks like a code for "
                f"a missing value, far from the other sites. Correct such rows, or {SKIP}"
            )
    if zero.any() and not skip:
        notes.warn(
            f"{_count(zero)} are at 0, 0, which often stands for an unknown place: "
            f"{_rows(table, zero)}. Correct them, or {SKIP}"
        )
    dropped = (gaps | codes | zero) & skip
    if dropped.all():
        raise ValueError("no row has coordinates")
    if dropped.any():
        notes.warn(f"{_count(dropped)} have no place, and are left out: {_rows(table, dropped)}")
    return ~dropped


def _outside_the_globe(
    table: Table, chosen: list[int], points: Floats, coded: Flags, skip: bool
) -> Flags:
    """The rows with a code for a gap. Other impossible degrees are refused or warned of."""
    outside = np.abs(points) > _BOUNDS
    codes = (outside & coded).any(axis=1)
    wrong = outside.any(axis=1) & ~codes

    def first(flags: Flags) -> str:
        row = int(flags.argmax())
        return table.cell(chosen[outside[row].argmax()], row)

    if wrong.any():
        message = (
            f"{_count(wrong)} are not degrees of longitude and latitude: {_rows(table, wrong)} "
            f"({first(wrong)}). If the columns are planar, give --no-lonlat (lonlat=False); "
            "if they are swapped or packed, correct them"
        )
        # A field refuses such a latitude unless it is told that the sites are planar.
        if not outside[wrong, 1].any() and 2 * wrong.sum() < len(points):
            raise ValueError(message)
        notes.warn(message)
    elif codes.any() and not skip:
        raise ValueError(
            f"{_count(codes)} have a code for a missing value, {_rows(table, codes)} "
            f"({first(codes)}): fill them in, or {SKIP}"
        )
    return codes


def look_like_degrees(names: Sequence[str], points: Floats) -> bool:
    """Whether planar sites fit the globe, in a way that a local frame with its origin would not."""
    if points.shape[1] != 2 or len(points) < 2 or not (points % 1).any():
        return False
    if any((own := headings.coordinate(name)) and own.unit for name in names):
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    if (low < (-180, -90)).any() or (high > (360, 90)).any() or np.abs(points).max() <= 10:
        return False
    reach = (high - low).max() / 2
    return bool((low > reach).any() or (high < -reach).any() or low[0] < -90 or high[0] > 110)


def first_of_repeats(table: Table, points: Floats, labels: list[Any] | None, drop: bool) -> Ints:
    """The positions of the rows to keep. Repeats are warned of, or with `drop` left out."""
    every = np.arange(len(points))
    if labels is not None and len(set(labels)) == len(labels):
        return every
    codes: dict[Any, int] = {}
    names = [codes.setdefault(label, len(codes)) for label in labels or [None] * len(points)]
    if labels is None and len(np.unique(points[:, 0])) == len(points):
        return every
    firsts = np.sort(distinct(np.column_stack([points, names]))[0])
    if len(firsts) < len(points):
        remedy = "Read each once with --drop-repeats (drop_repeats=True in read_sites)"
        notes.warn(
            f"{len(points):,} rows hold {len(firsts):,} different sites; earlier rows are repeated "
            f"by {_rows(table, np.setdiff1d(every, firsts))}. "
            + ("Each is read once" if drop else remedy)
        )
    if labels is not None:
        shared = [name for name, n in Counter(labels[i] for i in firsts).items() if n > 1]
        if shared:
            rows = np.array([i for i in firsts if labels[i] == shared[0]])
            notes.warn(
                f"different places share a name: {notes.some(shared)} (the first in "
                f"{_rows(table, rows)}). Rename them, or name the sites by ids with --name-column"
            )
    return firsts if drop else every


def warn_of_time(table: Table, chosen: list[int]) -> None:
    """Say so if a column of times is not among the coordinates."""
    for i, name in enumerate(table.header):
        if headings.is_time(name) and i not in chosen and len(set(table.text(i))) > 1:
            notes.warn(
                f"the time column {name!r} is left out, so the field is one of space alone. To "
                "use it, pass the coordinates as an array, or name them all in --columns"
            )
