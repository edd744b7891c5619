"""The long half of a split on a box, at Chebyshev points.

The widest models come from a small factor. In the plane the narrower ones, which have a bounded
reach and bandwidth, come from a coarse torus.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from rbfield._base.checks import Floats
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield._ext.stream import Stream
from rbfield.gaussian.box import Box
from rbfield.gaussian.chebyshev import (
    Interpolated,
    Separable,
    interpolation,
    interpolation_error,
    node_counts,
    nodes_on,
)
from rbfield.gaussian.halves import DECAY, quick
from rbfield.gaussian.mirrored import (
    Reflections,
    mirrored_costs,
    mirrors_of,
)
from rbfield.gaussian.parts import Part, Shape
from rbfield.gaussian.request import ROUNDING, require
from rbfield.gaussian.torus import (
    fast,
    torus_costs,
    wrapped,
)
from rbfield.variograms.base import lag_lengths
from rbfield.variograms.mixtures import Mixture

# A mixture, and the step to the next cell along each axis, in that mixture's own distance.
Term = tuple[Mixture, Floats]
# What may be added to the diagonal of a factor, at first and at most, over the largest value.
NOISE = np.array([1e-14, ROUNDING / 2])


def cells_within(reach: float, basis: Floats) -> Floats:
    """How many cells along each axis a distance can span."""
    return np.asarray(reach * np.linalg.norm(np.linalg.pinv(basis), axis=0))


def counts_for(box: Box, reaches: Sequence[float], spare: int = 9) -> Shape:
    """The Chebyshev points that each term's models of at least its reach need."""
    steps = [np.linalg.norm(b, axis=1) / reach for b, reach in zip(box.bases, reaches, strict=True)]
    return node_counts((np.array(box.shape) - 1) * np.max(steps, axis=0), 1, spare)


def _gamma(terms: Sequence[Term], mesh: Sequence[Floats], point: Any) -> Floats:
    lags = [axis - at for axis, at in zip(mesh, point, strict=True)]
    return np.sum([mixture(lag_lengths(lags, basis)) for mixture, basis in terms], axis=0)


def factor_at_nodes(box: Box, terms: Sequence[Term], counts: Shape, variance: float | None) -> Any:
    """The sum of the terms. Its `resolution` counts the error of interpolating it."""
    sides = [n - 1.0 for n in box.shape]
    error = interpolation_error(functools.partial(_gamma, terms), counts, sides)
    require(error, box.largest, "its long half is not interpolated well enough")
    nodes = np.stack(np.meshgrid(*map(nodes_on, counts, sides), indexing="ij"), -1)
    nodes, size = nodes.reshape(-1, len(counts)), box.largest
    tables = [quick(m, 1e-9 * (far := 1.01 * box.diameter(b)), far, size) for m, b in terms]

    reflections = Reflections(counts, mirrors_of(box.bases))
    chosen = nodes[reflections.representatives]
    gamma = np.zeros((len(chosen), len(nodes)))
    for table, (_, basis) in zip(tables, terms, strict=True):
        gamma += table(scipy.spatial.distance.cdist(chosen @ basis, nodes @ basis))
    factor = reflections.factor(gamma, variance, tuple(NOISE * size))
    factor.resolution += error
    return factor


class TwoScales:
    """The sizes for the long half on a planar box: each term's short half has one of `reaches`."""

    # The coarse torus exceeds the box by this many of its longer sides.
    _COARSE_REACH = 1.0

    def __init__(self, box: Box, reaches: Sequence[float]) -> None:
        self.box, sides = box, np.array(box.shape) - 1.0
        longest = [(sides * np.linalg.norm(basis, axis=1)).max() for basis in box.bases]
        self.cuts = np.maximum(self._COARSE_REACH * np.array(longest), reaches).tolist()
        self.few = counts_for(box, self.cuts)
        self.counts = tuple(map(max, counts_for(box, reaches, 3), self.few))
        self.period = sides + np.max(list(map(cells_within, self.cuts, box.bases)), axis=0)
        steps = [np.linalg.norm(b, axis=1) / r for b, r in zip(box.bases, reaches, strict=True)]
        self.torus = fast(
            (2 * DECAY / np.pi * np.max(steps, axis=0) * self.period + 2).clip(max=1e12)
        )
        self.narrow = self.cuts != list(reaches)
        costs = np.array(mirrored_costs(math.prod(self.few), len(mirrors_of(box.bases))))
        costs[0] += Separable.cost(self.counts, box.shape)
        if self.narrow:
            costs += torus_costs(self.torus)
            costs[0] += sum(Separable.cost(each, self.counts) for each in (self.torus, self.few))
        self.costs = costs

    def part(self, terms: Sequence[Term], variance: float | None) -> tuple[Part, float]:
        """With its error. With a `variance` the field is stationary."""
        box, sides = self.box, [n - 1.0 for n in self.box.shape]
        pairs = list(zip(terms, DECAY / np.square(self.cuts), strict=True))
        narrow = [(mixture.part(cut, math.inf), basis) for (mixture, basis), cut in pairs]
        wide = [(mixture.part(0, cut), basis) for (mixture, basis), cut in pairs]
        own = sum(mixture.weights.sum() for mixture, _ in narrow)
        source = factor_at_nodes(box, wide, self.few, None if variance is None else variance - own)
        error, counts = source.resolution, self.few
        if own:
            counts, nodes = self.counts, list(map(nodes_on, self.counts, sides))
            error += interpolation_error(functools.partial(_gamma, narrow), counts, sides)
            require(error, box.largest, "its long half is not interpolated well enough")
            source = _WithTorus(
                source,
                PlaneTransform(np.sqrt(self._spectrum(narrow))),
                Separable(list(map(_trigonometric, self.torus, self.period, nodes))),
                Separable(list(map(interpolation, self.few, sides, nodes))),
            )
        return Interpolated(
            source, counts, sides, [np.arange(float(n)) for n in box.shape], box.stations
        ), error

    def _spectrum(self, terms: Sequence[Term]) -> Floats:
        """The variance at each frequency of the coarse torus, by Poisson's summation formula."""
        total = np.zeros(self.torus)
        frequencies = [
            2 * np.pi * wrapped(n) / p for n, p in zip(self.torus, self.period, strict=True)
        ]
        for mixture, basis in terms:
            squares = lag_lengths(frequencies, np.linalg.pinv(basis).T) ** 2
            area = math.sqrt(np.linalg.det(basis @ basis.T)) * self.period.prod()
            for rate, weight in zip(mixture.rates, mixture.weights, strict=True):
                total += weight * np.pi / (rate * area) * np.exp(-squares / (4 * rate))
        return total


def _trigonometric(count: int, period: float, at: Floats) -> Floats:
    """From values round a circle, with nothing at the highest frequency, to those `at`."""
    phases = np.exp(2j * np.pi * np.outer(at / period, wrapped(count)))
    return np.asarray(scipy.fft.fft(phases, axis=1).real / count)


class _WithTorus(NamedTuple):
    factor: Any
    coarse: PlaneTransform
    from_torus: Separable
    from_few: Separable
    granule: int = 2

    def sample(self, count: int, stream: Stream) -> Floats:
        torus, nodes = (
            np.zeros((count, *self.coarse.torus)),
            np.zeros((count, *self.from_few.shape)),
        )
        self.coarse.add(torus, stream, np.empty(self.coarse.scratch(torus.shape[1])))
        for field, narrow, wide in zip(
            nodes, torus, self.factor.sample(count, stream), strict=True
        ):
            self.from_few(wide, self.from_torus(narrow, field))
        return nodes
