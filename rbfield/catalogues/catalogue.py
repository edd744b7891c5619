"""Event catalogues: the terms of many years that pass a level, a risk or a loss."""

import functools
from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.plain import Stored
from rbfield._base.version import FORMAT, check_format
from rbfield._ext.stream import draw_key
from rbfield.catalogues.loss import Loss
from rbfield.catalogues.selections import AboveRisk, Selection
from rbfield.catalogues.table import LossTable
from rbfield.margins import Margins, Transform, transform_for, warn_of_no_floor
from rbfield.sampler.engine import Key
from rbfield.sampler.lazy import Column, dask_arrays, spans_of
from rbfield.sampler.progress import progress_bar
from rbfield.sampler.threads import Stop, in_blocks, thread_count
from rbfield.sites import Sites
from rbfield.sites.labels import labelled

_BLOCK_SECONDS, _BLOCK_BYTES, _MOST_YEARS = 0.1, 2**25, 2**16
_REFIT_YEARS = 2000


@dataclass(frozen=True, eq=False)
class Events(Stored):
    """The events of a `Catalogue`, in the order of their years.

    Attributes
    ----------
    values : ndarray
        A row for each event, shaped as the sites are.
    year : ndarray
        Each one's year, from 0.
    years : int
        The length of the whole catalogue.
    loss : ndarray or None
        Each one's cost, if they were chosen by a `Loss`.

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
    loss: Any = None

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
        found = found if self.loss is None else found.assign_coords(loss=("event", self.loss))
        return found.assign_coords(year=("event", self.year), frequency=("event", self.frequency))


class _Job(NamedTuple):
    """One call's seed, length and margins, and whether it keeps the events' fields."""

    key: Key
    years: int
    transform: Transform | None = None
    fields: bool = True


class Catalogue:
    """What `Model.catalogue` returns.

    One seed gives the same events for all `workers`, and through `sample`, `batches`, `to_dask` and
    `losses`.

    Attributes
    ----------
    complete : str
        Which events it holds, in words.
    above : float, array_like or None
        The level or the loss that they pass.
    return_period : float or None
        Or else the period that their risk passes.
    loss : Loss or None
        What they cost.

    Examples
    --------
    >>> catalogue = rb.BrownResnick(rb.PowerVariogram(2, 1)).catalogue([0, 1], 10)
    >>> catalogue.complete
    'every event in which some site passes its 10-year level'
    """

    def __init__(self, pareto: Any, return_period: float, margins: Margins | None = None) -> None:
        made = self.by_period(AboveRisk(pareto, return_period), return_period, pareto.risk, margins)
        vars(self).update(vars(made))

    @classmethod
    def by_period(
        cls, selection: Selection, period: float, risk: Any, margins: Margins | None
    ) -> "Catalogue":
        """Return the catalogue of a selection by a risk on the unit Frechet scale."""
        if risk == "max" or not (callable(risk) or risk in ("mean", "sum", "min")):
            where = "some site" if risk == "max" else f"site {risk!r}"
            words = f"every event in which {where} passes its {period:g}-year level"
        else:
            words = (
                f"every event whose {getattr(risk, '__name__', risk)} on the unit Frechet scale "
                f"passes {period:g}, which is complete at no site"
            )
        catalogue = cls.of(selection, words, margins, return_period=period)
        catalogue._risk = risk
        return catalogue

    @classmethod
    def of(
        cls,
        selection: Selection,
        complete: str,
        margins: Margins | None,
        *,
        above: Any = None,
        loss: Loss | None = None,
        return_period: float | None = None,
    ) -> "Catalogue":
        """Return the catalogue of a selection, if a year of it is within the budget."""
        self = object.__new__(cls)
        self._selection, self.complete, self._margins = selection, complete, margins
        self.above, self.loss, self.return_period = above, loss, return_period
        transform_for("frechet" if margins is None else margins, self._sites)  # which checks them
        # Only predictions go into the length of a block, so a seed's events never depend on timing.
        events = max(selection.events, 1e-9)
        self._bytes = 8.0 * events * (len(selection.sampler._engine.index) + 1)
        advice = "Raise above" if return_period is None else "Raise return_period"
        selection.sampler.budget.require(
            "one year of this catalogue", advice, selection.seconds, 4 * self._bytes
        )
        years = min(_BLOCK_SECONDS / max(selection.seconds, 1e-12), _BLOCK_BYTES / self._bytes)
        enough_vectors = 32 / events if self._bytes < _BLOCK_BYTES else 1
        self._block = int(np.clip(max(years, enough_vectors), 1, _MOST_YEARS))
        return self

    _selection: Selection
    _margins: Margins | None
    _bytes: float  # of a year's events, at most
    _block: int  # years
    _risk: Any = None
    complete: str
    above: Any
    loss: Loss | None
    return_period: float | None

    @property
    def _sites(self) -> Sites:
        return self._selection.sampler._sites

    @property
    def method(self) -> str:
        """How the Gaussian vectors are drawn, in words."""
        return str(self._selection.sampler.method)

    def __reduce__(self) -> tuple[Any, ...]:
        sampler = self._selection.sampler
        if isinstance(self._selection, AboveRisk):
            return type(self), (sampler, self.return_period, self._margins)
        chosen = {
            "above": self.above,
            "loss": self.loss,
            "margins": self._margins,
            "period": self.return_period,
            "risk": self._risk,
        }
        return _restored, (FORMAT, sampler, chosen)

    def __repr__(self) -> str:
        sampler = self._selection.sampler
        where = f"at {len(self._sites.points):,} sites, with {self.method}"
        return f"<Catalogue of {self.complete}: {sampler.model!r} {where}>"

    def _draw(self, job: _Job, number: int, stop: Stop) -> Events:
        """Return the events of one block of years."""
        selection, first, shape = self._selection, number * self._block, self._sites.shape
        with selection.sampler._engine.workspace() as (loop, terms, _):
            terms.seed(job.key, number, stop)
            ends = np.cumsum(terms.rng.poisson(selection.rate, min(self._block, job.years - first)))
            numbers, values, losses = [np.empty(0, np.intp)], [np.empty((0, *shape))], [np.empty(0)]
            for piece in selection.pieces(loop, terms, int(ends[-1]), job.transform):
                numbers.append(piece.numbers)
                losses += [] if piece.loss is None else [piece.loss]
                if job.fields:
                    warn_of_no_floor(job.transform, piece.values)
                    values.append(piece.values.reshape(-1, *shape))
        year = first + np.searchsorted(ends, np.concatenate(numbers), "right")
        loss = None if self.loss is None and job.fields else np.concatenate(losses)
        return Events(np.concatenate(values), year, job.years, self._sites, loss)

    def _job(self, years: int, rng: Any, margins: Margins | None) -> _Job:
        if margins is not None and margins is not self._margins and self.return_period is None:
            raise ValueError(
                "these events were chosen on the margins that catalogue() was given, and take no "
                "others"
            )
        margins = self._margins if margins is None else margins
        transform = transform_for("frechet" if margins is None else margins, self._sites)
        return _Job(draw_key(rng), checks.integer("years", years, 1), transform)

    def _blocks(self, job: _Job, workers: int, progress: bool) -> Generator[Events, None, None]:
        draw = functools.partial(self._draw, job)
        return in_blocks(draw, job.years, self._block, thread_count(workers), progress, "year")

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
        return self._blocks(self._job(years, rng, margins), workers, progress)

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
            Those of the yearly maximum; by default the catalogue's own, or else unit Frechet. One
            that was chosen by `above` or `loss` takes no others.
        progress : bool, default False
            Whether to show a bar.

        Returns
        -------
        Events
            With `values`, `year`, `frequency` and any `loss`.
        """
        blocks = self.batches(years, rng, workers=workers, margins=margins, progress=progress)
        self._selection.sampler.budget.require(
            f"holding {years:,} years of events at once",
            "Use batches, to_dask or losses",
            memory=self._bytes * years,
        )
        return _joined(blocks)

    def _chunk(self, job: _Job, start: int, end: int) -> list[Any]:
        events = _joined(self._draw(job, number, None) for number in range(start, end))
        return [events.year, events.loss, events.values]

    def _lazy(self, job: _Job) -> list[Any]:
        """Return Dask arrays of the events' years, losses and values."""
        count = -(-job.years // self._block)
        most = _BLOCK_BYTES / (self._bytes * self._block) if job.fields else count
        spans = spans_of(count, int(np.clip(most, 1, max(count // 32, 1))))
        identity = [job, self._selection.sampler._identity(), self.complete, self.above, self.loss]
        columns = [Column((), np.intp), Column(()), Column(self._sites.shape)]
        return dask_arrays(
            functools.partial(self._chunk, job), spans, columns, identity, counted=False
        )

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
        year, loss, values = self._lazy(self._job(years, rng, margins))
        return Events(values, year, years, self._sites, None if self.loss is None else loss)

    def losses(
        self,
        years: int,
        rng: Any = None,
        *,
        workers: int = 1,
        client: Any = None,
        refits: Any = None,
        refit_years: int | None = None,
        progress: bool = False,
    ) -> LossTable:
        """The cost of every event of so many years. No field is kept.

        Parameters
        ----------
        years, rng, workers, progress
            As for `sample`.
        client : dask.distributed.Client or str, optional
            A cluster, or one of Dask's schedulers, in place of threads. It changes no value.
        refits : Bootstrap, SavedFit or iterable of (Model, GEV), optional
            Models and margins that show the fit's uncertainty. Each gets a table of its own, and
            every figure then has an `interval`. Where the margins need covariates or a year, give
            ``bootstrap.pairs(covariates, year=...)``.
        refit_years : int, optional
            The length of those tables: by default 2,000, or `years` if that is less. Their own
            sampling error widens the intervals a little.

        Returns
        -------
        LossTable
            With the events' `year` and `loss`, and the curves.

        Examples
        --------
        >>> model, loss = rb.Schlather(rb.ExponentialVariogram(2)), rb.Loss([1, 1])
        >>> table = model.catalogue([0, 1], loss=loss, above=2).losses(4000, rng=1)
        >>> round(len(table) / table.years)
        1
        """
        if self.loss is None:
            raise ValueError("losses needs a catalogue that was made with loss=")
        key, years = draw_key(rng), checks.integer("years", years, 1)
        if hasattr(refits, "pairs"):
            refits = refits.pairs(self._sites)
        events = self._without_fields(_Job(key, years, fields=False), workers, client, progress)
        tables = None
        if refits is not None:
            length = (
                min(years, _REFIT_YEARS)
                if refit_years is None
                else checks.integer("refit_years", refit_years, 1)
            )
            tables = self._of_refits(refits, length, key, workers, client, progress)
        return LossTable(events.year, events.loss, years, self.above, tables, self, key)

    def _without_fields(
        self, job: _Job, workers: int = 1, client: Any = None, progress: bool = False
    ) -> Events:
        if client is None:
            return _joined(self._blocks(job, workers, progress))
        year, loss = checks.optional("dask", "dask").compute(*self._lazy(job)[:2], scheduler=client)
        return Events(None, year, job.years, self._sites, loss)

    def _losses(self, years: int, key: Key) -> Floats:
        return np.asarray(self._without_fields(_Job(key, years, fields=False)).loss)

    def _of_refits(
        self, refits: Iterable[Any], years: int, key: Key, workers: int, client: Any, progress: bool
    ) -> list[LossTable]:
        sampler, tables = self._selection.sampler, []
        with progress_bar(progress, None, "refit") as advance:
            for number, (model, margins) in enumerate(refits):
                margins = self._margins if margins is None else margins
                own = model.catalogue(
                    self._sites,
                    margins=margins,
                    loss=self.loss,
                    above=self.above,
                    budget=sampler.budget,
                )
                job = _Job(draw_key([*key, number]), years, fields=False)
                events = own._without_fields(job, workers, client)
                mean = own._selection.curves.mean
                tables.append(
                    LossTable(
                        events.year, events.loss, years, self.above, None, None, job.key, mean
                    )
                )
                advance(1)
        return tables

    def _of_year(self, year: int, years: int, key: Key) -> Events:
        """Return the events of the block that holds a year."""
        return self._draw(_Job(key, years), year // self._block, None)


def _joined(blocks: Iterable[Events]) -> Events:
    every = list(blocks)
    names = ("values", "year") if every[0].loss is None else ("values", "year", "loss")
    columns: Any = {name: np.concatenate([getattr(b, name) for b in every]) for name in names}
    return replace(every[0], **columns)


def _restored(version: int, sampler: Any, chosen: dict[str, Any]) -> Catalogue:
    """Return a pickled catalogue, which is set up again from its arguments and its sampler."""
    check_format(version, "catalogue")
    return sampler.model._catalogue(sampler.sibling, sampler._sites, **chosen)
