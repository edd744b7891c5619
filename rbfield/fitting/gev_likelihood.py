"""The likelihood of GEV margins that are linear in a design, smooth through a shape of zero."""

import numpy as np

from rbfield._base.checks import Floats
from rbfield.fitting.optimiser import Optimum, Point, maximise, symmetric

# Below -1 the likelihood has no maximum.
LEAST_SHAPE, MOST_SHAPE = -0.99, 5.0
_SERIES = 1e-3


def _terms(values: Floats, loc: Floats, log_scale: Floats, shape: Floats) -> tuple[float, Floats]:
    """The log-likelihood, and each value's score in the three parameters."""
    present, scale = ~np.isnan(values), np.exp(log_scale)
    y = np.where(present, values - loc, 0) / scale
    u = shape * y
    if u.min() <= -1 or shape.min() < LEAST_SHAPE:
        return -np.inf, np.zeros((3, *y.shape))
    small = np.abs(u) < _SERIES
    safe = np.where(small, 1, u)
    # log1p(u) / u, and its derivative.
    ratio = np.where(
        small, 1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5))), np.log1p(safe) / safe
    )
    slope = np.where(
        small, -1 / 2 + u * (2 / 3 - u * (3 / 4 - u * 4 / 5)), (1 / (1 + u) - ratio) / safe
    )
    gumbel = y * ratio
    if gumbel.min() < -50:
        return -np.inf, np.zeros((3, *y.shape))
    rate = np.exp(-gumbel)
    pull = rate - 1 - shape
    scores = [-pull / (1 + u) / scale, -1 - pull * y / (1 + u), pull * y * y * slope - gumbel]
    return float((present * (-log_scale - (1 + shape) * gumbel - rate)).sum()), present * np.array(
        scores
    )


class GEVLikelihood:
    """Of years by sites. Each of three `designs` has a row a site, and ones in its first column.

    The values are standardised: `centre` and `unit` take a location back.
    """

    def __init__(self, values: Floats, designs: list[Floats]) -> None:
        low, self.centre, high = np.nanquantile(values, [0.25, 0.37, 0.75])
        self.unit = (high - low) / 1.57 or np.nanstd(values)
        self.values, self.designs = (values - self.centre) / self.unit, designs
        self.starts = np.cumsum([0, *(design.shape[1] for design in designs)])

    def __call__(self, x: Floats) -> Point:
        parts = np.split(x, self.starts[1:3])
        loc, log_scale, shape = (
            design @ own for design, own in zip(self.designs, parts, strict=True)
        )
        value, scores = _terms(self.values, loc, log_scale.clip(-30, 30), shape)
        pairs = list(zip(scores, self.designs, strict=True))
        information = np.block(
            [[a.T * (s * t).sum(axis=0) @ b for t, b in pairs] for s, a in pairs]
        )
        return Point(value, np.hstack([score @ design for score, design in pairs]), information)

    def best(self) -> Optimum:
        """From a Gumbel law wide enough to hold every value."""
        x, high = np.zeros(self.starts[-1]), np.full(self.starts[-1], 1e3)
        middles = np.nanmedian(self.values, axis=0) - 0.37
        x[: self.starts[1]] = np.linalg.lstsq(self.designs[0], middles, rcond=None)[0]
        lowest = np.nanmin(self.values - self.designs[0] @ x[: self.starts[1]])
        x[self.starts[1]], low = np.log(max(1, -lowest / 2.5)), -high
        low[self.starts[1]], high[self.starts[1]] = -15, 15
        low[self.starts[2]], high[self.starts[2]] = LEAST_SHAPE, MOST_SHAPE
        return maximise(self, x, low, high, 1e-9 * len(middles))

    def informations(self, best: Optimum) -> Floats:
        """Minus each year's Hessian, by differences; zero if they leave the support."""
        sides = [(self(best.x + step), self(best.x - step)) for step in 1e-5 * np.eye(len(best.x))]
        slopes = np.stack([(below.scores - above.scores) / 2e-5 for above, below in sides], axis=1)
        return symmetric(slopes) * all(np.isfinite(point.value) for pair in sides for point in pair)
