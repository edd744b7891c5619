"""A check of a model's terms, against each other and against its exponent."""

import math
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.overrides import overridden
from rbfield.fitting.dependence.laws import exponent_of, given_slopes, log_slopes
from rbfield.models import Model, SpectralModel
from rbfield.pairs import Pairs
from rbfield.sites import as_sites

_MOST_SITES = 60
_RATIOS = (0.2, 0.6, 1.0, 1 / 0.6, 5.0)  # of the two sites' levels


def check_model(
    model: Model, sites: Any, size: int = 20_000, rng: Any = 0, level: float = 1e-6
) -> None:
    """Check that a model's terms through different sites are of one field, with its pair law.

    For each pair of sites and several pairs of levels, the rate of terms that pass both follows
    from the terms through either site, and from any `exponent`. All three must agree. A built-in
    model's samples are checked against its extremal coefficients. A right model fails with
    probability below `level`.

    Parameters
    ----------
    model : Model
        What to check.
    sites : array_like, Grid or table
        Of more than 60, so many are taken.
    size : int
        The number of terms through each site.
    rng : seed or numpy.random.Generator, optional
        Whatever `numpy.random.default_rng` takes.
    level : float, default 1e-6
        The most that the chance of a false alarm may be.

    Examples
    --------
    >>> class Independent(rb.SpectralModel):
    ...     def terms(self, sites, through, rng):
    ...         return np.eye(len(sites))[through]
    ...     def exponent(self, x, y, s, t):
    ...         return 1 / x + 1 / y
    >>> rb.testing.check_model(Independent(), [0, 1, 2])
    """
    checks.instance("model", model, Model)
    size, level = checks.integer("size", size, 100), checks.up_to("level", level, 1)
    checked, rng = model._sites(as_sites(sites, Budget()), Budget()), np.random.default_rng(rng)
    chosen = np.unique(np.linspace(0, len(checked.points) - 1, _MOST_SITES).astype(int))
    pairs = Pairs.among(checked.points[chosen], checked.lonlat, model.chord)
    if not len(pairs.first):
        raise ValueError("check_model needs two sites or more")
    # Bernstein's bound, for each of all the means of numbers from 0 to 1 that are taken.
    odds = math.log(8 * len(_RATIOS) * len(chosen) ** 2 / level)
    if not isinstance(model, SpectralModel):
        values = model.sampler(checked).sample(size, rng).reshape(size, -1)
        passed = (values if checked.mask is None else values[:, checked.mask])[:, chosen] > 1
        either = (passed[:, pairs.first] | passed[:, pairs.second]).mean(axis=0)
        wanted = -np.expm1(-model._coefficients(pairs, 1 / math.e) / math.e)
        return _require(
            either,
            wanted,
            _slack(wanted, odds, size),
            pairs,
            chosen,
            "the samples disagree with the pair law",
        )
    try:
        _check_terms(model, pairs, chosen, size, rng, odds)
    except ValueError as error:
        raise AssertionError(str(error)) from error


def _slack(mean: Floats, odds: float, size: int) -> Floats:
    """Return how far a mean of numbers from 0 to 1 may lie from the true one."""
    return np.asarray(np.sqrt(2 * odds * (mean * (1 - mean)).clip(0) / size) + 3 * odds / size)


def _require(
    found: Floats, wanted: Floats, slack: Floats, pairs: Pairs, chosen: Any, fault: str
) -> None:
    if not (misses := np.abs(found - wanted) / slack).max() <= 1:
        at = int(np.nan_to_num(misses, nan=np.inf).argmax())
        raise AssertionError(
            f"{fault}, at the sites {chosen[pairs.first[at]]} and {chosen[pairs.second[at]]}: "
            f"{found[at]:.4g} against {wanted[at]:.4g}"
        )


def _check_terms(
    model: SpectralModel, pairs: Pairs, chosen: Any, size: int, rng: Any, odds: float
) -> None:
    points, name = pairs.points, type(model).__name__
    # By ratio c, and the site i of a term Y: the mean of min(1, Y[j] / c) at each site j.
    shared = np.empty((len(_RATIOS), len(points), len(points)))
    for site in range(len(points)):
        terms = model._checked_terms(points, np.full(size, site), rng)
        shared[:, site] = [np.minimum(terms / ratio, 1).mean(axis=0) for ratio in _RATIOS]
    s, t, ones = points[pairs.first], points[pairs.second], np.ones(len(pairs.first))
    for k, ratio in enumerate(_RATIOS):
        # Each is the rate of terms that pass 1 at the first site, and the ratio at the second.
        one, other = shared[k, pairs.first, pairs.second], shared[-1 - k, pairs.second, pairs.first]
        slack = _slack(one, odds, size)
        both = slack + _slack(other, odds, size) / ratio
        _require(
            one,
            other / ratio,
            both,
            pairs,
            chosen,
            f"{name}.terms disagree between sites on how often both are passed",
        )
        if overridden(model, "exponent", SpectralModel):
            wanted = 1 + 1 / ratio - exponent_of(model, ones, ratio * ones, s, t)
            _require(
                one,
                wanted,
                slack,
                pairs,
                chosen,
                f"{name}.terms disagree with its exponent on how often both are passed",
            )
            _check_exponent(model, 1.3 * ones, 1.2 * ratio * ones, pairs, chosen)


def _check_exponent(model: SpectralModel, x: Floats, y: Floats, pairs: Pairs, chosen: Any) -> None:
    s, t, name = pairs.points[pairs.first], pairs.points[pairs.second], type(model).__name__
    whole, scaled = exponent_of(model, x, y, s, t), 7 * exponent_of(model, 7 * x, 7 * y, s, t)
    _require(
        scaled,
        whole,
        1e-6 * whole,
        pairs,
        chosen,
        f"{name}.exponent must fall as 1 over its two values together",
    )
    if (given := given_slopes(model, x, y, s, t)) is not None:
        for own, wanted in zip(given, log_slopes(model, x, y, s, t), strict=True):
            fault = f"{name}.exponent_derivatives disagree with its exponent"
            _require(own, wanted, 1e-2 * np.abs(wanted) + 1e-5, pairs, chosen, fault)
