"""The size and range of a field, from noisy readings of it, by restricted likelihood."""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from rbfield._base.checks import Floats
from rbfield.fitting.margins.surfaces import Field

# Twice the gain in log-likelihood that shows that a surface misses something.
_EVIDENCE = 8.0


class Readings:
    """Readings of a surface in `design` and of a field, with errors of the covariance `noise`."""

    def __init__(self, values: Floats, design: Floats, noise: Floats) -> None:
        self.design, self.noise = np.linalg.qr(design)[0], noise
        self.values = values - self.design @ (values @ self.design)
        self.size = self.values.var() + noise.diagonal().mean() / 100

    def deviance(self, signal: Floats) -> float:
        """Return minus twice the restricted log-likelihood, for a field with this covariance."""
        try:
            factor = cho_factor(signal + self.noise, check_finite=False)
            both = np.column_stack([self.design, self.values])
            small = np.linalg.cholesky(
                both.T @ cho_solve(factor, both, check_finite=False)
            ).diagonal()
        except np.linalg.LinAlgError:
            return 1e12
        return float(
            2 * np.log(factor[0].diagonal()).sum() + 2 * np.log(small[:-1]).sum() + small[-1] ** 2
        )

    def field(self, kind: int, h: Floats, start: Field | None) -> Field:
        """Return the likeliest field, with a nugget, for stations at these distances."""
        from scipy.optimize import minimize

        length, units = float(np.median(h[h > 0])), np.eye(len(h))

        def field_at(x: Floats) -> Field:
            return Field(
                kind,
                self.size * math.exp(x[0]),
                length * math.exp(x[1]),
                self.size * math.exp(x[2]),
            )

        def loss(x: Floats) -> float:
            field = field_at(x)
            return self.deviance(field(h) + field.nugget * units)

        starts = [np.array([-0.7, reach, -2]) for reach in (-3, -1.5, 0)]
        low, high = np.array([[-12, -4, -12], [5, 2, 2]])
        if start is not None:
            starts.append(
                np.log(
                    [start.sill / self.size, start.range / length, start.nugget / self.size]
                ).clip(low, high)
            )
        bounds, options = list(zip(low, high, strict=True)), {"eps": 1e-5, "ftol": 1e-6}
        return field_at(
            minimize(
                loss, min(starts, key=loss), method="L-BFGS-B", bounds=bounds, options=options
            ).x
        )

    def misfit(self) -> float:
        """Return the variance of the stations about the surface, if they clearly have any."""
        units = np.eye(len(self.values))
        if len(units) < self.design.shape[1] + 2:
            return 0.0
        variances = self.size * np.append(1e-9, np.geomspace(0.01, 2, 16))
        deviances = [self.deviance(variance * units) for variance in variances]
        best = int(np.argmin(deviances))
        return float(variances[best]) if deviances[0] - deviances[best] > _EVIDENCE else 0.0
