"""A power variogram on an even line: Davies and Harte's embedding of its increments."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors
from rbfield.gaussian.box import Box, BoxRoute, box_of
from rbfield.gaussian.intrinsic import power_of
from rbfield.gaussian.parts import Parts, Pin
from rbfield.gaussian.request import Request, Route, RouteError
from rbfield.gaussian.torus import Circulant, fast, torus_costs, weights_of, wrapped


def power_increments(smooth: float, lags: Ints) -> Floats:
    """``|k + 1| ** a + |k - 1| ** a - 2 |k| ** a``, without its cancellation at long lags."""
    k = np.maximum(np.abs(lags), 2.0)
    even, odd = smooth / 2 * np.log1p(-1 / k**2), smooth * np.arctanh(1 / k)
    far = 2 * k**smooth * (np.expm1(even) * np.cosh(odd) + 2 * np.sinh(odd / 2) ** 2)
    return np.select([lags == 0, np.abs(lags) == 1], [2.0, 2.0**smooth - 2], far)


class LineRoute(BoxRoute):
    """`to_origin` is the semivariogram from each cell to an origin that is no cell."""

    name = "circulant embedding of the increments"

    def __init__(self, box: Box, to_origin: Floats | None = None) -> None:
        self.box, self.to_origin, self.length = box, to_origin, 2 * fast([box.shape[0] - 1])[0]
        self.each, self.setup, self.memory = torus_costs((self.length,))

    @classmethod
    def offers(cls, request: Request) -> Iterator[Route]:
        box = box_of(request, False, pinned=False)
        law, (smooth, _, nugget) = box.law, power_of(box)
        if len(box.shape) > 1 or smooth == 2:
            return
        if law.origin is None:
            yield cls(box)
            return
        if not nugget and request.lattice:
            steps = np.arange(box.shape[0])[:, None] * request.lattice[0].basis
            line = request.points.min(axis=0) + steps
            yield (regressed := cls(box, law._semivariogram(line, law.origin[None])))
            regressed.each *= 1.25
        if len((pinned := box_of(request, False)).shape) == 1:
            yield cls(pinned)

    def build(self) -> GaussianVectors:
        box, (smooth, steps, nugget) = self.box, power_of(self.box)
        unit = box.law.factor * float(np.linalg.norm(steps)) ** smooth
        weights = weights_of(unit * power_increments(smooth, wrapped(self.length)), any_mean=False)
        if self.to_origin is not None:
            box = replace(box, pin=_regression(unit, smooth, self.to_origin))
        summed = Circulant(weights, f"FFT, circulant embedding in {self.length}", summed=True)
        vectors = box.vectors(Parts([summed, *nugget]), self.each)
        # Summed increments keep their relative precision however close the sites are.
        vectors.resolution = 0.0
        return vectors


def _regression(unit: float, smooth: float, to_origin: Floats) -> Pin:
    """Regress X at the first cell on the increments, by conjugate gradients to rounding."""
    from scipy.sparse.linalg import LinearOperator, cg  # slow to import

    size = len(to_origin) - 1
    lags = np.arange(size)
    column = unit * power_increments(smooth, lags)
    cross = np.diff(to_origin[:, 0] - unit * np.arange(size + 1.0) ** smooth)
    length = scipy.fft.next_fast_len(2 * size, real=True)
    spectrum = 2 * scipy.fft.rfft(column, length).real - column[0]
    # Fejer's window keeps the preconditioner's spectrum positive.
    smoothed = 2 * scipy.fft.rfft(column * (1 - lags / size), length).real - column[0]

    def operator(factors: Floats) -> LinearOperator:
        return LinearOperator(
            (size, size),
            lambda x: scipy.fft.irfft(factors * scipy.fft.rfft(x, length), length)[:size],
            float,
        )

    toeplitz = operator(spectrum)
    inverse = operator(1 / np.maximum(smoothed, 1e-14 * smoothed.max()))
    variance = 2 * to_origin[0, 0]
    # An error in the sum of the residuals is an error in a covariance of X.
    allowed = 1e-12 * 2 * to_origin.max()
    solution, _ = cg(toeplitz, cross, M=inverse, maxiter=500, atol=allowed / 10 / size**0.5, rtol=0)
    left = variance - (solution * cross).sum()
    if not (np.abs(np.cumsum(toeplitz @ solution - cross)).max() <= allowed and left >= -allowed):
        raise RouteError("the origin cannot be regressed on the increments to rounding")
    weights = -np.diff(solution, prepend=0, append=0)
    weights[0] -= 1
    return Pin(np.arange(size + 1), weights, math.sqrt(max(left, 0)))
