"""What is to be fitted to some sites' records: which covariates, and which fields."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import tagged
from rbfield.fitting.margins.covariates import INTERCEPT, PARAMETERS, Trend, column, located
from rbfield.fitting.margins.surfaces import coordinate_names
from rbfield.fitting.margins.yearly import relabelled, yearly_for
from rbfield.records import Records
from rbfield.records.dates import years_of
from rbfield.sites import Grid, Sites, alignment
from rbfield.sites.labels import labelled
from rbfield.sites.system import TRUE_DEGREES
from rbfield.variograms.sphere import one_name_a_place

Columns = str | Sequence[str]


def _listed(names: Columns) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def bare(sites: Sites) -> Sites:
    """Return the points of some sites and their system, and nothing else."""
    points = Sites(sites.points)
    return points if sites.system is None else points.taken_as(sites.system)


@tagged("recipe")
class Recipe:
    """The arguments of a fit of margins, checked. A bootstrap follows it again.

    `places` are the sites' coordinates, if they are known.
    """

    def __init__(
        self,
        data: Records,
        covariates: Any,
        names: Sequence[Columns],
        yearly: Any,
        kriged: Columns,
        years: Ints | None,
        used: Any,
    ) -> None:
        given = {} if yearly is None else dict(yearly.items())
        listed, self.kriged = list(map(_listed, names)), _listed(kriged)
        if not set(self.kriged) <= set(PARAMETERS):
            raise ValueError(f"kriged names some of {PARAMETERS}, got {kriged!r}")
        terms = [(kind, name) for kind, own in enumerate(listed) for name in own if name in given]
        if given and not terms:
            raise ValueError(f"name {notes.some(list(given))} in loc, scale or shape, to use it")
        self.names = [[name for name in own if name not in given] for own in listed]
        covariates = (
            (data.sites if data.stations is None else data.stations)
            if covariates is None and (any(self.names) or self.kriged)
            else covariates
        )
        if covariates is None and (any(self.names) or self.kriged):
            raise ValueError(
                "loc, scale, shape and kriged need covariates by site, and none were given; one by "
                "year goes in yearly="
            )
        self.alone = covariates is None or (bool(terms) and not (any(self.names) or self.kriged))
        self.yearly, self.count = (
            yearly_for(terms, given, years, used, data.given_rows),
            data.values.shape[1],
        )
        self.titles, self.units = data.titles, data.units
        sites = (None if covariates is None else located(covariates)) or (
            data.sites and data.sites.shown
        )
        self.system = None if sites is None else sites.system
        wanted = {name for own in self.names for name in own}
        if self.kriged:
            if sites is None or sites.points.shape[1] != 2:
                raise ValueError("to be kriged, the covariates need x and y, or lon and lat")
            self.system = TRUE_DEGREES if sites.lonlat else self.system
            wanted |= set(coordinate_names(sites.lonlat))
        self.columns = {name: self._column(covariates, name, data) for name in sorted(wanted)}
        places = data.grid.shown if data.grid else sites
        self.places = bare(places) if places and len(places.points) == self.count else None

    def rows_of(self, sites: Sites) -> Ints:
        """Return each site's position among the fitted ones, or -1 for a masked cell."""
        from scipy.spatial import cKDTree

        assert self.places is not None
        given, count = sites.into(self.places.system, "the sites", "the fit"), self.count
        own, wanted = self.places.points, given.points
        if self.grid and self.grid.grid and self.grid.mask is not None:
            every = Grid(*self.grid.grid.axes).points[:, self.grid.axis_of or slice(None)]
            own = np.vstack([own, every[~self.grid.mask]])
        if np.array_equal(own[:count], wanted):
            return np.arange(count)
        if given.lonlat:
            own, wanted = one_name_a_place(own), one_name_a_place(wanted)
        gaps, rows = cKDTree(own).query(wanted)
        if (strangers := np.flatnonzero(gaps > 1e-9 * np.abs(own).max())).size:
            raise ValueError(
                "the margins were fitted station by station, and there are none at "
                f"{notes.some(sites.titles(strangers), '{}')}. Fit them with covariates (--loc), "
                "or take standard margins (--margins)"
            )
        return np.where(rows < count, rows, -1)

    @property
    def grid(self) -> Sites | None:
        return self.titles.grid

    @functools.cached_property
    def template(self) -> Any:
        """An object that carries the sites' labels, if they have any."""
        grid, labels = self.grid, self.titles.labels
        if grid is not None:
            zeros = np.zeros(grid.shape)
            return (
                labelled(zeros, grid).rename(None)
                if grid.columns and checks.installed("xarray")
                else zeros
            )
        if labels is None or not checks.installed("pandas"):
            return None
        return checks.optional("pandas", "pandas").Series(0.0, list(labels))

    def _column(self, covariates: Any, name: str, data: Records) -> Floats:
        values, what = column(covariates, name), f"the covariate {name!r}"
        if data.grid is not None:
            return data.grid.per_site(what, values, gaps=True)
        if hasattr(values, "iloc") and not alignment.is_count(values.index.tolist()):
            years = years_of(values.index)
            if (
                data.labels is None
                and years is not None
                and 1600 < years.min() < years.max() < 2500
            ):
                raise ValueError(f"{what} runs by year: give it in yearly=")
            values = alignment.along_sites(what, values, [("", data.labels)] * bool(data.labels))  # type: ignore[list-item]
        if np.shape(values) != (self.count,):
            by_year = ". One by year goes in yearly=" * (np.size(values) == len(data.values))
            raise ValueError(f"{what} needs a number for each of {self.count} sites{by_year}")
        return np.asarray(values, float)

    def shaped(self, values: Floats) -> Floats:
        """With a last axis of sites laid over any grid."""
        if self.grid is None:
            return values
        rows = [self.grid.spread(row, np.nan) for row in values.reshape(-1, self.count)]
        return np.reshape(rows, (*values.shape[:-1], *self.grid.shape))

    def by_site(self, values: Floats) -> Any:
        """Return one value a site with the sites' labels, as a map if the data were a cube."""
        return relabelled(self.template, self.shaped(values))

    def blank_trend(self, kept: Any) -> Trend:
        """Return the surfaces with no values yet, for a fit to the sites that are `kept`."""
        named = {
            p: dict.fromkeys([INTERCEPT, *own], 0.0)
            for p, own in zip(PARAMETERS, self.names, strict=True)
        }
        ranges = {
            name: (float(v[kept].min()), float(v[kept].max())) for name, v in self.columns.items()
        }
        return Trend(named, self.system, ranges, (0.0,) * len(self.yearly.terms))
