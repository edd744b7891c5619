"""Covariates by name, and margins that are linear in them."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.fitting.margins.yearly import remark_on_range
from rbfield.sites import Grid, Sites, alignment, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.sites.georeference import variables_of
from rbfield.sites.labels import labelled
from rbfield.sites.system import TRUE_DEGREES, System
from rbfield.tables import frames, headings

PARAMETERS = ("loc", "scale", "shape")
INTERCEPT = "(intercept)"
_AXIS = {"lon": 0, "lat": 1, "x": 0, "y": 1, "z": 2}


class AsFitted(dict[str, Floats]):
    """Covariates that need no converting and no remark."""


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
        if value is None or alignment.is_labelled(value):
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
        found = sites.spread(np.asarray(found), np.nan).reshape(sites.shape)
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


class Local(NamedTuple):
    """The coefficients that `Yearly` describes, on the first axis; their covariance, on the last
    two; and something with the sites' labels, if they have any."""

    values: Floats
    covariance: Floats | None = None
    template: Any = None


@tagged("trend")
@dataclass(frozen=True)
class Trend:
    """For loc, log scale and shape: the intercept, and a slope for each covariate of a site."""

    coefficients: dict[str, dict[str, float]]
    system: System | None = None  # of the fitted sites
    ranges: dict[str, tuple[float, float]] | None = None  # of the fitted covariates
    slopes: tuple[float, ...] = ()  # in the yearly covariates

    @property
    def names(self) -> list[str]:
        """The covariates that it needs."""
        return sorted({name for own in self.coefficients.values() for name in own} - {INTERCEPT})

    def columns(self, source: Any, names: Iterable[str]) -> tuple[dict[str, Floats], Any]:
        """Return the named covariates as arrays of one shape, and what carries their labels.

        Longitudes are counted as the fitted ones were.
        """
        columns, ranges = dict[str, Any](), self.ranges or {}
        for name in names:
            if isinstance(source, AsFitted):
                columns[name] = source[name]
                continue
            columns[name] = values = column(source, name, self.system)
            if name in ranges and headings.role(name) == "lon":
                columns[name] = values - 360 * np.round((values - np.mean(ranges[name])) / 360)
            if name in ranges and name in self.names:
                remark_on_range(name, columns[name], *ranges[name])
        zero = sum(0 * values for values in columns.values())
        columns[INTERCEPT] = 1.0
        return {name: np.asarray(zero + values, float) for name, values in columns.items()}, zero

    def designs(self, columns: dict[str, Floats]) -> list[Floats]:
        """For each local coefficient, its covariates on the last axis."""
        names = [*self.coefficients.values(), *[[INTERCEPT]] * len(self.slopes)]
        return [np.stack([columns[name] for name in own], axis=-1) for own in names]

    def surfaces(self, columns: dict[str, Floats]) -> Floats:
        slopes = [*(list(own.values()) for own in self.coefficients.values()), *zip(self.slopes)]
        return np.array([d @ own for d, own in zip(self.designs(columns), slopes, strict=True)])
