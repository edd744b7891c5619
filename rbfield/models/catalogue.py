"""Event catalogues: the terms of many years whose risk passes a level.

A year's candidates are a Poisson number, and the Pareto loop thins them. So no rate is estimated.
"""

import contextlib
import functools
import math
import operator
from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._ext.stream import draw_key
from rbfield.margins import Margins, transform_for
from rbfield.sampler.progress import progress_bar
from rbfield.sampler.threads import Stop, in_order, thread_count
from rbfield.schemes.screening import screening_for
from rbfield.sites import Sites
from rbfield.sites.labels import labelled

_BLOCK_SECONDS, _BLOCK_BYTES, _MOST_YEARS = 0.1, 2**25, 2**16


@dataclass(frozen=True, eq=False)
class Events:
    """The events of a `Catalogue`, in the order of their years.

    Attributes
    ----------
    values : ndarray
        A row for each event, shaped as the sites are.
    year : ndarray
        Each one's year, from 0.
    years : int
        The length of the whole catalogue.

    Examples
    --------
    >>> events = rb.Schlather(rb.ExponentialVariogram(2)).catalogue([0, 1]).sample(50, rng=1)
    >>> events.to_xarray().dims, float(events.frequency[0])
    (('event', 'site'), 0.02)
    """

    values: Any
    year: Any
    years: int
    _sites: Sites

    @property
    def frequency(self) -> Any:
        """How often each comes: once in `years`."""
        return 0 * self.year + 1 / self.years

    def __len__(self) -> int:
        return len(self.year)

    def to_xarray(self) -> Any:
        """The values as a DataArray, with `year` and `frequency` along its axis `event`."""
        found = labelled(self.values, self._sites, "event", "intensity").assign_attrs(
            years=self.years
        )
        return found.assign_coords(year=("event", self.year), frequency=("event", self.frequency))


class Catalogue:
    """What `MaxStableModel.catalogue` returns.

    One seed gives the same events for all `workers`, and through `sample`, `batches` and `to_dask`.

    Examples
    --------
    >>> catalogue = rb.BrownResnick(rb.PowerVariogram(2, 1)).catalogue([0, 1], 10, risk="mean")
    >>> sum(map(len, catalogue.batches(999, rng=1))) == len(catalogue.sample(999, rng=1))
    True
    """

    def __init__(self, pareto: Any, return_period: float) -> None:
        self._pareto, self.return_period, engine = pareto, return_period, pareto._engine
        self._rate = engine.plan.intensity / return_period
        # Only predictions go into the length of a block, so a seed's events never depend on timing.
        self._events = self._rate
        if pareto.risk == "max" or callable(pareto.risk):
            groups = screening_for(engine.vectors, pareto.model.dof, warm_up=False).groups()
            self._events *= min(3 * groups / engine.vectors.size, 1)
        each = (
            2e-9 * self._events * (engine.vectors.cost + 9 * len(engine.index)) + 2e-7 * self._rate
        )
        self._bytes = 8.0 * self._events * (len(engine.index) + 1)
        pareto.budget.require(
            "one year of this catalogue", "Raise return_period", each, 4 * self._bytes
        )
        years = max(
            min(_BLOCK_SECONDS / each, _BLOCK_BYTES / self._bytes),
            32 / self._events * (self._bytes < _BLOCK_BYTES),
        )
        self._block = int(np.clip(years, 1, _MOST_YEARS))

    @property
    def method(self) -> str:
        """How the Gaussian vectors are drawn, in words."""
        return str(self._pareto.method)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._pareto, self.return_period)

    def __repr__(self) -> str:
        return f"<Catalogue above a return period of {self.return_period:g}, from {self._pareto!r}>"

    def _draw(self, key: Any, years: int, transform: Any, number: int, stop: Stop) -> Events:
        engine, first = self._pareto._engine, number * self._block
        with engine.workspace() as (loop, terms, _):
            terms.seed(key, number, stop)
            ends = np.cumsum(terms.rng.poisson(self._rate, min(self._block, years - first)))
            rows, done, logs, numbers = max(2**18 // terms.size, 4), 0, list[Any](), []
            while done < ends[-1] or not logs:
                out, own = np.empty((rows, terms.size)), np.empty(rows, np.int64)
                kept, done = loop.thin(terms, done, ends[-1], out, own)
                logs.append(out[:kept].take(engine.index, axis=1))
                numbers.append(own[:kept])
        values = np.concatenate(logs)
        values += np.where(engine.index < 0, np.nan, math.log(self.return_period))
        if transform:
            transform(values)
        year = first + np.searchsorted(ends, np.concatenate(numbers), "right")
        return Events(values.reshape(-1, *self._pareto.shape), year, years, self._pareto._sites)

    def _job(self, years: int, rng: Any, margins: Margins | None) -> tuple[Any, ...]:
        transform = transform_for("frechet" if margins is None else margins, self._pareto._sites)
        return draw_key(rng), checks.integer("years", years, 1), transform

    def _joined(self, blocks: Iterable[Events]) -> Events:
        first, *others = blocks
        values, year = (
            np.concatenate([getattr(b, name) for b in (first, *others)])
            for name in ("values", "year")
        )
        return replace(first, values=values, year=year)

    def batches(
        self,
        years: int,
        rng: Any = None,
        *,
        workers: int = 1,
        margins: Margins | None = None,
        progress: bool = False,
    ) -> Generator[Events, None, None]:
        """Yield the events of `sample`, some whole years at a time.

        Parameters
        ----------
        years, rng, workers, margins, progress
            As for `sample`.

        Returns
        -------
        generator of Events
            Each has the whole catalogue's `years`, and so its frequencies.
        """
        job = functools.partial(self._draw, *self._job(years, rng, margins))
        blocks = in_order(job, -(-years // self._block), thread_count(workers))

        def counted() -> Generator[Events, None, None]:
            with contextlib.closing(blocks), progress_bar(progress, years, "year") as advance:
                for number, block in enumerate(blocks):
                    advance(min(self._block, years - number * self._block))
                    yield block

        return counted()

    def sample(
        self,
        years: int,
        rng: Any = None,
        *,
        workers: int = 1,
        margins: Margins | None = None,
        progress: bool = False,
    ) -> Events:
        """Every event of so many years.

        Parameters
        ----------
        years : int
            The length of the catalogue.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        workers : int, default 1
            The number of threads; -1 is all cores. It changes no value.
        margins : str, GEV or frozen distribution, optional
            Those of the yearly maximum; by default unit Frechet.
        progress : bool, default False
            Whether to show a bar.

        Returns
        -------
        Events
            With `values`, `year` and `frequency`.
        """
        blocks = self.batches(years, rng, workers=workers, margins=margins, progress=progress)
        self._pareto.budget.require(
            f"holding {years:,} years of events at once",
            "Use batches or to_dask",
            memory=self._bytes * years,
        )
        return self._joined(blocks)

    def _chunk(self, job: tuple[Any, ...], numbers: tuple[int, int]) -> Events:
        return self._joined(self._draw(*job, number, None) for number in range(*numbers))  # type: ignore[call-arg]

    def to_dask(self, years: int, rng: Any = None, *, margins: Margins | None = None) -> Events:
        """The result of `sample`, as lazy Dask arrays whose lengths are not yet known.

        Parameters
        ----------
        years, rng, margins
            As for `sample`.

        Returns
        -------
        Events
            Compute `values` and `year` together, so that each block is drawn once.
        """
        array, delayed = (
            checks.optional("dask.array", "dask"),
            checks.optional("dask", "dask").delayed,
        )
        job, count = self._job(years, rng, margins), -(-years // self._block)
        each = int(np.clip(_BLOCK_BYTES / (self._bytes * self._block), 1, max(count // 32, 1)))
        # The set-up is one node of the graph, so each worker receives it once.
        draw = delayed(functools.partial(self._chunk, job), traverse=False, pure=False)
        chunks = [
            delayed(operator.call)(draw, (i, min(i + each, count))) for i in range(0, count, each)
        ]
        values = [
            array.from_delayed(c.values, (np.nan, *self._pareto.shape), float) for c in chunks
        ]
        year = [array.from_delayed(c.year, (np.nan,), np.intp) for c in chunks]
        return Events(
            array.concatenate(values), array.concatenate(year), years, self._pareto._sites
        )
