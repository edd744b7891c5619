"""Checked sites, and how values and results are shaped to match them."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.sites import alignment
from rbfield.sites.axes import Axis, is_xarray, times_of
from rbfield.sites.georeference import Georeference
from rbfield.sites.grid import Grid, system_of_grid
from rbfield.sites.system import System

_CF = (
    {"standard_name": "longitude", "units": "degrees_east"},
    {"standard_name": "latitude", "units": "degrees_north"},
)
_CF_ROTATED = [{"standard_name": f"grid_{own['standard_name']}", "units": "degrees"} for own in _CF]


@tagged("sites")
@dataclass(frozen=True, eq=False)
class Sites:
    """The user's sites, checked: `points` holds the unmasked ones, in the user's order."""

    points: Floats
    grid: Grid | None = None
    lonlat: bool = False  # the columns were named as longitude and latitude
    columns: tuple[str, ...] | None = None
    labels: Sequence[Any] | None = None
    aliases: alignment.Keys = ()  # every set of labels by which values may be matched
    headings: tuple[str, ...] | None = None  # of the columns, as a file wrote them
    unit: str | None = None  # of planar coordinates
    maybe_degrees: bool = False  # planar by their names, but they look like degrees
    axis_of: tuple[int, ...] | None = None  # each coordinate's axis, if a grid has another order
    mapping: Mapping[str, Any] | None = None  # as in `System`
    anchors: Floats | None = None
    given: "Sites | None" = None  # what the user gave, if `points` have been converted

    @property
    def system(self) -> System | None:
        """What the coordinates mean, or None for bare numbers."""
        if self.columns or self.lonlat or self.unit or self.mapping:
            return System(self.lonlat, self.unit, self.mapping, self.anchors)
        return None

    @property
    def shown(self) -> "Sites":
        """The sites that label a result."""
        return self.given or self

    @property
    def georeference(self) -> Georeference:
        """The variables that tie a result to the Earth."""
        own = self.grid._georeference if self.grid else Georeference()
        if own.mapping is None and len(self.mapping or ()) > 1:
            return own._replace(mapping=Axis("crs", np.array(0, "i4"), self.mapping or {}))
        return own

    def taken_as(self, system: System) -> "Sites":
        """The same numbers, in this system."""
        return replace(self, **vars(system))

    def into(self, system: System | None, what: str, theirs: str) -> "Sites":
        """The same places in that system. `what` and `theirs` name the two sets in a refusal."""
        own = self.system
        if own is None or system is None:
            return self
        try:
            points = own.into(system, self.points)
        except ValueError as error:
            raise ValueError(f"{what} are in {own}, and {theirs} in {system}: {error}") from None
        if points is self.points:
            return self
        if not system.on_earth:
            system = replace(own, unit=system.unit, anchors=None)
        return replace(self.taken_as(system), points=points, given=self.shown, maybe_degrees=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""
        return self.grid.shape if self.grid else (len(self.points),)

    @property
    def mask(self) -> NDArray[np.bool_] | None:
        """Which entries of a flattened sample are sites, or None if all are."""
        return None if self.grid is None or self.grid.mask is None else self.grid.mask.ravel()

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each coordinate."""
        count = self.points.shape[1]
        return self.columns or (
            tuple("xyz"[:count]) if count <= 3 else tuple(f"x{i}" for i in range(count))
        )

    @property
    def keys(self) -> alignment.Keys:
        """The labels by which values are matched to the sites."""
        return self.aliases or (() if self.labels is None else (("", self.labels),))

    def titles(self, rows: Any) -> list[str]:
        """What to call some of the sites in a message."""
        if self.labels is None:
            return [f"site {row}" for row in rows]
        return [f"site {notes.some([self.labels[row]])}" for row in rows]

    def coordinates(self) -> list[Axis]:
        """A grid's axes in its own order, or else the columns, each with its CF attributes."""
        found = []
        for column, name in enumerate(self.names):
            place = self.axis_of[column] if self.axis_of else column
            if self.grid:
                _, values, own = self.grid.labelled_axes[place]
            else:
                values, own = self.points[:, column], {}
            attributes = {"long_name": name}
            if self.lonlat and column < 2:
                attributes |= (_CF_ROTATED if self.system and self.system.rotated else _CF)[column]
            elif self.unit:
                attributes["units"] = self.unit
                if column < 2:
                    attributes["standard_name"] = f"projection_{'xy'[column]}_coordinate"
            # To CF, an axis X with no unit is a longitude.
            if self.grid and column < 3 and (self.lonlat or self.unit):
                attributes["axis"] = "XYZ"[column]
            found.append((place, Axis(name, values, {**attributes, **own})))
        return [axis for _, axis in sorted(found, key=lambda pair: pair[0])]

    def as_given(self) -> "Sites":
        """The same sites, with their coordinates in the order of the grid's axes."""
        if self.axis_of is None:
            return self
        order = np.argsort(self.axis_of)
        names = tuple(self.names[i] for i in order)
        return replace(
            self, points=self.points[:, order], columns=names, axis_of=None, lonlat=False
        )

    def only(self, kept: NDArray[np.bool_]) -> "Sites":
        """The same grid, masked at the sites that are not `kept`."""
        assert self.grid is not None
        grid = copy.copy(self.grid)
        grid.mask = self.spread(kept, False).reshape(self.shape)
        given = None if self.given is None else self.given.only(kept)
        return replace(self, points=self.points[kept], grid=grid, given=given)

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        """Lay one value a site over a flattened sample, with `fill` where it is masked."""
        if self.mask is None:
            return values
        full = np.full(len(self.mask), fill, values.dtype)
        full[self.mask] = values
        return full

    def per_site(self, name: str, value: Any, gaps: bool = False) -> Floats:
        """One value a site, from a number, such an array, or an array like a sample.

        A Series or DataArray is aligned by its labels. With `gaps`, a value may be NaN.
        """
        if not alignment.is_labelled(value):
            array = alignment.filled(name, value)
        elif self.grid:
            self._check_system_of(name, value)
            array = alignment.on_grid(name, value, self.grid.labelled_axes)
        else:
            array = alignment.along_sites(name, value, self.keys)
        count = len(self.points)
        if array.ndim == 0:
            array = np.full(count, array)
        elif array.shape in (self.shape, (math.prod(self.shape),)):
            array = array.ravel() if self.mask is None else array.ravel()[self.mask]
        elif array.shape not in ((count,), (count, 1)):
            raise ValueError(
                f"{name} must be a number or have one value a site, shape {self.shape}; "
                f"got shape {array.shape}"
            )
        if not gaps and np.ma.is_masked(value) and np.isnan(array).any():
            raise ValueError(f"{name} has masked entries at sites: mask the grid there too")
        checks.floats(name, array[~np.isnan(array)] if gaps else array)
        return array.flatten()

    def _check_system_of(self, name: str, value: Any) -> None:
        """Equal numbers on two grids' axes are the same cells only in one system."""
        if is_xarray(value) and value.ndim > 1 and (own := self.shown.system):
            try:
                theirs = system_of_grid(Grid(value.isel(dict.fromkeys(times_of(value), 0))))[0]
            except ValueError:
                return  # aligning it says what is wrong
            point = self.shown.points[:1]
            if own.on_earth == theirs.on_earth or not (own.lonlat or theirs.lonlat):
                try:
                    same = np.allclose(theirs.into(own, point), point, rtol=1e-7, atol=1e-4)
                except ValueError:
                    same = False
                if not same:
                    raise ValueError(f"{name} is in {theirs}, and the grid in {own}: regrid it")
