"""The logarithm of Student's distribution function, tabulated for the likelihood."""

import numpy as np
from scipy import special

from rbfield._base.checks import Floats
from rbfield._ext.fitting.pair_likelihood import STUDENT_KNOTS


def _logs(degrees: float) -> tuple[float, Floats]:
    """The log density at zero; and by knot log T and its slope over one step."""
    u, half = np.sinh(STUDENT_KNOTS), degrees / 2
    constant = -special.betaln(half, 0.5) - np.log(degrees) / 2
    densities = constant - (half + 0.5) * np.log1p(u * u / degrees)
    tails = special.stdtr(degrees, -np.abs(u))
    logs = np.where(u > 0, np.log1p(-tails), np.log(np.maximum(tails, 1e-280)))
    # Where the tail underflows, its ratio to the density is a quick hypergeometric series.
    far = (tails < 1e-280) & (u < 0)
    series = special.hyp2f1(half + 0.5, 1, half + 1, degrees / (degrees + u[far] ** 2))
    logs[far] = densities[far] + np.log(-u[far] / degrees * series)
    slopes = (
        np.exp(densities - logs) * np.cosh(STUDENT_KNOTS) * (STUDENT_KNOTS[1] - STUDENT_KNOTS[0])
    )
    return constant, np.column_stack([logs, slopes])


def student_table(dof: float) -> tuple[float, float, Floats]:
    """What `PairLikelihood.use_student` takes after dof."""
    step = 1e-4 * (dof + 1)
    (constant, table), above, below = (_logs(dof + 1 + shift) for shift in (0, step, -step))
    change = (above[1] - below[1]) / (2 * step)
    return constant, (above[0] - below[0]) / (2 * step), np.hstack([table, change])
