"""A model's free parameters as a vector, in which a unit is a large change."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.parameters import REQUIRED, Covariance, Parameter
from rbfield._base.plain import tagged
from rbfield.fitting.dependence.contracts import Family, Nudge

# A positive parameter with no bound of its own may be this many times more or less than is usual.
_FAR = math.exp(16)
_INSIDE = 1e-6  # how far a search keeps from a bound that may not be reached, as a share
_CORRELATION = Parameter(0.0)  # searched on its own scale, which stored bootstraps rely on
_MOST_CORRELATION = 0.9999


class Coordinate(NamedTuple):
    """A parameter, or one `entry` of a matrix: a variance, or a correlation."""

    name: str
    scale: Parameter  # which codes it
    low: float
    high: float
    entry: tuple[int, ...] = ()

    def value(self, x: float) -> float:
        value = self.scale.decoded(float(x))
        return self.high if value > self.high - 1e-12 * abs(self.high) else max(value, self.low)

    def is_named(self, stem: str) -> bool:
        """Return whether this is the parameter `stem`, of any term of a sum."""
        return self.name.rstrip("0123456789").removesuffix("_") == stem


def _names(given: Any) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


@tagged("search space")
@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The `free` parameters of a model. `shown` also has those that are held.

    `distance` is the usual one between the sites. A row is one of `rows_a_year`, if that is known.
    """

    model: Family
    free: list[str]
    shown: list[str]
    distance: float
    rows_a_year: float | None = 1.0

    @classmethod
    def of(
        cls,
        model: Family,
        fixed: Any,
        free: Iterable[str],
        distance: float,
        rows_a_year: float | None,
    ) -> "SearchSpace":
        """Return the space of a fit's arguments `fixed` and `free`."""
        declared, fixed_names, free_names = model.declared(), _names(fixed), _names(free)
        # It does no harm to hold what a model leaves out anyway.
        may_be_absent = set() if isinstance(fixed, Mapping) else {"nugget", "angle", "ratio"}
        for name in (*free_names, *(name for name in fixed_names if name not in may_be_absent)):
            if name not in declared and not (
                name in fixed_names
                and isinstance(getattr(model, name, None), float)
                and not isinstance(fixed, Mapping)
            ):
                raise ValueError(f"this model has no parameter {name!r}: it has {list(declared)}")
        model = model.with_params(**fixed) if isinstance(fixed, Mapping) else model
        given = [name for name in model.params if name not in model._redundant(fixed_names)]
        shown = [name for name in declared if name in given or name in free_names]
        held = {*fixed_names, *(n for n in shown if not declared[n].free and n not in free_names)}
        return cls(
            model, [name for name in shown if name not in held], shown, distance, rows_a_year
        )

    def __len__(self) -> int:
        return len(self.coordinates)

    @functools.cached_property
    def _given(self) -> dict[str, Any]:
        declared, params = self.model.declared(), self.model.params
        defaults = {name: declared[name].default for name in self.shown if name not in params}
        return {
            name: 0.0 if value is REQUIRED else value for name, value in defaults.items()
        } | params

    @functools.cached_property
    def coordinates(self) -> list[Coordinate]:
        declared, found = self.model.declared(), []
        for name in self.free:
            own, value = declared[name], self._given[name]
            if not isinstance(own, Covariance):
                found.append(Coordinate(name, own, *self._limits(own, value)))
                continue
            square = self.distance**2
            entries = zip(*np.triu_indices(len(value)), strict=True) if np.ndim(value) else [()]
            for entry in (tuple(map(int, each)) for each in entries):
                if len(set(entry)) == 2:
                    found.append(
                        Coordinate(name, _CORRELATION, -_MOST_CORRELATION, _MOST_CORRELATION, entry)
                    )
                else:
                    found.append(Coordinate(name, own, square / _FAR, square * _FAR, entry))
        return found

    def _limits(self, own: Parameter, value: float) -> tuple[float, float]:
        if own.search:
            return own.search
        usual = (
            self.distance if own.length else abs(value - own.low if own.low > -math.inf else value)
        )
        usual = usual or 1.0
        low = (
            value - usual * _FAR
            if own.low == -math.inf
            else own.low + usual / _FAR * (not own.reaches_low)
        )
        if own.high == math.inf:
            return low, low + 2 * usual * _FAR
        return low, own.high - _INSIDE * min(own.high - low, usual) * (not own.reaches_high)

    @functools.cached_property
    def low(self) -> Floats:
        return np.array([c.scale.coded(c.low) for c in self.coordinates])

    @functools.cached_property
    def high(self) -> Floats:
        return np.array([c.scale.coded(c.high) for c in self.coordinates])

    def values(self, x: Floats) -> dict[str, Any]:
        """Return the parameters by name, the held ones too."""
        values, matrices = {name: self._given[name] for name in self.shown}, dict[str, Floats]()
        for c, coded in zip(self.coordinates, x, strict=True):
            if c.entry:
                matrix = matrices.setdefault(c.name, np.empty_like(values[c.name]))
                matrix[c.entry] = matrix[c.entry[::-1]] = c.value(coded)
            else:
                values[c.name] = c.value(coded)
        for name, matrix in matrices.items():
            spreads = np.sqrt(matrix.diagonal())
            np.fill_diagonal(matrix, 1)
            values[name] = matrix * np.outer(spreads, spreads)
        return values

    def build(self, x: Floats) -> Any:
        """Return the model at a point."""
        values = self.values(x)
        return self.model.with_params(**{name: values[name] for name in self.free})

    def of_a_row(self, x: Floats) -> Any:
        """Return the model of one row of the data at a point."""
        return self.build(x)._of_a_row(self.rows_a_year)

    def nudges(self, x: Floats, step: float) -> list[Nudge]:
        """Return, for each coordinate, the models of a row on either side of a point."""
        model, found = self.build(x), []
        for i, c in enumerate(self.coordinates):
            ends = np.array([x, x])
            ends[:, i] = np.clip([x[i] + step, x[i] - step], self.low[i], self.high[i])
            sides = (model.with_params(**{c.name: self.values(end)[c.name]}) for end in ends)
            above, below = (side._of_a_row(self.rows_a_year) for side in sides)
            found.append(Nudge(above, below, ends[0, i] - ends[1, i]))
        return found

    def point(self, values: Mapping[str, Any] | None = None) -> Floats:
        """Return the point of these values, or of the model's own."""
        x = []
        for c in self.coordinates:
            value = np.asarray((self._given | dict(values or {}))[c.name])
            if c.scale is _CORRELATION:
                value = value / np.sqrt(np.outer(value.diagonal(), value.diagonal()))
            x.append(c.scale.coded(float(np.clip(value[c.entry], c.low, c.high))))
        return np.array(x)

    def usual(self, stretch: float, angle: float) -> Floats:
        """Return a start whose lengths are `stretch` distances, with any usual values."""
        values, length = {}, self.distance * stretch
        for c in self.coordinates:
            if isinstance(c.scale, Covariance):
                values[c.name] = length**2 * (np.eye(len(self._given[c.name])) if c.entry else 1)
            elif c.scale.length:
                values[c.name], length = length, length / 5
            elif c.is_named("angle"):
                values[c.name] = angle
            elif c.scale.start is not None:
                values[c.name] = c.scale.start
        return self.point(values)

    def unguided(self) -> list[int]:
        """Return the coordinates of whose size nothing is known but the model's own value."""
        return [
            i
            for i, c in enumerate(self.coordinates)
            if not (
                c.entry or c.scale.length or c.is_named("angle") or isinstance(c.scale, Covariance)
            )
            and c.scale.start is None
        ]

    def turned(self, x: Floats, swap: bool) -> Floats:
        """Return the same model with each angle within a right one of the x axis.

        With `swap`, a range is also put along the longer axis, which is the same model if the
        range is its only length.
        """
        x, at = x.copy(), {c.name: i for i, c in enumerate(self.coordinates)}
        for c in (c for c in self.coordinates if c.is_named("angle")):
            term = c.name.removeprefix("angle")
            angle, ratio, reach = (at.get(name + term) for name in ("angle", "ratio", "range"))
            if swap and ratio is not None and reach is not None and x[ratio] > 0:
                x[[angle, ratio, reach]] += np.pi / 2, -2 * x[ratio], x[ratio]  # type: ignore[index]
            x[angle] = (x[angle] + np.pi / 2) % np.pi - np.pi / 2
        return np.clip(x, self.low, self.high)
