"""A sparse Cholesky factor of a covariance of compact support, by nested dissection."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.linalg import blas

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.stream import Stream
from rbfield.gaussian.halves import Profile
from rbfield.gaussian.mirrored import cholesky_within
from rbfield.gaussian.parts import Part

_LEAF = 96  # sites that are not worth parting


class Front(NamedTuple):
    """Sites that are eliminated together, after those of the `children`.

    `border` holds the later sites that any of those reach.
    """

    own: Ints
    border: Ints
    children: list["Front"]

    def costs(self) -> Floats:
        """With its children's: the entries of the factor, the operations, and the largest front."""
        own, size = len(self.own), len(self.own) + len(self.border)
        below = np.array([child.costs() for child in self.children]).reshape(-1, 3)
        sums = below.sum(axis=0)[:2] + np.array([own * (size - own / 2 + 24), own * size**2.0])
        return np.append(sums, below[:, 2].max(initial=size))


def _near(points: Floats, sites: Ints, others: Ints, reach: float) -> Any:
    """Which of the `others` are within reach of any of the sites."""
    if not (len(sites) and len(others)):
        return np.zeros(len(others), bool)
    tree = scipy.spatial.cKDTree(points[sites], balanced_tree=False, compact_nodes=False)
    return tree.query(points[others], distance_upper_bound=reach)[0] < np.inf


def dissect(points: Floats, reach: float, sites: Ints, later: Ints) -> Front:
    """Cut with a strip as wide as the reach, where few sites lie, and so on in both halves."""
    border, count = later[_near(points, sites, later, reach)], len(sites)
    if count <= _LEAF:
        return Front(sites, border, [])
    cuts = []
    for axis, ordered in enumerate(np.sort(points[sites].T)):
        starts = np.linspace(0.15 * count, 0.7 * count, 45).astype(int)
        # A strip starts just after a site, so that one in a gap between towns is empty.
        before = np.searchsorted(ordered, ordered[starts], "right")
        ends = np.searchsorted(ordered, ordered[starts] + reach)
        scores = (ends - before + 20) / (np.minimum(before, count - ends) + 1e-9)
        cuts.append((scores.min(), axis, ordered[starts[scores.argmin()]]))
    score, axis, cut = min(cuts)
    if score > 4:
        return Front(sites, border, [])
    along = points[sites, axis] - cut
    inside = (along > 0) & (along <= reach)
    inside[inside] = _near(points, sites[(along <= 0) & (along >= -reach)], sites[inside], reach)
    later = np.append(sites[inside], border)
    halves = sites[along <= 0], sites[(along > 0) & ~inside]
    return Front(sites[inside], border, [dissect(points, reach, half, later) for half in halves])


class SparseFactor(Part):
    """`noise` is added to each variance, so that rounding leaves the matrix definite."""

    name, granule = "a sparse factor", 8

    def __init__(self, root: Front, points: Floats, covariance: Profile, noise: float) -> None:
        self.blocks: list[tuple[PackedMatrix, Ints]] = []
        self._eliminate(root, points, covariance, noise, np.empty(len(points), np.intp))

    def _eliminate(
        self, front: Front, points: Floats, covariance: Profile, noise: float, place: Ints
    ) -> Floats:
        """Factor the front's columns, and return what they take off the border's covariance."""
        updates = [
            self._eliminate(child, points, covariance, noise, place) for child in front.children
        ]
        sites, own = np.append(front.own, front.border), len(front.own)
        matrix, place[sites] = np.zeros((len(sites), len(sites))), np.arange(len(sites))
        for start in range(0, len(sites), 1024):
            rows = slice(start, start + 1024)
            matrix[rows, :own] = covariance(
                scipy.spatial.distance.cdist(points[sites[rows]], points[front.own])
            )
        for child in front.children:
            at = place[child.border]
            matrix[np.ix_(at, at)] += updates.pop(0)
        rest = matrix[own:, own:].copy()
        if own:
            lower = cholesky_within(matrix[:own, :own], noise, noise)[0]
            matrix[:own, :own] = lower
            if len(rest):
                matrix[own:, :own] = below = blas.dtrsm(1, lower, matrix[own:, :own].T, lower=1).T
                rest -= below @ below.T
            self.blocks.append((PackedMatrix(matrix[:, :own]), sites.astype(np.intc)))
        return rest

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> None:
        for matrix, sites in self.blocks:
            matrix.draw_into(sites, box, stream)
