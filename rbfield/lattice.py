"""Notice repeated sites, and sites that lie on a lattice."""

import math
from dataclasses import dataclass

import numpy as np

from rbfield._base.checks import Floats, Ints

# A box with more cells than this for each site is of no use as a lattice.
_SPARSEST = 64


@dataclass(frozen=True, eq=False)
class Lattice:
    """Sites as cells of a box. Vectors hold them in the order of `cells`, which is increasing."""

    shape: tuple[int, ...]
    basis: Floats  # a row for each axis: the step to the next cell
    cells: Ints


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


def _even_places(values: Floats) -> Ints | None:
    """The whole numbers k with values = first + k step, up to the rounding of the values."""
    if len(values) == 1:
        return np.zeros(1, np.intp)
    gaps = np.diff(values)
    if values[-1] - values[0] > _SPARSEST * len(values) * gaps.min():
        return None
    places = np.append(0, np.cumsum(np.rint(gaps / gaps.min()))).astype(np.intp)
    step = (values[-1] - values[0]) / places[-1]
    rounding = min(8 * np.spacing(np.abs(values).max()), 1e-3 * step)
    return places if np.abs(values - values[0] - places * step).max() <= rounding else None


def find_lattice(points: Floats, even: bool = True) -> tuple[Lattice, Ints] | None:
    """The lattice that the sites fill or partly fill, and each site's place among its cells.

    With `even` the axes must be evenly spaced, and those along which nothing varies are dropped.
    """
    shape, steps, places = [], [], []
    for column in points.T:
        values, place = np.unique(column, return_inverse=True)
        along = _even_places(values) if even else np.arange(len(values))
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
