"""Sites, and how results are shaped to match them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats

_LONGITUDE, _LATITUDE = ("lon", "long", "lng", "longitude"), ("lat", "latitude")


class Grid:
    """All combinations of the coordinates on each axis, which need not be even or sorted.

    Results have shape ``(size, len(x), len(y), ...)``, with NaN where `mask` is False.

    Examples
    --------
    >>> rb.Grid([0, 1, 2], [0, 1], mask=[[1, 1], [1, 0], [0, 0]]).points.tolist()
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0]]
    """

    def __init__(self, *axes: ArrayLike, mask: ArrayLike | None = None) -> None:
        self.axes = tuple(checks.floats("a Grid axis", axis).copy() for axis in axes)
        if not self.axes or any(axis.ndim != 1 or not axis.size for axis in self.axes):
            raise ValueError("Grid takes one non-empty, one-dimensional array for each axis")
        self.shape = tuple(len(axis) for axis in self.axes)
        self.mask: NDArray[np.bool_] | None = None
        if mask is not None:
            given = np.asarray(mask)
            if given.dtype != bool and not np.isin(checks.floats("mask", given), (0, 1)).all():
                raise ValueError("mask must hold True and False only")
            if given.shape != self.shape:
                raise ValueError(f"mask has shape {given.shape}, and the grid {self.shape}")
            if not given.any():
                raise ValueError("mask leaves no site")
            self.mask = given.astype(bool)

    @property
    def points(self) -> Floats:
        """The unmasked sites, of shape ``(d, m)``, the last axis running fastest."""
        mesh = np.meshgrid(*self.axes, indexing="ij", copy=False)
        points = np.stack(mesh, axis=-1).reshape(-1, len(self.axes))
        return points if self.mask is None else points[self.mask.ravel()]

    def __repr__(self) -> str:
        return f"Grid({' x '.join(map(str, self.shape))}{'' if self.mask is None else ', masked'})"


@dataclass(frozen=True, eq=False)
class Sites:
    """The user's sites, checked: `points` holds the unmasked ones, in the user's order."""

    points: Floats
    grid: Grid | None = None
    lonlat: bool = False  # the columns were named as longitude and latitude
    columns: tuple[str, ...] | None = None
    labels: Sequence[Any] | None = None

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

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        """Lay one value a site over a flattened sample, with `fill` where it is masked."""
        if self.mask is None:
            return values
        full = np.full(len(self.mask), fill, values.dtype)
        full[self.mask] = values
        return full

    def per_site(self, name: str, value: ArrayLike) -> Floats:
        """One finite value a site, from a number, such an array, or an array like a sample."""
        array = checks.floats(name, value, finite=False)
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
        return checks.floats(name, array).flatten()


def coordinate_columns(names: Sequence[str]) -> tuple[list[int], bool]:
    """Find x and y, or longitude and latitude, in any case. Say whether they are the latter."""
    plain = [name.strip().lower() for name in names]

    def find(*spellings: str) -> list[int]:
        found = [i for i, name in enumerate(plain) if name in spellings]
        if len(found) > 1:
            raise ValueError(f"the columns {[names[i] for i in found]} name the same coordinate")
        return found

    planar, spherical = find("x") + find("y"), find(*_LONGITUDE) + find(*_LATITUDE)
    if len(planar) == len(spherical) == 2:
        raise ValueError("there are both x, y and longitude, latitude columns; choose one pair")
    if len(spherical) == 2:
        return spherical, True
    return (planar, False) if len(planar) == 2 else ([], False)


def _from_frame(frame: Any) -> Sites:
    names = [str(name) for name in frame.columns]
    chosen, lonlat = coordinate_columns(names)
    if not chosen or sorted(name.lower() for name in names) == ["x", "y", "z"]:
        chosen = list(range(len(names)))
    try:
        values = frame.iloc[:, chosen].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "a DataFrame of sites needs numeric columns x and y, or lon and lat, or else "
            f"coordinates alone; it has {names}"
        ) from error
    columns = tuple(names[i] for i in chosen)
    return Sites(checks.points("sites", values).copy(), None, lonlat, columns, list(frame.index))


def as_sites(sites: Any, budget: Budget) -> Sites:
    """Check an array, a Grid or a pandas DataFrame of sites."""
    if isinstance(sites, Sites):
        return sites
    if isinstance(sites, Grid):
        cells = math.prod(sites.shape)
        budget.require(f"a grid of {cells:,} sites", "Use a smaller grid", memory=160.0 * cells)
        return Sites(sites.points, sites)
    if hasattr(sites, "columns") and hasattr(sites, "iloc"):
        return _from_frame(sites)
    return Sites(checks.points("sites", sites).copy())
