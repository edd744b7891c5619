"""Choose the columns of a table that hold the coordinates, and read them."""

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield.tables import headings
from rbfield.tables.numbers import hemisphere_role
from rbfield.tables.table import Table

_ROLES = ("lon", "lat")
# Two columns that differ by less are one coordinate, written twice: a minute of arc and rounding.
_SAME_DEGREES = 0.02


def find_pair(table: Table, decimal: str | None = None) -> list[int]:
    """The columns of longitude and latitude, or of x and y; or none."""
    found = headings.pairs(table.header)
    if len(found) <= 1:
        return list(found[0]) if found else []
    names = [table.header[i] for i in sorted({i for pair in found for i in pair})]
    kinds = {headings.role(table.header[i]) for i, _ in found}
    if len(kinds) > 1:
        raise ValueError(
            f"there are both x, y and longitude, latitude columns, {names}: choose one pair "
            "with --columns"
        )
    degrees = [_degrees(table, pair, decimal) for pair in found if kinds == {"lon"}]
    usable = [(pair, each) for pair, each in zip(found, degrees, strict=False) if each is not None]
    if usable and not any(
        (np.abs(each - usable[0][1]) > _SAME_DEGREES).any() for _, each in usable
    ):
        # The pair with the fewest gaps, and then the most digits.
        return list(min(usable, key=lambda item: (np.isnan(item[1]).sum(), _coarse(item[1])))[0])
    raise ValueError(f"the columns {names} name the same coordinates: choose two with --columns")


def _coarse(degrees: Floats) -> int:
    return int(np.isclose(degrees * 60, np.rint(degrees * 60), rtol=0, atol=1e-9).sum())


def _degrees(table: Table, pair: tuple[int, int], decimal: str | None) -> Floats | None:
    """The pair's values if they are mostly degrees, as packed ones such as 485200000 are not."""
    try:
        values = np.column_stack(
            [table.numbers(i, decimal, role) for i, role in zip(pair, _ROLES, strict=True)]
        )
    except ValueError:
        return None
    inside, outside = np.abs(values) <= (360, 90), np.abs(values) > (360, 90)
    return values if (inside.sum(axis=0) > outside.sum(axis=0)).all() else None


def in_order(table: Table, chosen: list[int], lonlat: bool | None) -> tuple[list[int], bool]:
    """Whether the columns are degrees, and if they say so, longitude first."""
    if len(chosen) != 2:
        if lonlat:
            raise ValueError(f"longitude and latitude are two columns, not {len(chosen)}")
        return chosen, False
    roles = [
        role
        if (role := headings.role(table.header[i])) in _ROLES
        else hemisphere_role(str(table.columns[i][0]).strip())
        for i in chosen
    ]
    named = set(roles) == set(_ROLES)
    if (named or lonlat) and (roles[0] == "lat" or roles[1] == "lon"):
        chosen = chosen[::-1]
    return chosen, named if lonlat is None else lonlat


def read_points(table: Table, chosen: list[int], lonlat: bool, mark: str | None) -> Floats:
    """The coordinates, with NaN for gaps."""
    if not lonlat:
        return np.column_stack([table.numbers(i, mark) for i in chosen])
    return np.column_stack(
        [_angles(table, i, role, mark) for i, role in zip(chosen, _ROLES, strict=True)]
    )


def _angles(table: Table, column: int, role: str, mark: str | None) -> Floats:
    """Degrees, with any minutes, seconds and hemispheres that stand in the next columns."""
    values, heading = table.numbers(column, mark, role), headings.coordinate(table.header[column])
    if heading and heading.unit == "rad":
        return np.degrees(values)
    whole, after = not (values > np.floor(values)).any(), column + 1
    while whole and heading and after < len(table.header):
        part = headings.part_of(heading, table.header[after])
        if part is None:
            break
        values, after = values + np.copysign(table.numbers(after, mark) / part, values), after + 1
    flipped = "W" if role == "lon" else "S"
    letters = _letters(table, after, "EW" if role == "lon" else "NS")
    if letters is not None:
        return np.where(letters == flipped, -np.abs(values), values)
    if not (heading and heading.negative) or hemisphere_role(str(table.columns[column][0]).strip()):
        return values
    if (values < 0).sum() > (values > 0).sum():
        return values
    notes.warn(f"{table.header[column]} counts towards {flipped}, so its signs were changed")
    return -values


def _letters(table: Table, column: int, letters: str) -> np.ndarray | None:
    """A column that holds nothing but hemispheres, under no heading or one that says so."""
    if column >= len(table.header) or not headings.is_hemisphere(table.header[column]):
        return None
    texts = np.array([text.upper() for text in table.text(column)])
    return texts if np.isin(texts, ["", *letters]).all() else None
