"""The extremal dependence of samples or observations."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield.records import as_records


def extremal_coefficient(samples: ArrayLike) -> Floats:
    """The matrix of pairwise extremal coefficients of samples of shape ``(n, d)``, at any margins.

    It is ``(1 + 2 nu) / (1 - 2 nu)``, where ``nu = E|F(M_i) - F(M_j)| / 2`` is the F-madogram of
    Cooley, Naveau and Poncet (2006), with F from ranks. 1 is full dependence and 2 none; noise
    can take it above 2. Samples on a grid are flattened, and a masked site gives NaN.

    Parameters
    ----------
    samples : array_like
        A row for each sample or year, with NaN for gaps. A pair is ranked over the rows that both
        have, and gives NaN if those are fewer than two.

    Returns
    -------
    ndarray
        Of shape ``(d, d)``.

    Examples
    --------
    >>> m = rb.brown_resnick([0, 2], rb.PowerVariogram(1, 1), size=50_000, rng=1)
    >>> round(float(rb.extremal_coefficient(m)[0, 1]), 1)  # 2 Phi(1) is 1.68
    1.7
    """
    from scipy.stats import rankdata  # slow to import

    values = as_records("samples", samples).values if np.ndim(samples) != 1 else np.empty(0)
    if values.ndim < 2 or len(values) < 2 or not values.size:
        raise ValueError(f"samples must have shape (n, d) with n >= 2, got {values.shape}")
    values = values.reshape(len(values), -1)
    count, size = values.shape
    missing = np.isnan(values)
    if not Budget().allows(memory=32.0 * size**2):
        raise ValueError(f"{size:,} sites have too many pairs to hold: pass a subset of them")
    uniform = np.ascontiguousarray(rankdata(np.where(missing, 0, values), axis=0).T) / (count + 1)
    gaps = scipy.spatial.distance.pdist(uniform, "cityblock")
    twice = scipy.spatial.distance.squareform(gaps) / count
    empty = missing.all(axis=0)
    for site in np.flatnonzero(missing.any(axis=0) & ~empty):
        both = ~(missing | missing[:, [site]])
        # Gaps are ranked last, so they move no other rank.
        own, others = (
            rankdata(np.where(both, np.minimum(x, np.finfo(float).max), np.inf), axis=0)
            for x in (values[:, [site]], values)
        )
        shared = both.sum(axis=0)
        pairs = np.where(shared > 1, shared * (shared + 1.0), np.nan)
        twice[site] = twice[:, site] = (np.abs(own - others) * both).sum(axis=0) / pairs
    twice[empty] = twice[:, empty] = np.nan
    return np.asarray((1 + twice) / (1 - twice))
