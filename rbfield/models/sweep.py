"""Samples of one family at many values of its parameters, as a simulation study needs."""

import contextlib
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget, BudgetError
from rbfield._base.checks import Floats
from rbfield._base.version import VERSION
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.stream import draw_key, philox
from rbfield.margins import Margins, transform_for
from rbfield.sampler.engine import Engine
from rbfield.sampler.lazy import Column, dask_arrays, spans_of
from rbfield.sampler.run import Run
from rbfield.sampler.threads import Stop, in_blocks
from rbfield.sites import Sites

_CHUNK_BYTES, _FEWEST_CHUNKS = 2**24, 32


class Sweep:
    """`size` samples of each model. Those of a model depend on the seed and its position alone."""

    def __init__(
        self,
        model: Any,
        sites: Sites,
        params: Mapping[str, Any],
        size: int | None,
        rng: Any,
        margins: Margins,
        dtype: Any,
        budget: Budget,
    ) -> None:
        self.model, self.sites, self.budget = model, sites, budget
        self.size = checks.integer("size", 1 if size is None else size)
        self.shape = sites.shape if size is None else (self.size, *sites.shape)
        self.dtype = np.dtype(dtype)
        if self.dtype not in (np.float32, np.float64):
            raise ValueError(f"dtype must be float32 or float64, got {self.dtype}")
        self.transform = transform_for(margins, sites)
        self.columns = _columns(params)
        for position in range(len(self)):
            self._model_at(position)
        self.key = draw_key(rng)
        self.set_ups = (self._model_at(0) if len(self) else model)._set_ups(sites, budget)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def whole(self, threads: int, progress: bool) -> Any:
        """Return every model's samples."""
        self._require_room(len(self), "Give batch_size or chunk_size")
        out = np.empty((len(self), *self.shape), self.dtype)
        for position, samples in enumerate(self._each(threads, progress)):
            out[position] = samples
        return out

    def batches(self, models: int, threads: int, progress: bool) -> Generator[Any, None, None]:
        """Return a generator of the samples of so many models at a time."""
        self._require_room(checks.integer("batch_size", models, 1), "Lower batch_size")
        return self._batches(models, threads, progress)

    def to_dask(self, models: Any) -> Any:
        """Return a lazy array, with so many models to a chunk, or with "auto" about 16 MB."""
        if isinstance(models, str) and models == "auto":
            fitting = _CHUNK_BYTES // max(self._bytes_a_model, 1)
            models = max(min(fitting, len(self) // _FEWEST_CHUNKS), 1)
        self._require_room(checks.integer("chunk_size", models, 1), "Lower chunk_size")
        identity = [VERSION, self.model, self.columns, self.sites, self.key, self.transform]
        identity += [self.shape, self.dtype.str]
        column = Column(self.shape, self.dtype)
        return dask_arrays(self._chunk, spans_of(len(self), models), [column], identity)[0]

    @property
    def _bytes_a_model(self) -> int:
        return int(np.prod(self.shape)) * self.dtype.itemsize

    def _require_room(self, models: int, advice: str) -> None:
        held = min(models, len(self))
        task = f"holding the samples of {held:,} models at once"
        self.budget.require(task, advice, memory=held * self._bytes_a_model)

    def _model_at(self, position: int) -> Any:
        values = {name: column[position] for name, column in self.columns.items()}
        with _naming(position):
            return self.model.with_params(**values)

    def _samples(self, position: int, stop: Stop = None) -> Any:
        model = self._model_at(position)
        with _naming(position):
            supply = self.set_ups.supply(model)
            plan = supply.plan_maxima(self.budget)
        no_shift = np.zeros(len(self.sites.points))
        engine = Engine(RecordScheme(), plan, supply.vectors, self.sites, no_shift)
        first, second, *_ = philox(self.key, (position, 0, 0, 0))
        rows = Run((first, second), self.size, self.transform).rows(engine, 0, self.size, stop)
        return rows.reshape(self.shape).astype(self.dtype, copy=False)

    def _each(self, threads: int, progress: bool) -> Generator[Any, None, None]:
        return in_blocks(self._samples, len(self), 1, threads, progress, "model")

    def _batches(self, models: int, threads: int, progress: bool) -> Generator[Any, None, None]:
        with contextlib.closing(self._each(threads, progress)) as each:
            for start in range(0, len(self), models):
                yield np.stack([next(each) for _ in range(min(models, len(self) - start))])

    def _chunk(self, start: int, end: int) -> list[Any]:
        out = np.empty((end - start, *self.shape), self.dtype)
        for position in range(start, end):
            out[position - start] = self._samples(position)
        return [out]


@contextlib.contextmanager
def _naming(position: int) -> Generator[None, None, None]:
    """Say in an error which model it is about."""
    try:
        yield
    except BudgetError as error:
        error.add_note(f"That is for the parameters at position {position}.")
        raise
    except ValueError as error:
        raise ValueError(f"the parameters at position {position}: {error}") from error


def _columns(params: Mapping[str, Any]) -> dict[str, Floats]:
    """Return each parameter's values, all of one length. A single number stands for every model."""
    if not hasattr(params, "keys") or not len(params.keys()):
        raise TypeError('params must give arrays by name, as in {"range": [1, 2, 3]}')
    given = {name: np.array(params[name], float) for name in params}
    lengths = {name: len(values) for name, values in given.items() if values.ndim}
    if len(set(lengths.values())) != 1:
        raise ValueError(f"the parameters need arrays of one length, got lengths {lengths}")
    length = max(lengths.values())
    return {name: own if own.ndim else np.full(length, own) for name, own in given.items()}
