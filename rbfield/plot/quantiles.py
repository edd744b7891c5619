"""Values against a law."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from rbfield._base import checks
from rbfield._base.distributions import as_frozen
from rbfield.figures.canvas import axes_for


def qq(values: ArrayLike, ax: Any = None, law: Any = None) -> Any:
    """Independent values against the standard Gumbel law, or a frozen SciPy `law`.

    The band holds each point with probability 95%.

    Parameters
    ----------
    values : array_like
        One-dimensional.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    law : SciPy distribution, optional
        By default standard Gumbel.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> rb.plot.qq(np.random.default_rng(1).gumbel(size=99)).get_xlabel()
    'Gumbel quantile'
    """
    ordered = checks.floats("values", values)
    if ordered.ndim != 1 or not ordered.size:
        raise ValueError(f"values must be one-dimensional and not empty, got shape {ordered.shape}")
    quantile = (lambda p: -np.log(-np.log(p))) if law is None else as_frozen(law).ppf
    count, ax = len(ordered), axes_for(ax)
    ends = np.geomspace(1, count, min(count, 1000)).round().astype(int)
    rank = np.union1d(ends, count + 1 - ends)
    low, middle, high = (
        quantile(betaincinv(rank, count + 1 - rank, p)) for p in (0.025, 0.5, 0.975)
    )
    ax.fill_between(middle, low, high, color="0.88", label="95% band")
    ax.plot(middle, middle, color="0.4", linewidth=0.8)
    ax.plot(middle, np.sort(ordered)[rank - 1], ".", markersize=3, label="sample")
    ax.set(xlabel=f"{'Gumbel' if law is None else 'model'} quantile", ylabel="sample quantile")
    ax.legend()
    return ax
