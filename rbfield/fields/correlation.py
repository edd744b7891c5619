"""The stationary field of unit variance that a bounded variogram describes."""

import math
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield.fields.variogram import VariogramField


class CorrelationField(VariogramField):
    """The field with the correlation ``1 - gamma / gamma(infinity)``."""

    _sill = 1.0

    def __init__(self, variogram: Any, **options: Any) -> None:
        super().__init__(variogram, **options)
        limit = self.variogram.limit()
        if not 0 < limit < math.inf:
            raise ValueError(
                "this model needs a bounded variogram, since its "
                f"correlation is 1 - gamma / gamma(infinity), and {self.variogram!r} is "
                f"{'unbounded' if limit else 'zero'}. Use one with a sill, such as "
                "PoweredExponentialVariogram, or use BrownResnick"
            )
        self._factor = 1 / limit

    def _variance(self, sites: Floats) -> Floats:
        return np.ones(len(sites))

    def _semivariogram(self, s: Floats, t: Floats) -> Floats:
        return self._factor * super()._semivariogram(s, t)
