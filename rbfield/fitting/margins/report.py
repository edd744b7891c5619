"""Fitted margins as text."""

from typing import Any

import numpy as np

from rbfield._base.printing import table

_SHOWN = 10


def report(fit: Any) -> str:
    """Return the table of a `GEVFit`, with the time observed and any remarks."""
    found, recipe, errors = fit._estimate, fit._recipe, fit.standard_errors
    if found.map is not None:
        kind = "kriged" if found.map.fields else "with covariates"
        title = f"GEV margins {kind}, at {recipe.count:,} sites"
        rows = [["", "estimate", "std. error"]]
        rows += [[name, f"{v:.5g}", f"{errors[name]:.3g}"] for name, v in fit.params.items()]
    else:
        title, rows = (
            f"GEV margins at {recipe.count:,} sites (standard errors)",
            _rows_by_site(fit),
        )
    lines = [
        title,
        *table(rows),
        *_time_observed(fit),
        f"log-likelihood {fit.log_likelihood:.2f}",
    ]
    return "\n".join([*lines, *(f"Note: {remark}." for remark in fit.remarks)])


def _rows_by_site(fit: Any) -> list[list[str]]:
    recipe, record, errors = fit._recipe, fit._record, fit.standard_errors
    cells = (
        np.arange(recipe.count)
        if recipe.grid is None or recipe.grid.mask is None
        else np.flatnonzero(recipe.grid.mask)
    )
    counted = record is not None and record.years is not None
    rows = [["", *errors, *(["years observed", "peaks a year"] if counted else [])]]
    for site, cell in enumerate(cells[:_SHOWN].tolist()):
        shown = (
            f"{np.ravel(v)[cell]:.4g} ({np.ravel(errors[p])[cell]:.2g})"
            for p, v in fit.params.items()
        )
        rows.append([recipe.titles.of(site), *shown])
        if record is not None and record.years is not None:
            years = record.years[site]
            rows[-1] += [f"{years:.1f}", f"{record.peaks[site] / years:.1f}" if years else ""]
    more = [f"and {recipe.count - _SHOWN:,} more", *[""] * (len(rows[0]) - 1)]
    return [*rows, more] if recipe.count > _SHOWN else rows


def _time_observed(fit: Any) -> list[str]:
    record, kept = fit._record, fit._kept
    if record is None or record.years is None:
        return []
    spans = (
        " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))
        for values in (
            record.years[kept],
            record.peaks[kept] / record.years[kept],
            record.threshold[kept],
        )
    )
    return ["{} years observed, with {} peaks a year above {} ".format(*spans) + (fit.units or "")]
