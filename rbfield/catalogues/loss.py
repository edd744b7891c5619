"""What an event costs."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.catalogues.areas import area_weights
from rbfield.sites import Sites, alignment, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.tables import headings
from rbfield.tables.frames import as_table, is_frame
from rbfield.tables.numbers import is_missing, looks_numeric

_HEIGHT = re.compile(r"elev|alt|height|z$")  # of a place, which is never taken for its value
_VALUE_HEADINGS = ("value", "exposure", "tiv", "sum insured", "sum_insured", "insured value")


class Loss:
    """The cost of an event: ``sum(exposure * damage(values))`` over the sites.

    Parameters
    ----------
    exposure : float, array_like, Series, DataArray or table
        The value at each site, which is aligned with the sites by any labels. A table of places
        with their values brings its own sites.
    damage : (levels, shares) or callable, optional
        The share of the value that is lost, which must never fall as the hazard rises. A table is
        joined by straight lines, and is flat beyond its ends. Each of its entries is a number, or
        has one for each site, which gives deductibles and limits. A function is handed values whose
        last axes are the sites'. By default it is the hazard itself.
    value_column : str or int, optional
        The values, in a table that has several columns of numbers.

    Examples
    --------
    >>> loss = rb.Loss([2e6, 1e6], damage=([30, 130], [0, 1]))
    >>> loss([[80, 20], [140, 40]]).tolist()
    [1000000.0, 2100000.0]
    """

    def __init__(
        self, exposure: Any, damage: Any = None, *, value_column: str | int | None = None
    ) -> None:
        self.places = None
        if hasattr(exposure, "numbers") or (is_frame(exposure) and _has_coordinates(exposure)):
            self.places, exposure = exposure, _values_in(exposure, value_column)
        elif value_column is not None:
            raise ValueError("value_column goes with a table of places, with their coordinates")
        amounts = alignment.filled("exposure", exposure)
        if np.isinf(amounts).any() or (amounts < 0).any():
            raise ValueError(
                "exposure must be finite and not negative, got "
                f"{amounts[np.isinf(amounts) | (amounts < 0)][0]:g}"
            )
        if amounts.ndim < 2 and np.isnan(amounts).any():  # a map may have NaN where it is masked
            raise ValueError(
                f"exposure is missing at position {np.isnan(amounts).argmax()}: give 0 where there "
                "is none"
            )
        self.exposure = exposure.copy() if alignment.is_labelled(exposure) else amounts.copy()
        self.damage = damage if damage is None or callable(damage) else _checked_table(damage)

    @classmethod
    def area_mean(cls, grid: Any, polygon: Any = None) -> "Loss":
        """The mean of an event's values over an area, such as a catchment's rain.

        Parameters
        ----------
        grid : Grid, DataArray or table
            The sites. Cells count by their true area inside the polygon, and stations alike.
        polygon : shapely geometry, GeoJSON, GeoDataFrame, path or array_like, optional
            In the grid's coordinates, unless it has a system of its own; or a mask, which may hold
            shares of cells. By default all the sites. All but a mask need shapely.

        Returns
        -------
        Loss
            Its `exposure` holds the weights, which sum to 1.

        Examples
        --------
        >>> grid = rb.Grid([0, 1, 3], [0, 1])
        >>> rb.Loss.area_mean(grid, [[1, 1], [1, 1], [0, 0]]).exposure[:, 0].tolist()
        [0.2, 0.3, 0.0]
        """
        loss = cls(area_weights(as_sites(grid, Budget()), polygon))
        loss.places = grid
        return loss

    def __call__(self, values: Any) -> Any:
        """Return the loss of each event. Plain values are taken in the order of `exposure`."""
        exposure: Any = self.exposure
        if is_xarray(exposure) and is_xarray(values):
            exposure = exposure.reindex_like(values).transpose(
                *(d for d in values.dims if d in exposure.dims)
            )
        elif hasattr(exposure, "iloc") and hasattr(values, "iloc"):
            exposure = exposure.loc[values.axes[-1]]
        elif hasattr(exposure, "iloc") and is_xarray(values) and "site" in values.coords:
            exposure = exposure.loc[values.site.values]
        exposure, values = (
            alignment.filled("exposure", exposure),
            alignment.filled("values", values),
        )
        shape = exposure.shape or values.shape[-1:]
        if values.shape[values.ndim - len(shape) :] != shape:
            raise ValueError(f"values must end in the sites' shape, {shape}; got {values.shape}")
        flat = np.broadcast_to(exposure, shape).ravel()
        cells = np.flatnonzero(flat > 0)
        damage = self._damage_at(
            lambda entry: np.broadcast_to(alignment.filled("damage", entry), shape).ravel()[cells]
        )
        losses = SiteLosses(shape, cells, flat[cells], damage)(values.reshape(-1, flat.size))
        return losses.sum(axis=1).reshape(values.shape[: values.ndim - len(shape)])[()]

    def _damage_at(self, by_site: Callable[[Any], Floats]) -> Any:
        """Return the function, or the table with each entry but a number taken `by_site`."""
        if not isinstance(self.damage, tuple):
            return self.damage
        if all(np.ndim(entry) == 0 for column in self.damage for entry in column):
            return _Table(*(np.array(column, float) for column in self.damage))
        columns = [checks.floats("damage", [by_site(e) for e in column]) for column in self.damage]
        _refuse_falls(*columns)
        return _Table(*columns)

    def at(self, sites: Sites) -> "SiteLosses":
        """Return the loss at each of the sites that has any exposure."""
        exposure = sites.per_site("exposure", self.exposure, gaps=True)
        if (missing := np.flatnonzero(np.isnan(exposure))).size:
            where = notes.some(sites.titles(missing), "{}")
            raise ValueError(f"exposure is missing at {where}: give 0 where there is none")
        whole = np.nansum(np.asarray(self.exposure, float))
        if np.ndim(self.exposure) and exposure.sum() < whole * (1 - 1e-9):
            notes.warn(
                f"{1 - exposure.sum() / whole:.1%} of the exposure lies at none of the sites, and "
                "is left out"
            )
        exposed = np.flatnonzero(exposure > 0)
        if not exposed.size:
            raise ValueError("no site has any exposure")
        cells = exposed if sites.mask is None else np.flatnonzero(sites.mask)[exposed]
        damage = self._damage_at(lambda entry: sites.per_site("damage", entry, gaps=True)[exposed])
        return SiteLosses(sites.shape, cells, exposure[exposed], damage)

    def __repr__(self) -> str:
        kind = "the values themselves" if self.damage is None else "a damage curve"
        return (
            f"<Loss of an exposure of {np.nansum(np.asarray(self.exposure, float)):.4g}, by {kind}>"
        )


def _has_coordinates(frame: Any) -> bool:
    return hasattr(frame, "geom_type") or bool(headings.pairs(as_table(frame).header))


def _values_in(places: Any, column: str | int | None) -> Floats:
    """Return the column of values: the one that is named, is headed so, or alone holds numbers."""
    is_file = hasattr(places, "numbers")
    if hasattr(places, "geom_type"):
        places = places.drop(columns=places.geometry.name)
    table = places._table if is_file else as_table(places)
    if column is None:
        taken = {
            *headings.name_columns(table.header),
            *(i for pair in headings.pairs(table.header) for i in pair),
        }
        names = {
            i: headings.plain_name(name) for i, name in enumerate(table.header) if i not in taken
        }
        texts = {i: [text for text in table.text(i)[:50] if not is_missing(text)] for i in names}
        numeric = [
            i
            for i in names
            if any(map(looks_numeric, texts[i]))
            and not (headings.is_row_names(names[i]) or _HEIGHT.match(names[i]))
        ]
        found = [i for i in names if names[i] in _VALUE_HEADINGS] or numeric
        if len(found) != 1:
            raise ValueError(
                f"the exposure may be in any of {[table.header[i] for i in found or names]}: name "
                "its column with value_column= (--value-column)"
            )
        column = found[0] + 1
    return places.numbers(column) if is_file else table.numbers(table.find(column))


def _checked_table(damage: Any) -> tuple[list[Any], list[Any]]:
    try:
        levels, shares = (list(np.asarray(c)) if hasattr(c, "iloc") else list(c) for c in damage)
    except (TypeError, ValueError):
        raise TypeError(
            "damage must be a function, or a pair of lists: levels, and their shares"
        ) from None
    if not 0 < len(levels) == len(shares):
        raise ValueError(f"damage has {len(levels)} levels and {len(shares)} shares")
    plain = (
        [checks.real("damage", e) for e in column if np.ndim(e) == 0] for column in (levels, shares)
    )
    _refuse_falls(*map(np.array, plain))
    return levels, shares


def _refuse_falls(levels: Floats, shares: Floats) -> None:
    if (np.diff(levels, axis=0) < 0).any():
        raise ValueError("the levels of damage must rise from each to the next")
    if (np.diff(shares, axis=0) < 0).any():
        raise ValueError("damage falls as the level rises, and it must never fall")


@dataclass(frozen=True, eq=False)
class _Table:
    """Straight lines through knots, which may have a last axis of sites."""

    levels: Floats
    shares: Floats

    def __call__(self, values: Floats) -> Floats:
        widths, rises = np.diff(self.levels, axis=0), np.diff(self.shares, axis=0)
        if widths.ndim == 1 and len(widths) > 3 and widths.all():
            return np.interp(values, self.levels, self.shares)
        total = np.broadcast_to(self.shares[0], values.shape)
        for k, (width, rise) in enumerate(zip(widths, rises, strict=True)):
            with np.errstate(over="ignore"):
                part = (values - self.levels[k]) * (1 / np.maximum(width, 1e-300))
            np.clip(part, 0, 1, out=part)
            part *= rise
            total = np.add(part, total, out=part)
        return total


@dataclass(frozen=True, eq=False)
class SiteLosses:
    """From flattened samples of this `shape` to the loss at each of the exposed `cells`."""

    shape: tuple[int, ...]
    cells: Ints
    exposure: Floats
    damage: Any

    @functools.cached_property
    def _picked(self) -> Any:
        return slice(None) if len(self.cells) == np.prod(self.shape) else self.cells

    def __call__(self, values: Floats) -> Floats:
        if isinstance(self.damage, _Table):
            return self.damage(values[:, self._picked]) * self.exposure
        if self.damage is not None:
            shaped = values.reshape(-1, *self.shape).copy()
            with np.errstate(invalid="ignore", over="ignore"):
                values = checks.floats("the result of damage", self.damage(shaped), finite=False)
            if values.shape != shaped.shape:
                raise ValueError(
                    f"damage returned shape {values.shape}, for values of shape {shaped.shape}"
                )
        return np.asarray(values.reshape(len(values), -1)[:, self._picked] * self.exposure)
