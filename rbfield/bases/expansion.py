"""A basis by rows: row 0 is the trend, and row j + 1 is level j, with 2 ** j cells."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.distributions import as_frozen
from rbfield._ext.basis import SeriesBasis

# The number of a cell is held in a double.
MOST_ROWS = 1000
_SLOPES = 2**16  # at which a declared bound is tried


def cells_in(row: int) -> int:
    """The number of coefficients in a row."""
    return 1 << max(row - 1, 0)


def unit_points(name: str, value: Any) -> Floats:
    """Check that every entry is in [0, 1]."""
    points = checks.floats(name, value)
    if points.size and not 0 <= points.min() <= points.max() <= 1:
        outside = points.min() if points.min() < 0 else points.max()
        raise ValueError(f"{name} must be in [0, 1], where the series lives; got {outside}")
    return points


def _check_slopes(basis: SeriesBasis, lipschitz: float) -> None:
    """Refuse a basis that is seen to be steeper than it says."""
    points = np.arange(_SLOPES) / _SLOPES
    for method, most in ("wavelet", lipschitz), ("trend", max(lipschitz, 1)):
        steepest = np.abs(np.diff(basis._checked(method, points))).max() * _SLOPES
        if steepest > most * (1 + 1e-9):
            raise ValueError(
                f"{type(basis).__name__}.lipschitz is {lipschitz:g}, but its {method} has a slope "
                f"of {steepest:.6g}"
            )


class Expansion:
    """What a basis comes to. `law` is None for Gaussian coefficients, whose deviation is then 1."""

    def __init__(self, basis: SeriesBasis) -> None:
        self.basis, self.hats = basis, basis._is_hats()
        self.ratio = 2 ** -checks.up_to("alpha", basis.alpha, 1)
        self.scale, self.law = checks.positive("scale", basis.scale), as_frozen(basis.coefficients)
        self.variance = 1.0 if self.law is None else float(self.law.var())
        if not 0 <= self.variance < math.inf:
            raise ValueError("the coefficients have no finite variance, so M is infinite")
        if (
            getattr(getattr(self.law, "dist", self.law), "name", "") == "norm"
            and not self.law.mean()
        ):
            self.scale, self.law, self.variance = self.scale * self.variance**0.5, None, 1.0
        checks.scale(self.scale)
        for method in () if self.hats else ("trend", "wavelet"):
            basis._checked(method, np.arange(256) / 256)
        if not self.hats and basis.lipschitz is not None:
            _check_slopes(basis, checks.positive("lipschitz", basis.lipschitz))

    def weight(self, row: int) -> float:
        """What multiplies a row's coefficients."""
        return self.scale / 2 * self.ratio ** (row - 1) if row else self.scale

    def weights(self, rows: int) -> Floats:
        """The weights of the first `rows` rows."""
        return np.array([self.weight(row) for row in range(rows)])

    def squares_from(self, row: int) -> float:
        """The sum of the squared weights from ``row >= 1`` on."""
        return self.weight(row) ** 2 / (1 - self.ratio**2)

    def rows(self, t: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For row 0, 1, ...: each point's cell, its place in that cell, and the function there.

        Doubling and dropping the whole part is exact, so no point is ever rounded.
        """
        cell, inside = np.zeros_like(t), t < 1
        yield cell, t, t if self.hats else self.basis._checked("trend", t)
        u = t * inside
        while True:
            if self.hats:
                yield cell, u, 2 * np.minimum(u, 1 - u)
            else:
                yield cell, u, self.basis._checked("wavelet", u) * inside
            upper = u >= 0.5
            cell, u = np.minimum(2 * cell + upper, 2.0**MOST_ROWS), 2 * u - upper

    def tail(self, limit: Floats) -> tuple[Floats, Floats]:
        """``P(Z < -limit)`` and ``P(Z > limit)``, for a law that is not Gaussian."""
        with np.errstate(all="ignore"):
            below, above = self.law.cdf(np.nextafter(-limit, -np.inf)), self.law.sf(limit)
        return (
            checks.returned(None, "coefficients.cdf", below, limit.shape),
            checks.returned(None, "coefficients.sf", above, limit.shape),
        )
