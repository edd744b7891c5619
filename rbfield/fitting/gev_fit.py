"""The result of fitting margins."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield._base.printing import table
from rbfield.fitting.covariates import Local
from rbfield.fitting.gev_likelihood import Problem, Sample, level_slopes
from rbfield.fitting.kriging import Kriged
from rbfield.fitting.pictures import PLOTS
from rbfield.fitting.profile import profile_intervals
from rbfield.fitting.yearly import Yearly, gev_of, relabelled
from rbfield.margins import GEV
from rbfield.records import Titles
from rbfield.sites import Sites

_SHOWN = 10


class LeftOut(NamedTuple):
    """Each station's return level from its own record, and from the other stations alone.

    `scores` are the differences in standard errors: their spread is about 1 if those are right.
    """

    own: Any
    predicted: Any
    scores: Any
    rms: float


def _gumbels(period: Any) -> Floats:
    periods = checks.floats("period", period)
    if periods.ndim > 1 or not periods.size or periods.min() <= 1:
        raise ValueError(f"period must be above 1, or a list of such, got {period}")
    return np.asarray(-np.log(-np.log1p(-1 / np.atleast_1d(periods))))


def _levels(local: Local, weights: Floats, period: Any) -> tuple[Floats, Floats]:
    """With periods on the first axis; and any standard errors, by the delta method."""
    parameters = np.tensordot(weights, local.values, 1)
    levels, slopes = map(
        np.array, zip(*(level_slopes(parameters, g) for g in _gumbels(period)), strict=True)
    )
    if local.covariance is None:
        return levels, levels * np.nan
    slopes = slopes @ weights
    return levels, np.sqrt(
        np.einsum("p...i,...ij,p...j->p...", slopes, local.covariance, slopes).clip(0)
    )


def _by_period(template: Any, values: Floats, period: Any) -> Any:
    return (
        relabelled(template, values, list(period))
        if np.ndim(period)
        else relabelled(template, values[0])
    )


@dataclass(frozen=True, eq=False, repr=False)
class GEVFit:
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
        With the sites taken as independent.
    converged : bool
        Whether every search reached a maximum.
    remarks : tuple of str
        What was left out or is in doubt. Each was also a warning.
    threshold, peaks, gpd_scale : array or None
        From `fit_peaks`, one a site: its threshold, its number of peaks, and their excesses' scale.

    Examples
    --------
    >>> fit = rb.fit_gev(np.random.default_rng(1).gumbel(20, 5, (2000, 2)))
    >>> fit.params["loc"].round().tolist(), fit.return_level(100).shape
    ([20.0, 20.0], (2,))
    """

    gev: GEV
    params: dict[str, Any]
    standard_errors: dict[str, Any]
    log_likelihood: float
    converged: bool
    remarks: tuple[str, ...]
    _titles: Any
    _at_sites: Floats  # for each site, the covariance of its local coefficients
    _trend: Any = None  # a Trend or Kriged
    _covariance: Any = None  # what that needs for standard errors
    # A pickle of 0.2.0 has none of the rest.
    _local: Floats | None = None
    _yearly: Yearly = Yearly()
    _recipe: Any = None
    _sample: Sample | None = None
    _kept: Any = None
    threshold: Any = None
    peaks: Any = None
    gpd_scale: Any = None
    years_observed: Any = None

    def _at(self, covariates: Any, errors: bool = False) -> Local:
        if covariates is None:
            gev: Any = self.gev
            plain = (
                np.array([gev.loc, np.log(gev.scale), gev.shape])
                if self._local is None
                else self._local
            )
            return Local(plain, self._at_sites if errors else None, gev.loc)
        if self._trend is None:
            raise ValueError("a fit site by site says nothing of other sites: give it covariates")
        return self._trend.local(covariates, self._covariance if errors else None)

    def _data(self) -> Sample:
        if self._sample is None:
            raise ValueError("this fit was made by 0.2.0, and does not hold its data: fit it again")
        return self._sample

    def _each_year(self, sites: Sites, years: Ints | None, count: int) -> list[GEV]:
        """The margins at the fitted sites in each of the data's rows."""
        local, yearly = self._at(None), self._yearly
        values = np.array(
            [sites.per_site("margins", relabelled(local.template, v), True) for v in local.values]
        )
        return [gev_of(values, yearly.in_row(row)) for row in self._rows(years, count)]

    def _rows(self, years: Ints | None, count: int) -> Ints:
        """Where the rows of some data stand among the fitted years."""
        if self._yearly.terms and years is not None and self._yearly.years is not None:
            return self._yearly.rows(years.tolist())
        if self._yearly.terms and count != self._data().year_count:
            raise ValueError(
                f"the margins were fitted to {self._data().year_count} years, not {count}"
            )
        return np.arange(count)

    def predict(
        self, covariates: Any = None, *, yearly: Any = None, year: int | None = None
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

        Returns
        -------
        GEV
            One value a site.
        """
        weights, local = self._yearly.weights(yearly, year), self._at(covariates)
        return gev_of(local.values, weights, local.template)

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
        weights, local = self._yearly.weights(yearly, year), self._at(covariates, return_error)
        level, error = (
            _by_period(local.template, v, period) for v in _levels(local, weights, period)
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

        Sites that share parameters also share their years, so their likelihood claims too much.
        Their interval is the normal one, from the standard error.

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
        weights, local = self._yearly.weights(yearly, year), self._at(covariates, True)
        if self._trend is not None:
            middle, error = _levels(local, weights, period)
            half = ndtri((1 + checks.up_to("level", level, 1)) / 2) * error
            ends = np.array([middle - half, middle + half])
        else:
            problem, gumbels = (
                Problem(self._data().at(self._kept), self._yearly, None),
                _gumbels(period),
            )
            ends = np.full((2, len(gumbels), len(self._kept)), np.nan)
            ends[..., self._kept] = profile_intervals(
                problem, weights, gumbels, checks.up_to("level", level, 1)
            )
            if (lost := np.flatnonzero(np.isnan(ends).any(axis=(0, 1)) & self._kept)).size:
                notes.warn(
                    f"the profile likelihood gives no end at {self._titles.some(lost)}",
                    notes.FitWarning,
                )
            ends = self._recipe.shaped(ends)
        return _by_period(local.template, ends[0], period), _by_period(
            local.template, ends[1], period
        )

    def leave_one_out(
        self, period: float = 100, *, yearly: Any = None, year: int | None = None
    ) -> LeftOut:
        """Check kriged margins: predict each station from the others, with the fields as fitted.

        Parameters
        ----------
        period, yearly, year
            As for `return_level`, with one period.

        Returns
        -------
        LeftOut
            `own`, `predicted` and `scores` for each station, and the `rms` of the differences.
        """
        if not isinstance(self._trend, Kriged):
            raise ValueError("leave_one_out checks kriged margins: fit them with kriged=")
        weights, errors = self._yearly.weights(yearly, year), self._covariance
        (own,), _ = _levels(Local(errors.readings), weights, checks.real("period", period))
        (predicted,), (error,) = _levels(self._trend.left_out(errors), weights, period)
        rows = np.full((3, len(self._kept)), np.nan)
        rows[:, errors.stations] = own, predicted, (own - predicted) / error
        own_, predicted_, scores = (
            relabelled(self.gev.loc, row) for row in self._recipe.shaped(rows)
        )
        return LeftOut(own_, predicted_, scores, float(np.sqrt(np.mean((own - predicted) ** 2))))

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
        return PLOTS["levels"](self, site, ax, yearly, year)

    def __repr__(self) -> str:
        errors, titles = self.standard_errors, self._titles
        sites = np.flatnonzero(
            np.ravel(np.isfinite(self.gev.loc) | (getattr(titles, "grid", None) is None))
        )
        if self._trend is not None:
            kriged = isinstance(self._trend, Kriged)
            title = (
                f"GEV margins {'kriged' if kriged else 'with covariates'}, at {len(sites):,} sites"
            )
            rows = [["", "estimate", "std. error"]]
            rows += [[name, f"{v:.5g}", f"{errors[name]:.3g}"] for name, v in self.params.items()]
        else:
            title, rows = f"GEV margins at {len(sites):,} sites (standard errors)", [["", *errors]]
            for i, at in enumerate(sites[:_SHOWN].tolist()):
                cells = (
                    f"{np.ravel(v)[at]:.4g} ({np.ravel(errors[p])[at]:.2g})"
                    for p, v in self.params.items()
                )
                rows.append([titles.of(i) if isinstance(titles, Titles) else titles[i], *cells])
            rows += [[f"and {len(sites) - _SHOWN:,} more", *[""] * len(errors)]] * (
                len(sites) > _SHOWN
            )
        end = f"log-likelihood {self.log_likelihood:.2f}"
        return "\n".join([title, *table(rows), end, *(f"Note: {each}." for each in self.remarks)])
