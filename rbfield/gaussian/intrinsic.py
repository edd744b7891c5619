"""Stein's (2002) intrinsic embedding of a power variogram."""

import math

import numpy as np

from rbfield._base.checks import Floats
from rbfield.gaussian.box import Box, BoxRoute
from rbfield.gaussian.parts import Part, Parts, Plane, White
from rbfield.gaussian.request import RouteError
from rbfield.gaussian.torus import circulant, fast, fold, torus_costs, weights_of
from rbfield.variograms.base import lag_lengths


def power_of(box: Box) -> tuple[float, Floats, list[Part]]:
    """The exponent of a lone power variogram, the steps in units of its range, and any nugget."""
    (term, *others), factor = box.law.variogram.terms, box.law.factor
    if others or not (law := term.power_law()):
        raise RouteError("")
    nugget: list[Part] = [White(math.sqrt(factor * term.nugget))] * (term.nugget > 0)
    return law[1], box.bases[0] / law[0], nugget


class IntrinsicRoute(BoxRoute):
    """A covariance with a support of `radius` diameters, whose variogram is off by a quadratic.

    A random plane makes that up. With an exponent of 2 the plane is all.
    """

    name = "intrinsic embedding"

    def __init__(self, box: Box, radius: float) -> None:
        self.box, self.radius = box, radius
        reach = np.linalg.norm(np.linalg.pinv(box.bases[0] / box.diameter(box.bases[0])), axis=0)
        # No image of the support may cover a lag within the box.
        self.support = np.ceil(radius * reach).clip(max=1e12)
        self.torus = fast((self.support + box.shape).tolist())
        self.each, self.setup, self.memory = np.multiply(
            torus_costs(self.torus), 1 if radius else 0.1
        )

    @classmethod
    def on(cls, box: Box) -> list[BoxRoute]:
        smooth, axes = power_of(box)[0], len(box.shape)
        # Stein proves 1 enough in the plane up to smooth = 1.5, and 2 beyond. Less often does.
        radii = [1.0] * (smooth <= 1.5 or axes > 2) + [1.25, 1.5, 2.0, 3.0]
        return [cls(box, radius) for radius in ([0.0] if smooth == 2 else radii * (axes > 1))]

    def parts(self) -> Parts:
        (smooth, steps, nugget), radius = power_of(self.box), self.radius
        diameter = self.box.diameter(steps)
        unit, variance = steps / diameter, self.box.law.factor * diameter**smooth
        if smooth == 2:
            return Parts([Plane(math.sqrt(2 * variance) * unit), *nugget])
        beta = smooth * (2 - smooth) / (3 * radius * (radius**2 - 1)) if radius > 1 else 0.0
        quadratic = (smooth - beta * (radius - 1) ** 2 * (radius + 2)) / 2
        if quadratic < 0:
            raise RouteError("its plane would have a negative variance")
        r = lag_lengths([np.arange(-side, side + 1) for side in self.support.astype(int)], unit)
        inside = r <= 1
        covariance = beta * np.maximum(radius - r, 0) ** 3 / np.maximum(r, 1)
        r = r[inside]
        covariance[inside] = beta * (radius - 1) ** 3 + 1 - r**smooth + quadratic * (r * r - 1)
        weights = weights_of(variance * fold(covariance, self.torus), any_mean=True)
        plane = Plane(math.sqrt(2 * quadratic * variance) * unit)
        return Parts([circulant(weights, self.name, self.box.shape), plane, *nugget])
