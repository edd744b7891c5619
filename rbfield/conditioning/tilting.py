"""Sure upper bounds on Gaussian probabilities, by Botev's (2017) minimax tilting.

The event is ``x + lower @ x < radius * limits`` for standard normals x, with `lower` strictly
triangular. The radius is 1, or has the weight ``r ** (degrees - 1) exp(-r ** 2 / 2)``. Drawn in
turn, with means `shifts`, each x leaves a factor Phi(t). log Phi lies below its tangent at any
`touch`, and the shifts cancel the tangents' slopes in x. So every touch gives a true bound, and
the solver only makes it tight. All arrays have a leading axis of problems.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr, logsumexp

from rbfield._base.checks import Floats

_NEWTON_STEPS, _HALVINGS = 60, 40
# The trapezoid rule in log r, in units of the integrand's width. It is right to 1e-12.
_STEP = 0.25
_NODES = np.arange(-360, 41) * _STEP


def slope_at(t: Floats) -> Floats:
    """The derivative of log Phi."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(-t / np.sqrt(2)))


def _curvature(t: Floats, slopes: Floats) -> Floats:
    far = 1 / np.minimum(t, -30) ** 2
    return np.where(t < -30, 1 - far + 6 * far**2, slopes * (t + slopes))


def _peak(degrees: float, tilt: Floats) -> Floats:
    """The mode of ``r ** degrees exp(-r ** 2 / 2 + tilt r)``."""
    half = (np.hypot(tilt, 2 * degrees**0.5) + np.abs(tilt)) / 2
    return np.where(tilt > 0, half, degrees / half)


def _log_height(degrees: float, tilt: Floats) -> Floats:
    peak = _peak(degrees, tilt)
    return np.asarray(degrees * np.log(peak) + peak * (tilt - peak / 2))


def log_radial_integral(degrees: float, tilt: Floats) -> Floats:
    """The log of the integral of ``r ** (degrees - 1) exp(-r ** 2 / 2 + tilt r)`` over r > 0."""
    peak = _peak(degrees, tilt)[:, None]
    width = (degrees + peak**2) ** -0.5
    rise = np.expm1(width * _NODES)
    logs = degrees * (width * _NODES - rise) - (peak * rise) ** 2 / 2
    return np.asarray(_log_height(degrees, tilt) + logsumexp(logs, axis=1, b=_STEP * width))


@dataclass(frozen=True, eq=False)
class Tangents:
    """A proposal, and the log of its bound apart from the radius: that has the weight's `tilt`."""

    touch: Floats
    slopes: Floats
    heights: Floats
    shifts: Floats
    tilt: Floats
    constant: Floats

    @classmethod
    def at(cls, touch: Floats, lower: Floats, limits: Floats) -> "Tangents":
        slopes, heights = slope_at(touch), log_ndtr(touch)
        shifts = -np.einsum("nij,ni->nj", lower, slopes)
        parts = heights - slopes * (touch + shifts) + shifts**2 / 2
        return cls(touch, slopes, heights, shifts, (slopes * limits).sum(axis=1), parts.sum(axis=1))

    def log_bound(self, degrees: float | None) -> Floats:
        radial = self.tilt if degrees is None else log_radial_integral(degrees, self.tilt)
        return self.constant + radial

    def merit(self, degrees: float | None) -> Floats:
        """The bound with the radius at its mode, which is convex in the slopes."""
        return self.constant + (self.tilt if degrees is None else _log_height(degrees, self.tilt))


def tightest(start: Floats, lower: Floats, limits: Floats, degrees: float | None) -> Tangents:
    """Lower the bounds by damped Newton steps from the touches `start`."""
    touch, eye = start.copy(), np.eye(start.shape[1])
    coupling = (lower + eye) @ (lower + eye).transpose(0, 2, 1) - eye
    going = np.arange(len(touch) if touch.size else 0)
    for _ in range(_NEWTON_STEPS):
        if not going.size:
            break
        own, bounds, matrix = lower[going], limits[going], coupling[going]
        now = Tangents.at(touch[going], own, bounds)
        gradient = np.einsum("nij,nj->ni", matrix, now.slopes) - now.touch
        if degrees is None:
            gradient += bounds
        else:
            peak = _peak(degrees, now.tilt)
            gradient += bounds * peak[:, None]
            variance = peak / np.hypot(now.tilt, 2 * degrees**0.5)
            matrix = matrix + variance[:, None, None] * bounds[:, :, None] * bounds[:, None]
        jacobian = eye + matrix * _curvature(now.touch, now.slopes)[:, None]
        # A vast limit's row would swamp the others in the pivoting.
        sizes = 1 + np.abs(bounds)[..., None] ** 2
        step = np.linalg.solve(jacobian / sizes, gradient[..., None] / sizes)[..., 0]
        before, waiting = now.merit(degrees), np.arange(len(going))
        gain = np.zeros(len(going))
        for halving in range(_HALVINGS):
            tried = now.touch[waiting] + step[waiting] / 2**halving
            fall = before[waiting] - Tangents.at(tried, own[waiting], bounds[waiting]).merit(
                degrees
            )
            better = fall >= -1e-9
            touch[going[waiting[better]]], gain[waiting[better]] = tried[better], fall[better]
            waiting = waiting[~better]
            if not waiting.size:
                break
        going = going[gain > 1e-4]
    return Tangents.at(touch, lower, limits)
