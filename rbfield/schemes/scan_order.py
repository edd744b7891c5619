"""The order in which ScreenedScan visits sites, and where it looks for neighbours."""

import functools
from typing import Any

import numpy as np
import scipy

from rbfield._base.checks import Ints
from rbfield._ext.schemes.scan_neighbours import (
    LatticeNeighbours,
    MatrixNeighbours,
    Neighbours,
    StationsFirst,
)
from rbfield._ext.schemes.tree_neighbours import TreeNeighbours
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Cloud, Lattice

_FINEST = 40  # halvings of a cloud


def neighbours_for(
    vectors: GaussianVectors, centre: int, most: int, stations: Ints | None
) -> Neighbours:
    """Coarse to fine, with `most` neighbours: from any `stations`, or else from the `centre`."""
    if vectors.lattice is None:
        first = np.array([centre]) if stations is None else stations
        return MatrixNeighbours(getattr(vectors, "gamma"), first)  # noqa: B009
    arrange: Any = _in_cloud if isinstance(vectors.lattice, Cloud) else _on_lattice
    order = arrange(vectors.lattice, most)
    return order if stations is None else StationsFirst(order, vectors, stations, most)


def _in_cloud(cloud: Cloud, most: int) -> Neighbours:
    """At each scale, each box that has no earlier site gives the one nearest its middle."""
    points = np.ascontiguousarray(cloud.points - cloud.points.min(axis=0))
    points /= 1.001 * points.max() or 1
    level, active = np.full(len(points), _FINEST), np.arange(len(points))
    boxes = np.zeros(len(points), np.intp)
    for finer in range(_FINEST):
        scaled = points[active] * 2.0**finer
        for half in scaled.T.astype(np.int64) % 2:
            boxes = np.unique(2 * boxes + half, return_inverse=True)[1]
        off_middle = np.square(scaled % 1 - 0.5).sum(axis=1) - 1e3 * (level[active] < finer)
        ordered = np.lexsort((off_middle, boxes))
        firsts = active[ordered[np.diff(boxes[ordered], prepend=-1) > 0]]
        level[firsts] = np.minimum(level[firsts], finer)
        shared = np.bincount(boxes)[boxes] > 1
        active, boxes = active[shared], boxes[shared]
        if not active.size:
            break
    listed = scipy.spatial.cKDTree(points, leafsize=4).indices
    # Within a level the order is random, so that its first quarter is a coarser scale.
    order = np.lexsort((np.random.default_rng(0).random(len(points)), level))
    near = max(most // 3, 4)
    far = max(4, int(3 * (most - near) / np.log2(len(points) + 1)))
    return TreeNeighbours(points, order, listed, near, min(far, 200))


def _on_lattice(lattice: Lattice, most: int) -> Neighbours:
    strides = _strides(lattice)
    level = np.zeros(len(lattice.cells), np.uint8)
    for axis, places in enumerate(np.unravel_index(lattice.cells, lattice.shape)):
        along = np.zeros(lattice.shape[axis], np.uint8)
        for finer in range(len(strides) - 1, -1, -1):
            along[:: strides[finer, axis]] = finer
        np.maximum(level, along[places], out=level)
    axes = len(lattice.shape)
    near = max(most // 3, 2 * axes)
    stencils = np.array([_stencil(lattice, stride, 4 * near + 1) for stride in strides], np.intc)
    far = max(2 * axes, (most - near) * axes // len(strides))
    return LatticeNeighbours(lattice, level, strides, stencils, near, far)


def _strides(lattice: Lattice) -> Ints:
    """From one cell to all, each sublattice halving the longest side of the last one's cells."""
    spacing = np.linalg.norm(lattice.basis, axis=1)
    strides = [np.ones(len(spacing), np.intc)]
    while (growing := np.flatnonzero(strides[-1] < lattice.shape)).size:
        stride = strides[-1].copy()
        stride[growing[(stride * spacing)[growing].argmin()]] *= 2
        strides.append(stride)
    return np.array(strides[::-1])


def _stencil(lattice: Lattice, stride: Ints, count: int) -> Ints:
    """The `count` shortest offsets on a sublattice, filled up with ones that leave the box."""
    offsets = _box(len(stride)) * stride
    offsets = offsets[(np.abs(offsets) <= lattice.shape).all(axis=1)]
    lengths = np.square(np.einsum("ij,jk->ik", offsets, lattice.basis)).sum(axis=1)
    nearest = offsets[np.argsort(lengths, kind="stable")[:count]]
    outside = np.full((count - len(nearest), len(stride)), -2 * max(lattice.shape))
    return np.vstack([nearest, outside])


@functools.cache
def _box(axes: int) -> Ints:
    if axes > 6:
        return np.vstack([np.zeros(axes, int), np.eye(axes, dtype=int), -np.eye(axes, dtype=int)])
    reach = {1: 170, 2: 12, 3: 4, 4: 2}.get(axes, 1)
    return np.indices((2 * reach + 1,) * axes).reshape(axes, -1).T - reach
