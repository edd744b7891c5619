"""The sampler that users hold."""

import contextlib
import functools
import math
import pickle
import warnings
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.version import FORMAT, VERSION, check_format
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.stream import draw_key
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields import prepare
from rbfield.margins import Margins, transform_for
from rbfield.sampler.engine import Engine
from rbfield.sampler.lazy import Column, dask_arrays, spans_of
from rbfield.sampler.run import Run
from rbfield.sampler.stats import SampleStats
from rbfield.sampler.threads import thread_count
from rbfield.schemes import plan_for
from rbfield.sites import Sites
from rbfield.sites.labels import labelled

if TYPE_CHECKING:
    from xarray import DataArray

_BATCH_BYTES = 2**24


class Sampler:
    """Exact samples of M at fixed sites, from `Composer.algorithm_m` or from a model.

    One seed gives the same values for every `workers`, and through `sample`, `batches` and
    `to_dask`. Threads may share a sampler, and it pickles if its parts do.

    Examples
    --------
    >>> sampler = rb.Composer(field=rb.BrownianSheet()).algorithm_m(rb.Grid([1, 2, 3], [1, 2]))
    >>> sampler.sample(5, rng=1).shape
    (5, 3, 2)
    """

    _margins = "gumbel"
    # The arguments of `_rebuild`, which a set-up may follow.
    _stored: tuple[str, ...] = ("field", "renewal", "scheme", "_sites", "_drift", "budget")

    def __init__(
        self,
        field: Any,
        renewal: RenewalProcess,
        scheme: RecordScheme,
        sites: Sites,
        drift: Floats | None,
        budget: Budget,
        vectors: GaussianVectors | None = None,
    ) -> None:
        self.field, self.renewal, self.scheme, self.budget = field, renewal, scheme, budget
        self._sites, self._drift = sites, drift
        if vectors is None:
            vectors = prepare(field, sites, scheme.max_stable, budget)
        shift = self._shift(vectors)
        self._engine = Engine(
            scheme, plan_for(scheme, vectors, renewal, budget), vectors, sites, shift
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""
        return self._sites.shape

    @property
    def method(self) -> str:
        """How the Gaussian vectors are drawn, in words."""
        return str(self._engine.vectors.method)

    @overload
    def sample(
        self,
        size: int | None = ...,
        rng: Any = ...,
        *,
        workers: int = ...,
        margins: Margins | None = ...,
        return_stats: Literal[False] = ...,
        progress: bool = ...,
        as_xarray: Literal[False] = ...,
    ) -> Floats: ...

    @overload
    def sample(
        self,
        size: int | None = ...,
        rng: Any = ...,
        *,
        workers: int = ...,
        margins: Margins | None = ...,
        return_stats: Literal[True],
        progress: bool = ...,
        as_xarray: Literal[False] = ...,
    ) -> tuple[Floats, SampleStats]: ...

    @overload
    def sample(
        self,
        size: int | None = ...,
        rng: Any = ...,
        *,
        workers: int = ...,
        margins: Margins | None = ...,
        return_stats: Literal[False] = ...,
        progress: bool = ...,
        as_xarray: Literal[True],
    ) -> "DataArray": ...

    @overload
    def sample(
        self,
        size: int | None = ...,
        rng: Any = ...,
        *,
        workers: int = ...,
        margins: Margins | None = ...,
        return_stats: Literal[True],
        progress: bool = ...,
        as_xarray: Literal[True],
    ) -> tuple["DataArray", SampleStats]: ...

    @overload
    def sample(
        self,
        size: int | None = ...,
        rng: Any = ...,
        *,
        workers: int = ...,
        margins: Margins | None = ...,
        return_stats: bool = ...,
        progress: bool = ...,
        as_xarray: bool = ...,
    ) -> "Floats | DataArray | tuple[Floats | DataArray, SampleStats]": ...

    def sample(
        self,
        size: int | None = None,
        rng: Any = None,
        *,
        workers: int = 1,
        margins: Margins | None = None,
        return_stats: bool = False,
        progress: bool = False,
        as_xarray: bool = False,
    ) -> Any:
        """Return `size` independent samples, or one with no leading axis.

        Parameters
        ----------
        size : int, optional
            The number of samples. None gives one, with no leading axis.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        workers : int, default 1
            The number of threads; -1 is all cores. It changes no value.
        margins : str, GEV or frozen genextreme, optional
            "gumbel" (M itself, the default), "frechet" (``exp(M)``), "weibull" (``-exp(-M)``),
            "uniform" (``exp(-exp(-M))``), or GEV margins. A Pareto process gives Y by default.
        return_stats : bool, default False
            Also return the samples' `SampleStats`.
        progress : bool, default False
            Whether to show a bar.
        as_xarray : bool, default False
            Apply `to_xarray`.

        Returns
        -------
        ndarray, or (ndarray, SampleStats)
            Of shape ``(size, *shape)``, in the order of the sites, with NaN where a grid is masked.

        Examples
        --------
        >>> sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([1, 2])
        >>> sampler.sample(5, rng=1, margins="frechet").shape
        (5, 2)
        """
        threads = thread_count(workers)
        if as_xarray:
            checks.optional("xarray", "xarray")
        run = self._run(1 if size is None else size, rng, margins)
        self._require_room(run.size, "Use batches or to_dask")
        out = np.empty((run.size, math.prod(self.shape)))
        counts = run.into(self._engine, out, threads, progress)
        rows = 0 if size is None else slice(None)
        values = out.reshape(run.size, *self.shape)[rows]
        values = self.to_xarray(values) if as_xarray else values
        if not return_stats:
            return values
        names = ("gaussian_vectors", *self._engine.plan.notes)
        columns = (column.astype(np.int64)[rows] for column in counts.T)
        return values, self._stats(**dict(zip(names, columns, strict=True)))

    def batches(
        self,
        size: int,
        rng: Any = None,
        *,
        workers: int = 1,
        margins: Margins | None = None,
        progress: bool = False,
        batch_size: int | None = None,
    ) -> Generator[Floats, None, None]:
        """Yield the rows of `sample`, `batch_size` at a time: by default about 16 MB.

        Parameters
        ----------
        size : int
            The number of samples.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        workers : int, default 1
            The number of threads; -1 is all cores. It changes no value.
        margins : str, GEV or frozen genextreme, optional
            "gumbel" (M itself, the default), "frechet" (``exp(M)``), "weibull" (``-exp(-M)``),
            "uniform" (``exp(-exp(-M))``), or GEV margins. A Pareto process gives Y by default.
        progress : bool, default False
            Whether to show a bar.
        batch_size : int, optional
            Samples in each batch but the last.

        Returns
        -------
        generator of ndarray
            Consecutive batches.

        Examples
        --------
        >>> sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([1, 2])
        >>> [len(batch) for batch in sampler.batches(5, rng=1, batch_size=2)]
        [2, 2, 1]
        """
        threads, run = thread_count(workers), self._run(size, rng, margins)
        rows = self._rows_each("batch_size", batch_size, run.size)
        return run.batches(self._engine, rows, self.shape, threads, progress)

    def to_dask(
        self,
        size: int,
        rng: Any = None,
        *,
        margins: Margins | None = None,
        chunk_size: int | None = None,
    ) -> Any:
        """The result of `sample` as a lazy Dask array, with `chunk_size` samples to a chunk.

        Parameters
        ----------
        size : int
            The number of samples.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        margins : str, GEV or frozen genextreme, optional
            "gumbel" (M itself, the default), "frechet" (``exp(M)``), "weibull" (``-exp(-M)``),
            "uniform" (``exp(-exp(-M))``), or GEV margins. A Pareto process gives Y by default.
        chunk_size : int, optional
            Samples in each chunk but the last.

        Returns
        -------
        dask.array.Array
            Nothing is drawn until it is computed.

        Examples
        --------
        >>> sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([1, 2])
        >>> sampler.to_dask(5, rng=1, chunk_size=2).chunks
        ((2, 2, 1), (2,))
        """
        run = self._run(size, rng, margins)
        if chunk_size is None and run.size:
            # Enough chunks to share out, unless that would split the blocks.
            shared = self._engine.block * -(-self._engine.blocks(run.size) // 32)
            chunk_size = min(shared, self._rows_each("chunk_size", None, run.size))
        rows = self._rows_each("chunk_size", chunk_size, run.size)
        draw, identity = (
            functools.partial(self._rows, run),
            [run.key, run.transform, self._identity()],
        )
        return dask_arrays(draw, spans_of(run.size, rows), [Column(self.shape)], identity)[0]

    def _identity(self) -> list[Any]:
        """Return all that decides the samples of a seed."""
        engine = self._engine
        identity = [VERSION, self.field, self.renewal, self.scheme, self.shape, self.method]
        identity += [engine.block, engine.points, engine.index, engine.shift]
        # The parts may have been changed since the set-up, which this column would show.
        return [*identity, None if self.field is None else engine.vectors.column(0)]

    def hitting(
        self,
        size: int | None = None,
        rng: Any = None,
        *,
        workers: int = 1,
        margins: Margins | None = None,
        progress: bool = False,
    ) -> tuple[Floats, Any]:
        """Return the values of `sample`, and for each site the term that gives its maximum.

        Sites with one label owe their maxima to one storm. That partition of the sites is the
        sample's hitting scenario.

        Parameters
        ----------
        size, rng, workers, margins, progress
            As for `sample`.

        Returns
        -------
        values, hits : ndarray
            Of one shape. In each sample the labels count from 0, in the order of the sites. A
            masked cell has -1, and so has every site in a year with no term.

        Examples
        --------
        >>> sampler = rb.BrownResnick(rb.PowerVariogram(1, 1)).sampler([0, 1e-9, 1e9])
        >>> sampler.hitting(rng=1)[1].tolist()
        [0, 0, 1]
        """
        if not self._engine.labels_terms:
            raise ValueError(
                f"{self.scheme!r} does not tell which term gives a maximum: use the default scheme"
            )
        threads, run = thread_count(workers), self._run(1 if size is None else size, rng, margins)
        self._require_room(3 * run.size // 2, "Draw fewer at a time")
        out = np.empty((run.size, math.prod(self.shape)))
        hits = np.empty(out.shape, np.intc)
        run.into(self._engine, out, threads, progress, hits)
        shape = self.shape if size is None else (run.size, *self.shape)
        return out.reshape(shape), hits.reshape(shape)

    def to_xarray(self, values: Any) -> Any:
        """Label samples, from NumPy or Dask, with the sites' coordinates.

        Parameters
        ----------
        values : array_like
            One sample or many.

        Returns
        -------
        xarray.DataArray
            It shares the values' memory.

        Examples
        --------
        >>> sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([1, 2])
        >>> sampler.to_xarray(sampler.sample(5)).dims
        ('sample', 'site')
        """
        return labelled(values, self._sites)

    def _shift(self, vectors: GaussianVectors) -> Floats:
        """What to add at each site to the scheme's result."""
        points = self._sites.points
        if not self.scheme.max_stable:
            return -vectors.variance[vectors.index] / 2 if self._drift is None else self._drift
        shift = np.full(len(points), math.log(self.renewal.poisson_rate() or 1))
        if self._drift is not None:
            variance = self.field.variance(points)
            shift += (
                self._drift + checks.returned(self.field, "variance", variance, shift.shape) / 2
            )
        return shift

    def _stats(self, **counts: Any) -> SampleStats:
        return SampleStats(**counts)

    def _run(self, size: int, rng: Any, margins: Margins | None) -> Run:
        margins = self._margins if margins is None else margins
        size, transform = checks.integer("size", size), transform_for(margins, self._sites)
        if transform and (self._drift is not None or self.renewal.poisson_rate() != 1):
            warnings.warn(
                "margins= transforms M as if it were standard Gumbel, which holds for unit "
                "Poisson arrivals and the default drift",
                stacklevel=3,
            )
        return Run(draw_key(rng), size, transform)

    def _rows(self, run: Run, start: int, end: int) -> list[Floats]:
        return [run.rows(self._engine, start, end).reshape(-1, *self.shape)]

    def _rows_each(self, name: str, rows: int | None, size: int) -> int:
        block = self._engine.block
        if rows is None:
            return block * max(_BATCH_BYTES // (8 * block * math.prod(self.shape)), 1)
        self._require_room(min(checks.integer(name, rows, 1), size), f"Lower {name}")
        return int(rows)

    def _require_room(self, size: int, advice: str) -> None:
        memory = 8.0 * size * (math.prod(self.shape) + 1 + len(self._engine.plan.notes))
        self.budget.require(f"holding {size:,} samples at once", advice, memory=memory)

    def __getstate__(self) -> dict[str, Any]:
        # The set-up is only a cache: another release leaves it unopened, and makes its own.
        vectors = self._engine.vectors
        setup = pickle.dumps(vectors, 5) if vectors.self_contained else None
        parts = [getattr(self, name) for name in self._stored]
        return {"format": FORMAT, "parts": parts, "release": VERSION, "setup": setup}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state["format"], "sampler")
        vectors = None
        if state["setup"] is not None and state["release"] == VERSION:
            with contextlib.suppress(ImportError):  # NumPy 1 cannot open NumPy 2's buffers
                vectors = pickle.loads(state["setup"])
        self._rebuild(*state["parts"], vectors)

    def _rebuild(self, *arguments: Any) -> None:
        Sampler.__init__(self, *arguments)

    def __repr__(self) -> str:
        return (
            f"<Sampler of {self.field!r} at {len(self._sites.points):,} sites, {self.renewal!r}, "
            f"by {self.scheme!r} with {self.method}>"
        )
