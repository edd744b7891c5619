"""Fit a sample of maxima or peaks: site by site, with surfaces, or kriged."""

import contextlib
import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield.fitting.covariates import (
    INTERCEPT,
    PARAMETERS,
    AsFitted,
    Local,
    Trend,
    column,
    located,
)
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.gev_likelihood import Problem, Sample
from rbfield.fitting.kriging import krige
from rbfield.fitting.yearly import gev_of, relabelled, yearly_for
from rbfield.records import Records, Titles
from rbfield.records.dates import years_of
from rbfield.sites import alignment
from rbfield.sites.labels import labelled
from rbfield.sites.system import TRUE_DEGREES

# Below this shape the usual standard errors do not hold (Smith, 1985).
_REGULAR = -0.5
_FEWEST_KRIGED = 5  # stations, beyond a surface's coefficients

Columns = str | Sequence[str]


def _listed(names: Columns) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Recipe:
    """What is to be fitted to the sites of `data`, checked. A bootstrap follows it again."""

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
        self.grid, self.titles = data.grid, Titles(data.labels, data.grid)
        self.template = self._template(data)
        sites = None if covariates is None else located(covariates)
        self.system = None if sites is None else sites.system
        wanted = {name for own in self.names for name in own}
        if self.kriged:
            if sites is None or sites.points.shape[1] != 2:
                raise ValueError("to be kriged, the covariates need x and y, or lon and lat")
            self.system = TRUE_DEGREES if sites.lonlat else self.system
            wanted |= {"lon", "lat"} if sites.lonlat else {"x", "y"}
        self.columns = {name: self._column(covariates, name, data) for name in sorted(wanted)}

    def _template(self, data: Records) -> Any:
        if data.grid is not None:
            zeros = np.zeros(data.grid.shape)
            return labelled(zeros, data.grid).rename(None) if data.grid.columns else zeros
        with contextlib.suppress(ImportError):
            import pandas

            return None if data.labels is None else pandas.Series(0.0, list(data.labels))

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

    def result(self, values: Floats) -> Any:
        """One value a site, as a map if the data were a cube."""
        return values if self.grid is None else relabelled(self.template, self.shaped(values))

    def fit(self, sample: Sample, kept: Any, remarks: notes.Remarks) -> GEVFit:
        """Only the sites that are `kept` take part."""
        return copy.copy(self)._fit(sample, kept, remarks)

    def _fit(self, sample: Sample, kept: Any, remarks: notes.Remarks) -> GEVFit:
        if not kept.any():
            raise remarks.refusal("no site can be fitted")
        for name, values in self.columns.items():
            if (wrong := np.flatnonzero(kept & ~np.isfinite(values))).size:
                raise ValueError(
                    f"the covariate {name!r} needs a number for each of {self.count} sites, and "
                    f"has none for {self.titles.some(wrong)}"
                )
        self.yearly = replace(self.yearly, centre=None)
        own = sample if kept.all() else sample.at(kept)
        by_site = [{name: self.columns[name][kept] for name in names} for names in self.names]
        # Setting up the surfaces checks their covariates, which kriging needs too.
        problem = Problem(own, self.yearly, None if self.alone else by_site)
        fitting = (
            self._site_by_site if self.alone else self._kriged if self.kriged else self._surfaces
        )
        parts = fitting(
            Problem(own, self.yearly, None) if self.kriged else problem,
            np.flatnonzero(kept),
            remarks,
        )
        values, covariance = parts.pop("local")
        shapes = (
            (self.yearly.in_row(-1)[2] @ values)
            if parts["converged"] or self.alone
            else np.empty(0)
        )
        for odd, remark in (
            (shapes < _REGULAR, "below -0.5, where standard errors fail,"),
            (shapes > 1, "above 1, so that maxima have no mean: look for a wrong value or column"),
        ):
            if (rows := np.flatnonzero(odd & np.isfinite(covariance[: len(odd), 0, 0]))).size:
                remarks.on_fit(f"the shape is {remark} at {self.titles.some(rows)}")
        local = self.shaped(values)
        covariance = np.moveaxis(self.shaped(np.moveaxis(covariance, 0, -1)), (0, 1), (-2, -1))
        return GEVFit(
            gev=gev_of(local, self.yearly.in_row(-1), self.template),
            **parts,
            remarks=remarks.texts,
            _titles=self.titles,
            _at_sites=covariance,
            _local=local,
            _yearly=self.yearly,
            _recipe=self,
            _sample=sample,
            _kept=kept,
        )

    def _named(
        self, names: list[tuple[int, str]], values: Any, errors: Any, wrap: Any
    ) -> dict[str, Any]:
        """By parameter. A scale with no covariate is given as itself, and not by its logarithm."""
        logged = any(kind == 1 and name != INTERCEPT for kind, name in names)
        titles, params, spreads = ("loc", "log_scale" if logged else "scale", "shape"), {}, {}
        for k in np.argsort([kind for kind, _ in names], kind="stable"):
            key = titles[names[k][0]] + f":{names[k][1]}" * (names[k][1] != INTERCEPT)
            value = np.exp(values[k]) if key == "scale" else values[k]
            params[key], spreads[key] = (
                wrap(value),
                wrap(errors[k] * (value if key == "scale" else 1)),
            )
        return {"params": params, "standard_errors": spreads}

    def _site_by_site(
        self, problem: Problem, sites: Ints, remarks: notes.Remarks
    ) -> dict[str, Any]:
        size = len(problem.kinds)
        values, covariance = (
            np.full((size, self.count), np.nan),
            np.full((self.count, size, size), np.nan),
        )
        values.T[sites], covariance[sites], likelihoods, sound = problem.solve()
        if not sound.all():
            remarks.on_fit(
                "the likelihood has no maximum within its bounds, so the estimates are unsound, "
                f"at {self.titles.some(sites[~sound])}: "
                + (
                    "they are kriged from the others"
                    if self.kriged
                    else "share the shape between sites, by covariates"
                )
            )
        names = [*((kind, INTERCEPT) for kind in range(3)), *self.yearly.terms]
        return self._named(
            names, values, np.sqrt(np.einsum("sii->is", covariance)), self.result
        ) | {
            "local": (values, covariance),
            "log_likelihood": float(likelihoods.sum()),
            "converged": bool(sound.all()),
        }

    def _blank(self, sites: Ints) -> tuple[Trend, list[tuple[int, str]]]:
        """A trend with no values, and the names of its coefficients in their order."""
        named = {
            p: dict.fromkeys([INTERCEPT, *own], 0.0)
            for p, own in zip(PARAMETERS, self.names, strict=True)
        }
        ranges = {
            name: (float(v[sites].min()), float(v[sites].max())) for name, v in self.columns.items()
        }
        terms = [(kind, name) for kind, own in enumerate(named.values()) for name in own]
        return Trend(named, self.system, ranges, (0.0,) * len(self.yearly.terms)), [
            *terms,
            *self.yearly.terms,
        ]

    def _everywhere(self, trend: Any, errors: Any) -> Local:
        """At the fitted sites, whose covariates are already in its system."""
        local = trend.local(AsFitted(self.columns), errors)
        size = len(local.values)
        values = np.broadcast_to(local.values.reshape(size, -1), (size, self.count))
        return Local(values, np.broadcast_to(local.covariance, (self.count, size, size)))

    def _surfaces(self, problem: Problem, sites: Ints, remarks: notes.Remarks) -> dict[str, Any]:
        (values,), (covariance,), (likelihood,), (sound,) = problem.solve()
        if not sound:
            remarks.on_fit(
                "the optimiser found no maximum within its bounds, so the estimates are unsound"
            )
        blank, names = self._blank(sites)
        searched = [(kind, INTERCEPT) for kind in range(3)] + list(self.yearly.terms)
        searched += [(kind, name) for kind, own in enumerate(self.names) for name in own]
        order = [searched.index(each) for each in names]
        values, covariance = values[order], covariance[np.ix_(order, order)]
        left = iter(values.tolist())
        coefficients = {
            p: {name: next(left) for name in own} for p, own in blank.coefficients.items()
        }
        trend = replace(blank, coefficients=coefficients, slopes=tuple(left))
        return self._named(names, values, np.sqrt(covariance.diagonal().clip(0)), float) | {
            "local": self._everywhere(trend, covariance)[:2],
            "log_likelihood": float(likelihood),
            "converged": bool(sound),
            "_trend": trend,
            "_covariance": covariance,
        }

    def _kriged(self, problem: Problem, sites: Ints, remarks: notes.Remarks) -> dict[str, Any]:
        Budget().require(
            f"kriging {len(sites):,} sites",
            "Use fewer",
            1e-9 * len(sites) ** 3,
            150.0 * len(sites) ** 2,
        )
        alone = self._site_by_site(problem, sites, remarks)
        values, covariance = alone["local"]
        sound = np.isfinite(covariance[:, 0, 0])
        stations, influences = np.flatnonzero(sound), problem.influences()[sound[sites]]
        if len(stations) < _FEWEST_KRIGED + max(map(len, self.names)):
            raise ValueError(
                f"only {len(stations)} station(s) have a fit of their own, too few to krige"
            )
        # The intercepts are kriged at the mean year, where the slopes hardly bear on them.
        turn = np.eye(len(values))
        turn[:3] = np.mean(
            [self.yearly.in_row(row) for row in range(problem.sample.year_count)], axis=0
        )
        centred = Local(turn @ values[:, stations], turn @ covariance[stations] @ turn.T)
        (blank, names), spatial = (
            self._blank(stations),
            [name in self.kriged for name in PARAMETERS],
        )
        columns = {name: own[stations] for name, own in self.columns.items()} | {
            INTERCEPT: np.ones(len(stations))
        }
        points = np.column_stack(
            [columns[name] for name in (("lon", "lat") if self.system is TRUE_DEGREES else "xy")]
        )
        kriged, errors, spreads = krige(
            blank, columns, points, spatial, centred, influences @ turn.T, stations
        )
        self.yearly = replace(self.yearly, centre=turn[:3, 3:].sum(axis=0))
        trend = kriged.trend
        found = [value for own in trend.coefficients.values() for value in own.values()]
        return self._named(names, [*found, *trend.slopes], spreads, float) | {
            "local": self._everywhere(kriged, errors)[:2],
            "log_likelihood": alone["log_likelihood"],
            "converged": True,
            "_trend": kriged,
            "_covariance": errors,
        }
