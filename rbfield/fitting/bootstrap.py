"""The bias and the intervals of a fit's estimates, from fits to other data like its own."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield._base.printing import table
from rbfield._ext.stream import draw_key
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.gev_likelihood import Sample, growth
from rbfield.fitting.optimiser import maximise
from rbfield.fitting.parameters import Parameters
from rbfield.fitting.study import is_ranks, on_the_gumbel_scale
from rbfield.fitting.yearly import relabelled
from rbfield.sampler.progress import progress_bar
from rbfield.sampler.threads import in_order, thread_count
from rbfield.sites import Sites

# In the log-likelihood: a refit need not be as close to its maximum as the fit is.
_NEARLY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """What `ModelFit.bootstrap` returns. It prints as a table.

    Attributes
    ----------
    model : MaxStableModel
        With the estimates less their bias.
    params : dict
        Those estimates. The bias is taken off their logarithms, if they are positive.
    models : list of MaxStableModel
        The refits.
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
    _parameters: Parameters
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
        own, count = self._parameters, len(self._refits)
        widths = stdtrit(count - 1, (1 + checks.up_to("level", level, 1)) / 2) * math.sqrt(
            1 + 1 / count
        )
        half = widths * self._refits.std(axis=0, ddof=1)
        low, high = (
            own.values(np.clip(self._centre + side, own.low, own.high)) for side in (-half, half)
        )
        ends = {c.name: (low[c.name], high[c.name]) for c in own.free}
        for name in {c.name for c in own.free if c.entry}:  # a matrix, entry by entry
            half = widths * np.std([own.values(x)[name] for x in self._refits], axis=0, ddof=1)
            ends[name] = self.params[name] - half, self.params[name] + half
        return ends

    def __repr__(self) -> str:
        rows = [["", "less its bias", "95% from", "to"]]
        for name, ends in self.interval().items():
            for at in np.ndindex(np.shape(ends[0])):
                cells = (f"{np.asarray(each)[at]:.4g}" for each in (self.params[name], *ends))
                rows.append([f"{name}{list(at) or ''}", *cells])
        title = f"Bootstrap of {len(self.models):,} refits; {self.failed:,} more failed"
        return "\n".join([title, *table(rows)])


def _simulated(fit: Any) -> Callable[[Any], Any]:
    """What draws years from the fit, with the data's gaps, and treats their margins as before."""
    study, sites, gaps = fit._study, fit._sites, 0 * fit._gumbel
    margins, used = study.margins, ~np.isnan(gaps).all(axis=0)
    sampler = fit.model.sampler(Sites(sites.points[used], lonlat=sites.lonlat), budget=study.budget)
    if isinstance(margins, GEVFit):
        if margins.peaks is not None or margins._data().year_count != len(gaps):
            raise ValueError("the bootstrap needs margins that were fitted to the same maxima")
        each_year = margins._each_year(sites, study.years, len(gaps))
        loc, scale, shape = (
            np.array([getattr(g, n) for g in each_year]) for n in ("loc", "scale", "shape")
        )
        # Where each of the fit's sites and years stands among the margins' own.
        own = margins._recipe
        places = sites.per_site(
            "margins", relabelled(own.template, own.shaped(np.arange(float(own.count)))), True
        )
        rows = margins._rows(study.years, len(gaps))

    def draw(rng: Any) -> Any:
        gumbel = gaps.copy()
        gumbel[:, used] += sampler.sample(len(gaps), rng)
        if is_ranks(margins):
            return study.likelihood(on_the_gumbel_scale(gumbel, margins, sites, None))
        if isinstance(margins, GEVFit):
            values, maxima = (
                loc + scale * growth(shape, gumbel),
                np.full((len(gaps), own.count), np.nan),
            )
            maxima[np.ix_(rows, places[used].astype(int))] = values[:, used]
            again = own.fit(
                Sample.of_maxima(maxima),
                margins._kept & ~np.isnan(maxima).all(axis=0),
                notes.Remarks(),
            )
            gumbel = on_the_gumbel_scale(values, again, sites, study.years)
        return study.likelihood(gumbel)

    return draw


def _resampled(fit: Any) -> Callable[[Any], Any]:
    """What draws the data's own blocks of days, with replacement."""
    study = fit._study
    runs = np.split(fit._gumbel, np.flatnonzero(np.diff(study.blocks)) + 1)

    def draw(rng: Any) -> Any:
        chosen = [runs[i] for i in rng.integers(len(runs), size=len(runs))]
        gumbel = np.concatenate(chosen)
        if is_ranks(study.margins):
            gumbel = on_the_gumbel_scale(gumbel, study.margins, fit._sites, None)
        return study.likelihood(gumbel, np.repeat(np.arange(len(runs)), list(map(len, chosen))))

    return draw


def bootstrap(fit: Any, count: int, rng: Any, workers: int, progress: bool) -> Bootstrap:
    """What `ModelFit.bootstrap` does."""
    if fit._study is None:
        raise ValueError("this fit was made by 0.2.0, and does not hold its pairs: fit it again")
    own, threads, key = fit._study.parameters, thread_count(workers), draw_key(rng)
    if not own.free:
        raise ValueError("every parameter is fixed, so there is nothing to bootstrap")
    count, draw = (
        checks.integer("count", count, 5),
        (_simulated if fit.threshold is None else _resampled)(fit),
    )
    turns = np.array([c.argument == "angle" for c in own.free])

    def refit(number: int, stop: Any) -> Floats | None:
        try:
            best = maximise(
                draw(np.random.default_rng([*key, number])), fit._x, own.low, own.high, _NEARLY
            )
        except ValueError:  # refitted margins may not hold every value
            return None
        x = own.tidied(best.x)
        # An angle is known up to half a turn.
        return (
            np.where(turns, x - np.pi * np.round((x - fit._x) / np.pi), x)
            if best.converged
            else None
        )

    found, results = [], in_order(refit, count, threads)
    with contextlib.closing(results), progress_bar(progress, count, "refit") as advance:
        for x in results:
            found += [] if x is None else [x]
            advance(1)
    if len(found) < count:
        if len(found) < 3:
            raise ValueError(f"{count - len(found):,} of {count:,} refits failed: fix a parameter")
        notes.warn(
            f"{count - len(found):,} of {count:,} refits failed, and are left out of the intervals",
            notes.FitWarning,
        )
    centre = np.clip(2 * fit._x - np.mean(found, axis=0), own.low, own.high)
    first, *models = (fit.model._with(*own.build(x), fit._sites.system) for x in (centre, *found))
    return Bootstrap(
        first, own.values(centre), models, count - len(found), own, centre, np.array(found)
    )
