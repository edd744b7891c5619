"""Set up a catalogue in real units: above a level, or above a loss."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.catalogues.catalogue import Catalogue
from rbfield.catalogues.curves import LOWEST, LossCurves, last_at_most
from rbfield.catalogues.loss import Loss
from rbfield.catalogues.selections import AboveLevels, AboveLoss, OnAnyMargins, Selection, Staircase
from rbfield.margins import transform_for
from rbfield.sites import Sites

# On the Gumbel scale: close where most candidates come, since a step wastes half its own rise.
_KNOTS = np.concatenate([np.arange(LOWEST, -6), np.arange(-6, 10, 0.125), np.arange(10, 24, 0.5)])
_BASES_TRIED, _SITES_TRIED = 24, 2000
# A staircase with no more candidates a year is cheap enough to need no rival.
_FEW_CANDIDATES = 50
_PILOT_YEARS, _PILOT_ROUNDS = 60, 30

# Gives a model's TermSampler, screened or not.
Samplers = Callable[..., Any]


def catalogue_of(
    samplers: Samplers, sites: Sites, margins: Any, above: Any, loss: Loss | None, model: Any
) -> Catalogue:
    """Return what `Model.catalogue` does for `above` or `loss`."""
    margins = "frechet" if margins is None else margins
    transform, lowest = transform_for(margins, sites), max(-math.log(model._highest_rate), LOWEST)
    if loss is None:
        levels = _levels(transform, sites, sites.per_site("above", above, gaps=True), lowest)
        shown = f"{above:g}" if np.ndim(above) == 0 else "its own level"
        words = f"every event in which some site passes {shown}"
        return Catalogue.of(AboveLevels(samplers(True), levels), words, margins, above=above)
    chooser = _Chooser(samplers, LossCurves(sites, transform, loss.at(sites), lowest))
    above = chooser.yearly_loss() if above is None else checks.real("above", above)
    words = f"every event that costs more than {above:g}"
    return Catalogue.of(chooser.selection(above), words, margins, above=above, loss=loss)


def catalogue_by_period(
    samplers: Samplers, sites: Sites, margins: Any, period: float, risk: Any, model: Any
) -> Catalogue:
    """Return the same for a return period, where the model has no Pareto process."""
    lowest, count = max(-math.log(model._highest_rate), LOWEST), len(sites.points)
    if risk == "max" or isinstance(risk, int):
        levels = np.where(np.arange(count) == risk, 0, np.inf) if risk != "max" else np.zeros(count)
        levels = sites.spread(np.maximum(levels + math.log(period), lowest), np.inf)
        selection: Selection = AboveLevels(samplers(True), levels)
    elif risk in ("mean", "sum"):
        losses = Loss(1.0 if risk == "sum" else 1 / count).at(sites)
        curves = LossCurves(sites, transform_for("frechet", sites), losses, lowest)
        selection = OnAnyMargins(_Chooser(samplers, curves).selection(period))
    else:
        raise ValueError(
            f"{type(model).__name__} chooses events by max, mean, sum or a site; or by above= or "
            "loss="
        )
    return Catalogue.by_period(selection, period, risk, margins)


def _levels(transform: Any, sites: Sites, above: Floats, lowest: float) -> Floats:
    """Return the Gumbel value beyond which each cell passes its level, or inf."""

    def values(gumbel: Floats) -> Floats:
        term = gumbel[None].copy()
        if transform is not None:
            with np.errstate(over="ignore"):
                transform(term)
        return term[0]

    above = sites.spread(above, np.inf)
    if (np.isnan(above) & ~np.isnan(values(np.zeros(len(above))))).any():
        raise ValueError("above is NaN at some site: give a level, or a huge one, at each")
    levels = last_at_most(values, above, lowest)
    if levels.min() == LOWEST:
        raise ValueError(
            "infinitely many events pass that level, since it lies below the least value of the "
            "margins at some site: raise above"
        )
    if levels.min() == np.inf:
        raise ValueError(
            "no site can pass that level, which lies beyond the upper end of its margins"
        )
    return levels


class _Chooser:
    """Finds the cheapest exact way to draw the events above a loss."""

    def __init__(self, samplers: Samplers, curves: LossCurves) -> None:
        self.samplers, self.curves = samplers, curves
        self.knots = np.unique(np.maximum(_KNOTS, curves.lowest))
        self.losses = curves.at_levels(self.knots)
        with np.errstate(invalid="ignore"):
            falls = self.losses[1:] < self.losses[:-1] - 1e-12 * np.abs(self.losses[:-1])
        if falls.any():
            raise ValueError("damage falls as the level rises, and it must never fall")
        self.totals = self.losses.sum(axis=1)

    @functools.cached_property
    def plain(self) -> Any:
        return self.samplers(False)

    @functools.cached_property
    def screened(self) -> Any:
        return self.samplers(
            True, vars(self)["plain"]._engine.vectors if "plain" in vars(self) else None
        )

    def selection(self, above: float) -> Selection:
        if self.totals[0] > above and self.curves.lowest == LOWEST:
            raise ValueError(
                f"infinitely many events cost more than {above:g}, since even the lowest costs "
                f"{self.totals[0]:g}: raise above, or let damage start at 0"
            )
        stairs = self._staircase(above)
        if stairs is None:
            return self._by_levels(above)
        chosen = AboveLoss(self.plain, stairs, self.curves, above)
        if chosen.rate <= _FEW_CANDIDATES:
            return chosen
        return min(chosen, self._by_levels(above), key=lambda each: each.seconds)

    def _staircase(self, above: float) -> Staircase | None:
        """Return the one with the fewest candidates, among those whose bases share a rate."""
        starts = np.flatnonzero((self.totals < above) & np.isfinite(self.totals))[::-1][::2][
            :_BASES_TRIED
        ]
        if not starts.size:
            return None
        some = self.losses[:, :: self.losses.shape[1] // _SITES_TRIED + 1]

        def built(start: int, losses: Floats) -> Staircase:
            return Staircase.of(self.knots[start:], losses[start:], above - self.totals[start])

        return built(min(starts, key=lambda start: built(start, some).rate), self.losses)

    def _by_levels(self, above: float) -> Selection:
        """An event that costs more than the bases together passes its base at some site."""
        curves, within = self.curves, np.flatnonzero(self.totals <= above)
        levels = np.full(math.prod(curves.sites.shape), np.inf)
        bases = self.losses[within[-1]] if within.size else np.full(self.losses.shape[1], -np.inf)
        levels[curves.losses.cells] = last_at_most(curves.at, bases, curves.lowest)
        if levels.min() < LOWEST + 1:
            raise ValueError(
                f"infinitely many events cost more than {above:g}, since damage rises from the "
                "lowest values on: raise above, or let damage start at a level"
            )
        return AboveLevels(self.screened, levels, curves, above)

    def yearly_loss(self) -> float:
        """Return a round loss that is passed about once a year, by pilots from a fixed seed."""
        start = int(np.searchsorted(self.knots, 1.0))
        floor, rising = self.totals[0], np.flatnonzero(self.totals > self.totals[start])
        if not rising.size and self.totals[start] == floor:
            raise ValueError("no event costs anything: check the damage against the margins' units")
        above = (
            self.totals[start]
            if self.totals[start] > floor
            else (floor + self.totals[rising[0]]) / 2
        )
        for lower in range(1, _PILOT_ROUNDS):
            pilot = Catalogue.of(self.selection(above), "", None, above=above)
            falling = np.sort(pilot._losses(_PILOT_YEARS, (0, 0)))[::-1]
            if len(falling) > _PILOT_YEARS:
                digits = 2 + int(np.log10(abs(above) / max(np.ptp(falling), 1e-300)).clip(0, 10))
                return float(f"{falling[_PILOT_YEARS]:.{digits}g}")
            above = max(self.totals[max(start - 4 * lower, 0)], floor + (above - floor) / 2)
            if above - floor < 1e-4 * (falling.max(initial=above) - floor) or above <= floor:
                break
        return float(floor)  # fewer than one event a year costs anything
