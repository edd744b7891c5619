"""A model's parameters as a vector, in which a unit is a large change."""

import inspect
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield.variograms import BUILT_IN, SumVariogram, Variogram

_OPTIONAL = {"nugget": 0.0, "angle": 0.0, "ratio": 1.0}
# A range may be exp(_DECADES) times more or less than the usual distance.
_DECADES = 16.0
_LIMITS = {"sill": (1e-6, 1e6), "ratio": (1e-4, 1e4), "dof": (0.05, 500), "angle": (-50, 50)}
_USUAL = {"smooth": 1.0, "sill": 1.5, "nugget": 0.05, "ratio": 0.6, "dof": 3.0}
_LINEAR = ("nugget", "angle", "correlation")


@dataclass(frozen=True)
class _Coordinate:
    """`argument` of one term, or of the model. A covariance has one for each entry."""

    name: str
    term: int
    argument: str
    low: float
    high: float
    entry: tuple[int, ...] = ()

    @property
    def kind(self) -> str:
        return "correlation" if len(set(self.entry)) == 2 else self.argument

    def coded(self, value: float) -> float:
        return value if self.kind in _LINEAR else math.log(value)

    def decoded(self, x: float) -> float:
        value = float(x) if self.kind in _LINEAR else math.exp(x)
        return self.high if value > self.high - 1e-12 * abs(self.high) else max(value, self.low)


def _names(given: Any) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


class Parameters:
    """Those of a variogram; and `dof`, if it is one of the model's `options`."""

    def __init__(
        self,
        variogram: Variogram,
        dof: float | None,
        options: Mapping[str, Any],
        fixed: Iterable[str],
        free: Iterable[str],
        distance: float,
    ) -> None:
        self.terms, self.distance = variogram.terms, distance
        # The last entry holds the model's own arguments.
        self.arguments = [
            t._arguments() if type(t) in BUILT_IN.values() else {} for t in self.terms
        ]
        self.arguments.append({"dof": dof} if "dof" in options else {})
        self.dof, self.places = dof, self._places()
        fixed_names, free_names = _names(fixed), _names(free)
        known = [*self.places, *_OPTIONAL, *["dof"] * (dof is not None)]
        settable = free_names + fixed_names * isinstance(fixed, Mapping)
        for name in (*fixed_names, *free_names):
            if name not in (self.places if name in settable else known):
                raise ValueError(
                    f"this model has no parameter {name!r}: it has {list(self.places)}"
                )
        for name, value in fixed.items() if isinstance(fixed, Mapping) else ():
            self.arguments[self.places[name][0]][self.places[name][1]] = value
        # A correlation knows the sills only by their ratios.
        sills = [name for name, (_, argument) in self.places.items() if argument == "sill"]
        unused = sills[:1] if dof is not None and not set(sills) & set(fixed_names) else []
        self.shown = [
            name
            for name, (term, argument) in self.places.items()
            if name in free_names or (argument in self.arguments[term] and name not in unused)
        ]
        self.free = [c for n in self.shown if n not in fixed_names for c in self._coordinates(n)]
        self.low = np.array([c.coded(c.low) for c in self.free])
        self.high = np.array([c.coded(c.high) for c in self.free])

    def _places(self) -> dict[str, tuple[int, str]]:
        """Each parameter's term and argument. Those that several terms have are numbered."""
        found = []
        for term, arguments in enumerate(self.arguments):
            names = [name for name in arguments if name != "transform"]
            if arguments and term == 0 and len(self.terms) == 1:
                signature = inspect.signature(type(self.terms[0])).parameters
                turns = "options" in signature and "transform" not in arguments
                names += [n for n in _OPTIONAL if n not in names and (turns or n == "nugget")]
            found += [(term, name) for name in names]
        names = [name for _, name in found]
        return {f"{n}_{t + 1}" if names.count(n) > 1 else n: (t, n) for t, n in found}

    def _coordinates(self, name: str) -> list[_Coordinate]:
        term, argument = self.places[name]
        far = math.exp(_DECADES)
        if argument == "covariance":
            shape, square = np.shape(self.arguments[term][argument]), self.distance**2
            entries = zip(*np.triu_indices(shape[0]), strict=True) if shape else [()]
            return [
                _Coordinate(name, term, argument, *limits, tuple(map(int, at)))
                for at in entries
                for limits in [
                    (-0.9999, 0.9999) if len(set(at)) == 2 else (square / far, square * far)
                ]
            ]
        limits = _LIMITS.get(argument, (self.distance / far, self.distance * far))
        if argument == "smooth":
            limits = 0.01, min(getattr(self.terms[term], "_smoothest", 2.0), 100.0)
        return [_Coordinate(name, term, argument, *((0, 1e4) if argument == "nugget" else limits))]

    def _with(self, x: Floats) -> list[dict[str, Any]]:
        arguments = [dict(own) for own in self.arguments]
        matrices: dict[int, Floats] = {}
        for c, value in zip(self.free, x, strict=True):
            if c.entry:
                matrix = matrices.setdefault(c.term, np.array(arguments[c.term][c.argument]))
                matrix[c.entry] = matrix[c.entry[::-1]] = c.decoded(value)
            else:
                arguments[c.term][c.argument] = c.decoded(value)
        for term, matrix in matrices.items():
            spreads = np.sqrt(matrix.diagonal())
            np.fill_diagonal(matrix, 1)
            arguments[term]["covariance"] = matrix * np.outer(spreads, spreads)
        return arguments

    def build(self, x: Floats) -> tuple[Variogram, float | None]:
        """The variogram and dof at a vector."""
        *arguments, own = self._with(x)
        terms = [type(t)(**a) if a else t for t, a in zip(self.terms, arguments, strict=True)]
        return terms[0] if len(terms) == 1 else SumVariogram(*terms), own.get("dof", self.dof)

    def values(self, x: Floats) -> dict[str, Any]:
        """The parameters by name, the fixed ones too."""
        arguments = self._with(x)
        return {name: arguments[self.places[name][0]][self.places[name][1]] for name in self.shown}

    def given(self) -> Floats:
        """The model's own parameters."""
        x = []
        for c in self.free:
            value = np.asarray(self.arguments[c.term].get(c.argument, _OPTIONAL.get(c.argument)))
            if c.kind == "correlation":
                value = value / np.sqrt(np.outer(value.diagonal(), value.diagonal()))
            x.append(c.coded(float(value[c.entry])))
        return np.clip(x, self.low, self.high)

    def usual(self, stretch: float, angle: float) -> Floats:
        """A start that owes nothing to the model's values, with ranges of `stretch` distances."""
        x = []
        for c in self.free:
            length = self.distance * stretch / 5**c.term
            usual = {"range": length, "covariance": length**2, "correlation": 0.0, "angle": angle}
            x.append(c.coded((usual | _USUAL)[c.kind]))
        return np.clip(x, self.low, self.high)

    def tidied(self, x: Floats) -> Floats:
        """The same model, with its range along its longer axis and its angle within a right one."""
        x, at = x.copy(), {(c.term, c.argument): i for i, c in enumerate(self.free)}
        for term in range(len(self.terms)):
            angle, ratio, reach = (at.get((term, name)) for name in ("angle", "ratio", "range"))
            if angle is None:
                continue
            if ratio is not None and reach is not None and x[ratio] > 0:
                x[[angle, ratio, reach]] += np.pi / 2, -2 * x[ratio], x[ratio]
            x[angle] = (x[angle] + np.pi / 2) % np.pi - np.pi / 2
        return np.clip(x, self.low, self.high)
