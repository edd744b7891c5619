"""The ways to choose events. Each thins a Poisson number of candidates, so no rate is estimated."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.catalogues.curves import LossCurves
from rbfield.margins import Transform

_VALUES_AT_ONCE = 2**17  # of terms, which then stay in the cache
_CANDIDATES_AT_ONCE = 2**16
_SECONDS_A_VALUE = 1.8e-8  # to take a term's value to its margins and its loss


class Piece(NamedTuple):
    """Some events: their numbers among the candidates, their flattened values, and any losses."""

    numbers: Ints
    values: Floats
    loss: Floats | None = None


class Selection:
    """`rate` candidates a year give about `events` events, and take about `seconds`."""

    sampler: Any
    rate: float
    events: float
    seconds: float

    def pieces(
        self, loop: Any, terms: Any, count: int, transform: Transform | None
    ) -> Iterator[Piece]:
        """Yield the events among so many candidates, on the margins of `transform`."""
        raise NotImplementedError

    def _room(self) -> Floats:
        size = self.sampler._engine.vectors.size
        return np.empty((max(_VALUES_AT_ONCE // size, 2), size))

    def _at_sites(self, terms: Floats) -> Floats:
        """Return terms as flattened samples, with NaN where a grid is masked."""
        index = self.sampler._engine.index
        samples = terms.take(index, axis=1, mode="clip")
        if self.sampler._sites.mask is not None:
            samples[:, ~self.sampler._sites.mask] = np.nan
        return samples

    def _predict(self, vectors: float, seconds_a_candidate: float) -> None:
        engine = self.sampler._engine
        a_vector = 2e-9 * engine.vectors.cost + _SECONDS_A_VALUE * len(engine.index)
        self.seconds = vectors * a_vector + seconds_a_candidate * self.rate


class AboveRisk(Selection):
    """The events of a max-stable model whose risk passes a level: its Pareto events, scaled."""

    def __init__(self, pareto: Any, period: float) -> None:
        self.sampler, self.period, engine = pareto, period, pareto._engine
        self.events = self.rate = engine.plan.intensity / period
        if pareto.risk == "max" or callable(pareto.risk):
            self.events *= min(3 * pareto.supply.groups() / engine.vectors.size, 1)
        self._predict(self.events, pareto.supply.seconds_a_candidate)

    def pieces(
        self, loop: Any, terms: Any, count: int, transform: Transform | None
    ) -> Iterator[Piece]:
        room, done = self._room(), 0
        while done < count:
            numbers = np.empty(len(room), np.int64)
            kept, done = loop.thin(terms, done, count, room, numbers)
            values = self._at_sites(room[:kept])
            values += math.log(self.period)
            if transform:
                transform(values)
            yield Piece(numbers[:kept], values)


def _picked(cumulative: Floats, rng: Any, count: int) -> Ints:
    """Return so many places, each with a chance in proportion to its step in `cumulative`."""
    return np.searchsorted(cumulative, cumulative[-1] * rng.random(count), "right").clip(
        max=len(cumulative) - 1
    )


class AboveLevels(Selection):
    """The terms that pass some site's level on the Gumbel scale, each counted at its first.

    With `curves`, only those are kept that cost more than `above`.
    """

    def __init__(
        self, sampler: Any, levels: Floats, curves: LossCurves | None = None, above: float = 0.0
    ) -> None:
        self.sampler, self.curves, self.above, engine = sampler, curves, above, sampler._engine
        # Sites that are one place to the model are passed at the lowest of their levels.
        self.levels, known = np.full(engine.vectors.size, np.inf), engine.index >= 0
        np.minimum.at(self.levels, engine.index[known], levels[known])
        self.cumulative = np.cumsum(rates := np.exp(-self.levels))
        self.rate = float(self.cumulative[-1])
        self.events = min(self.rate, 3 * sampler.supply.groups() * rates.max())
        self._predict(self.events, sampler.supply.seconds_a_candidate)

    def pieces(
        self, loop: Any, terms: Any, count: int, transform: Transform | None
    ) -> Iterator[Piece]:
        room, ceiling = self._room(), loop.source.entered(self.levels)
        for first in range(0, count, _CANDIDATES_AT_ONCE):
            sites = _picked(self.cumulative, terms.rng, min(_CANDIDATES_AT_ONCE, count - first))
            through, done = self.levels[sites] + terms.rng.standard_exponential(len(sites)), 0
            while done < len(sites):
                kept, tried = loop.source.draw(terms, sites[done:], through[done:], ceiling, room)
                numbers, values = first + done + kept, self._at_sites(room[: len(kept)])
                done += tried
                if self.curves is None:
                    if transform:
                        transform(values)
                    yield Piece(numbers, values)
                elif len(kept):
                    loss = self.curves.of_terms(values).sum(axis=1)
                    yield Piece(*(each[loss > self.above] for each in (numbers, values, loss)))


class Staircase(NamedTuple):
    """Bounds on each site's share of what an event must cost beyond the sum of the `bases`.

    `bounds` is by site and step, and a step runs from one of the `knots` to the next, or to inf.
    """

    bases: Floats
    room: float
    knots: Floats
    bounds: Floats

    @classmethod
    def of(cls, knots: Floats, losses: Floats, room: float) -> "Staircase":
        """Return the one that starts at the first knot, for `losses` by knot and site."""
        bounds = np.ones(losses.shape[::-1])
        np.clip((losses[1:] - losses[0]).T / room, 0, 1, out=bounds[:, :-1])
        return cls(losses[0], room, knots, bounds)

    @property
    def step_rates(self) -> Floats:
        return -np.diff(np.exp(-self.knots), append=0)

    @property
    def rate(self) -> float:
        return float(self.bounds.sum(axis=0) @ self.step_rates)


class AboveLoss(Selection):
    """The terms that cost more than `above`.

    A site proposes terms at its own rate, times its share. So a term arrives with its own intensity
    times the sum of its shares, which is at least 1 if it costs enough; and that is thinned out.
    """

    def __init__(self, sampler: Any, stairs: Staircase, curves: LossCurves, above: float) -> None:
        self.sampler, self.stairs, self.curves, self.above = sampler, stairs, curves, above
        self.cumulative = np.cumsum(stairs.bounds * stairs.step_rates)
        self.events = self.rate = float(self.cumulative[-1])
        self.places = sampler._engine.index[curves.losses.cells]
        self._predict(self.rate, 0.0)

    def pieces(
        self, loop: Any, terms: Any, count: int, transform: Transform | None
    ) -> Iterator[Piece]:
        room, stairs = self._room(), self.stairs
        tops, widths = np.exp(-stairs.knots), stairs.step_rates
        for first in range(0, count, _CANDIDATES_AT_ONCE):
            size = min(_CANDIDATES_AT_ONCE, count - first)
            sites, steps = np.divmod(_picked(self.cumulative, terms.rng, size), len(stairs.knots))
            through = -np.log(tops[steps] - widths[steps] * terms.rng.random(size))
            bounds, coins = stairs.bounds[sites, steps], terms.rng.random(size)
            places, done = self.places[sites], 0
            while done < size:
                tried = loop.source.draw(terms, places[done:], through[done:], None, room)[1]
                values, own = self._at_sites(room[:tried]), slice(done, done + tried)
                losses = self.curves.of_terms(values)
                totals = losses.sum(axis=1)
                rows = np.flatnonzero(totals > self.above)
                rows = rows[
                    coins[own][rows]
                    < self._chances(losses[rows], sites[own][rows], bounds[own][rows])
                ]
                yield Piece(first + done + rows, values[rows], totals[rows])
                done += tried

    def _chances(self, losses: Floats, sites: Ints, bounds: Floats) -> Floats:
        """Return the chance of keeping each term, which came through one of the `sites`."""
        losses -= self.stairs.bases
        shares = np.clip(losses, 0, self.stairs.room, out=losses)
        own = shares[np.arange(len(sites)), sites] / self.stairs.room
        if (own > bounds * (1 + 1e-6) + 1e-12).any():
            raise ValueError("damage falls somewhere as the level rises, and it must never fall")
        return np.asarray(own / bounds * self.stairs.room / shares.sum(axis=1))


class OnAnyMargins(Selection):
    """The events that another selection chooses on the unit Frechet scale, without their losses."""

    def __init__(self, inner: Selection) -> None:
        self.inner, self.sampler = inner, inner.sampler
        self.rate, self.events, self.seconds = inner.rate, inner.events, inner.seconds

    def pieces(
        self, loop: Any, terms: Any, count: int, transform: Transform | None
    ) -> Iterator[Piece]:
        for numbers, values, _ in self.inner.pieces(loop, terms, count, None):
            np.log(values, out=values)
            if transform:
                transform(values)
            yield Piece(numbers, values)
