"""Return levels against their periods."""

from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield.fitting import GEVFit
from rbfield.fitting.gev_likelihood import Problem, growth, level_slopes
from rbfield.fitting.profile import profile_intervals
from rbfield.plot.canvas import axes_for
from rbfield.tables.labels import match


def return_levels(fit: GEVFit, site: Any, ax: Any, yearly: Any, year: int | None) -> Any:
    """What `GEVFit.plot` draws."""
    sample, terms, titles = fit._data(), fit._yearly, fit._titles
    at = (
        match(titles.labels or (), [site])[0]
        if isinstance(site, str)
        else checks.integer("site", site)
    )
    if not (0 <= at < len(fit._kept) and fit._kept[at]):
        raise ValueError(f"there is no fitted site {site!r}")
    weights = terms.in_row(-1) if yearly is None and year is None else terms.weights(yearly, year)
    local, own = fit._at(None, True), sample.at([at])
    cell = (
        at
        if titles.grid is None or titles.grid.mask is None
        else np.flatnonzero(titles.grid.mask)[at]
    )
    coefficients = local.values.reshape(len(local.values), -1)[:, cell]
    periods = np.geomspace(1.05, max(200, 4 * sample.year_count), 40)
    gumbels, (loc, log_scale, shape) = -np.log(-np.log1p(-1 / periods)), weights @ coefficients
    levels, slopes = level_slopes(weights @ coefficients, gumbels)  # type: ignore[arg-type]
    if fit._trend is None:
        low, high = profile_intervals(Problem(own, terms, None), weights, gumbels, 0.95)[..., 0]
    else:
        slopes, covariance = (
            slopes @ weights,
            fit._at_sites.reshape(-1, *fit._at_sites.shape[-2:])[cell],
        )
        low, high = levels + np.outer(
            [-1.96, 1.96], np.sqrt((slopes @ covariance * slopes).sum(axis=1))
        )
    counts, exposures, years = (each[0] for each in own.whole())
    seen = (counts > 0) & ~np.isnan(own.values[0])
    then = np.array([terms.in_row(row) @ coefficients for row in years[seen]]).T
    scaled = (own.values[0, seen] - then[0]) / np.exp(then[1])
    with np.errstate(all="ignore"):
        moved = np.where(then[2] == 0, scaled, np.log1p(then[2] * scaled) / then[2])
    values = (
        np.sort(loc + np.exp(log_scale) * growth(shape, moved))[::-1]
        if terms.terms
        else np.sort(own.values[0, seen])[::-1]
    )
    ranks = np.arange(1, len(values) + 1)
    chances = (
        ranks / (len(values) + 1) if fit.peaks is None else -np.expm1(-ranks / exposures.sum())
    )
    ax = axes_for(ax)
    ax.fill_between(periods, low, high, color="0.88", label="95% interval")
    ax.plot(periods, levels, label="fit")
    ax.plot(1 / chances[chances < 0.96], values[chances < 0.96], "k.", label="data")
    ax.set(xscale="log", xlabel="return period (years)", ylabel="return level")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_title(titles.of(at), parse_math=False)
    ax.legend()
    return ax
