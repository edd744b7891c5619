"""The spectral likelihood of Brown-Resnick events (Engelke and others, 2015).

Seen from its first site, an event's log increments are Gaussian, with the mean minus gamma.
"""

import math

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.fitting.dependence.contracts import Objective
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.optimiser import Point
from rbfield.pairs import Pairs


class Spectral(Objective):
    """Of the rows whose mean over the sites observed, on the Pareto scale, passes a quantile."""

    name, step = "spectral", 1e-5

    def __init__(
        self, gumbel: Floats, pairs: Pairs, space: SearchSpace, threshold: float, blocks: Ints
    ) -> None:
        space.model._log_increments(pairs)  # which a model that has none refuses
        self.pairs, self.space, self.size, self.years = (
            pairs,
            space,
            gumbel.shape[1],
            blocks[-1] + 1,
        )
        logs, present = -np.log(-np.expm1(-np.exp(-gumbel))), ~np.isnan(gumbel)
        rows = np.flatnonzero(present.sum(axis=1) > 1)
        means = np.nanmean(np.exp(logs[rows]), axis=1)
        if len(rows := rows[means > np.quantile(means, threshold)]) < 3:
            raise ValueError(f"only {len(rows)} row(s) pass the threshold: lower it")
        # Rows with the same gaps share a covariance.
        patterns, kinds = np.unique(present[rows], axis=0, return_inverse=True)
        own = (rows[kinds.ravel() == kind] for kind in range(len(patterns)))
        self.groups = [
            (np.flatnonzero(seen), logs[np.ix_(at, seen)], blocks[at])
            for seen, at in zip(patterns, own, strict=True)
        ]

    def to_frechet(self) -> float:
        return -float(sum(logs.sum() + logs[:, 0].sum() for _, logs, _ in self.groups))

    def __call__(self, x: Floats) -> Point:
        gamma = self.space.build(x)._log_increments(self.pairs)
        slopes = [
            (above._log_increments(self.pairs) - below._log_increments(self.pairs)) / width
            for above, below, width in self.space.nudges(x, self.step)
        ]
        matrices = np.zeros((1 + len(x), self.size, self.size))
        matrices[:, self.pairs.first, self.pairs.second] = [gamma, *slopes]
        matrices += matrices.swapaxes(1, 2)
        total, scores, squares = 0.0, np.zeros((self.years, len(x))), np.zeros((len(x), len(x)))
        for sites, logs, blocks in self.groups:
            own = matrices[:, sites[:, None], sites]
            covariances = (own[:, :1] + own[:, :, :1] - own)[:, 1:, 1:]
            try:
                lower = np.linalg.cholesky(covariances[0])
            except np.linalg.LinAlgError:
                return Point(-np.inf, scores, np.eye(len(x)))
            precision, gaps = np.linalg.inv(covariances[0]), (logs - logs[:, :1] + own[0, 0])[:, 1:]
            pulls = gaps @ precision
            total -= (pulls * gaps).sum() / 2 + len(logs) * np.log(
                lower.diagonal() * math.sqrt(2 * math.pi)
            ).sum()
            each = ((pulls @ covariances[1:]) * pulls).sum(axis=2).T - (
                precision * covariances[1:]
            ).sum(axis=(1, 2))
            each = each / 2 - pulls @ own[1:, 0, 1:].T
            np.add.at(scores, blocks, each)
            squares += each.T @ each
        return Point(float(total), scores, squares)
