"""The result of fitting margins."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import Stored, tagged
from rbfield.body import Body
from rbfield.figures.levels import LevelCurve, return_levels
from rbfield.fitting.margins.covariates import INTERCEPT, AsFitted, Local
from rbfield.fitting.margins.estimates import (
    Estimate,
    errors_of,
    estimate,
    own_estimates,
    smoother_of,
)
from rbfield.fitting.margins.gev_likelihood import (
    Problem,
    Sample,
    growth,
)
from rbfield.fitting.margins.levels import by_period, gumbels_of, levels_of, normal_intervals
from rbfield.fitting.margins.peak_record import PeakRecord
from rbfield.fitting.margins.profile import profile_intervals
from rbfield.fitting.margins.recipe import Recipe
from rbfield.fitting.margins.report import report
from rbfield.fitting.margins.surfaces import Errors
from rbfield.fitting.margins.yearly import gev_of
from rbfield.margins import GEV, gumbel_of, to_gumbel
from rbfield.records import Records, sites_of
from rbfield.sites import Sites, as_sites
from rbfield.tables.labels import match


class LeftOut(NamedTuple):
    """Each station's return level from its own record, and from the other stations alone.

    `scores` are the differences in standard errors: their spread is about 1 if those are right.
    """

    own: Any
    predicted: Any
    scores: Any
    rms: float


@tagged("margins")
@dataclass(frozen=True, eq=False, repr=False)
class GEVFit(Stored):
    """What `fit_gev` and `fit_peaks` return. It prints as a table.

    Attributes
    ----------
    gev : GEV
        The margins at the fitted sites. If the data had labels, so do its parameters. With yearly
        covariates it is that of the last year: `predict` gives any other.
    params, standard_errors : dict
        Site by site, an array under each of "loc", "scale" and "shape". With covariates, numbers:
        those names for the intercepts, and "loc:x" and so on for the slopes. A scale with
        covariates is log-linear, and its entries are then named "log_scale". Kriged
        margins have their intercepts at the mean of any yearly covariates.
    log_likelihood : float
        That of these margins, with the sites taken as independent.
    converged : bool
        Whether every search reached a maximum.
    remarks : tuple of str
        What was left out or is in doubt. Each was also a warning.
    threshold, peaks, gpd_scale, years_observed : array or None
        From `fit_peaks`, one a site: its threshold, its number of peaks, their excesses' scale, and
        the years or seasons that it observed.
    units : str or None
        Those of the records.

    Examples
    --------
    >>> fit = rb.fit_gev(np.random.default_rng(1).gumbel(20, 5, (2000, 2)))
    >>> fit.params["loc"].round().tolist(), fit.return_level(100).shape
    ([20.0, 20.0], (2,))
    """

    remarks: tuple[str, ...]
    _recipe: Recipe
    _estimate: Estimate
    _kept: Any  # which sites took part
    _sample: Sample | None = None  # a refit has none, nor has a fit that was stored without it
    _record: PeakRecord | None = None
    _left_out: Sequence[Floats] | None = None  # as a kriged fit of 0.3.0 had it

    @property
    def log_likelihood(self) -> float:
        return self._estimate.log_likelihood

    @property
    def converged(self) -> bool:
        return self._estimate.converged

    @property
    def units(self) -> str | None:
        return self._recipe.units

    @functools.cached_property
    def gev(self) -> GEV:
        return self._gev(None, self._estimate.yearly.in_row(-1), None)

    @property
    def threshold(self) -> Any:
        return self._record and self._recipe.by_site(self._record.threshold)

    @property
    def peaks(self) -> Any:
        kind = float if self._recipe.grid else int
        return self._record and self._recipe.by_site(self._record.peaks.astype(kind))

    @property
    def years_observed(self) -> Any:
        years = self._record and self._record.years
        return None if years is None else self._recipe.by_site(years)  # type: ignore[arg-type]

    @property
    def gpd_scale(self) -> Any:
        gev: Any = self.gev
        return self._record and gev.scale + gev.shape * (self.threshold - gev.loc)

    @property
    def params(self) -> dict[str, Any]:
        return self._named[0]

    @property
    def standard_errors(self) -> dict[str, Any]:
        return self._named[1]

    @functools.cached_property
    def _named(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The estimates and their errors. A scale with no covariate is given as itself."""
        found, recipe = self._estimate, self._recipe
        wrap: Callable[[Any], Any] = float
        if found.map is None:
            names, values = [(kind, INTERCEPT) for kind in range(3)], found.local
            variances = (
                values * np.nan
                if found.covariance is None
                else np.einsum("sii->is", found.covariance)
            )
            wrap = recipe.by_site if recipe.grid else np.asarray
        else:
            surfaces = list(found.map.trend.coefficients.values())
            names = [(kind, name) for kind, own in enumerate(surfaces) for name in own]
            values = np.array(
                [*(v for own in surfaces for v in own.values()), *found.map.trend.slopes]
            )
            has_errors = found.converged and (found.errors or self._sample) is not None
            variances = self._errors.form.diagonal() if has_errors else values * np.nan
        names += [(kind, name) for kind, name in found.yearly.terms]
        logged = any(kind == 1 and name != INTERCEPT for kind, name in names)
        titles, params, errors = ("loc", "log_scale" if logged else "scale", "shape"), {}, {}
        for k in np.argsort([kind for kind, _ in names], kind="stable"):
            kind, name = names[k]
            key = titles[kind] if name == INTERCEPT else f"{titles[kind]}:{name}"
            value, slope = (np.exp(values[k]),) * 2 if key == "scale" else (values[k], 1)
            params[key], errors[key] = (
                wrap(value),
                wrap(slope * np.sqrt(np.maximum(variances[k], 0))),
            )
        return params, errors

    def _data(self) -> Sample:
        if self._sample is None:
            raise ValueError(
                "these margins do not hold their data, as those of a bootstrap or of an earlier "
                "release may not: fit them again"
            )
        return self._sample

    @functools.cached_property
    def _errors(self) -> Errors:
        found = self._estimate
        if found.errors is None and not found.converged:
            size = len(found.local)
            width = (
                sum(map(len, self._recipe.names))
                + size
                + (0 if found.map is None or found.map.weights is None else found.map.weights.size)
            )
            return Errors(np.full((width, width), np.nan), np.zeros(size))
        return found.errors or errors_of(self._recipe, self._data(), self._kept, found)

    def _at(self, covariates: Any, errors: bool = False) -> Local:
        """Return the coefficients at the sites of `covariates`, or else at the fitted ones."""
        found, recipe = self._estimate, self._recipe
        if covariates is not None:
            if found.map is None:
                raise ValueError(
                    "a fit site by site says nothing of other sites: give it covariates"
                )
            return found.map.local(_source(covariates), self._errors if errors else None)
        if not errors:
            return Local(recipe.shaped(found.local), None, recipe.template)
        covariance = found.covariance
        if covariance is None and found.map is not None:
            covariance = found.map.local(AsFitted(recipe.columns), self._errors).covariance
        elif covariance is None:
            self._data()  # which says why there are no errors
        size = len(found.local)
        by_site = np.moveaxis(np.broadcast_to(covariance, (recipe.count, size, size)), 0, -1)  # type: ignore[arg-type]
        return Local(
            recipe.shaped(found.local),
            np.moveaxis(recipe.shaped(by_site), (0, 1), (-2, -1)),
            recipe.template,
        )

    def _gev(self, covariates: Any, weights: Floats, floor: Any) -> GEV:
        local, record, recipe = self._at(covariates), self._record, self._recipe
        body: Body | None = None
        if record is not None and covariates is not None:
            body = record.body_at(_source(covariates), local.values.shape[1:], recipe.places)
        elif record is not None and record.body is not None:
            body = record.body.take(
                np.nan_to_num(recipe.shaped(np.arange(float(recipe.count)))).astype(int).ravel()
            )
        return gev_of(local.values, weights, local.template, body, floor)

    def predict(
        self,
        covariates: Any = None,
        *,
        yearly: Any = None,
        year: int | None = None,
        floor: Any = None,
    ) -> GEV:
        """The margins at other sites, or in another year.

        Parameters
        ----------
        covariates : table, dict, SiteFile, Dataset or Grid, optional
            With the columns that were fitted, of any shape. A grid offers its coordinates. By
            default the fitted sites.
        yearly : dict, optional
            A value for each yearly covariate, such as a level of warming.
        year : int, optional
            Or else a fitted year, whose values those are.
        floor : float, optional
            A least value, such as 0 for rain. Margins of peaks have the record's own.

        Returns
        -------
        GEV
            One value a site. That of peaks also knows the days below the threshold.
        """
        return self._gev(covariates, self._estimate.yearly.weights(yearly, year), floor)

    def return_level(
        self,
        period: Any,
        covariates: Any = None,
        *,
        yearly: Any = None,
        year: int | None = None,
        return_error: bool = False,
    ) -> Any:
        """The level that a maximum exceeds once in `period` years, on average.

        Parameters
        ----------
        period : float or sequence of float
            Above 1. Several go on the first axis.
        covariates, yearly, year : optional
            As for `predict`.
        return_error : bool, default False
            Also return its standard error, by the delta method.

        Returns
        -------
        ndarray, or (ndarray, ndarray)
            One value a site, labelled as the sites are.
        """
        weights, local = (
            self._estimate.yearly.weights(yearly, year),
            self._at(covariates, return_error),
        )
        level, error = (
            by_period(local.template, v, period) for v in levels_of(local, weights, period)
        )
        return (level, error) if return_error else level

    def return_interval(
        self,
        period: Any,
        covariates: Any = None,
        *,
        level: float = 0.95,
        yearly: Any = None,
        year: int | None = None,
    ) -> tuple[Any, Any]:
        """An interval for a return level: by the profile likelihood for a fit site by site.

        With surfaces or kriging it allows for the stations' dependence, and for how far a place may
        lie from the map. Either kind reaches further above the level than below it.

        Parameters
        ----------
        period, covariates, yearly, year
            As for `return_level`.
        level : float, default 0.95
            The chance that it holds the truth.

        Returns
        -------
        (ndarray, ndarray)
            The low and high ends. One that the likelihood does not give is NaN, with a warning.
        """
        weights, gumbels = self._estimate.yearly.weights(yearly, year), gumbels_of(period)
        level, local = checks.up_to("level", level, 1), self._at(covariates, True)
        if self._estimate.map is not None or self._sample is None:
            ends = normal_intervals(local, weights, gumbels, level)
        else:
            ends = np.full((2, len(gumbels), len(self._kept)), np.nan)
            ends[..., self._kept] = self._profile_intervals(self._kept, weights, gumbels, level)
            if (lost := np.flatnonzero(np.isnan(ends).any(axis=(0, 1)) & self._kept)).size:
                message = f"the profile likelihood gives no end at {self._recipe.titles.some(lost)}"
                notes.warn(message, notes.FitWarning)
            ends = self._recipe.shaped(ends)
        low, high = (by_period(local.template, end, period) for end in ends)
        return low, high

    def _profile_intervals(
        self, sites: Any, weights: Floats, gumbels: Floats, level: float
    ) -> Floats:
        problem = Problem(self._data().at(sites), self._estimate.yearly, None)
        return profile_intervals(problem, weights, gumbels, level)

    def leave_one_out(
        self, period: float = 100, *, yearly: Any = None, year: int | None = None
    ) -> LeftOut:
        """Predict each station from the others, to check surfaces or kriging and to compare them.

        Any fields keep their fitted size and range.

        Parameters
        ----------
        period, yearly, year
            As for `return_level`, with one period.

        Returns
        -------
        LeftOut
            `own`, `predicted` and `scores` for each station, and the `rms` of the differences.
        """
        if self._estimate.map is None:
            raise ValueError(
                "leave_one_out checks surfaces and kriged margins: fit them with covariates"
            )
        weights, period = self._estimate.yearly.weights(yearly, year), checks.real("period", period)
        own_values, others, covariance = self._left_out or self._contrasts
        (own,), _ = levels_of(Local(own_values), weights, period)
        (predicted,), (error,) = levels_of(Local(others, covariance), weights, period)
        own_, predicted_, scores = map(
            self._recipe.by_site, (own, predicted, (own - predicted) / error)
        )
        return LeftOut(own_, predicted_, scores, float(np.sqrt(np.nanmean((own - predicted) ** 2))))

    @functools.cached_property
    def _contrasts(self) -> tuple[Floats, Floats, Floats]:
        """By site: its own coefficients, those from the others, and their gap's covariance."""
        found, kept, given = (
            self._estimate,
            self._kept,
            (self._recipe, self._data(), self._kept, self._estimate.yearly),
        )
        assert found.map is not None
        unknowns = float(kept.sum() * len(found.local))
        Budget().require(
            f"leaving out each of {kept.sum():,} sites",
            "Fit fewer",
            1e-10 * unknowns**3,
            48 * unknowns**2,
        )
        others, covariance = (
            np.full(found.local.shape, np.nan),
            np.full((len(kept), *[len(found.local)] * 2), np.nan),
        )
        own = (found.local if found.own is None else found.own)[:, kept].T
        others.T[kept], covariance[kept] = smoother_of(*given).left_out(own, found.map.fields)
        return own_estimates(*given), others, covariance

    def plot(
        self, site: Any = 0, ax: Any = None, *, yearly: Any = None, year: int | None = None
    ) -> Any:
        """Draw one site's return level against the period, with its 95% interval and its data.

        Parameters
        ----------
        site : int or str, default 0
            Its position among the fitted sites, or its name.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        yearly, year : optional
            As for `predict`; by default the last year. The data are moved to that year's margins.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        sample, terms, titles = self._data(), self._estimate.yearly, self._recipe.titles
        at = (
            match(titles.labels or (), [site])[0]
            if isinstance(site, str)
            else checks.integer("site", site)
        )
        if not (0 <= at < len(self._kept) and self._kept[at]):
            raise ValueError(f"there is no fitted site {site!r}")
        weights = (
            terms.in_row(-1) if yearly is None and year is None else terms.weights(yearly, year)
        )
        periods, coefficients = (
            np.geomspace(1.05, max(200, 4 * sample.year_count), 40),
            self._estimate.local[:, at],
        )
        gumbels = gumbels_of(periods)
        if self._estimate.map is None:
            low, high = self._profile_intervals([at], weights, gumbels, 0.95)[..., 0]
        else:
            place = AsFitted({name: own[at] for name, own in self._recipe.columns.items()})
            low, high = normal_intervals(self._at(place, True), weights, gumbels, 0.95)
        # The data, moved to the margins of that year.
        counts, exposures, years = (each[0] for each in sample.at([at]).whole())
        seen = (counts > 0) & ~np.isnan(sample.values[at])
        values, (loc, log_scale, shape) = sample.values[at, seen], weights @ coefficients
        if terms.terms:
            then = np.array([terms.in_row(row) @ coefficients for row in years[seen]]).T
            values = loc + np.exp(log_scale) * growth(
                shape, gumbel_of(values, then[0], np.exp(then[1]), then[2], None)
            )
        ranks = np.arange(1, len(values) + 1)
        chances = (
            -np.expm1(-ranks / exposures.sum()) if sample.is_of_peaks else ranks / (len(values) + 1)
        )
        levels = loc + np.exp(log_scale) * growth(shape, gumbels)
        curve = LevelCurve(periods, levels, low, high, 1 / chances, np.sort(values)[::-1])
        return return_levels(curve, titles.of(at), self.units, ax)

    def __repr__(self) -> str:
        return report(self)

    def _at_any(
        self, source: Any, yearly: Any = None, year: int | None = None, floor: Any = None
    ) -> GEV:
        """Return the margins at some sites: from a map, or else as the fitted ones there."""
        found, recipe = self._estimate, self._recipe
        weights = found.yearly.weights(yearly, year)
        if found.map is not None or source is None or recipe.places is None:
            return self._gev(source if found.map else None, weights, floor)
        return self._among_fitted(as_sites(sites_of(source), Budget()).shown, weights, floor)

    def _among_fitted(self, sites: Sites, weights: Floats, floor: Any) -> GEV:
        """Return the margins at sites that are among the fitted ones."""
        found, recipe = self._estimate, self._recipe
        rows = sites.spread(recipe.rows_of(sites), -1)
        local = np.where(rows < 0, np.nan, found.local[:, rows]).reshape(-1, *sites.shape)
        body = self._record and self._record.body and self._record.body.take(rows)
        return gev_of(local, weights, None, body or None, floor)

    # ---- What a fit of the dependence needs.

    def _places(self, sites: Sites) -> Floats:
        """Return each site's position among the fitted ones, or NaN."""
        return sites.per_site(
            "margins", self._recipe.by_site(np.arange(float(self._recipe.count))), True
        )

    def _rows(self, years: Ints | None, count: int) -> Ints:
        """Return where the rows of some data stand among the fitted years."""
        yearly = self._estimate.yearly
        if not yearly.terms:
            return np.arange(count)
        if years is not None and yearly.years is not None:
            return yearly.rows(years.tolist())
        if count != (fitted := len(next(iter(yearly.values.values())))):
            raise ValueError(f"the margins were fitted to {fitted} years, not {count}")
        return np.arange(count)

    def _at_stations(self, sites: Sites, years: Ints | None, count: int) -> Floats:
        """Return loc, scale and shape by row and site: each station's own, with any nuggets."""
        found, places = self._estimate, self._places(sites)
        own = (found.local if found.own is None else found.own)[
            :, np.nan_to_num(places).astype(int)
        ] + 0 * places
        rows, of_row = np.unique(
            self._rows(years, count) * bool(found.yearly.terms), return_inverse=True
        )
        parameters = np.array([found.yearly.in_row(row) @ own for row in rows]).swapaxes(0, 1)
        parameters[1] = np.exp(parameters[1])
        return np.asarray(parameters[:, of_row])

    def _at_stations_in_a_usual_year(self, sites: Sites, stations: Ints) -> GEV:
        """Return the own margins of some of the sites, at the mean of any yearly covariates."""
        found, rows = self._estimate, self._places(sites)[stations].astype(int)
        weights = np.mean(
            [found.yearly.in_row(row) for row in range(self._data().year_count)], axis=0
        )
        body = self._record and self._record.body and self._record.body.take(rows)
        return gev_of(
            (found.local if found.own is None else found.own)[:, rows], weights, None, body or None
        )

    def _to_gumbel(self, values: Floats, sites: Sites, years: Ints | None, strict: bool) -> Floats:
        """Return rows by sites on the Gumbel scale; unless `strict`, only in the same order."""
        if not (strict or self._estimate.yearly.terms):
            return np.asarray(values + 0 * self._places(sites))
        parameters = self._at_stations(sites, years, len(values))
        if strict:
            flat = Sites(sites.points, labels=sites.labels)
            rows = zip(values, *parameters, strict=True)
            return np.array([to_gumbel("data", row, GEV(*own), flat) for row, *own in rows])
        gumbel = gumbel_of(values, *parameters, None).clip(-50, 50)  # type: ignore[call-arg]
        # A dry day is dry in every year.
        return np.where(values == np.fmin.reduce(values, axis=0), -99 + 0 * gumbel, gumbel)

    def _refitted(self, sample: Sample, kept: Any) -> "GEVFit":
        found = estimate(self._recipe, sample, kept, notes.Remarks(), self._estimate)
        if found.map is not None and not found.converged:
            raise ValueError("the margins found no maximum")
        return self._with(replace(found, covariance=None))

    def _with(self, found: Estimate) -> "GEVFit":
        """Return the margins of a refit."""
        return GEVFit((), self._recipe, found, self._kept, None, self._record)

    def _refits_of_maxima(
        self, sites: Sites, years: Ints | None, count: int
    ) -> Callable[[Floats], tuple[Floats, "GEVFit"]]:
        """Return what puts years on the Gumbel scale on these margins, and fits them again."""
        if self._record is not None or self._data().year_count != count:
            raise ValueError("the bootstrap needs margins that were fitted to the same maxima")
        loc, scale, shape = self._at_stations(sites, years, count)
        places, rows = self._places(sites), self._rows(years, count)
        known = ~np.isnan(places)

        def refit(gumbel: Floats) -> tuple[Floats, GEVFit]:
            values, maxima = (
                loc + scale * growth(shape, gumbel),
                np.full((count, self._recipe.count), np.nan),
            )
            maxima[np.ix_(rows, places[known].astype(int))] = values[:, known]
            kept = self._kept & ~np.isnan(maxima).all(axis=0)
            return values, self._refitted(Sample.of_maxima(maxima), kept)

        return refit

    def _refits_of_years(self, years: list[int]) -> Callable[[Ints], "GEVFit"]:
        """Return what fits the peaks again, with each of these years counted so many times."""
        sample, own = self._data(), self._estimate.yearly.years
        used = [] if own is None else own[sample.used_years()].tolist()
        if own is None or not set(used) <= set(years):
            raise ValueError("the bootstrap needs margins that were fitted to the same dated years")

        def refit(times: Ints) -> GEVFit:
            counts = dict(zip(years, times.tolist(), strict=True))
            repeated = sample.repeated(np.array([counts.get(year, 0.0) for year in own.tolist()]))
            # A station that has no peak in these years says nothing.
            return self._refitted(repeated, self._kept & (repeated.counts.sum(axis=1) > 0))

        return refit


def _source(covariates: Any) -> Any:
    if not isinstance(covariates, Records):
        return covariates
    return sites_of(covariates) if covariates.stations is None else covariates.stations


def fitted(
    recipe: Recipe,
    sample: Sample,
    kept: Any,
    remarks: notes.Remarks,
    record: PeakRecord | None = None,
) -> GEVFit:
    """Return the fit of a sample, and warn of all that was remarked."""
    found = estimate(recipe, sample, kept, remarks)
    remarks.warn()
    return GEVFit(remarks.texts, recipe, found, kept, sample, record)
