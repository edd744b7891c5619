"""Transformations of standard Gumbel margins into others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.sites import Sites

# Changes flattened samples in place.
Transform = Callable[[Floats], Any]


@dataclass(frozen=True, eq=False)
class GEV:
    """Generalised extreme-value margins: ``loc + scale * (exp(shape * M) - 1) / shape``.

    `shape` is xi, positive for a heavy tail: the opposite of SciPy's ``c``. At zero the formula
    is its limit, ``loc + scale * M``. Each parameter is a number or one value a site.

    Parameters
    ----------
    loc, scale, shape : float or array_like
        Location, a positive scale, and xi.

    Examples
    --------
    >>> v = rb.PowerVariogram(1, 1)
    >>> z = rb.brown_resnick([0, 1], v, size=100, rng=1, margins=rb.GEV([20, 30], 2, -0.5))
    >>> bool((z < [24, 34]).all())
    True
    """

    loc: ArrayLike = 0.0
    scale: ArrayLike = 1.0
    shape: ArrayLike = 0.0

    def __post_init__(self) -> None:
        # An array may hold NaN where a grid is masked, so it is checked against the sites.
        for name in ("loc", "scale", "shape"):
            value = getattr(self, name)
            checks.floats(f"GEV {name}", value, finite=np.ndim(value) == 0)
        if (np.asarray(self.scale) <= 0).any():
            raise ValueError("GEV scale must be positive")


Margins = str | GEV


@dataclass(frozen=True, eq=False)
class _ToGEV:
    loc: Floats
    scale: Floats
    shape: Floats

    def __call__(self, values: Floats) -> None:
        # At this size expm1(shape * M) / shape is M to the last bit.
        shape = np.where(np.abs(self.shape) < 2.0**-200, 2.0**-200, self.shape)
        values *= shape
        np.expm1(values, out=values)
        values /= shape
        values *= self.scale
        values += self.loc


def _frechet(values: Floats) -> Floats:
    return np.exp(values, out=values)


def _weibull(values: Floats) -> Floats:
    return np.negative(_frechet(np.negative(values, out=values)), out=values)


def _uniform(values: Floats) -> Floats:
    return _frechet(_weibull(values))


NAMED: dict[str, Transform | None] = {
    "gumbel": None,
    "frechet": _frechet,
    "weibull": _weibull,
    "uniform": _uniform,
}


def transform_for(margins: str | GEV, sites: Sites) -> Transform | None:
    """The transformation that `margins` names, or None if M itself is wanted."""
    if isinstance(margins, GEV):
        values = (
            sites.spread(sites.per_site(f"GEV {name}", getattr(margins, name)), 1.0)
            for name in ("loc", "scale", "shape")
        )
        return _ToGEV(*values)
    if not isinstance(margins, str):
        raise TypeError(f"margins must be a name or a GEV, not {type(margins).__name__}")
    if margins not in NAMED:
        raise ValueError(f"margins must be one of {list(NAMED)} or a GEV, got {margins!r}")
    return NAMED[margins]
