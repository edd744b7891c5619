"""How the stations' scores vary together, from a model and not from the years.

Thirty years' own scores are smallest just when the estimate is low, so errors that come from them
are too small just when it matters. Here a station's information is the expected one, and two
stations' scores are correlated as in a Brown-Resnick field that is fitted to the yearly ranks.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr, roots_laguerre

from rbfield._base.checks import Floats, Ints
from rbfield.dependence import extremal_coefficient

# The information is infinite at a shape of -0.5, and is held at its value here.
_LEAST_SHAPE, _MOST_SHAPE = -0.4, 1.5
_STEP = 0.1  # of the sums over the Gumbel scale
_SPREADS = np.linspace(0, 3, 25) ** 2  # sqrt(2 gamma), at which correlations are tabulated
_MOST_PAIRED, _CLASSES = 300, 30
_SITES_AT_ONCE = 2048


def _scores(gumbel: Floats, shape: Floats, of_peaks: bool) -> Floats:
    """Return on a last axis a value's scores in loc, log scale and shape, at a unit scale."""
    t = shape * gumbel
    bend = np.where(np.abs(t) < 1e-3, t / 6 - 0.5, (exprel(-t) - 1) / np.where(t == 0, 1, t))
    pull = (0 if of_peaks else np.exp(-gumbel)) - 1 - shape
    return np.stack(
        [-pull * np.exp(-t), -pull * gumbel * exprel(-t) - 1, pull * gumbel**2 * bend - gumbel],
        axis=-1,
    )


@functools.cache
def _nodes(of_peaks: bool) -> tuple[Floats, Floats]:
    """Return values and their chances: of a maximum, or of a peak's excess, on the Gumbel scale."""
    if of_peaks:
        return roots_laguerre(60)
    values = np.arange(-3.4, 50, 0.4)
    chances = np.exp(-values - np.exp(-values))
    return values, chances / chances.sum()


def _basis(values: Floats, of_peaks: bool) -> Floats:
    """Return three orthonormal functions of a value, which span its scores at a shape of zero."""
    nodes, chances = _nodes(of_peaks)
    own = _scores(nodes, np.zeros(1), of_peaks)
    root = np.linalg.cholesky(own.T @ (chances[:, None] * own))
    return np.asarray(_scores(values, np.zeros(1), of_peaks) @ np.linalg.inv(root).T)


def information_roots(scale: Floats, shape: Floats, threshold: Floats | None) -> Floats:
    """Return for each site L, where L L' is a year's information, and L times `_basis` its score.

    For peaks, `threshold` is on the Gumbel scale.
    """
    of_peaks, roots = threshold is not None, []
    nodes, chances = _nodes(of_peaks)
    start = np.zeros(len(scale)) if threshold is None else threshold
    basis = chances[:, None] * _basis(nodes, of_peaks)
    for first in range(0, len(scale), _SITES_AT_ONCE):
        own = slice(first, first + _SITES_AT_ONCE)
        scores = _scores(
            start[own, None] + nodes, shape[own, None].clip(_LEAST_SHAPE, _MOST_SHAPE), of_peaks
        )
        across = scores.swapaxes(1, 2)
        root = np.linalg.cholesky((across * chances) @ scores)
        # The turn that brings the whitened scores closest to the basis.
        left, _, right = np.linalg.svd(np.linalg.solve(root, across @ basis))
        roots.append(root @ left @ right)
    found = np.concatenate(roots) * np.exp(-start / 2)[:, None, None]
    found[:, 0] /= scale[:, None]
    return np.asarray(found)


@functools.cache
def _correlations(of_peaks: bool) -> Floats:
    """Return the covariance of two sites' `_basis`, for each of `_SPREADS`."""
    edges = np.arange(0 if of_peaks else -3.5, 25, _STEP)
    basis, table = _basis(edges[1:] - _STEP / 2, of_peaks), [np.eye(3)]
    for spread in _SPREADS[1:]:
        # The exponent of the Huesler-Reiss law, whose differences give each cell's share.
        near = np.exp(-edges[:, None]) * ndtr(spread / 2 + (edges - edges[:, None]) / spread)
        below = -(near + near.T) if of_peaks else np.exp(-(near + near.T))
        table.append(basis.T @ np.diff(np.diff(below, axis=0), axis=1) @ basis)
    return np.array(table)


@dataclass(frozen=True)
class Dependence:
    """The semivariogram ``nugget + (h / range) ** smooth`` of two stations' yearly maxima."""

    nugget: float
    range: float
    smooth: float

    def spreads(self, distances: Floats) -> Floats:
        return np.sqrt(2 * (self.nugget + (distances / self.range) ** self.smooth))


def paired_stations(count: int) -> Ints:
    """Return the stations whose pairs show the dependence."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_PAIRED])


def fitted_dependence(maxima: Floats, distances: Floats) -> Dependence:
    """Return the least-squares fit to the extremal coefficients of years by stations."""
    pairs = np.triu_indices(len(distances), 1)
    present = (~np.isnan(maxima)).astype(float)
    shared_years, coefficients = (present.T @ present)[pairs], extremal_coefficient(maxima)[pairs]
    known = np.flatnonzero(shared_years > 2)
    if not known.size:
        return Dependence(np.inf, 1.0, 1.0)
    # Twice the madogram is a mean, and so can be averaged. Ranks of n years make it 1 - 1 / n of
    # itself.
    madograms = (coefficients - 1) / (coefficients + 1)
    madograms[known] *= shared_years[known] / (shared_years[known] - 1)
    classes = np.array_split(known[np.argsort(distances[pairs][known])], min(_CLASSES, known.size))
    h = np.array([distances[pairs][own].mean() for own in classes])
    seen = np.array([np.average(madograms[own], weights=shared_years[own]) for own in classes])
    usual = h.mean() or 1.0
    nugget, smooth = np.reshape(
        np.meshgrid([0, 0.15, 0.4, 1, 2.5, 6, 60], [0.25, 0.5, 0.75, 1, 1.4, 1.8]), (2, -1, 1)
    )
    powers, level = (h / usual) ** smooth, np.full(nugget.shape, 0.25)
    # For each nugget and smoothness, the level at the usual distance is found in ever finer steps.
    for reach in (5.5, 1.4, 0.35, 0.09):
        levels = level * np.exp(np.linspace(-reach, reach, 9))
        theta = 2 * ndtr(np.sqrt((nugget[..., None] + levels[..., None] * powers[:, None]) / 2))
        misses = np.square((theta - 1) / (theta + 1) - seen).sum(axis=-1)
        level = np.take_along_axis(levels, misses.argmin(axis=1, keepdims=True), 1)
    best = misses.min(axis=1).argmin()
    return Dependence(
        nugget[best, 0], usual * level[best, 0] ** (-1 / smooth[best, 0]), smooth[best, 0]
    )


class ScoreNoise:
    """The covariance of different stations' scores.

    `roots` are those of `information_roots`, `exposures` are by year and station, and `design` is
    by year and coefficient. A coefficient belongs to the parameter that `kinds` gives.
    """

    def __init__(
        self,
        roots: Floats,
        exposures: Floats,
        design: Floats,
        kinds: Ints,
        spreads: Floats,
        of_peaks: bool,
    ) -> None:
        self.roots, self.root_exposures, self.design, self.kinds = (
            roots,
            np.sqrt(exposures),
            design,
            kinds,
        )
        table = _correlations(of_peaks)
        self.correlations = {
            (i, j): np.interp(spreads, _SPREADS, table[:, i, j], right=0)
            for i in range(3)
            for j in range(i + 1)
        }
        for matrix in self.correlations.values():
            np.fill_diagonal(matrix, 0)

    def block(self, a: int, b: int) -> Floats:
        """Return it for coefficient a's score at one station and b's at another; 0 at the same."""
        one, other = self.roots[:, self.kinds[a]], self.roots[:, self.kinds[b]]
        total = sum(
            self.correlations[max(i, j), min(i, j)] * np.outer(one[:, i], other[:, j])
            for i in range(3)
            for j in range(3)
        )
        years = self.root_exposures.T * (self.design[:, a] * self.design[:, b])
        return np.asarray(total * (years @ self.root_exposures))

    def times(self, maps: Floats) -> Floats:
        """Return the products with linear maps of the scores by coefficient and station."""
        products, size = np.zeros_like(maps), len(self.kinds)
        for a in range(size):
            for b in range(a + 1):
                block = self.block(a, b)
                products[:, b] += maps[:, a] @ block
                if a != b:
                    products[:, a] += maps[:, b] @ block.T
        return products

    def of_readings(self, weights: Floats) -> Floats:
        """Return it for one weighted sum of the scores at each station."""
        used = np.flatnonzero(weights.any(axis=0)).tolist()
        blocks = (
            np.outer(weights[:, a], weights[:, b]) * self.block(a, b) for a in used for b in used
        )
        return np.asarray(sum(blocks))
