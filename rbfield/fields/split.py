"""The split embedding, for any model on a planar box.

The model's wide Gaussian components are drawn apart, as a `LongPart`. What they leave has a short
reach, so a torus little larger than the box holds it. Set-up checks both halves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield.fields.embeddings import Embedding, PlanarCirculant, Shape, fast, fold, torus_cost
from rbfield.fields.long_part import DECAY, Layout, LongPart, rate_within
from rbfield.variograms import Variogram
from rbfield.variograms.base import lag_lengths
from rbfield.variograms.mixtures import Mixture

# The most that a semivariogram may be off, as a share of its largest value in the box.
ROUNDING = 1e-12
# The margins of the torus that are weighed, as shares of the box's longest side.
_MARGINS = (0.06, 0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0)
_MOST_FEW = 3000  # Chebyshev points in a dense factor


@dataclass(frozen=True, eq=False)
class Plan:
    """A torus for the short part, and what that leaves to the long one."""

    shape: Shape
    torus: Shape
    bases: list[Floats]  # the lattice's steps, in each term's own distance
    tops: list[float]  # for each term, the rate at which its short part begins
    layout: Layout

    @property
    def cost(self) -> float:
        """Predicted nanoseconds for one field."""
        return torus_cost(self.torus) + self.layout.cost(self.shape)

    @property
    def setup(self) -> float:
        """Predicted nanoseconds of set-up."""
        return 1e7 + 2000 * math.prod(self.torus) + 150 * math.prod(self.layout.few) ** 2


def plan(terms: Sequence[Variogram], shape: Shape, basis: Floats) -> Plan | None:
    """The split of least predicted cost."""
    bases, plans = [term.stretch(basis) for term in terms], []
    for share in _MARGINS:
        reaches = [
            (shape * np.linalg.norm(own, axis=1)).max()
            * np.linalg.norm(np.linalg.pinv(own), axis=0)
            for own in bases
        ]
        margin = np.ceil(share * np.max(reaches, axis=0))
        if margin.max() > 1e8:
            continue
        # The support must not meet itself round the torus either.
        torus = fast(np.maximum(shape + margin, 2 * margin + 1).tolist())
        margin = np.minimum(np.subtract(torus, shape), (np.array(torus) - 1) // 2)
        tops = [rate_within(margin, own) for own in bases]
        plans.append(Plan(shape, torus, bases, tops, Layout.of(shape, bases, tops)))
    plans = [each for each in plans if math.prod(each.layout.few) <= _MOST_FEW]
    return min(plans, key=lambda each: each.cost, default=None)


@dataclass(frozen=True, eq=False)
class _ShortPart:
    """The covariance that a term has left within `reach`, once its `wide` part is taken out."""

    term: Variogram
    wide: Mixture
    basis: Floats
    reach: float
    factor: float

    def left(self, h: Floats) -> Floats:
        return np.asarray(self.factor * self.term(h) - self.wide(h))

    def covariance(self, h: Floats) -> Floats:
        values, near = np.zeros_like(h), h < self.reach
        values[near] = self.left(np.array([self.reach])) - self.left(h[near])
        return values

    def unevenness(self, far: float) -> float:
        """How far from constant it is beyond its reach, at distances dense on its own scale."""
        h = np.linspace(self.reach, max(far, self.reach), 20_001)
        return float(np.abs(self.left(h) - self.left(h[:1])).max())


def embed(
    terms: Sequence[Variogram],
    factor: float,
    chosen: Plan,
    largest: float,
    sill: float | None,
    outside: Floats,
) -> tuple[list[Embedding], float, Floats] | None:
    """The parts, their error, and the covariance that they leave to the `outside` sites.

    None means that an assumption failed by more than rounding of `largest`.
    """
    shorts, error = [], 0.0
    for term, basis, top in zip(terms, chosen.bases, chosen.tops, strict=True):
        reach = math.sqrt(DECAY / top)
        far = float(lag_lengths([np.array([1 - n, n - 1]) for n in chosen.shape], basis).max())
        wide = term._wide_part(reach, max(far, 2 * reach), top)
        wide = Mixture(wide.rates, factor * wide.weights, factor * wide.quadratic)
        shorts.append(_ShortPart(term, wide, basis, reach, factor))
        error += shorts[-1].unevenness(far)
    allowed = ROUNDING * max(largest, sill or 0)
    if not error <= allowed:
        return None
    lags = [np.arange(-((n - 1) // 2), (n - 1) // 2 + 1) for n in chosen.torus]
    covariance = fold(_covariance(shorts, lags), chosen.torus)
    eigenvalues = fft.fft2(covariance).real / covariance.size
    error -= eigenvalues[eigenvalues < 0].sum()
    if not error <= allowed:
        return None
    variance = None if sill is None else sill - covariance[0, 0]
    long = LongPart(
        [(s.wide, s.basis) for s in shorts], chosen.shape, chosen.layout, variance, outside
    )
    if not error + long.error <= allowed:
        return None
    eigenvalues = np.maximum(eigenvalues, 0)
    transform = PlaneTransform(np.sqrt(eigenvalues))
    forms, left = _joined(shorts, eigenvalues, transform, outside, largest)
    short = PlanarCirculant(transform, "split embedding", forms)
    return [short, long], error + long.error, left


def _covariance(shorts: Sequence[_ShortPart], lags: Sequence[Ints]) -> Floats:
    return np.sum([short.covariance(lag_lengths(lags, short.basis)) for short in shorts], axis=0)


def _joined(
    shorts: Sequence[_ShortPart],
    eigenvalues: Floats,
    transform: PlaneTransform,
    outside: Floats,
    largest: float,
) -> tuple[PackedMatrix | None, Floats]:
    """Regress the short part at each outside site on the torus, and return what that leaves."""
    if not len(outside):
        return None, np.empty((0, 0))
    torus, size = eigenvalues.shape, eigenvalues.size
    lags = [
        [(np.arange(n) - at + n / 2) % n - n / 2 for n, at in zip(torus, site, strict=True)]
        for site in outside
    ]
    cross = np.array([fft.fft2(_covariance(shorts, own)).ravel() / size for own in lags])
    # Eigenvalues at the level of rounding tell nothing, and must not be divided by.
    known = eigenvalues.ravel() > 4e-16 * largest / size**0.5
    forms = np.where(known, cross / np.where(known, eigenvalues.ravel(), 1), 0)
    gaps = (outside[:, None] - outside).reshape(-1, 2)
    own = np.sum([s.covariance(np.linalg.norm(gaps @ s.basis, axis=1)) for s in shorts], axis=0)
    left = own.reshape(len(outside), -1) - (forms @ cross.conj().T).real
    rows = [transform.form(form.reshape(torus) * np.sqrt(eigenvalues)) for form in forms]
    return PackedMatrix(np.stack(rows, axis=1).reshape(2 * len(outside), -1)), left
