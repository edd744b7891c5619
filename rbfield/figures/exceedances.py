"""Joint exceedances against their level."""

from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.figures.canvas import axes_for
from rbfield.records import records_at, sites_of
from rbfield.records.doubts import checked
from rbfield.records.stations import ranked
from rbfield.sites import Sites, as_sites
from rbfield.variograms.sphere import distances

_MOST_PAIRED, _RECORDS = 100, 39  # the extremes of 39 records make a 95% band


def _chances(values: Floats, levels: Floats, groups: list[tuple[Ints, Ints]]) -> Floats:
    """By group of pairs and level: both above, over one above while the other is observed."""
    uniform, present = ranked(values), (~np.isnan(values)).astype(np.float32)
    found, highest = np.empty((len(groups), len(levels))), np.fmax.reduce(uniform, axis=1)
    for k, level in enumerate(levels):
        days = np.flatnonzero(highest > level)
        above = (uniform[days] > level).astype(np.float32)
        with np.errstate(all="ignore"):  # ARM's matrix unit raises flags on any numbers
            both, one = above.T @ above, above.T @ present[days]
        found[:, k] = [
            2 * both[pairs].sum() / max((one + one.T)[pairs].sum(), 1) for pairs in groups
        ]
    return found


def chi(
    sites: Any,
    daily: Any,
    model: Any = None,
    ax: Any = None,
    *,
    bins: int = 3,
    rng: Any = 0,
    per_year: float | None = None,
) -> Any:
    """The chance that a site passes a quantile, given that another does, by their distance.

    A max-stable model levels off as the quantile rises. Data that keep falling have a dependence
    that fades at high levels, and the model then overstates their joint risk.

    Parameters
    ----------
    sites : array_like, Grid or table
        The stations. At most 100, evenly spread through the list, are paired.
    daily : array_like or table
        Days by stations, with NaN for gaps.
    model : Model, optional
        Whose 95% band to draw, for records of the same length and gaps. Its days are independent,
        so the band is too narrow for days that are not.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    bins : int, default 3
        The classes of distance, each with as many pairs.
    rng : seed or numpy.random.Generator, default 0
        For the band.
    per_year : float, optional
        The rows of a year, if the data have no dates and the model is not max-stable.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> model, sites = rb.BrownResnick(rb.PowerVariogram(3, 1)), np.arange(6)
    >>> len(rb.plot.chi(sites, model.sampler(sites).sample(900, rng=1), model).lines)
    3
    """
    own = as_sites(sites_of(sites), Budget())
    if model is not None:
        if not hasattr(model, "_of_a_row"):
            raise TypeError(f"model must be a Model instance, not {type(model).__name__}")
        own = model._sites(own, Budget())
    records = checked(records_at("daily", daily, own))
    values = records.values
    chosen = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(chosen) < 2 or len(values) < 50:
        raise ValueError("daily must have two sites or more, and at least 50 rows")
    chosen = chosen[np.unique(np.linspace(0, len(chosen) - 1, _MOST_PAIRED).astype(int))]
    values, points, pairs = values[:, chosen], own.points[chosen], np.triu_indices(len(chosen), 1)
    distance = distances(points, points, own.lonlat)[pairs]
    classes = np.array_split(
        np.argsort(distance), min(checks.integer("bins", bins, 1), len(distance))
    )
    groups = [(pairs[0][each], pairs[1][each]) for each in classes]
    # The levels start above the dry days.
    wet = 1 - (values == np.nanmin(values, axis=0)).sum(axis=0) / (~np.isnan(values)).sum(axis=0)
    rarest = max(10 / len(values), 1e-4)
    tails = np.geomspace(max(min(0.25, 0.9 * wet.min()), 2 * rarest), rarest, 15)
    found, ax, simulated = _chances(values, 1 - tails, groups), axes_for(ax), []
    if model is not None:
        of_a_row = model._of_a_row(records.rows_a_year if per_year is None else per_year)
        sampler, rng = (
            of_a_row.sampler(Sites(points, lonlat=own.lonlat)),
            np.random.default_rng(rng),
        )
        draws = (sampler.sample(len(values), rng) + 0 * values for _ in range(_RECORDS))
        simulated = [_chances(each, 1 - tails, groups) for each in draws]
    unit = " km" if own.lonlat else f" {own.unit or ''}".rstrip()
    for k, each in enumerate(classes):
        label = f"{distance[each].min():.3g} to {distance[each].max():.3g}{unit}"
        (line,) = ax.plot(1 - tails, found[k], ".-", label=label)
        if simulated:
            ends = np.min(simulated, axis=0)[k], np.max(simulated, axis=0)[k]
            ax.fill_between(1 - tails, *ends, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xscale="logit", xlabel="quantile", ylabel="chance of a joint exceedance", ylim=(0, 1))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.legend(title="distance" + ", with the model's band" * bool(simulated))
    return ax
