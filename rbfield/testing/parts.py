"""Checks of a field and of a renewal."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, ndtr

from rbfield._base import checks, laws
from rbfield._base.checks import Floats
from rbfield.fields import GaussianField
from rbfield.renewals import RenewalProcess, check_steps, check_sums


def check_field(
    field: GaussianField, sites: Any, size: int = 20_000, rng: Any = 0, level: float = 1e-6
) -> None:
    """Check that `field.sample` is centred and Gaussian, with the covariance that it declares.

    The mean, variance, shape and independence of copies are tested for each site, each pair's
    difference, and each principal component. A right field fails with probability below `level`.

    Parameters
    ----------
    field : GaussianField
        What to check.
    sites : array_like
        At most 500.
    size : int
        The number of copies to draw.
    rng : seed or numpy.random.Generator, optional
        Whatever `numpy.random.default_rng` takes.
    level : float, default 1e-6
        The most that the chance of a false alarm may be.

    Examples
    --------
    >>> rb.testing.check_field(rb.BrownianMotion(), [0, 0.3, 1])
    """
    checks.instance("field", field, GaussianField)
    points, size = checks.points("sites", sites), checks.integer("size", size, 100)
    if len(points) > 500:
        raise ValueError(f"check at most 500 sites at a time, not {len(points):,}")
    covariance = field._checked_covariance(points, points)
    variance, floor = covariance.diagonal(), 1e-9 * np.abs(covariance).max() + 1e-300
    values, directions = np.linalg.eigh(covariance)
    if np.abs(covariance - covariance.T).max() > floor or values[0] < -floor * len(points):
        raise AssertionError(f"the covariance of {field!r} is not positive semidefinite")
    if not np.allclose(field.variance(points), variance, rtol=0, atol=floor):
        raise AssertionError(f"the variance of {field!r} disagrees with its covariance")
    drawn = field.sample(points, size, np.random.default_rng(rng))
    drawn = checks.returned(field, "sample", drawn, (size, len(points)))
    level = checks.up_to("level", level, 1) / (2 * len(points) * (len(points) + 4))

    def check(name: str, forms: Floats, variances: Floats, shape: bool = True) -> None:
        fault = _fault(forms, variances, floor, level, shape)
        if fault:
            raise AssertionError(f"{field!r}.sample disagrees with its covariance: {name} {fault}")

    check("site", drawn, variance)
    check("principal component", drawn @ directions, values)
    for i in range(1, len(points)):
        gaps = variance[i] + variance[:i] - 2 * covariance[i, :i]
        check(f"site {i} minus site", drawn[:, i : i + 1] - drawn[:, :i], gaps, shape=False)


def _fault(forms: Floats, variances: Floats, floor: float, level: float, shape: bool) -> str:
    """What is wrong with the first column that is not independent N(0, variance), if any."""
    size, squares = len(forms), (forms**2).sum(axis=0)
    for j, variance in enumerate(variances):
        found = f"{j} has mean square {squares[j] / size:.4g}, not {max(variance, 0):.4g}"
        if variance <= floor:
            if squares[j] / size > 100 * floor:
                return found
            continue
        if 2 * min(chdtr(size, squares[j] / variance), chdtrc(size, squares[j] / variance)) < level:
            return found
        if not shape:
            continue
        z = forms[:, j] / math.sqrt(variance)
        if 2 * ndtr(-abs(z.sum()) / math.sqrt(size)) < level:
            return f"{j} has mean {forms[:, j].mean():.4g}, not 0"
        if laws.cdf_distance(ndtr(z), lambda u: u) > laws.chance_distance(size, level):
            return f"{j} is not Gaussian"
        if 2 * ndtr(-abs(z[1:] @ z[:-1]) / math.sqrt(size)) < level:
            return f"{j} is correlated from one copy to the next"
    return ""


def check_renewal(
    renewal: RenewalProcess, size: int = 200_000, rng: Any = 0, level: float = 1e-6
) -> None:
    """Check that `renewal.sample`, and any closed forms that it gives, agree with its `cdf`.

    A right renewal fails with probability below `level`.

    Parameters
    ----------
    renewal : RenewalProcess
        What to check.
    size : int
        The number of steps to draw.
    rng : seed or numpy.random.Generator, optional
        Whatever `numpy.random.default_rng` takes.
    level : float, default 1e-6
        The most that the chance of a false alarm may be.

    Examples
    --------
    >>> rb.testing.check_renewal(rb.GammaRenewal(2, 2))
    """
    checks.instance("renewal", renewal, RenewalProcess)
    size, level = checks.integer("size", size, 100), checks.up_to("level", level, 1)
    try:
        check_steps(renewal, size, rng, level)
        if renewal._jumps():
            check_sums(renewal, size // 24, rng, level)
    except ValueError as error:
        raise AssertionError(str(error)) from error
    cdf = renewal._checked_cdf
    median = laws.quantile(cdf, 0.5)
    pairs = {"log_laplace": (renewal.log_laplace(1 / median), laws.log_laplace(cdf, 1 / median))}
    if (mean := laws.mean(cdf)) < math.inf:
        pairs["mean"] = renewal.mean(), mean
    points = median * np.array([0.3, 0.9, 2.1])
    if (rate := renewal.poisson_rate()) is not None:
        pairs["poisson_rate"] = -np.expm1(-rate * points).sum(), cdf(points).sum()
    if (tilted := renewal.tilted(1 / median)) is not None:
        derived = laws.tilted_cdf(cdf, 1 / median, points)
        pairs["tilted"] = tilted._checked_cdf(points).sum(), derived.sum()
    for name, (given, expected) in pairs.items():
        if not math.isclose(given, expected, rel_tol=0.02 if name == "mean" else 1e-7):
            raise AssertionError(
                f"{type(renewal).__name__}.{name} disagrees with its cdf: {given:.8g} against "
                f"{expected:.8g}"
            )
