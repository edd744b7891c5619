"""The bias and the intervals of a fit's estimates, from fits to other data like its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._base.plain import Stored
from rbfield._base.printing import table
from rbfield._ext.stream import draw_key
from rbfield.fitting.dependence.contracts import Objective
from rbfield.fitting.dependence.search import forgiving, tidied
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.dependence.study import Study
from rbfield.fitting.margins.gev_fit import GEVFit
from rbfield.fitting.optimiser import maximise
from rbfield.sampler.threads import in_blocks, thread_count
from rbfield.sites import Sites

# In the log-likelihood: a refit need not be as close to its maximum as the fit is.
_NEARLY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Stored):
    """What `ModelFit.bootstrap` returns. It prints as a table.

    Attributes
    ----------
    model : Model
        With the estimates less their bias.
    params : dict
        Those estimates. The bias is taken off their logarithms, if they are positive.
    models : list of Model
        The refits.
    margins : list of GEVFit, or None
        If the fit was given fitted margins, their refits: each from the same years as its model.
    failed : int
        The refits that found no maximum. They are left out of the rest, with a warning.

    Examples
    --------
    >>> sites, model = np.arange(12), rb.BrownResnick(rb.PowerVariogram(3, 1))
    >>> boot = model.fit(sites, model.sampler(sites).sample(90, rng=1)).bootstrap(20, rng=1)
    >>> low, high = boot.interval()["smooth"]
    >>> low < boot.params["smooth"] < high, boot.failed
    (True, 0)
    """

    model: Any
    params: dict[str, Any]
    models: list[Any]
    failed: int
    margins: list[GEVFit] | None
    _fit: Any  # a pickle of 0.3.0 has none
    _space: SearchSpace
    _centre: Floats
    _refits: Floats

    def interval(self, level: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """For each parameter that was estimated, its low and high ends.

        They lie about `params`, by the spread of the refits on the same scale.

        Parameters
        ----------
        level : float, default 0.95
            The chance that one holds the truth.

        Returns
        -------
        dict
            ``name: (low, high)``.
        """
        own, count = self._space, len(self._refits)
        widths = stdtrit(count - 1, (1 + checks.up_to("level", level, 1)) / 2) * math.sqrt(
            1 + 1 / count
        )
        half = widths * self._refits.std(axis=0, ddof=1)
        low, high = (
            own.values(np.clip(self._centre + side, own.low, own.high)) for side in (-half, half)
        )
        ends = {name: (low[name], high[name]) for name in own.free}
        for name in {c.name for c in own.coordinates if c.entry}:  # a matrix, entry by entry
            half = widths * np.std([own.values(x)[name] for x in self._refits], axis=0, ddof=1)
            ends[name] = self.params[name] - half, self.params[name] + half
        return ends

    def pairs(self, covariates: Any = None, **when: Any) -> Iterator[tuple[Any, Any]]:
        """Yield each refit's model, with its margins at some sites, or with None if it has none.

        Parameters
        ----------
        covariates, **when
            As for `GEVFit.predict`: the sites, and any `yearly`, `year` and `floor`.

        Returns
        -------
        iterator of (Model, GEV)
            What `Catalogue.losses` takes as `refits`.
        """
        return refit_pairs(self.models, self.margins, covariates, when)

    @property
    def standard_errors(self) -> dict[str, Any]:
        """For each parameter that was estimated, the spread of its refits."""
        refits = [self._space.values(x) for x in self._refits]
        return {
            name: np.std([each[name] for each in refits], axis=0, ddof=1)
            for name in self._space.free
        }

    def __repr__(self) -> str:
        rows = [["", "less its bias", "95% from", "to"]]
        for name, ends in self.interval().items():
            for at in np.ndindex(np.shape(ends[0])):
                cells = (f"{np.asarray(each)[at]:.4g}" for each in (self.params[name], *ends))
                rows.append([f"{name}{list(at) or ''}", *cells])
        title = f"Bootstrap of {len(self.models):,} refits; {self.failed:,} more failed"
        return "\n".join([title, *table(rows)])


def refit_pairs(
    models: list[Any], margins: list[GEVFit] | None, covariates: Any, when: dict[str, Any]
) -> Iterator[tuple[Any, Any]]:
    """Return the models with their margins at the sites of `covariates`."""
    if margins is None:
        notes.warn(
            "these refits are of the dependence alone, so intervals leave out the error of the "
            "margins, which is often the larger: give the margins to fit, as margins=",
            notes.FitWarning,
        )
        return ((model, None) for model in models)
    return (
        (model, own._at_any(covariates, **when)) for model, own in zip(models, margins, strict=True)
    )


class _Replicate(NamedTuple):
    """The likelihood of other data like the fit's own, and any margins that were fitted to them."""

    objective: Objective
    margins: GEVFit | None


Draw = Callable[[np.random.Generator], _Replicate]


def _simulated(model: Any, study: Study, space: SearchSpace) -> Draw:
    """Return what draws years from the model, with the data's gaps, and treats them as before."""
    sites, gaps, margins = study.sites, 0 * study.gumbel, study.options.margins
    used = ~np.isnan(gaps).all(axis=0)
    sampler = model.sampler(
        Sites(sites.points[used], lonlat=sites.lonlat), budget=study.options.budget
    )
    refit = (
        margins._refits_of_maxima(sites, study.years, len(gaps))
        if isinstance(margins, GEVFit)
        else None
    )

    def draw(rng: np.random.Generator) -> _Replicate:
        gumbel, refitted = gaps.copy(), None
        gumbel[:, used] += sampler.sample(len(gaps), rng)
        if refit is not None:
            values, refitted = refit(gumbel)
            gumbel = study.on_the_gumbel_scale(values, refitted, study.years)
        elif study.options.is_ranked:
            gumbel = study.on_the_gumbel_scale(gumbel, margins, None)
        return _Replicate(study.objective(space, gumbel), refitted)

    return draw


def _resampled(study: Study, space: SearchSpace) -> Draw:
    """Return what draws the data's own blocks of days, with replacement."""
    assert study.blocks is not None
    margins, years = study.options.margins, study.years
    runs = np.split(np.arange(len(study.blocks)), np.flatnonzero(np.diff(study.blocks)) + 1)
    if isinstance(margins, GEVFit):
        if years is None or len(runs) != len(set(years)) or any(np.ptp(years[run]) for run in runs):
            raise ValueError(
                "margins are refitted from whole years, so the blocks must be years: give the data "
                "their dates, and leave out block"
            )
        refit = margins._refits_of_years([int(years[run[0]]) for run in runs])

    def draw(rng: np.random.Generator) -> _Replicate:
        chosen = rng.integers(len(runs), size=len(runs))
        rows = np.concatenate([runs[i] for i in chosen])
        blocks = np.repeat(np.arange(len(runs)), [len(runs[i]) for i in chosen])
        refitted = (
            refit(np.bincount(chosen, minlength=len(runs))) if isinstance(margins, GEVFit) else None
        )
        own_years = None if years is None else years[rows]
        gumbel = study.on_the_gumbel_scale(study.values[rows], refitted or margins, own_years)
        return _Replicate(study.objective(space, gumbel, blocks), refitted)

    return draw


def bootstrap(fit: Any, count: int, rng: Any, workers: int, progress: bool) -> Bootstrap:
    """Return what `ModelFit.bootstrap` does."""
    study, space = fit._study, fit._space
    if space is None:
        raise ValueError("this fit was made by 0.2.0, and does not hold its pairs: fit it again")
    threads, key, count = thread_count(workers), draw_key(rng), checks.integer("count", count, 5)
    if not space.free:
        raise ValueError("every parameter is fixed, so there is nothing to bootstrap")
    draw = (
        _simulated(fit.model, study, space) if fit.threshold is None else _resampled(study, space)
    )
    fitted, like = space.point(fit.params), study.objective(space).scout()(space.point(fit.params))
    is_angle = np.array([c.is_named("angle") for c in space.coordinates])

    def refit(number: int, stop: Any) -> tuple[Floats, GEVFit | None] | None:
        try:
            replicate = draw(np.random.default_rng([*key, number]))
        except ValueError:  # refitted margins may not hold every value
            return None
        objective = forgiving(replicate.objective, like)
        best = maximise(objective, fitted, space.low, space.high, _NEARLY)
        if not best.converged:
            return None
        x = tidied(objective, space, best)
        # An angle is known up to half a turn.
        return np.where(is_angle, x - np.pi * np.round((x - fitted) / np.pi), x), replicate.margins

    found = [each for each in in_blocks(refit, count, 1, threads, progress, "refit") if each]
    if failed := count - len(found):
        if len(found) < 3:
            raise ValueError(f"{failed:,} of {count:,} refits failed: fix a parameter")
        message = f"{failed:,} of {count:,} refits failed, and are left out of the intervals"
        notes.warn(message, notes.FitWarning)
    refits, margins = np.array([x for x, _ in found]), [own for _, own in found if own is not None]
    centre = np.clip(2 * fitted - refits.mean(axis=0), space.low, space.high)
    models = [space.build(x) for x in refits]
    return Bootstrap(
        space.build(centre),
        space.values(centre),
        models,
        failed,
        margins or None,
        fit,
        space,
        centre,
        refits,
    )
