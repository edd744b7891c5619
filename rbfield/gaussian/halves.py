"""A variogram as two halves: wide Gaussian models, and a rest that is constant beyond a reach.

The halves are independent fields. The long one is analytic, and the short one has a covariance of
compact support. Every split route checks both.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._ext.profile_table import tabulate
from rbfield.gaussian.request import require
from rbfield.variograms import Variogram
from rbfield.variograms.mixtures import Mixture

# exp(-DECAY) is rounding: a Gaussian model of rate t has the reach sqrt(DECAY / t).
DECAY = 31.0
Profile = Callable[[Floats], Floats]


class Halves:
    """Of ``factor`` times the sum of terms that measure one distance, up to `far`."""

    def __init__(self, terms: Sequence[Variogram], factor: float, reach: float, far: float) -> None:
        self.terms, self.factor, self.reach, self.far = terms, factor, reach, max(far, 2 * reach)
        own = [term._wide_part(reach, self.far, DECAY / reach**2) for term in terms]
        self.long = Mixture.of(own, factor)
        left = self._left(np.linspace(reach, max(far, reach), 5001))
        self.variance, self.error = float(left[0]), float(np.abs(left - left[0]).max())

    def _left(self, h: Floats) -> Floats:
        return np.asarray(self.factor * sum(term(h) for term in self.terms) - self.long(h))

    def check(self, largest: float) -> None:
        require(self.error, largest, "the variogram is no mixture of Gaussian ones")

    def short(self, h: Floats) -> Floats:
        """The covariance of the short half."""
        values, near = np.zeros_like(h), h < self.reach
        values[near] = self.variance - self._left(h[near])
        return values

    def quick_short(self, least: float, largest: float) -> Profile:
        """The same, for distances that are zero or at least `least`."""
        table = quick(lambda h: self.variance - self._left(h), least, self.reach, largest)
        return lambda h: table(h) * (h < self.reach)


def quick(profile: Any, least: float, most: float, largest: float) -> Profile:
    """A table of the profile, if one is right to rounding."""
    table = tabulate(profile, min(least, most) / 2, most)
    return table if table.error <= 1e-14 * largest else profile
