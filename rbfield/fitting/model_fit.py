"""The result of fitting a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield.fitting.pictures import PLOTS
from rbfield.fitting.printing import table
from rbfield.sites import Sites


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit:
    """What `MaxStableModel.fit` returns. It prints as a table.

    Attributes
    ----------
    model : MaxStableModel
        With the estimates as its parameters.
    params, standard_errors : dict
        By argument name. A fixed parameter has no standard error, one on a bound has NaN, and one
        that the data cannot tell at all has inf. They treat the margins as known.
    rank_errors : dict or None
        For rank margins, the standard errors with the ranks' own variation counted. They may be
        twice as large, and are the ones to build intervals from.
    log_likelihood : float
        The pairwise one, on the unit Frechet scale.
    clic : float
        The composite likelihood information criterion of Varin and Vidoni (2005). Of models that
        were fitted to the same pairs, the one with the lowest is preferred.
    converged : bool
        Whether the optimiser reached a maximum.
    remarks : tuple of str
        What was left out or is in doubt. Each was also a warning.
    pairs, years : int
        How many were used.

    Examples
    --------
    >>> sites, model = np.arange(12), rb.BrownResnick(rb.PowerVariogram(3, 1))
    >>> fit = model.fit(sites, model.sampler(sites).sample(200, rng=1))
    >>> list(fit.params), fit.converged, fit.pairs
    (['range', 'smooth'], True, 66)
    """

    model: Any
    params: dict[str, Any]
    standard_errors: dict[str, Any]
    rank_errors: dict[str, Any] | None
    log_likelihood: float
    clic: float
    converged: bool
    remarks: tuple[str, ...]
    pairs: int
    years: int
    _sites: Sites
    _gumbel: Floats

    def plot(self, ax: Any = None) -> Any:
        """Draw the fitted and the empirical extremal coefficients against distance.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        sites = Sites(self._sites.points, lonlat=self._sites.lonlat)
        return PLOTS["dependence"](sites, self._gumbel, self.model, ax)

    def __repr__(self) -> str:
        columns = {"std. error": self.standard_errors}
        columns |= {"allowing for ranks": self.rank_errors} if self.rank_errors else {}
        rows = [["", "estimate", *columns]]
        for name, value in self.params.items():
            for at in np.ndindex(np.shape(value)):
                if list(at) == sorted(at):
                    rows.append([f"{name}{list(at) or ''}", f"{np.asarray(value)[at]:.5g}"])
                    rows[-1] += [
                        f"{np.asarray(errors[name])[at]:.3g}" if name in errors else "fixed"
                        for errors in columns.values()
                    ]
        kinds = " + ".join(type(term).__name__ for term in self.model.variogram.terms)
        return "\n".join(
            [
                f"{type(self.model).__name__} with {kinds}: "
                f"{self.pairs:,} pairs, {self.years:,} years",
                *table(rows),
                f"pairwise log-likelihood {self.log_likelihood:.2f}, CLIC {self.clic:.1f}",
                *(f"Note: {remark}." for remark in self.remarks),
            ]
        )
