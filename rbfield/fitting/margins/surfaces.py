"""Margins anywhere: surfaces that are linear in covariates, plus any kriged fields."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.fitting.margins.covariates import Local, Trend
from rbfield.variograms.sphere import distances

_VALUES_AT_ONCE = 2**21


def coordinate_names(lonlat: bool) -> tuple[str, str]:
    return ("lon", "lat") if lonlat else ("x", "y")


@tagged("field")
class Field(NamedTuple):
    """The covariance ``sill * exp(-h / range)`` of one of the `kind`s loc, log scale and shape.

    The `nugget` is each station's own departure. It is no part of the map, which is continuous,
    but for a fit of 0.3.0, which `jumps` at its stations.
    """

    kind: int
    sill: float
    range: float
    nugget: float
    jumps: bool = False

    def __call__(self, h: Floats) -> Floats:
        smooth = self.sill * np.exp(-h / self.range)
        return np.asarray(smooth + self.nugget * (h == 0) if self.jumps else smooth)


@tagged("errors")
class Errors(NamedTuple):
    """A place's errors have the covariance ``u' form u``, plus `unexplained` on its diagonal.

    u holds, for each local coefficient, its covariates and then its covariances with the stations.
    """

    form: Floats
    unexplained: Floats


@tagged("map")
@dataclass(frozen=True, eq=False)
class Map:
    """The `trend`, plus for each field ``field(distances to points) @ weights``."""

    trend: Trend
    fields: tuple[Field, ...] = ()
    points: Floats | None = None
    weights: Floats | None = None

    @property
    def lonlat(self) -> bool:
        return bool(self.trend.system and self.trend.system.lonlat)

    @property
    def names(self) -> list[str]:
        """The covariates that it needs."""
        return sorted({*self.trend.names, *(coordinate_names(self.lonlat) if self.fields else ())})

    def local(self, source: Any, errors: Errors | None = None) -> Local:
        """Return the coefficients at the sites of `source`, and with `errors` their covariance."""
        columns, template = self.trend.columns(source, self.names)
        shape = next(iter(columns.values())).shape
        columns = {name: values.ravel() for name, values in columns.items()}
        values, designs = self.trend.surfaces(columns), self.trend.designs(columns)
        size, count = values.shape
        covariance = None if errors is None else np.full((count, size, size), np.nan)
        known = np.flatnonzero(np.isfinite(sum(columns.values())))
        values[:, np.setdiff1d(np.arange(count), known)] = np.nan
        at_once = _VALUES_AT_ONCE // (8 if self.points is None else len(self.points))
        for rows in (known[start : start + at_once] for start in range(0, len(known), at_once)):
            cross = self._cross({name: own[rows] for name, own in columns.items()})
            by_field: Any = self.weights if cross else ()
            for field, own, weights in zip(self.fields, cross, by_field, strict=True):
                values[field.kind, rows] += own @ weights
            if errors is not None and covariance is not None:
                covariance[rows] = self.covariance(
                    [design[rows] for design in designs], cross, errors
                )
        shaped = None if covariance is None else covariance.reshape(*shape, size, size)
        return Local(values.reshape(size, *shape), shaped, template)

    def _cross(self, columns: dict[str, Floats]) -> list[Floats]:
        """Return each field's covariances between some places and the stations."""
        if self.points is None or not self.fields:
            return []
        places = np.column_stack([columns[name] for name in coordinate_names(self.lonlat)])
        h = distances(places, self.points, self.lonlat)
        return [field(h) for field in self.fields]

    def covariance(self, designs: list[Floats], cross: list[Floats], errors: Errors) -> Floats:
        """Return that of the errors at some places, from their covariates and covariances."""
        parts = [
            *enumerate(designs),
            *((f.kind, own) for f, own in zip(self.fields, cross, strict=True)),
        ]
        ends = np.cumsum([0, *(part.shape[1] for _, part in parts)])
        found = np.zeros((len(designs[0]), len(designs), len(designs)))
        for i, (kind, part) in enumerate(parts):
            products = part @ errors.form[ends[i] : ends[i + 1]]
            for j, (other_kind, other) in enumerate(parts):
                found[:, kind, other_kind] += np.einsum(
                    "ij,ij->i", products[:, ends[j] : ends[j + 1]], other
                )
        return np.asarray(found + np.diag(errors.unexplained))
