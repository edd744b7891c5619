"""The pairs of stations, and their likelihood as a function of the parameters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.pair_likelihood import PairLikelihood
from rbfield.fitting.optimiser import Point
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.student_table import student_table
from rbfield.variograms import Variogram
from rbfield.variograms.adapters import is_stationary
from rbfield.variograms.sphere import kilometres

# Outside these a pair is as good as one site, or as two independent ones.
_LEAST_GAMMA, _MOST_GAMMA = 1e-16, 1e8
_STEP = 1e-5  # of the differences that give the variogram's derivatives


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


def pairs_of(points: Floats, lonlat: bool, chord: bool, most: float) -> Pairs:
    """Those within the distance `most`. Only they are ever held."""
    found = []
    for i in range(len(points) - 1):
        if lonlat:
            lags = kilometres(points[i + 1 :], points[i : i + 1], chord)
        else:
            lags = points[i + 1 :] - points[i]
        distances = np.linalg.norm(lags, axis=1)
        near = np.flatnonzero(distances <= most)
        ends = np.full(len(near), i, np.intc), (i + 1 + near).astype(np.intc)
        found.append((*ends, distances[near], lags[near]))
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))


class Likelihood:
    """`gumbel` holds the years by the stations."""

    def __init__(self, gumbel: Floats, pairs: Pairs, parameters: Parameters) -> None:
        self.compiled = PairLikelihood(np.ascontiguousarray(gumbel.T))
        self.pairs, self.parameters, self.years = pairs, parameters, len(gumbel)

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
        return Point(*self.compiled(self.pairs.first, self.pairs.second, gamma, *jacobians))
