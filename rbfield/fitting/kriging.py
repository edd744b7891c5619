"""Margins between the stations, by Max-and-Smooth (Hrafnkelsson and others, 2021).

Each station's estimate is a noisy reading of a linear surface, plus a Gaussian field, plus a
nugget. Those are fitted by restricted likelihood, and kriged.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from rbfield._base.checks import Floats, Ints
from rbfield.fitting.covariates import Local, Trend
from rbfield.variograms.sphere import kilometres

_MOST_FOR_SEARCH, _BLOCK = 600, 2**21


def distances(s: Floats, t: Floats, lonlat: bool) -> Floats:
    return kilometres(s, t) if lonlat else np.asarray(cdist(s, t))


class Field(NamedTuple):
    """The covariance ``sill * exp(-h / range) + nugget * (h == 0)``."""

    sill: float
    range: float
    nugget: float

    def __call__(self, h: Floats) -> Floats:
        return np.asarray(self.sill * np.exp(-h / self.range) + self.nugget * (h == 0))


def _restricted(covariance: Floats, design: Floats, readings: Floats) -> float:
    """Minus twice the restricted log-likelihood."""
    factor = cho_factor(covariance, check_finite=False)
    both = np.column_stack([design, readings])
    small = np.linalg.cholesky(both.T @ cho_solve(factor, both, check_finite=False)).diagonal()
    return float(
        2 * np.log(factor[0].diagonal()).sum() + 2 * np.log(small[:-1]).sum() + small[-1] ** 2
    )


def fitted_field(
    h: Floats, design: Floats, readings: Floats, noise: Floats, spatial: bool
) -> Field:
    """If it is not `spatial` it is a nugget alone. Among many stations, some are searched."""
    from scipy.optimize import minimize

    own = np.sort(np.random.default_rng(0).permutation(len(h))[:_MOST_FOR_SEARCH])
    h, design, noise = h[np.ix_(own, own)], np.linalg.qr(design[own])[0], np.diag(noise[own])
    readings = readings[own] - design @ (readings[own] @ design)
    size, length = readings.var() + noise.diagonal().mean() / 100, np.median(h[h > 0])

    def field(x: Floats) -> Field:
        return Field(
            size * math.exp(x[0]) * spatial, length * math.exp(x[1]), size * math.exp(x[2])
        )

    def loss(x: Floats) -> float:
        return _restricted(field(x)(h) + noise, design, readings)

    start = min((np.array([-0.7, reach, -2]) for reach in (-3, -1.5, 0)), key=loss)
    bounds = [(-12, 5), (-6, 2), (-12, 2)]
    return field(
        minimize(
            loss, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-5, "ftol": 1e-7}
        ).x
    )


class Errors(NamedTuple):
    """What standard errors need, for each local coefficient. It is not stored as JSON."""

    projections: list[Floats]  # from readings to the weights of the stations' covariances
    regressions: list[Floats]  # from readings to the surface's coefficients
    influences: Floats  # by station, year and coefficient
    readings: Floats
    stations: Ints  # their places among the fitted sites


@dataclass(frozen=True, eq=False)
class Kriged:
    """The `trend`, plus for each local coefficient ``field(distances to points) @ weights``."""

    trend: Trend
    points: Floats
    fields: list[Field]
    weights: Floats

    @property
    def lonlat(self) -> bool:
        return bool(self.trend.system and self.trend.system.lonlat)

    @property
    def names(self) -> list[str]:
        return sorted({*self.trend.names, *(("lon", "lat") if self.lonlat else "xy")})

    def local(self, source: Any, errors: Errors | None = None) -> Local:
        """At the sites of `source`."""
        columns, template = self.trend.columns(source, self.names)
        shape, size = next(iter(columns.values())).shape, len(self.fields)
        columns = {name: values.ravel() for name, values in columns.items()}
        points = np.column_stack(
            [columns[name] for name in (("lon", "lat") if self.lonlat else "xy")]
        )
        values, designs = self.trend.surfaces(columns), self.trend.designs(columns)
        covariance = None if errors is None else np.full((len(points), size, size), np.nan)
        known = np.flatnonzero(np.isfinite(values).all(axis=0))
        for rows in (
            np.array_split(known, len(known) * len(self.points) // _BLOCK + 1) if known.size else ()
        ):
            h = distances(points[rows], self.points, self.lonlat)
            cross = [field(h) for field in self.fields]
            values[:, rows] += [each @ own for each, own in zip(cross, self.weights, strict=True)]
            if errors is not None and covariance is not None:
                each = zip(cross, designs, errors.projections, errors.regressions, strict=True)
                shares = [
                    c @ projection + d[rows] @ regression for c, d, projection, regression in each
                ]
                covariance[rows] = self.covariance(shares, cross, errors.influences)
        if covariance is not None:
            covariance = covariance.reshape(*shape, size, size)
        return Local(values.reshape(size, *shape), covariance, template)

    def covariance(
        self, shares: list[Floats], cross: list[Floats] | None, influences: Floats
    ) -> Floats:
        """Of the errors of ``shares @ readings``: as predictions, or with no `cross` as contrasts.

        The readings come from the same years, so their noise is summed year by year.
        """
        noise = np.stack([own @ influences[..., k] for k, own in enumerate(shares)], axis=1)
        total, h = noise @ noise.swapaxes(1, 2), distances(self.points, self.points, self.lonlat)
        for k, (field, own) in enumerate(zip(self.fields, shares, strict=True)):
            variance = ((own @ field(h)) * own).sum(axis=1)
            if cross is not None:
                variance += field.sill + field.nugget - 2 * (own * cross[k]).sum(axis=1)
            total[:, k, k] += variance.clip(0)
        return np.asarray(total)

    def left_out(self, errors: Errors) -> Local:
        """Each station's coefficients from the others, and the covariance of their errors."""
        shares = [projection / projection.diagonal()[:, None] for projection in errors.projections]
        values = errors.readings - [a @ b for a, b in zip(shares, errors.readings, strict=True)]
        return Local(values, self.covariance(shares, None, errors.influences))


def krige(
    blank: Trend,
    columns: dict[str, Floats],
    points: Floats,
    spatial: Sequence[bool],
    local: Local,
    influences: Floats,
    stations: Ints,
) -> tuple[Kriged, Errors, Floats]:
    """Fill in the coefficients of `blank`. Also return the standard errors of those."""
    assert local.covariance is not None
    h = distances(points, points, bool(blank.system and blank.system.lonlat))
    fields, errors, slopes, spreads = [], Errors([], [], influences, local.values, stations), [], []
    for k, (design, readings) in enumerate(zip(blank.designs(columns), local.values, strict=True)):
        noise = local.covariance[:, k, k]
        field = fitted_field(h, design, readings, noise, spatial[k]) if k < 3 else Field(0, 1, 0)
        precision, (basis, back) = np.linalg.inv(field(h) + np.diag(noise)), np.linalg.qr(design)
        regression = np.linalg.solve(
            back, np.linalg.solve(basis.T @ precision @ basis, basis.T @ precision)
        )
        fields.append(field)
        errors.regressions.append(regression)
        errors.projections.append(precision - precision @ design @ regression)
        slopes.append((regression @ readings).tolist())
        variance = np.square(regression @ influences[..., k]).sum(axis=1)
        spreads.append(np.sqrt(variance + ((regression @ field(h)) * regression).sum(axis=1)))
    coefficients = {
        parameter: dict(zip(names, own, strict=True))
        for (parameter, names), own in zip(blank.coefficients.items(), slopes[:3], strict=True)
    }
    trend = replace(blank, coefficients=coefficients, slopes=tuple(own[0] for own in slopes[3:]))
    weights = np.array([a @ b for a, b in zip(errors.projections, local.values, strict=True)])
    return Kriged(trend, points, fields, weights), errors, np.concatenate(spreads)
