"""The two kinds of pair law: compiled ones of a Gaussian field, and those of a given exponent."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.pair_likelihood import PairLikelihood
from rbfield.fitting.dependence.contracts import Nudge, PairLaws, Rows
from rbfield.fitting.optimiser import Point
from rbfield.pairs import Pairs

_VALUE_STEP = 1e-3  # in the logarithm of a value, for the exponent's derivatives
_NOISE = 1e-9  # of a density that comes from those, as a share of the exponent
_DENSITIES_AT_ONCE = 2**16


class CompiledLaws(PairLaws):
    """Laws that are set by a number gamma for each pair, and by one number that all share."""

    kernel: ClassVar[type[PairLikelihood]]

    @staticmethod
    def gamma_of(model: Any, pairs: Pairs) -> Floats:
        raise NotImplementedError

    @staticmethod
    def shared_of(model: Any) -> float:
        return 0.0

    def __init__(self, model: Any, nudges: Sequence[Nudge], pairs: Pairs) -> None:
        self.gamma, self.shared = self.gamma_of(model, pairs), self.shared_of(model)
        self.jacobian = np.zeros((len(self.gamma), len(nudges)))
        self.shared_jacobian = np.zeros(len(nudges))
        for i, (above, below, width) in enumerate(nudges):
            self.shared_jacobian[i] = (self.shared_of(above) - self.shared_of(below)) / width
            if above._variogram is not below._variogram:
                change = self.gamma_of(above, pairs) - self.gamma_of(below, pairs)
                self.jacobian[:, i] = change / width

    def part(self, chosen: Ints) -> Self:
        part = copy.copy(self)
        part.gamma, part.jacobian = self.gamma[chosen], self.jacobian[chosen]
        return part

    def evaluate(self, rows: Rows, first: Ints, second: Ints, quiet: Any) -> Point:
        if self.kernel not in rows.prepared:
            rows.prepared[self.kernel] = self.kernel(rows.gumbel, rows.level, rows.blocks)
        kernel = rows.prepared[self.kernel]
        kernel.use(self.shared)
        return Point(*kernel(first, second, self.gamma, self.jacobian, self.shared_jacobian, quiet))


class ExponentLaws(PairLaws):
    """Laws that follow from a model's `exponent`, and from any `exponent_derivatives`."""

    step = 1e-3  # a density by differences is too noisy for less
    seconds_per_density = 3e-5

    def __init__(self, model: Any, nudges: Sequence[Nudge], pairs: Pairs) -> None:
        self.model, self.nudges = model, nudges
        self.s, self.t = pairs.points[pairs.first], pairs.points[pairs.second]

    def part(self, chosen: Ints) -> Self:
        part = copy.copy(self)
        part.s, part.t = self.s[chosen], self.t[chosen]
        return part

    def evaluate(self, rows: Rows, first: Ints, second: Ints, quiet: Any) -> Point:
        count, block_count = len(self.nudges), rows.block_count
        blocks = np.arange(rows.gumbel.shape[1]) if rows.blocks is None else rows.blocks
        total, scores, squares = 0.0, np.zeros((block_count, count)), np.zeros((count, count))
        share_seen = max(float(np.mean(rows.gumbel > rows.level)), 0.05)
        at_once = max(int(_DENSITIES_AT_ONCE / (share_seen * len(blocks))), 1)
        for start in range(0, len(first), at_once):
            own = slice(start, start + at_once)
            x, y = rows.gumbel[first[own]], rows.gumbel[second[own]]
            pair, row = np.nonzero(np.maximum(x, y) > rows.level)
            values, slopes = self._with_slopes(x[pair, row], y[pair, row], start + pair, rows.level)
            by_pair = np.zeros((len(x), block_count, count))
            np.add.at(by_pair, (pair, blocks[row]), slopes)
            total += values.sum()
            if quiet is not None:
                levels = np.full(len(x), rows.level)
                values, slopes = self._with_slopes(
                    levels, levels, start + np.arange(len(x)), rows.level
                )
                by_pair += quiet[own, :, None] * slopes[:, None]
                total += quiet[own].sum(axis=1, dtype=float) @ values
            scores += by_pair.sum(axis=0)
            squares += np.einsum("pbi,pbj->ij", by_pair, by_pair)
        return Point(float(total), scores, squares)

    def _with_slopes(self, x: Floats, y: Floats, pair: Ints, level: float) -> tuple[Floats, Floats]:
        """Return the log densities, and their derivatives in each coordinate of the search."""
        given = x, y, self.s[pair], self.t[pair], level
        slopes = np.zeros((len(x), len(self.nudges)))
        if not len(x):
            return x, slopes
        for i, (above, below, width) in enumerate(self.nudges):
            slopes[:, i] = (log_densities(above, *given) - log_densities(below, *given)) / width
        return log_densities(self.model, *given), slopes


def exponent_of(model: Any, x: Floats, y: Floats, s: Floats, t: Floats) -> Floats:
    """Return the model's exponent, checked."""
    return checks.returned(model, "exponent", model.exponent(x, y, s, t), x.shape)


def log_slopes(model: Any, x: Floats, y: Floats, s: Floats, t: Floats) -> tuple[Floats, ...]:
    """Return the exponent's derivatives in log x, in log y, and in both, by differences."""
    up, down = np.exp(_VALUE_STEP), np.exp(-_VALUE_STEP)
    corners = ((up, up), (up, down), (down, up), (down, down))
    both, first, second, neither = (exponent_of(model, x * a, y * b, s, t) for a, b in corners)
    in_x, in_y = both + first - second - neither, both - first + second - neither
    mixed = (both - first) - (second - neither)
    return in_x / (4 * _VALUE_STEP), in_y / (4 * _VALUE_STEP), mixed / (4 * _VALUE_STEP**2)


def given_slopes(
    model: Any, x: Floats, y: Floats, s: Floats, t: Floats
) -> tuple[Floats, ...] | None:
    """Return the same from the model's own `exponent_derivatives`, if it has them."""
    if (given := model.exponent_derivatives(x, y, s, t)) is None:
        return None
    in_x, in_y, mixed = checks.returned(model, "exponent_derivatives", given, (3, len(x)))
    return x * in_x, y * in_y, x * y * mixed


def log_densities(model: Any, x: Floats, y: Floats, s: Floats, t: Floats, level: float) -> Floats:
    """Return those of pairs on the Gumbel scale, in which a value at `level` is censored."""
    arguments = np.exp(x), np.exp(y), s, t
    exponent = exponent_of(model, *arguments)
    slopes = given_slopes(model, *arguments)
    least: Any = 1e-300
    if slopes is None:
        slopes, least = log_slopes(model, *arguments), _NOISE * exponent
    in_x, in_y, mixed = slopes
    seen_x, seen_y = x > level, y > level
    factor = np.select([seen_x & seen_y, seen_x, seen_y], [in_x * in_y - mixed, -in_x, -in_y], 1.0)
    return np.asarray(np.log(np.maximum(factor, least)) - exponent)
