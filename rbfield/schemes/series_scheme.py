"""What the schemes of TES share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.path_envelope import RowEnvelope
from rbfield._ext.stream import Stream
from rbfield.bases.bounds import Bounds
from rbfield.bases.expansion import Expansion
from rbfield.bases.series import Series


@dataclass(frozen=True, eq=False)
class SeriesPlan:
    """`draw` gives every term of one M that may reach the maximum, from a stream and a key."""

    draw: Callable[[Stream, tuple[int, int]], Series]
    bounds: Bounds
    path_bytes: float


class SeriesScheme(RecordScheme):
    """A scheme for `Composer.tes`."""

    def plan_series(
        self, expansion: Expansion, renewal: RenewalProcess, budget: Budget
    ) -> SeriesPlan:
        """Set the scheme up, or raise `BudgetError`."""
        raise self._missing("plan_series(self, expansion, renewal, budget)")


def sift(envelope: RowEnvelope, levels: int, series: Series, first: int, arrivals: Floats) -> None:
    """Offer the terms from index `first` on, a batch at a time, unless they are surely too low."""
    step = max(2**17 >> levels, 1)
    for start in range(0, len(arrivals), step):
        logs = np.log(arrivals[start : start + step])
        terms = series.with_terms(first + start + np.arange(len(logs), dtype=float), logs)
        high = terms.tails(0) - logs >= envelope.lowest()
        if high.any():
            terms = series.with_terms(terms.indices[high], logs[high])
            fine, coarse = terms.tails(levels + 1), terms.first_rows(levels + 1)
            envelope.offer(terms.indices, terms.log_arrivals, fine, coarse)
