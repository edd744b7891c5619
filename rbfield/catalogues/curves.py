"""Each site's value, or loss, as a rising function of a term's value there on the Gumbel scale.

A site's terms pass the Gumbel value g at the rate exp(-g), whatever the model's dependence.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield._base.quadrature import integrate
from rbfield.catalogues.loss import SiteLosses
from rbfield.margins import Transform
from rbfield.sites import Sites

# Events as low as the first are too many to draw, and none is ever as high as the second.
LOWEST, HIGHEST = -16.0, 60.0
_HALVINGS = 48
_VALUES_AT_ONCE = 2**17


def last_at_most(curve: Callable[[Floats], Floats], levels: Floats, lowest: float) -> Floats:
    """Return, for each site, the Gumbel value beyond which its curve is above its level.

    It is never past that point, is `lowest` if the curve is above from there on, and is inf if the
    curve never is.
    """
    low, high = np.full(len(levels), lowest), np.full(len(levels), HIGHEST)
    is_reached = curve(high) > levels
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_above = curve(middle) > levels
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return np.where(is_reached, low, np.inf)


@dataclass(frozen=True, eq=False)
class LossCurves:
    """The `losses` at the exposed sites, on the margins `transform`, of terms from `lowest` up."""

    sites: Sites
    transform: Transform | None
    losses: SiteLosses
    lowest: float

    def __post_init__(self) -> None:
        values = np.zeros((1, math.prod(self.sites.shape)))
        if self.transform is not None:
            self.transform(values)
        if (unknown := np.isnan(values[0, self.losses.cells])).any():
            rows = self.sites.spread(np.arange(len(self.sites.points)), -1)[
                self.losses.cells[unknown]
            ]
            raise ValueError(
                f"the margins have no values at {notes.some(self.sites.titles(rows), '{}')}, which "
                "have exposure: give them none, or take margins that cover them"
            )

    def of_terms(self, gumbel: Floats) -> Floats:
        """Return the losses by term and exposed site. The flattened terms become their values."""
        if self.transform is not None:
            with np.errstate(over="ignore"):
                self.transform(gumbel)
        return self.losses(gumbel)

    def at(self, gumbel: Floats) -> Floats:
        """Return each exposed site's loss at its own Gumbel value."""
        term = np.zeros((1, math.prod(self.sites.shape)))
        term[0, self.losses.cells] = gumbel
        return self.of_terms(term)[0]

    def at_levels(self, levels: Floats, totals: bool = False) -> Floats:
        """Return the losses where every site has one of these Gumbel values: by site, or summed."""
        size, found = math.prod(self.sites.shape), []
        for own in np.array_split(
            levels, min(len(levels) * size // _VALUES_AT_ONCE + 1, len(levels))
        ):
            losses = self.of_terms(np.repeat(own[:, None], size, axis=1))
            if np.isnan(losses).any():
                raise ValueError(
                    "damage is NaN for some value that the margins give: define it for all of them"
                )
            found.append(losses.sum(axis=1) if totals else losses)
        return np.concatenate(found)

    @functools.cached_property
    def mean(self) -> float:
        """The mean yearly loss of all events: NaN unless the countless lowest cost nothing."""
        lowest = self.lowest if self.lowest > LOWEST else 2 * LOWEST
        if self.lowest <= LOWEST and self.at_levels(np.array([lowest])).any():
            return math.nan
        edges = np.unique(
            np.maximum([lowest, *np.arange(LOWEST, 12, 2), 12, 20, 35, 60, 120, 250], lowest)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            parts = integrate(
                lambda g: self.at_levels(g, totals=True) * np.exp(-g), edges, "the loss", 1e-7
            )
        return float(parts.sum()) if abs(parts[-1]) <= 1e-4 * abs(parts.sum()) else math.inf
