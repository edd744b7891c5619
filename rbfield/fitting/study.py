"""The data of a fit on the Gumbel scale, and all that is needed to fit them again."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.maxima import ranked
from rbfield.fitting.pairs import Likelihood, Pairs
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.spectral import SpectralLikelihood
from rbfield.margins import to_gumbel
from rbfield.records.dates import dates_of
from rbfield.sites import Sites

METHODS = ("censored", "spectral")
_FEWEST_BLOCKS, _USUAL_BLOCKS = 10, 30


def is_ranks(margins: Any) -> bool:
    return isinstance(margins, str) and margins == "ranks"


def on_the_gumbel_scale(values: Floats, margins: Any, sites: Sites, years: Ints | None) -> Floats:
    if is_ranks(margins):
        return np.asarray(-np.log(-np.log(ranked(values))))
    if not isinstance(margins, GEVFit):
        return to_gumbel("data", values, margins, sites)
    each = margins._each_year(sites, years, len(values))
    flat = Sites(sites.points, labels=sites.labels)
    return np.array(
        [to_gumbel("data", row, gev, flat) for row, gev in zip(values, each, strict=True)]
    )


def misfit(gumbel: Floats) -> str | None:
    """A gross sign that these are not Gumbel values, however dependent those of a year are."""
    present = ~np.isnan(gumbel)
    values = gumbel[present]
    if values.size and not -1.5 < (middle := np.median(values)) < 2.5:
        return f"their median is {middle:.3g}, not about 0.37"
    # A year has no value below 0 with a chance of at most 1 - 1 / e, and none above, of 1 / e.
    years = int(present.any(axis=1).sum())
    for side, all_there, chance in (("above", values > 0, 0.633), ("below", values < 0, 0.368)):
        if all_there.all() and chance**years < 1e-3:
            return f"they are all {side} 0, where 37% should be below"
    return None


def blocks_of(times: Any, count: int, block: int | None) -> tuple[Ints, Ints]:
    """The rows in order of time, and their blocks: years if there are enough, or equal runs."""
    dates = dates_of(times)
    order = np.arange(count) if dates is None else np.argsort(dates.elapsed, kind="stable")
    if block is not None:
        blocks = np.arange(count) // checks.integer("block", block, 1)
    elif dates is not None and len(set(dates.year)) >= _FEWEST_BLOCKS:
        blocks = np.unique(dates.year[order], return_inverse=True)[1]
    else:
        blocks = np.arange(count) * min(_USUAL_BLOCKS, count) // count
    if blocks[-1] < 4:
        raise ValueError(f"errors need five blocks or more, and there are {blocks[-1] + 1}")
    return order, blocks


@dataclass(frozen=True, eq=False)
class Study:
    """With a `threshold` the rows are days in `blocks`, and otherwise years."""

    pairs: Pairs
    parameters: Parameters
    margins: Any
    years: Ints | None
    threshold: float | None
    method: str
    blocks: Any
    budget: Budget

    def likelihood(self, gumbel: Floats, blocks: Any = None) -> Likelihood:
        parts, blocks = (
            (gumbel, self.pairs, self.parameters),
            self.blocks if blocks is None else blocks,
        )
        if self.threshold is None:
            return Likelihood(*parts)
        if self.method == "spectral":
            return SpectralLikelihood(*parts, self.threshold, blocks)
        return Likelihood(*parts, -math.log(-math.log(self.threshold)), blocks)
