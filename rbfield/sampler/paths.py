"""The sampler of paths."""

import contextlib
from typing import Any, overload

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.version import FORMAT, check_format
from rbfield._ext.basis import SeriesBasis
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.stream import Stream, draw_key, philox
from rbfield.bases.expansion import Expansion
from rbfield.bases.knots import KnotExpansion, KnotGeometry
from rbfield.path import Path
from rbfield.path.depth import checked_delta, rows_for
from rbfield.path.drift import Drift, KnotDrift
from rbfield.path.knot_path import KnotPath
from rbfield.sampler.progress import progress_bar
from rbfield.sampler.threads import Stop, in_order, thread_count
from rbfield.schemes import SeriesScheme

_STORED = ("basis", "renewal", "scheme", "drift", "delta", "budget")


class PathSampler:
    """Paths within `delta` of M on all of [0, 1] or of the unit square, from `Composer.tes`.

    Examples
    --------
    >>> paths = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(3, rng=1, workers=2)
    >>> [path.error_bound <= 0.1 for path in paths]
    [True, True, True]
    """

    def __init__(
        self,
        basis: SeriesBasis,
        renewal: RenewalProcess,
        scheme: SeriesScheme,
        drift: Any,
        delta: float,
        budget: Budget,
    ) -> None:
        self.basis, self.renewal, self.scheme = basis, renewal, scheme
        self.drift, self.budget = drift, budget
        knots = isinstance(basis, KnotGeometry)
        expansion: Any = KnotExpansion(basis) if knots else Expansion(basis)
        self._drift = (KnotDrift if knots else Drift)(drift, expansion)
        self._path: Any = KnotPath if knots else Path
        self.delta = checked_delta(delta, self._drift)
        self._plan = scheme.plan_series(expansion, renewal, budget)
        # A depth that is out of reach is refused now, for a term later than any likely one.
        late = np.array([2.0**40])
        rows_for(
            delta, lambda row: self._plan.bounds.tails(late, max(row, 32))[0], self._drift, 1.0
        )

    @overload
    def sample(
        self, size: None = ..., rng: Any = ..., *, workers: int = ..., progress: bool = ...
    ) -> Path: ...

    @overload
    def sample(
        self, size: int, rng: Any = ..., *, workers: int = ..., progress: bool = ...
    ) -> list[Path]: ...

    def sample(
        self, size: int | None = None, rng: Any = None, *, workers: int = 1, progress: bool = False
    ) -> Path | list[Path]:
        """Return one `Path`, or a list of `size` independent ones.

        A seed gives the same M whatever `workers` and delta are.

        Parameters
        ----------
        size : int, optional
            The number of paths.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        workers : int, default 1
            The number of threads; -1 is all cores. It changes no value.
        progress : bool, default False
            Whether to show a bar.

        Returns
        -------
        Path or list of Path
            A list unless `size` is None.

        Examples
        --------
        >>> len(rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(2, rng=1))
        2
        """
        count = 1 if size is None else checks.integer("size", size)
        threads, memory = thread_count(workers), count * self._plan.path_bytes
        self.budget.require(f"holding {count:,} paths", "Draw fewer at a time", memory=memory)
        key, paths = draw_key(rng), []

        def job(number: int, stop: Stop) -> Any:
            stream = Stream(key, number)
            stream.stop = stop
            # Streams take counters that end in zero, so this key is independent of them.
            first, second, *_ = philox(key, (number, 0, 0, 1))
            series = self._plan.draw(stream, (first, second))
            return self._path(series, self._drift, self.delta, self.budget)

        done = in_order(job, count, threads)
        with contextlib.closing(done), progress_bar(progress, count) as advance:
            for path in done:
                paths.append(path)
                advance(1)
        return paths[0] if size is None else paths

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "parts": [getattr(self, name) for name in _STORED]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state["format"], "sampler")
        PathSampler.__init__(self, *state["parts"])

    def __repr__(self) -> str:
        return (
            f"<PathSampler of {self.basis!r} within {self.delta:g}, {self.renewal!r}, "
            f"by {self.scheme!r}>"
        )
