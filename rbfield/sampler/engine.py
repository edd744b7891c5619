"""Blocks of samples, each a pure function of a key and its number."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.overrides import overridden
from rbfield._ext.scheme import RecordScheme, run_block
from rbfield._ext.terms import Terms
from rbfield._ext.vectors import GaussianVectors, aligned_empty
from rbfield.sampler.threads import Stop
from rbfield.schemes.plan import Plan
from rbfield.sites import Sites

Key = tuple[int, int]

_BLOCK_SECONDS, _LONGEST_BLOCK_SECONDS = 0.03, 4.0
_BLOCK_BYTES, _BATCHES = 2**25, 16


class Engine:
    """A scheme's loop over blocks. Threads share it, and each borrows a workspace."""

    def __init__(
        self,
        scheme: RecordScheme,
        plan: Plan,
        vectors: GaussianVectors,
        sites: Sites,
        shift: Floats,
    ) -> None:
        self.scheme, self.plan, self.vectors = scheme, plan, vectors
        # Any observed sites come after the user's own.
        own = np.asarray(vectors.index[: len(sites.points)], np.intp)
        self.index = np.asarray(sites.spread(own, -1), np.intp)
        self.shift = sites.spread(shift, 0.0)
        self.points = np.zeros((vectors.size, sites.points.shape[1]))
        self.points[own] = sites.points
        self.points.flags.writeable = False
        # Only predictions go into the length of a block, so a seed's values never depend on
        # timing. A large factor needs many vectors at a time, and a block wastes part of a batch.
        seconds = min(_BATCHES * vectors.batch * 1e-9 * vectors.cost, _LONGEST_BLOCK_SECONDS)
        batched = min(64, seconds / self.plan.seconds) * (vectors.granule > 2)
        rows = max(_BLOCK_SECONDS / self.plan.seconds, batched)
        self.block = max(int(min(rows, 1024, _BLOCK_BYTES / (8 * len(self.index)))), 1)
        self.idle: list[tuple[RecordScheme, Terms, Floats]] = []

    @property
    def labels_terms(self) -> bool:
        """Whether its loop raises the maximum one term at a time, and so can label the sites."""
        return self.plan.labels_terms and not overridden(self.scheme, "sample", RecordScheme)

    def blocks(self, size: int) -> int:
        """How many blocks `size` samples take."""
        return -(-size // self.block)

    def run(self, key: Key, number: int, out: Floats, stop: Stop, hits: Any = None) -> Floats:
        """Fill the rows of `out`, and return for each its vectors and then the plan's notes."""
        counts = np.empty((len(out), 1 + len(self.plan.notes)))
        with self.workspace() as (loop, terms, top):
            terms.seed(key, number, stop)
            run_block(loop, terms, self.index, self.shift, top, out, counts, hits)
        return counts

    @contextlib.contextmanager
    def workspace(self) -> Iterator[tuple[RecordScheme, Terms, Floats]]:
        """Borrow a loop, its terms, and room for a running maximum."""
        try:
            workspace = self.idle.pop()
        except IndexError:
            workspace = self._workspace()
        yield workspace
        # A workspace that met an exception may be half updated, and does not get here.
        self.idle.append(workspace)

    def _workspace(self) -> tuple[RecordScheme, Terms, Floats]:
        in_python = overridden(self.scheme, "sample", RecordScheme)
        terms = Terms(self.vectors, self.points, self.plan.walk, in_python)
        terms.loop = self.plan.make_loop() if self.plan.make_loop else None
        loop = self.scheme if in_python or terms.loop is None else terms.loop
        return loop, terms, aligned_empty(self.vectors.size)
