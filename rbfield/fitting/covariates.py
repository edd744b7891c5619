"""Covariates by name, and margins that are linear in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield.margins import GEV
from rbfield.sites import Grid, Sites, alignment, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.tables import frames, headings

PARAMETERS = ("loc", "scale", "shape")
INTERCEPT = "(intercept)"


def _coordinate(sites: Sites, name: str) -> Any:
    """A coordinate by its own name or by its role, or None."""
    roles = ("lon", "lat") if sites.lonlat else tuple("xyz")
    # Axes with no names are whichever pair is asked for.
    unnamed = {"lon": "x", "lat": "y"} if not sites.columns else {}
    role = headings.role(name) or name
    for own in (sites.names, roles[: len(sites.names)]):
        for wanted in (name, role, unnamed.get(role)):
            if wanted in own:
                return sites.spread(sites.points[:, own.index(wanted)], np.nan).reshape(sites.shape)
    return None


def column(source: Any, name: str) -> Any:
    """One covariate, from a table, a `SiteFile`, a Dataset or a grid."""
    if is_xarray(source) and name in {**source.coords, **getattr(source, "data_vars", {})}:
        return source[name].astype(float)
    if isinstance(source, Mapping) and name in source:
        value = source[name]
        return value if is_xarray(value) else alignment.filled(f"the covariate {name!r}", value)
    if (
        frames.is_frame(source)
        and not isinstance(source, Mapping | Sites)
        and not is_xarray(source)
    ):
        table = frames.as_table(source)
        return table.numbers(table.find(name))
    is_file = isinstance(getattr(source, "sites", None), Sites)
    if is_file or isinstance(source, Grid | Sites):
        found = _coordinate(as_sites(source, Budget()), name)
        if found is not None:
            return found
        if is_file:
            return source.numbers(name, gaps=True)
    elif not (isinstance(source, Mapping) or is_xarray(source)):
        raise TypeError(
            "covariates must be a frame, a dict of columns, a SiteFile, a Dataset or a Grid, not "
            f"{type(source).__name__}"
        )
    have = f": they have {notes.some(list(source))}" if isinstance(source, Mapping) else ""
    raise ValueError(f"the covariates have no column {name!r}{have}")


def keys_of(source: Any) -> alignment.Keys:
    """The labels by which a table's rows go."""
    if isinstance(getattr(source, "sites", None), Sites):
        return source.sites.keys
    if not frames.is_frame(source) or is_xarray(source):
        return ()
    table = frames.as_table(source)
    keys = [(table.header[i], table.text(i)) for i in headings.name_columns(table.header)]
    return [
        *([(source.index.name, source.index.tolist())] if hasattr(source, "iloc") else []),
        *keys,
    ]


@dataclass(frozen=True)
class Trend:
    """For loc, log scale and shape: the intercept, and a slope for each covariate."""

    coefficients: dict[str, dict[str, float]]

    def predict(self, source: Any) -> GEV:
        """The margins where the covariates are those of `source`."""
        names = {name for own in self.coefficients.values() for name in own} - {INTERCEPT}
        columns = {INTERCEPT: 1.0} | {name: column(source, name) for name in sorted(names)}
        # Every parameter gets the shape, and any labels, of all the covariates together.
        zero = sum(0 * values for values in columns.values())
        loc, scale, shape = (
            zero + sum(slope * columns[name] for name, slope in self.coefficients[each].items())
            for each in PARAMETERS
        )
        return GEV(loc, np.exp(scale), shape)
