"""The pairs of stations, and their likelihood as a function of the parameters."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.pair_likelihood import PairLikelihood
from rbfield.fitting.optimiser import Point
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.student_table import student_table
from rbfield.variograms import Variogram
from rbfield.variograms.adapters import is_stationary
from rbfield.variograms.sphere import arcs

# Outside these a pair is as good as one site, or as two independent ones.
_LEAST_GAMMA, _MOST_GAMMA = 1e-16, 1e8
_STEP = 1e-5  # of the differences that give the variogram's derivatives
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


@dataclass(frozen=True, eq=False)
class Pairs:
    """`lags` are the vectors between planar sites; on the sphere, the distances."""

    first: Ints
    second: Ints
    distances: Floats
    lags: Floats

    def part(self, chosen: Any) -> "Pairs":
        return replace(self, **{name: column[chosen] for name, column in vars(self).items()})

    def gamma(self, variogram: Variogram, dof: float | None) -> Floats:
        """The semivariogram of each; with `dof`, one less the correlation."""
        if variogram.is_isotropic() and all(map(is_stationary, variogram.terms)):
            gamma = variogram(self.distances)
        else:
            gamma = variogram.between(self.lags, np.zeros((1, self.lags.shape[1])))[:, 0]
        if dof is None:
            return gamma.clip(_LEAST_GAMMA, _MOST_GAMMA)
        return (gamma / variogram.limit()).clip(_LEAST_GAMMA, 2 - 1e-12)


def pairs_between(points: Floats, first: Ints, second: Ints, lonlat: bool, chord: bool) -> Pairs:
    lags = points[second] - points[first]
    if lonlat and len(lags):
        turn = np.abs(lags[:, 0]) % 360
        lags = arcs(points[first, 1], points[second, 1], np.minimum(turn, 360 - turn), chord)[
            :, None
        ]
    return Pairs(first.astype(np.intc), second.astype(np.intc), np.linalg.norm(lags, axis=1), lags)


def in_common(flags: Any, pairs: Pairs) -> Ints:
    """For each pair, the number of rows in which both are flagged."""
    bits = np.ascontiguousarray(np.packbits(flags, axis=0).T)
    pieces = np.array_split(
        np.arange(len(pairs.first)), len(pairs.first) * bits.shape[1] // 2**22 + 1
    )
    return np.concatenate(
        [_ONES[bits[pairs.first[p]] & bits[pairs.second[p]]].sum(axis=1) for p in pieces]
    )


class Likelihood:
    """`gumbel` holds the rows by the stations. Values up to `level` are censored.

    `blocks` numbers the runs of rows that are independent of each other; by default each is one.
    """

    def __init__(
        self,
        gumbel: Floats,
        pairs: Pairs,
        parameters: Parameters,
        level: float = -np.inf,
        blocks: Any = None,
    ) -> None:
        self.gumbel, self.pairs, self.parameters = gumbel, pairs, parameters
        self.level, self.blocks, self.quiet = level, blocks, None
        self.years = len(gumbel) if blocks is None else blocks[-1] + 1
        self.compiled = PairLikelihood(
            np.ascontiguousarray(np.maximum(gumbel, level).T), level, blocks
        )
        if level > -np.inf:
            runs = np.split(gumbel <= level, np.flatnonzero(np.diff(blocks)) + 1)
            self.quiet = np.column_stack([in_common(run, pairs) for run in runs]).astype(np.float32)

    def among(self, chosen: Ints) -> "Likelihood":
        """Of some of the pairs."""
        part = copy.copy(self)
        part.pairs, part.quiet = (
            self.pairs.part(chosen),
            None if self.quiet is None else self.quiet[chosen],
        )
        return part

    def to_frechet(self) -> float:
        """What takes it to the unit Frechet scale: minus each value that is seen, in each pair."""
        first, second, count = self.pairs.first, self.pairs.second, self.gumbel.shape[1]
        links = coo_array((np.ones(len(first)), (first, second)), (count, count)).tocsr()
        partners = (links + links.T) @ (~np.isnan(self.gumbel)).T.astype(float)
        return -float(np.sum(self.gumbel.T * partners, where=self.level < self.gumbel.T))

    def inputs(self, x: Floats) -> tuple[Floats, float | None, Floats, Floats]:
        """Each pair's gamma, and dof; and the derivatives of those in the parameters."""
        pairs, parameters = self.pairs, self.parameters
        jacobian, dof_jacobian = np.zeros((len(pairs.first), len(x))), np.zeros(len(x))
        variogram, dof = parameters.build(x)
        for i, step in enumerate(_STEP * np.eye(len(x))):
            if parameters.free[i].argument == "dof":
                dof_jacobian[i] = dof
                continue
            ends = np.clip([x + step, x - step], parameters.low, parameters.high)
            above, below = (pairs.gamma(*parameters.build(end)) for end in ends)
            jacobian[:, i] = (above - below) / (ends[0, i] - ends[1, i])
        return pairs.gamma(variogram, dof), dof, jacobian, dof_jacobian

    def __call__(self, x: Floats) -> Point:
        try:
            gamma, dof, *jacobians = self.inputs(x)
        except ValueError:
            # In three dimensions not all correlations make a covariance.
            if not any(len(c.entry) and max(c.entry) > 1 for c in self.parameters.free):
                raise
            return Point(-np.inf, np.zeros((self.years, len(x))), np.eye(len(x)))
        if dof is not None:
            self.compiled.use_student(dof, *student_table(dof))
        ends = self.pairs.first, self.pairs.second
        return Point(*self.compiled(*ends, gamma, jacobians[0], jacobians[1], self.quiet))
