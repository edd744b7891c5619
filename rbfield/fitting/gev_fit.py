"""The result of fitting margins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.fitting.covariates import INTERCEPT, PARAMETERS, Trend
from rbfield.fitting.printing import table
from rbfield.margins import GEV

_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class GEVFit:
    """What `fit_gev` returns. It prints as a table.

    Attributes
    ----------
    gev : GEV
        The margins at the fitted sites. If the data's columns had labels, so do its parameters.
    params, standard_errors : dict
        Site by site, an array under each of "loc", "scale" and "shape". With covariates, numbers:
        those names for the intercepts, and "loc:x" and so on for the slopes. A scale with
        covariates is log-linear, and its entries are then named "log_scale".
    log_likelihood : float
        With the sites taken as independent.
    converged : bool
        Whether every search reached a maximum.
    remarks : tuple of str
        What was left out or is in doubt. Each was also a warning.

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
    _titles: list[str]
    _at_sites: Floats  # for each site, the covariance of loc, log scale and shape
    _trend: Trend | None = None
    _covariance: Floats | None = None  # of the trend's coefficients, in their order

    def predict(self, covariates: Any) -> GEV:
        """The margins at other sites.

        Parameters
        ----------
        covariates : table, dict, SiteFile, Dataset or Grid
            With the columns that were fitted, of any shape. A grid offers its coordinates.

        Returns
        -------
        GEV
            One value for each of them.
        """
        if self._trend is None:
            raise ValueError("a fit site by site says nothing of other sites: give it covariates")
        return self._trend.predict(covariates)

    def return_level(
        self, period: float, covariates: Any = None, *, return_error: bool = False
    ) -> Any:
        """The level that a maximum exceeds once in `period` years, on average.

        Parameters
        ----------
        period : float
            Above 1.
        covariates : optional
            Other sites, as for `predict`; by default the fitted ones.
        return_error : bool, default False
            Also return its standard error, by the delta method.

        Returns
        -------
        ndarray, or (ndarray, ndarray)
            One value a site.
        """
        if not checks.real("period", period) > 1:
            raise ValueError(f"period must be above 1, got {period}")
        gev: Any = self.gev if covariates is None else self.predict(covariates)
        gumbel = -np.log(-np.log1p(-1 / period))

        def growth(shape: Any) -> Any:
            return gumbel * exprel(shape * gumbel)

        level = gev.loc + gev.scale * growth(gev.shape)
        if not return_error:
            return level
        bend = gev.scale * (growth(gev.shape + 1e-5) - growth(gev.shape - 1e-5)) / 2e-5
        slopes, covariance = [1 + 0 * level, level - gev.loc, bend], self._at_sites
        if covariates is not None and self._trend is not None and self._covariance is not None:
            slopes = [
                slope * (1 if name == INTERCEPT else self._trend.column(covariates, name))
                for slope, parameter in zip(slopes, PARAMETERS, strict=True)
                for name in self._trend.coefficients[parameter]
            ]
            covariance = self._covariance
        stacked = np.stack(slopes, axis=-1)
        variance = np.einsum("...i,...ij,...j->...", stacked, covariance, stacked)
        return level, 0 * level + np.sqrt(variance.clip(0))

    def __repr__(self) -> str:
        count, errors = len(self._titles), self.standard_errors
        if self._trend is not None:
            title, rows = (
                f"GEV margins with covariates, at {count:,} sites",
                [["", "estimate", "std. error"]],
            )
            rows += [[name, f"{v:.5g}", f"{errors[name]:.3g}"] for name, v in self.params.items()]
        else:
            title, rows = f"GEV margins at {count:,} sites (standard errors)", [["", *PARAMETERS]]
            rows += [
                [name, *(f"{self.params[p][i]:.4g} ({errors[p][i]:.2g})" for p in PARAMETERS)]
                for i, name in enumerate(self._titles[:_SHOWN])
            ]
            rows += [[f"and {count - _SHOWN:,} more", "", "", ""]] * (count > _SHOWN)
        end = f"log-likelihood {self.log_likelihood:.2f}"
        return "\n".join([title, *table(rows), end, *(f"Note: {each}." for each in self.remarks)])
