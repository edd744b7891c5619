"""The risks of a Pareto process, checked."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.sites import Sites

NAMES = ("max", "mean", "sum", "min")
_SPIKES = 64  # sites at which a promised bound is tried before any sample


@dataclass(frozen=True, eq=False)
class BoundedRisk:
    """A user's function of one sample, with the promise that it is at most `bound` times max y."""

    function: Callable[[Floats], Any]
    bound: float
    sites: Sites

    def _raw(self, y: Floats) -> float:
        result = self.function(self.sites.spread(y.copy(), np.nan).reshape(self.sites.shape))
        value = checks.floats("the result of risk", result, finite=False)
        if value.size != 1:
            raise ValueError(f"risk must return one number for one sample, not shape {value.shape}")
        return float(value.item())

    def _within(self, value: float) -> float:
        if value > self.bound * (1 + 1e-9):
            raise ValueError(
                f"risk broke its bound: it gave {value:.6g} times max(y), and bound is "
                f"{self.bound:.6g}. The samples would be biased: raise bound"
            )
        return value

    def __call__(self, y: Floats) -> float:
        """At one value a site, of which the largest is 1."""
        value = self._raw(y)
        if not value >= 0:
            masked = " (y is NaN where the grid is masked)" * (self.sites.mask is not None)
            raise ValueError(f"risk must return a number that is not negative, got {value}{masked}")
        return self._within(value)

    def check(self, events: Floats) -> None:
        """Try the bound where it is likeliest to break, and the homogeneity on `events`."""
        count = len(self.sites.points)
        with np.errstate(all="ignore"):
            # A risk that rises with y is largest on a flat field.
            self._within(self._raw(np.ones(count)))
            for site in np.unique(np.linspace(0, count - 1, _SPIKES).astype(int)):
                self._within(self._raw(np.where(np.arange(count) == site, 1, 1e-6)))
        for y, factor in zip(events, np.resize([3.0, 0.2, 1e4], len(events)), strict=True):
            once, scaled = self(y), self._raw(factor * y) / factor
            if not abs(scaled - once) <= 1e-6 * once + 1e-12 * self.bound:
                raise ValueError(
                    f"risk must be homogeneous, but risk({factor:g} * y) is {factor * scaled:.6g} "
                    f"where risk(y) is {once:.6g}"
                )


def checked_risk(risk: Any, bound: float | None, sites: Sites) -> str | int | BoundedRisk:
    """A name, a row of the sites' points, or a bounded function."""
    if callable(risk):
        if bound is None:
            raise ValueError(
                "a callable risk needs bound=K, the promise that risk(y) <= K * max(y)"
            )
        return BoundedRisk(risk, checks.positive("bound", bound), sites)
    if bound is not None:
        raise ValueError(f"bound goes with a callable risk, not with {risk!r}")
    if isinstance(risk, str):
        labels = [] if sites.labels is None else list(sites.labels)
        if risk not in NAMES and labels.count(risk) != 1:
            raise ValueError(
                f"risk must be one of {list(NAMES)}, a site's position or name, or a callable; "
                f"got {risk!r}"
            )
        return risk if risk in NAMES else labels.index(risk)
    position = risk if isinstance(risk, tuple) else (risk,)
    if not all(isinstance(at, numbers.Integral) and not isinstance(at, bool) for at in position):
        raise TypeError(f"risk must be a name, a site's position or a callable, not {risk!r}")
    rows = sites.spread(np.arange(len(sites.points)), -1)
    shape = sites.shape if isinstance(risk, tuple) else rows.shape
    if len(position) != len(shape) or not all(
        -n <= at < n for at, n in zip(position, shape, strict=True)
    ):
        raise ValueError(f"risk={risk!r} is no position among sites of shape {sites.shape}")
    if (row := int(rows.reshape(shape)[position])) < 0:
        raise ValueError(f"risk={risk!r} is a cell that the grid masks")
    return row
