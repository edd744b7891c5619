"""Brownian motion, its fractional cousin, and the Brownian sheet."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.fields.brownian_vectors import BrownianVectors
from rbfield._ext.fields.sheet_vectors import ProductVectors
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.bases import FractionalBasis, SchauderBasis, SeriesBasis, SheetBasis
from rbfield.fields.fft import fft_vectors
from rbfield.fields.prepare import BuiltinField, IncrementField
from rbfield.lattice import Lattice, find_lattice, line
from rbfield.sites import Sites
from rbfield.variograms import PowerVariogram


class FractionalBrownianMotion(IncrementField):
    """``Cov(X(s), X(t)) = scale ** 2 (|s| ** 2H + |t| ** 2H - |s - t| ** 2H) / 2``.

    Evenly spaced sites are drawn by circulant embedding, whatever their
    order or offset. With several coordinates this is Levy's fractional Brownian field.

    Parameters
    ----------
    hurst : float
        H, in (0, 1).
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.FractionalBrownianMotion(hurst=0.75).variance([0, 4]).tolist()
    [0.0, 8.0]
    """

    _parameters: tuple[str, ...] = ("hurst", "scale")

    def __init__(self, hurst: float, scale: float = 1) -> None:
        self.hurst, self.scale = checks.up_to("hurst", hurst, 1), checks.scale(scale)

    def _variance(self, sites: Floats) -> Floats:
        return 2 * self._semivariogram(sites, np.zeros_like(sites[:1]))[:, 0]

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        return self.scale**2 / 2 * PowerVariogram(1, 2 * self.hurst).between(s, t)

    def _series(self) -> SeriesBasis:
        if self.hurst == 0.5:
            return SchauderBasis(scale=self.scale)
        return FractionalBasis(self.hurst, self.scale)

    def vectors(
        self, sites: Sites, increments_only: bool, budget: Budget
    ) -> GaussianVectors | None:
        origin = None if increments_only else np.zeros(sites.points.shape[1])
        unit = PowerVariogram(1, 2 * self.hurst)
        return fft_vectors(unit, sites.points, origin, budget, factor=self.scale**2 / 2)


class BrownianMotion(FractionalBrownianMotion):
    """``Cov(X(s), X(t)) = scale ** 2 min(s, t)``, drawn in O(d) at any times.

    At negative times it is an independent copy, run backwards from zero.

    Parameters
    ----------
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.BrownianMotion(scale=2).covariance([1, 3], [2]).tolist()
    [[4.0], [8.0]]
    """

    _parameters = ("scale",)

    def __init__(self, scale: float = 1) -> None:
        super().__init__(0.5, scale)

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        if s.shape[1] != 1:
            raise ValueError(
                f"BrownianMotion takes sites with one coordinate, not {s.shape[1]}; "
                "see BrownianSheet and VariogramField"
            )
        return self.scale**2 / 2 * np.abs(s - t.T)

    def vectors(self, sites: Sites, increments_only: bool, budget: Budget) -> GaussianVectors:
        variance = self._variance(sites.points)
        times, rows, index = np.unique(sites.points[:, 0], return_index=True, return_inverse=True)
        vectors = BrownianVectors(times, self.scale, times[0] if increments_only else 0.0)
        vectors.index, vectors.lattice = index, line(len(times))
        vectors.variance = None if increments_only else variance[rows]
        return vectors


class BrownianSheet(BuiltinField):
    """``Cov(X(s), X(t)) = scale ** 2 prod_i min(s_i, t_i)``, drawn in O(d) on any `Grid`.

    Each orthant holds an independent copy.

    Parameters
    ----------
    scale : float, default 1
        What multiplies X.

    Examples
    --------
    >>> rb.BrownianSheet().covariance([[1, 2]], [[3, 0.5]]).tolist()
    [[0.5]]
    """

    _parameters = ("scale",)

    def __init__(self, scale: float = 1) -> None:
        self.scale = checks.scale(scale)

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        first, second = checks.points("s", s), checks.points("t", t)
        product = np.full((len(first), len(second)), self.scale**2)
        for a, b in zip(first.T, second.T, strict=True):
            product *= np.minimum.outer(np.abs(a), np.abs(b)) * np.equal.outer(a > 0, b > 0)
        return product

    def _variance(self, sites: Floats) -> Floats:
        return np.asarray(self.scale**2 * np.abs(sites).prod(axis=1))

    def _series(self) -> SheetBasis:
        return SheetBasis(self.scale)

    def vectors(
        self, sites: Sites, increments_only: bool, budget: Budget
    ) -> GaussianVectors | None:
        found = find_lattice(sites.points, even=False)
        if found is None:
            return None
        lattice, index = found
        points = np.empty((len(lattice.cells), sites.points.shape[1]))
        points[index] = sites.points
        vectors = SheetVectors(points, self.scale, lattice)
        vectors.index, vectors.variance = index, self._variance(points)
        vectors.resolution = 1e-15 * vectors.variance.max()
        return vectors


class SheetVectors(ProductVectors):
    """White noise on the cells of a grid, summed outwards from zero along each axis."""

    self_contained = True

    def __init__(self, points: Floats, scale: float, lattice: Lattice) -> None:
        super().__init__(points, scale)
        axes = [np.unique(column) for column in points.T]
        self.negatives = [int(np.searchsorted(axis, 0)) for axis in axes]
        self.spread = np.full(lattice.shape, scale)
        for axis, values in enumerate(axes):
            widths = np.diff(np.insert(values, self.negatives[axis], 0))
            np.moveaxis(self.spread, axis, -1)[...] *= np.sqrt(widths)
        self.lattice, self.scratch = lattice, math.prod(lattice.shape)
        self.cost, self.method = 200 + 9.0 * self.scratch, "independent increments"

    def fill(self, out: Floats, stream: Stream, scratch: Floats) -> None:
        whole = self.scratch == self.size
        flat = out if whole else scratch[:-1].reshape(len(out), -1)
        box = stream.normals(flat).reshape(len(out), *self.spread.shape)
        box *= self.spread
        for axis, negatives in enumerate(self.negatives):
            along = np.moveaxis(box, axis + 1, 0)
            for side in (along[negatives:], along[:negatives][::-1]):
                np.cumsum(side, axis=0, out=side)
        if not whole:
            np.take(flat, self.lattice.cells, axis=1, out=out)
