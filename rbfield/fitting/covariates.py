"""Covariates by name, and margins that are linear in them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield.margins import GEV
from rbfield.sites import Grid, Sites, alignment, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.sites.georeference import variables_of
from rbfield.sites.labels import labelled
from rbfield.sites.system import TRUE_DEGREES, System
from rbfield.tables import frames, headings

PARAMETERS = ("loc", "scale", "shape")
INTERCEPT = "(intercept)"
_AXIS = {"lon": 0, "lat": 1, "x": 0, "y": 1, "z": 2}


def _is_file(source: Any) -> bool:
    return isinstance(getattr(source, "sites", None), Sites)


def located(source: Any) -> Sites | None:
    """Where covariates are, if they say."""
    if isinstance(source, Grid | Sites) or _is_file(source):
        return as_sites(source, Budget()).shown
    try:
        with warnings.catch_warnings(action="ignore"):  # they are read for covariates, not as sites
            sites = as_sites(source, Budget())
    except (ValueError, TypeError):
        return None
    return sites if sites.lonlat or headings.pairs(sites.columns or ()) or sites.mapping else None


def _own(source: Any, name: str) -> Any:
    """The column of this name, or None."""
    if is_xarray(source):
        return variables_of(source)[name].astype(float) if name in variables_of(source) else None
    if isinstance(source, Mapping):
        value = source.get(name)
        if value is None or is_xarray(value):
            return value
        return alignment.filled(f"the covariate {name!r}", value)
    if isinstance(source, Grid | Sites):
        return None
    if not (_is_file(source) or frames.is_frame(source)):
        raise TypeError(
            "covariates must be a frame, a dict of columns, a SiteFile, a Dataset or a Grid, not "
            f"{type(source).__name__}"
        )
    table = source._table if _is_file(source) else frames.as_table(source)
    if headings.role(name) and headings.plain_name(name) not in map(
        headings.plain_name, table.header
    ):
        return None
    return source.numbers(name, gaps=True) if _is_file(source) else table.numbers(table.find(name))


def _coordinate(sites: Sites, name: str, system: System | None) -> Any:
    """A coordinate by its name or role, in true degrees or in the plane `system`; or None."""
    role, plain = headings.role(name), [headings.plain_name(each) for each in sites.names]
    if role in ("lon", "lat") and (sites.system is None or sites.system.on_earth):
        sites = sites.into(TRUE_DEGREES, "the covariates", "the trend")
    elif role in ("x", "y") and system is not None and not system.lonlat:
        sites = sites.into(system, "the covariates", "the fitted sites")
    elif headings.plain_name(name) in plain:
        return sites.points[:, plain.index(headings.plain_name(name))]
    elif role not in ("x", "y", "z") or sites.lonlat:
        return None
    return sites.points[:, _AXIS[role]] if _AXIS[role] < len(plain) else None


def column(source: Any, name: str, system: System | None = None) -> Any:
    """One covariate, from a table, a `SiteFile`, a Dataset or a grid.

    A coordinate comes from the sites themselves, converted if the fit's `system` is not theirs.
    """
    sites = located(source) if headings.role(name) or isinstance(source, Grid | Sites) else None
    plain = [headings.plain_name(each) for each in sites.names] if sites else []
    found: Any = None if headings.plain_name(name) in plain else _own(source, name)
    if found is None and sites and (found := _coordinate(sites, name, system)) is not None:
        found = sites.spread(found, np.nan).reshape(sites.shape)
        if is_xarray(source) and sites.grid:
            return labelled(found, sites).reset_coords(drop=True)
        return source[sites.names[0]].copy(data=found) if is_xarray(source) else found
    if found is None:
        have = f": they have {notes.some(list(source))}" if isinstance(source, Mapping) else ""
        raise ValueError(f"the covariates have no column {name!r}{have}")
    return found


def keys_of(source: Any) -> alignment.Keys:
    """The labels by which a table's rows go."""
    if _is_file(source) or is_xarray(source):
        return sites.keys if (sites := located(source)) else ()
    if not frames.is_frame(source):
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
    system: System | None = None  # of the fitted sites
    ranges: dict[str, tuple[float, float]] | None = field(default=None)  # of the fitted covariates

    def column(self, source: Any, name: str) -> Any:
        """A covariate, with longitudes counted as the fitted ones were."""
        values = column(source, name, self.system)
        if headings.role(name) == "lon" and name in (self.ranges or {}):
            return values - 360 * np.round((values - np.mean((self.ranges or {})[name])) / 360)
        return values

    def predict(self, source: Any) -> GEV:
        """The margins where the covariates are those of `source`."""
        names = {name for own in self.coefficients.values() for name in own} - {INTERCEPT}
        columns = {INTERCEPT: 1.0} | {name: self.column(source, name) for name in sorted(names)}
        # Every parameter gets the shape, and any labels, of all the covariates together.
        zero = sum(0 * values for values in columns.values())
        loc, scale, shape = (
            zero + sum(slope * columns[name] for name, slope in self.coefficients[each].items())
            for each in PARAMETERS
        )
        return GEV(loc, np.exp(scale), shape)
