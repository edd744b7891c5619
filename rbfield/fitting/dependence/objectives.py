"""The pairwise likelihood (Padoan, Ribatet and Sisson, 2010), of whole values or censored ones."""

import copy

import numpy as np
import scipy

from rbfield._base.checks import Floats, Ints
from rbfield.fitting.dependence.contracts import Objective, PairLaws, Rows
from rbfield.fitting.dependence.rank_effect import rank_effect
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.optimiser import Point
from rbfield.pairs import Pairs, in_common

_SCOUTING_PAIRS = 300  # for each parameter but one


class Pairwise(Objective):
    """The sum of the log densities of the pairs in each row. `gumbel` holds rows by sites."""

    name = "pairwise"

    def __init__(self, gumbel: Floats, pairs: Pairs, space: SearchSpace) -> None:
        self.rows, self.pairs, self.space = Rows(np.ascontiguousarray(gumbel.T)), pairs, space
        self.quiet: Floats | None = None
        self.step = space.model._pair_laws.step

    def laws(self, x: Floats) -> PairLaws:
        """Return the pairs' laws at a point of the search."""
        model = self.space.of_a_row(x)
        return model._pair_laws(model, self.space.nudges(x, self.step), self.pairs)

    def __call__(self, x: Floats) -> Point:
        return self.laws(x).evaluate(self.rows, self.pairs.first, self.pairs.second, self.quiet)

    def to_frechet(self) -> float:
        """Return minus each value that is seen, once for each pair that it is in."""
        gumbel, first, second = self.rows.gumbel, self.pairs.first, self.pairs.second
        links = scipy.sparse.coo_array(
            (np.ones(len(first)), (first, second)), (len(gumbel),) * 2
        ).tocsr()
        partners = (links + links.T) @ (~np.isnan(gumbel)).astype(float)
        return -float(np.sum(gumbel * partners, where=self.rows.level < gumbel))

    def scout(self) -> Objective:
        order = np.argsort(self.pairs.distances, kind="stable")
        count = min(_SCOUTING_PAIRS * max(len(self.space) - 1, 1), len(order))
        chosen, scout = order[np.linspace(0, len(order) - 1, count).astype(int)], copy.copy(self)
        scout.pairs = self.pairs.part(chosen)
        scout.quiet = None if self.quiet is None else self.quiet[chosen]
        return scout

    def rank_effect(self, x: Floats) -> Floats:
        # On the Gumbel scale.
        steps = np.full(len(self.pairs.first), 10 * self.step)
        return rank_effect(self.rows.gumbel, self.rows, self.pairs, self.laws(x), steps)


class Censored(Pairwise):
    """The same, where of a value up to `level` only that is known. The rows fall into `blocks`."""

    name = "censored"

    def __init__(
        self, gumbel: Floats, pairs: Pairs, space: SearchSpace, level: float, blocks: Ints
    ) -> None:
        super().__init__(gumbel, pairs, space)
        self.uncensored = self.rows.gumbel
        self.rows = Rows(np.maximum(self.uncensored, level), level, blocks)
        runs = np.split(gumbel <= level, np.flatnonzero(np.diff(blocks)) + 1)
        self.quiet = np.column_stack([in_common(run, pairs) for run in runs]).astype(np.float32)

    def rank_effect(self, x: Floats) -> Floats:
        # A score jumps at the level, so a step must carry values across it, and yet be small beside
        # the usual gap between a station's value and its nearest partner's.
        apart = self.space.of_a_row(x)._coefficients(self.pairs, np.exp(-self.rows.level)) - 1
        steps = apart.clip(20 * self.step, 0.5) / 2
        return rank_effect(self.uncensored, self.rows, self.pairs, self.laws(x), steps)
