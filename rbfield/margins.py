"""Transformations of standard Gumbel margins into others, and back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._base.distributions import as_frozen
from rbfield._ext.margin_curves import to_values
from rbfield.body import KNOTS, Body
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
    floor : float or array_like, optional
        A least value, such as 0 for rain. An event is low at most sites, where this formula gives
        values that mean nothing, down to -inf.
    body : optional
        Margins of `fit_peaks` have the record's own curve there instead, below their threshold.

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
    floor: ArrayLike | None = None
    # The curves, and each site's row among them, labelled as `loc` is.
    body: tuple[Body, Any] | None = field(default=None, repr=False)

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

    def body_at(self, sites: Sites) -> Body | None:
        """Return the curve below the threshold at each site, if these margins have any."""
        if self.body is None:
            return None
        rows = sites.per_site("the margins", self.body[1], gaps=True)
        return self.body[0].take(np.nan_to_num(rows).astype(np.intp))


class Distribution(Protocol):
    """A SciPy distribution with its parameters given, frozen or of the newer kind."""

    def cdf(self, x: Any, /) -> Any: ...


Margins = str | GEV | Distribution


def _never_zero(shape: Floats) -> Floats:
    """At this size expm1(shape * M) / shape is M to the last bit, and by its sign at -inf too."""
    return np.where(np.abs(shape) < 2.0**-200, -(2.0**-200), shape)


@dataclass(frozen=True, eq=False)
class _ToGEV:
    loc: Floats
    scale: Floats
    shape: Floats  # never zero

    def __call__(self, values: Floats) -> None:
        values *= self.shape
        np.expm1(values, out=values)
        values /= self.shape
        values *= self.scale
        values += self.loc


@dataclass(frozen=True, eq=False)
class _ToCurve:
    """The arguments of `to_values`."""

    by_site: Floats
    curves: Any

    def __call__(self, values: Floats) -> None:
        to_values(values, self.by_site, self.curves)


@dataclass(frozen=True, eq=False)
class _Floored:
    transform: Transform
    floor: Floats

    def __call__(self, values: Floats) -> None:
        self.transform(values)
        np.maximum(values, self.floor, out=values)


def _to_gev(gev: GEV, sites: Sites) -> Transform:
    loc, scale, shape = gev.at(sites)
    shape = _never_zero(shape)
    transform: Transform
    if (body := gev.body_at(sites)) is None:
        transform = _ToGEV(*(sites.spread(values, 1.0) for values in (loc, scale, shape)))
    else:
        tail_end = loc + scale * np.expm1(shape * body.start) / shape
        least, knots_a_unit = np.minimum(body.least, tail_end), (KNOTS - 1) / body.depth
        # A site with no margins has no body either.
        columns = (
            loc,
            scale / shape,
            shape,
            body.start + 0 * loc,
            knots_a_unit,
            least,
            tail_end - least,
        )
        rows = sites.spread(np.arange(len(loc)), 0)
        transform = _ToCurve(
            np.column_stack(columns)[rows], np.asarray(body.shares, np.float32)[rows]
        )
    if gev.floor is None:
        return transform
    return _Floored(transform, sites.spread(sites.per_site("floor", gev.floor, gaps=True), 0.0))


def warn_of_no_floor(transform: Transform | None, values: Floats) -> None:
    """Warn if GEV margins have taken an event's zero to -inf."""
    if isinstance(transform, _ToGEV) and (transform.shape < 0).any() and np.isneginf(values).any():
        notes.warn(
            "some values are -inf: an event is zero there, and these margins have no lower end. "
            "Give them one with GEV(..., floor=) or predict(floor=) (--floor), or fit peaks",
            notes.FitWarning,
        )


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
        return _to_gev(margins, sites)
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


def gumbel_of(values: Floats, loc: Any, scale: Any, shape: Any, body: Body | None) -> Floats:
    """Return values of GEV margins on the Gumbel scale: infinite beyond an end of the law."""
    shape = _never_zero(shape)
    with np.errstate(all="ignore"):
        gumbel = np.log1p(np.maximum(shape * (values - loc) / scale, -1)) / shape
    if body is None:
        return np.asarray(gumbel)
    tail_ends = loc + scale * np.expm1(shape * body.start) / shape
    below = body.to_gumbel(np.atleast_2d(values), tail_ends).reshape(values.shape)
    return np.where(values < tail_ends, below, gumbel)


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
            result, support = (
                gumbel_of(values, loc, scale, shape, margins.body_at(sites)),
                "the GEV",
            )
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
