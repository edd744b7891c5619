"""A check that a scheme finds every term that matters."""

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from rbfield._base import checks, laws
from rbfield._base.checks import Floats
from rbfield.composer import Composer
from rbfield.fields import MatrixField
from rbfield.renewals import DeterministicRenewal, ExponentialRenewal, RenewalProcess
from rbfield.schemes import RecordScheme

# Late terms matter the more, the larger the variance.
_VARIANCES, _CORRELATION = np.array([0.3, 1.0, 2.0, 3.0]), 0.5
_TERMS = 20_000  # beyond which a deterministic arrival's term cannot matter at those variances


def check_scheme(
    scheme: RecordScheme, size: int = 20_000, rng: Any = 0, level: float = 1e-6
) -> None:
    """Check a scheme's samples against laws that are known exactly. One that stops early fails.

    With Poisson arrivals, each site and the maximum of all the sites has a Gumbel law. With even
    arrivals, if the scheme takes them, a site's law is a product over the terms. A right scheme
    fails with probability below `level`. The check sees an error of about 0.02 in a distribution
    function, and less with a larger `size`.

    Parameters
    ----------
    scheme : RecordScheme
        One for `Composer.algorithm_m`.
    size : int
        The number of samples, for each kind of arrivals.
    rng : seed or numpy.random.Generator, optional
        Whatever `numpy.random.default_rng` takes.
    level : float, default 1e-6
        The most that the chance of a false alarm may be.

    Examples
    --------
    >>> rb.testing.check_scheme(rb.ScreenedScan())
    """
    checks.instance("scheme", scheme, RecordScheme)
    size, rng = checks.integer("size", size, 100), np.random.default_rng(rng)
    limit = laws.chance_distance(size, checks.up_to("level", level, 1) / (2 * len(_VARIANCES) + 1))
    spreads, tried = np.sqrt(_VARIANCES), 0
    field = MatrixField(
        covariance=np.outer(spreads, spreads) * np.where(np.eye(len(spreads)), 1, _CORRELATION)
    )
    renewal: RenewalProcess
    for renewal in (ExponentialRenewal(), DeterministicRenewal(1)):
        try:
            scheme.check(renewal)
        except ValueError:
            continue
        samples, tried = (
            Composer(field=field, renewal=renewal, scheme=scheme).algorithm_m().sample(size, rng),
            tried + 1,
        )
        for what, uniform in _uniforms(samples, renewal.poisson_rate() is not None).items():
            if (distance := laws.cdf_distance(uniform, lambda u: u)) > limit:
                cause = "too low, as if it stopped early" if uniform.mean() < 0.5 else "too high"
                raise AssertionError(
                    f"{scheme!r} with {renewal!r}: {what} is {cause}; its law is off by "
                    f"{distance:.3f}, and chance allows {limit:.3f}"
                )
    if not tried:
        raise AssertionError(
            f"{scheme!r} takes neither Poisson nor even arrivals, so it cannot be checked"
        )


def _uniforms(samples: Floats, is_poisson: bool) -> dict[str, Floats]:
    """Return functions of the samples that are uniform if they are right, by what they describe."""
    found, arrivals = {}, np.log(np.arange(1, _TERMS + 1))
    for values, variance in zip(samples.T, _VARIANCES, strict=True):
        levels = np.linspace(values.min(), values.max(), 400)
        if is_poisson:
            logs = -np.exp(-levels)
        else:
            logs = log_ndtr((levels[:, None] + variance / 2 + arrivals) / math.sqrt(variance)).sum(
                axis=1
            )
        found[f"a site of variance {variance:g}"] = np.interp(values, levels, np.exp(logs))
    if is_poisson:
        found["the maximum of the sites"] = np.exp(-_joint_rate() * np.exp(-samples.max(axis=1)))
    return found


def _joint_rate() -> float:
    """Return the mean of the largest ``exp(X - Var X / 2)``, by quadrature over X's common part."""
    common, levels = np.linspace(-8, 12, 401)[:, None, None], np.linspace(-25, 25, 2001)
    means = np.sqrt(_CORRELATION * _VARIANCES) * common - _VARIANCES / 2
    below = log_ndtr((levels[:, None] - means) / np.sqrt((1 - _CORRELATION) * _VARIANCES)).sum(
        axis=2
    )
    given = -np.expm1(below) @ np.exp(levels) * (levels[1] - levels[0])
    weights = np.exp(-(common.ravel() ** 2) / 2)
    return float(given @ weights / weights.sum())
