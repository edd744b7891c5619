"""Notice repeated sites, and sites that lie on a lattice."""

import math
from dataclasses import dataclass

import numpy as np

from rbfield._base.checks import Floats, Ints

# A box with more cells than this for each site is of no use as a lattice.
_SPARSEST = 64
# A site further from its cell than this share of a step is not on the lattice.
_MOST_ROUNDING = 5e-3


@dataclass(frozen=True, eq=False)
class Lattice:
    """Sites as cells of a box. Vectors hold them in the order of `cells`, which is increasing."""

    shape: tuple[int, ...]
    basis: Floats  # a row for each axis: the step to the next cell
    cells: Ints


@dataclass(frozen=True, eq=False)
class Cloud:
    """Sites on no lattice, in coordinates in which the nearest are the most alike."""

    points: Floats


def line(size: int) -> Lattice:
    """Sites known only by their order."""
    return Lattice((size,), np.ones((1, 1)), np.arange(size))


def distinct(points: Floats) -> tuple[Ints, Ints]:
    """One row of `points` for each distinct site, in sorted order; and each row's site."""
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    index = np.empty(len(points), np.intp)
    index[order] = np.cumsum(new) - 1
    return order[new], index


def rounding_of(values: Floats) -> float:
    """How far storage may have moved these values: further if they have been through float32."""
    largest = np.abs(values).max()
    if (
        1e-30 < largest < 1e30
        and (values == values.astype(np.float32)).all()
        and (values % 1).any()
    ):
        return float(2 * np.spacing(np.float32(largest)))
    return float(8 * np.spacing(largest))


def even_places(values: Floats, rounding: float, share: float = _MOST_ROUNDING) -> Ints | None:
    """The whole numbers k with sorted values = first + k step, up to `rounding`."""
    if len(values) == 1:
        return np.zeros(1, np.intp)
    gaps = np.diff(values)
    if values[-1] - values[0] > _SPARSEST * len(values) * gaps.min():
        return None
    unit = gaps[gaps < 1.5 * gaps.min()].mean()
    places = np.append(0, np.cumsum(np.rint(gaps / unit))).astype(np.intp)
    step = (values[-1] - values[0]) / places[-1]
    error = np.abs(values - values[0] - places * step).max()
    return places if error <= min(rounding, share * step) else None


def rounding_advice(points: Floats, lonlat: bool) -> str:
    """What to do if an axis is even but for coarse rounding; otherwise nothing."""
    advice = ""
    for axis, column in enumerate(points.T[:1] if lonlat else points.T):
        values = np.unique(column)
        places = even_places(values, math.inf, 0.2)
        if places is None or even_places(values, rounding_of(values)) is not None:
            continue
        step = repr(float(np.ptp(values) / places[-1]))
        if lonlat:
            turn = _simplest_turn(np.ptp(values), int(places[-1]), values - values[0], places)
            step = f"(360 / {turn})" if turn else step
        first = repr(float(values[0]))
        advice += (
            f"Coordinate {axis + 1} is evenly spaced but for coarse rounding: replace its values v "
            f"by {first} + np.round((v - {first}) / {step}) * {step}. "
        )
    return advice


def _simplest_turn(span: float, steps: int, offsets: Floats, places: Ints) -> int | None:
    """A number of steps in a whole turn that fits the rounded offsets as well as any step does."""
    error = np.abs(offsets - places * span / steps).max()
    turns = [round(360 * steps / span / unit) * unit for unit in (360, 1)]
    return next(
        (n for n in turns if n and np.abs(offsets - places * 360 / n).max() <= 3 * error), None
    )


def find_lattice(points: Floats, even: bool = True) -> tuple[Lattice, Ints] | None:
    """The lattice that the sites fill or partly fill, and each site's place among its cells.

    With `even` the axes must be evenly spaced, and those along which nothing varies are dropped.
    """
    shape, steps, places = [], [], []
    for column in points.T:
        values, place = np.unique(column, return_inverse=True)
        along = even_places(values, rounding_of(values)) if even else np.arange(len(values))
        if along is None:
            return None
        shape.append(int(along[-1]) + 1)
        steps.append((values[-1] - values[0]) / max(along[-1], 1))
        places.append(along[place])
    axes = [axis for axis, length in enumerate(shape) if length > 1 or not even]
    if not 0 < len(axes) < 16 or math.prod(shape) > _SPARSEST * len(points):
        return None
    box = tuple(shape[axis] for axis in axes)
    flat = np.ravel_multi_index([places[axis] for axis in axes], box)
    cells, index = np.unique(flat, return_inverse=True)
    return Lattice(box, np.diag(steps)[axes], cells), index
