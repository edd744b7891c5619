"""What a fit needs of a family, and what a search needs of a likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._base.parameters import Parameter
from rbfield.fitting.optimiser import Point
from rbfield.pairs import Pairs
from rbfield.sites import Sites


class Family(Protocol):
    """A model, as its fit sees it. `rbfield.models.base.Model` describes each member."""

    chord: bool
    is_max_stable: ClassVar[bool]
    _pair_laws: ClassVar[type["PairLaws"]]

    @property
    def params(self) -> dict[str, Any]: ...
    def declared(self) -> dict[str, Parameter]: ...
    def with_params(self, **values: Any) -> Self: ...
    def sampler(self, sites: Any = None, *, budget: Budget | None = None) -> Any: ...
    def catalogue(self, sites: Any = None, *arguments: Any, **options: Any) -> Any: ...
    def _coefficients(self, pairs: Pairs, rate: float) -> Floats: ...
    def _of_a_row(self, rows_a_year: float | None) -> Self: ...
    def _fitted_at(self, sites: Sites) -> Self: ...
    def _redundant(self, fixed: Sequence[str]) -> list[str]: ...
    def _log_increments(self, pairs: Pairs) -> Floats: ...
    def _advice(self) -> list[str]: ...
    def _title(self) -> str: ...


class Nudge(NamedTuple):
    """A model with one coordinate of the search moved up and down, and the width between them."""

    above: Any
    below: Any
    width: float


@dataclass(frozen=True, eq=False)
class Rows:
    """Values on the Gumbel scale, by site and row. Those at `level` are censored, and none is less.

    `blocks` numbers the runs of rows that are independent of each other; by default each is one.
    """

    gumbel: Floats
    level: float = -np.inf
    blocks: Ints | None = None
    prepared: dict[Any, Any] = field(default_factory=dict)  # what a law keeps between its calls

    @property
    def block_count(self) -> int:
        return self.gumbel.shape[1] if self.blocks is None else int(self.blocks[-1]) + 1


class PairLaws:
    """The laws of some pairs under a model, and how they change with each of its parameters."""

    step: ClassVar[float] = 1e-5  # of the differences that give derivatives
    seconds_per_density: ClassVar[float] = 3e-7  # predicted for a whole fit, by pair and row

    def __init__(self, model: Any, nudges: Sequence[Nudge], pairs: Pairs) -> None:
        raise NotImplementedError

    def part(self, chosen: Ints) -> Self:
        """Return the laws of some of the pairs."""
        raise NotImplementedError

    def evaluate(self, rows: Rows, first: Ints, second: Ints, quiet: Any) -> Point:
        """Return the log-likelihood on the Gumbel scale, where each pair joins these two sites.

        With censoring, `quiet` counts by pair and block the rows that are censored at both.
        """
        raise NotImplementedError


class Objective:
    """A log-likelihood, as a function of a point of the search."""

    name: ClassVar[str]
    step: float

    def __call__(self, x: Floats) -> Point:
        raise NotImplementedError

    def to_frechet(self) -> float:
        """Return what takes its value from the Gumbel scale to the unit Frechet scale."""
        raise NotImplementedError

    def scout(self) -> "Objective":
        """Return a cheaper one with about the same maximum, on which starts are tried."""
        return self

    def rank_effect(self, x: Floats) -> Floats | None:
        """Return what margins by ranks add to each block's score, or None if that is not known."""
        return None
