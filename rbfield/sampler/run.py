"""One call's samples: its key, size and margins, whichever way they are delivered."""

import contextlib
import functools
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield.margins import Transform, warn_of_no_floor
from rbfield.sampler.engine import Engine, Key
from rbfield.sampler.threads import Stop, in_blocks


@dataclass(frozen=True)
class Run:
    """`size` flattened samples, as a function of the engine."""

    key: Key
    size: int
    transform: Transform | None

    def into(
        self, engine: Engine, out: Floats, threads: int, progress: bool, hits: Any = None
    ) -> Floats:
        """Write every sample into `out`, and its labels into any `hits`. Return the counts."""
        counts = np.empty((self.size, 1 + len(engine.plan.notes)))

        def job(number: int, stop: Stop) -> None:
            rows = slice(number * engine.block, (number + 1) * engine.block)
            counts[rows] = self._fill(
                engine, number, out[rows], stop, None if hits is None else hits[rows]
            )

        for _ in in_blocks(job, self.size, engine.block, threads, progress, "sample"):
            pass
        return counts

    def batches(
        self, engine: Engine, rows: int, shape: tuple[int, ...], threads: int, progress: bool
    ) -> Generator[Floats, None, None]:
        """Yield the samples, each of this shape, `rows` at a time."""
        job = functools.partial(self._block, engine)
        blocks = in_blocks(job, self.size, engine.block, threads, progress, "sample")
        with contextlib.closing(blocks):
            left = np.empty((0, len(engine.index)))
            for start in range(0, self.size, rows):
                batch, filled = np.empty((min(rows, self.size - start), len(engine.index))), 0
                while filled < len(batch):
                    left = left if len(left) else next(blocks)
                    count = min(len(left), len(batch) - filled)
                    batch[filled : filled + count], left = left[:count], left[count:]
                    filled += count
                yield batch.reshape(-1, *shape)

    def rows(self, engine: Engine, start: int, end: int, stop: Stop = None) -> Floats:
        """The samples from `start` up to `end`."""
        numbers = range(start // engine.block, engine.blocks(end))
        blocks = [self._block(engine, number, stop) for number in numbers]
        if not blocks:
            return np.empty((0, len(engine.index)))
        whole = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        return whole[start % engine.block :][: end - start]

    def _block(self, engine: Engine, number: int, stop: Stop) -> Floats:
        out = np.empty((min(engine.block, self.size - number * engine.block), len(engine.index)))
        self._fill(engine, number, out, stop)
        return out

    def _fill(
        self, engine: Engine, number: int, out: Floats, stop: Stop, hits: Any = None
    ) -> Floats:
        counts = engine.run(self.key, number, out, stop, hits)
        if self.transform is not None:
            self.transform(out)
            warn_of_no_floor(self.transform, out)
        return counts
