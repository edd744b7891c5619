"""Transformations of standard Gumbel margins into others, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._base.distributions import as_frozen
from rbfield.sites import Sites, alignment

# Changes flattened samples in place.
Transform = Callable[[Floats], Any]


@dataclass(frozen=True, eq=False)
class GEV:
    """Generalised extreme-value margins: ``loc + scale * (exp(shape * M) - 1) / shape``.

    `shape` is xi, positive for a heavy tail: the opposite of SciPy's ``c``. At zero the formula
    is its limit, ``loc + scale * M``. Each parameter is a number or one value a site. A Series
    or DataArray is aligned with the sites by its labels. A site at which all three are NaN, such
    as a sea cell, is NaN in every result.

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
            values = alignment.filled(f"GEV {name}", getattr(self, name))
            checks.floats(f"GEV {name}", values, finite=values.ndim == 0)
            if name == "scale" and (values <= 0).any():
                raise ValueError("GEV scale must be positive")

    def at(self, sites: Sites, gaps: bool = False) -> tuple[Floats, Floats, Floats]:
        """The three parameters, each with one value a site.

        A site may lack all three, as one that a fit left out does; with `gaps`, any of them.
        """
        names = ("loc", "scale", "shape")
        loc, scale, shape = (sites.per_site(f"GEV {n}", getattr(self, n), True) for n in names)
        unknown = np.isnan([loc, scale, shape])
        if not gaps and (unknown.all() or (unknown.any(axis=0) != unknown.all(axis=0)).any()):
            for name in names:
                sites.per_site(f"GEV {name}", getattr(self, name))  # names the first gap
        return loc, scale, shape


class Distribution(Protocol):
    """A SciPy distribution with its parameters given, frozen or of the newer kind."""

    def cdf(self, x: Any, /) -> Any: ...


Margins = str | GEV | Distribution


@dataclass(frozen=True, eq=False)
class _ToGEV:
    loc: Floats
    scale: Floats
    shape: Floats

    def __call__(self, values: Floats) -> None:
        # At this size expm1(shape * M) / shape is M to the last bit, and by its sign at -inf too.
        shape = np.where(np.abs(self.shape) < 2.0**-200, -(2.0**-200), self.shape)
        values *= shape
        np.expm1(values, out=values)
        values /= shape
        values *= self.scale
        values += self.loc


@dataclass(frozen=True, eq=False)
class _ToLaw:
    law: Any
    shape: tuple[int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.law, self.shape, _quartiles(self.law))

    def __call__(self, values: Floats) -> None:
        # Each half comes from its own tail, where the probability has its digits.
        rate = np.exp(-values).reshape(-1, *self.shape)
        lower, upper = self.law.ppf(np.exp(-rate)), self.law.isf(-np.expm1(-rate))
        values[:] = np.where(rate > 1, lower, upper).reshape(values.shape)


def _quartiles(law: Any) -> Floats:
    return np.array([law.ppf(p) for p in (0.25, 0.5, 0.75)])


def _unpickled(law: Any, shape: tuple[int, ...], quartiles: Floats) -> _ToLaw:
    if not np.allclose(_quartiles(law), quartiles, 1e-8, 0, equal_nan=True):
        raise ValueError("margins came out of pickling as another law: use a frozen distribution")
    return _ToLaw(law, shape)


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


def checked_margins(margins: Margins) -> Any:
    """A name, a GEV, or a distribution with the methods of a frozen one."""
    if isinstance(margins, str) and margins not in NAMED:
        raise ValueError(f"margins must be one of {list(NAMED)} or a GEV, got {margins!r}")
    if isinstance(margins, str | GEV):
        return margins
    if isinstance(getattr(margins, "gev", None), GEV):
        raise TypeError(
            "margins is a fit, not its GEV: pass its .gev for the fitted stations, or its "
            ".predict(sites) for others and for a chosen year"
        )
    law = as_frozen(margins)
    if not hasattr(law, "isf") or isinstance(law, type) or getattr(law, "numargs", False):
        raise TypeError(
            f"margins must be a name, a GEV or a frozen distribution, not {type(margins).__name__}"
        )
    if getattr(getattr(law, "dist", None), "name", "") != "genextreme":
        return law
    given = dict(zip(("c", "loc", "scale"), law.args, strict=False)) | law.kwds
    c = given["c"] if alignment.is_labelled(given["c"]) else np.asanyarray(given["c"])
    return GEV(given.get("loc", 0.0), given.get("scale", 1.0), -c)


def transform_for(margins: Margins, sites: Sites) -> Transform | None:
    """The transformation that `margins` names, or None if M itself is wanted."""
    margins = checked_margins(margins)
    if isinstance(margins, str):
        return NAMED[margins]
    if isinstance(margins, GEV):
        return _ToGEV(*(sites.spread(values, 1.0) for values in margins.at(sites)))
    law: Any = margins
    if any(
        map(alignment.is_labelled, (*getattr(law, "args", ()), *getattr(law, "kwds", {}).values()))
    ):
        raise ValueError("only GEV margins are aligned by label: give this law plain arrays")
    medians = law.ppf(0.5)
    if np.shape(medians) not in ((), sites.shape):
        raise ValueError(f"margins must be one law, or one a site, of shape {sites.shape}")
    sites.per_site("the median of margins", medians)
    return _ToLaw(law, sites.shape)


_FROM_NAMED: dict[str, Callable[[Floats], Floats]] = {
    "gumbel": np.positive,
    "frechet": np.log,
    "weibull": lambda values: -np.log(-values),
    "uniform": lambda values: -np.log(-np.log(values)),
}


def to_gumbel(name: str, values: Floats, margins: Margins, sites: Sites) -> Floats:
    """Values on the scale `margins`, whose last axis is the sites, on the standard Gumbel scale.

    NaN stays NaN. A value outside the margins' support is refused.
    """
    margins, present = checked_margins(margins), ~np.isnan(values)
    with np.errstate(all="ignore"):
        if isinstance(margins, str):
            result, support = _FROM_NAMED[margins](values), f"{margins} margins"
        elif isinstance(margins, GEV):
            loc, scale, shape = margins.at(sites, gaps=True)
            _refuse("the GEV has no parameters", present & np.isnan(loc + scale + shape), sites)
            shape = np.where(np.abs(shape) < 2.0**-200, 2.0**-200, shape)
            result, support = np.log1p(shape * (values - loc) / scale) / shape, "the GEV"
        else:
            transform_for(margins, sites)  # checks the law
            shaped = np.full((values.size // len(sites.points), np.prod(sites.shape)), np.nan)
            inside = slice(None) if sites.mask is None else sites.mask
            shaped[:, inside] = values
            below, above = (
                tail(shaped.reshape(-1, *sites.shape)).reshape(shaped.shape)[:, inside]
                for tail in (margins.cdf, margins.sf)
            )
            rate = np.where(below < 0.5, -np.log(below), -np.log1p(-above))
            result, support = -np.log(rate).reshape(values.shape), "the margins"
    _refuse(f"{name} is outside the support of {support}", present & ~np.isfinite(result), sites)
    return np.asarray(result)


def _refuse(cause: str, wrong: Any, sites: Sites) -> None:
    if wrong.any():
        rows = np.flatnonzero(np.atleast_2d(wrong).any(axis=0))
        raise ValueError(f"{cause} at {notes.some(sites.titles(rows), '{}')}")
