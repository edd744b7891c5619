"""The long part of a split embedding: a mixture of wide Gaussian models, on a planar box.

It is analytic, so it is drawn at a few Chebyshev points and interpolated. Its narrower models have
a bounded reach and bandwidth, and come from a coarse torus. The widest come from a small factor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from rbfield._base.checks import Floats
from rbfield._ext.fields.packed_matrix import MirroredMatrix, PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield._ext.stream import Stream
from rbfield.fields.embeddings import Shape, fast, torus_cost, wrapped
from rbfield.fields.small_factor import root
from rbfield.variograms.base import lag_lengths
from rbfield.variograms.mixtures import Mixture

# exp(-DECAY) is rounding: a Gaussian model of rate t has the reach sqrt(DECAY / t).
DECAY = 31.0
# The coarse torus exceeds the box by this many of its sides.
_COARSE_REACH = 1.5
# The widest models have the largest variances, so their interpolation must be the finer.
_SPARE_NODES = 9
# With the transposes and copies around it, in the units of `torus_cost`.
_NANOSECONDS_A_PRODUCT = 0.2

# A mixture, and the step to the next cell along each axis, in that mixture's own distance.
Term = tuple[Mixture, Floats]


def rate_within(cells: Floats, basis: Floats) -> float:
    """The least rate whose reach is within so many cells along each axis."""
    reach = np.linalg.norm(np.linalg.pinv(basis), axis=0)
    return float(DECAY / (cells / reach).min() ** 2)


@dataclass(frozen=True, eq=False)
class Layout:
    """The sizes that rates up to `tops` need, one for each of the `bases`."""

    nodes: Shape  # Chebyshev points an axis
    few: Shape  # those of the widest models
    torus: Shape
    period: Floats  # of the coarse torus, in cells
    cuts: list[float]  # the rates that part the coarse torus from the factor

    @classmethod
    def of(cls, shape: Shape, bases: Sequence[Floats], tops: Sequence[float]) -> "Layout":
        sides = np.array(shape) - 1.0
        # The reach is the same in each direction, so an oblong box gets an oblong margin.
        margins = [
            _COARSE_REACH * lengths.max() * np.linalg.norm(np.linalg.pinv(basis), axis=0)
            for basis in bases
            for lengths in [sides * np.linalg.norm(basis, axis=1)]
        ]
        margin = np.max(margins, axis=0)
        cuts = [
            min(rate_within(margin, basis), top) for basis, top in zip(bases, tops, strict=True)
        ]

        def bandwidth(rates: Sequence[float]) -> Floats:
            each = [np.linalg.norm(b, axis=1) * t**0.5 for b, t in zip(bases, rates, strict=True)]
            return np.asarray(2 * DECAY**0.5 * np.max(each, axis=0))

        nodes, few = (
            tuple(np.ceil(bandwidth(rates) * sides / 2 + spare).astype(int).tolist())
            for rates, spare in ((tops, 0), (cuts, _SPARE_NODES))
        )
        nodes, period = tuple(map(max, nodes, few)), sides + margin
        return cls(nodes, few, fast((bandwidth(tops) * period / np.pi + 2).tolist()), period, cuts)

    def cost(self, shape: Shape) -> float:
        """Predicted nanoseconds for one field."""
        (n, m), (p, q), (a, b) = shape, self.nodes, self.torus
        products = p * b * (a + q) + n * q * (p + m) / 2 + math.prod(self.few) ** 2 / 3
        return 2e4 + torus_cost(self.torus) + _NANOSECONDS_A_PRODUCT * products + n * m


def _chebyshev(count: int, side: float) -> Floats:
    return side * np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def _interpolation(count: int, side: float, at: Floats) -> Floats:
    """From values at the Chebyshev points of [0, side] to those `at`, barycentrically."""
    gaps, signs = at[:, None] - _chebyshev(count, side), (-1.0) ** np.arange(count)
    signs[[0, -1]] /= 2
    weights = signs / np.where(gaps == 0, 1e-200, gaps)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _trigonometric(count: int, period: float, at: Floats) -> Floats:
    """From values round a circle, with nothing at the highest frequency, to those `at`."""
    phases = np.exp(2j * np.pi * np.outer(at / period, wrapped(count)))
    return np.asarray(fft.fft(phases, axis=1).real / count)


class _Separable:
    """``first @ field @ second.T``."""

    def __init__(self, first: Floats, second: Floats) -> None:
        self.first, self.second = PackedMatrix(first), PackedMatrix(second)

    def __call__(self, field: Floats) -> Floats:
        return self.second(self.first(field.T).T)


class LongPart:
    """The sum of the `terms`. `outside` holds further sites within the box, in cells.

    With a `variance` the field is stationary with that variance. `error` is the most by which
    its semivariogram was found to be off.
    """

    name, torus = "a smooth part", ()

    def __init__(
        self,
        terms: Sequence[Term],
        shape: Shape,
        layout: Layout,
        variance: float | None,
        outside: Floats,
    ) -> None:
        sides, self.cost = [n - 1.0 for n in shape], layout.cost(shape)
        pairs = list(zip(terms, layout.cuts, strict=True))
        narrow = [(mixture.part(cut, math.inf), basis) for (mixture, basis), cut in pairs]
        wide = [(mixture.part(0, cut), basis) for (mixture, basis), cut in pairs]
        spectrum = _spectrum(narrow, layout)
        self.coarse, self.few = PlaneTransform(np.sqrt(spectrum)), layout.few
        factor, self.error = _factor(
            wide, sides, layout.few, None if variance is None else variance - spectrum.sum()
        )
        self.factor = PackedMatrix(factor)
        axes = list(zip(layout.nodes, sides, strict=True))
        nodes = [_chebyshev(*axis) for axis in axes]
        from_torus = list(map(_trigonometric, layout.torus, layout.period, nodes))
        from_few = list(map(_interpolation, layout.few, sides, nodes))
        to_box = [_interpolation(*axis, np.arange(axis[1] + 1)) for axis in axes]
        self.from_torus, self.from_few = _Separable(*from_torus), _Separable(*from_few)
        self.to_box = [MirroredMatrix(matrix) for matrix in to_box]
        self.to_outside = [
            _interpolation(*axis, at) for axis, at in zip(axes, outside.T, strict=True)
        ]
        # The semivariogram that all these maps imply, from a corner, an edge and a cell within.
        maps = [
            [b @ a for a, b in zip(each, to_box, strict=True)] for each in (from_torus, from_few)
        ]
        for cell in ((0, 0), (shape[0] - 1, shape[1] // 3), (shape[0] // 2, shape[1] // 2)):
            self.error = max(self.error, _error_from(cell, terms, spectrum, factor, *maps))

    def add(self, box: Floats, stream: Stream, scratch: Floats) -> Floats:
        coarse = np.zeros((len(box), *self.coarse.torus))
        self.coarse.add(coarse, stream, np.empty(self.coarse.scratch(coarse.shape[1])))
        few = self.factor(stream.normals(np.empty((len(box), self.factor.columns))))
        first, second = self.to_outside
        outside = np.empty((len(box), len(first)))
        for i, field in enumerate(box):
            nodes = self.from_torus(coarse[i]) + self.from_few(few[i].reshape(self.few))
            lines = np.zeros((nodes.shape[1], len(field)))
            self.to_box[0].add(nodes.T, lines)
            self.to_box[1].add(lines.T, field)
            if len(first):
                outside[i] = (np.einsum("kp,pq->kq", first, nodes) * second).sum(axis=1)
        return outside


def _spectrum(terms: Sequence[Term], layout: Layout) -> Floats:
    """The variance at each frequency of the coarse torus, by Poisson's summation formula."""
    total = np.zeros(layout.torus)
    frequencies = [
        2 * np.pi * wrapped(n) / p for n, p in zip(layout.torus, layout.period, strict=True)
    ]
    for mixture, basis in terms:
        squares = lag_lengths(frequencies, np.linalg.pinv(basis).T) ** 2
        area = math.sqrt(np.linalg.det(basis @ basis.T)) * layout.period.prod()
        for rate, weight in zip(mixture.rates, mixture.weights, strict=True):
            total += weight * np.pi / (rate * area) * np.exp(-squares / (4 * rate))
    return total


def _factor(
    terms: Sequence[Term], sides: Sequence[float], few: Shape, variance: float | None
) -> tuple[Floats, float]:
    """A factor at the Chebyshev points, from the semivariogram, which keeps its digits."""
    x, y = map(_chebyshev, few, sides)
    lags = [np.subtract.outer(axis, axis).ravel() for axis in (x, y)]
    gamma = np.sum([mixture(lag_lengths(lags, basis)) for mixture, basis in terms], axis=0)
    gamma = gamma.reshape(few[0], few[0], few[1], few[1]).transpose(0, 2, 1, 3)
    gamma = gamma.reshape(math.prod(few), -1)
    centre = gamma[gamma.max(axis=1).argmin()]
    covariance = centre[:, None] + centre - gamma if variance is None else variance - gamma
    return root(covariance, 4e-15 * covariance.max())


def _error_from(
    cell: tuple[int, int],
    terms: Sequence[Term],
    spectrum: Floats,
    factor: Floats,
    from_torus: Sequence[Floats],
    from_few: Sequence[Floats],
) -> float:
    """The largest error in ``Cov(X(s) - X(c), X(c) - X(o))``, with c the cell and o a far one."""
    shape = [len(matrix) for matrix in from_torus]
    other = (shape[0] - 1 - cell[0] // 2, shape[1] - 1)

    def form(maps: Sequence[Floats]) -> Floats:
        ends = [np.outer(maps[0][i], maps[1][j]) for i, j in (cell, other)]
        return np.asarray(ends[0] - ends[1])

    def gamma(origin: tuple[int, int]) -> Floats:
        lags = [np.arange(n) - at for n, at in zip(shape, origin, strict=True)]
        return np.sum([mixture(lag_lengths(lags, basis)) for mixture, basis in terms], axis=0)

    on_torus = fft.fft2(spectrum * fft.ifft2(form(from_torus))).real * spectrum.size
    on_few = (factor @ (form(from_few).ravel() @ factor)).reshape(from_few[0].shape[1], -1)
    found = from_torus[0] @ on_torus @ from_torus[1].T + from_few[0] @ on_few @ from_few[1].T
    return float(np.ptp(found - gamma(other) + gamma(cell))) / 4
