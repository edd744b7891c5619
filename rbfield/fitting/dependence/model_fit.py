"""The result of fitting a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.plain import Stored
from rbfield._base.printing import table
from rbfield.figures.dependence import extremal_coefficient
from rbfield.figures.exceedances import chi
from rbfield.fitting.dependence.bootstrap import Bootstrap, bootstrap
from rbfield.fitting.dependence.check import Check, check
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.dependence.study import Study
from rbfield.sites import Sites


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Stored):
    """What `Model.fit` returns. It prints as a table.

    Attributes
    ----------
    model : Model
        With the estimates as its parameters.
    params, standard_errors : dict
        By argument name. A fixed parameter has no standard error, one on a bound has NaN, and one
        that the data cannot tell at all has inf. They treat the margins as known.
    rank_errors : dict or None
        For rank margins, the standard errors with the ranks' own variation counted. They may be
        twice as large. Neither kind covers a bias: `bootstrap` does.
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
        How many were used. With a threshold, `years` counts the blocks of days.
    threshold : float or None
        As it was given.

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
    threshold: float | None
    _study: Study
    _space: SearchSpace | None  # a pickle of 0.2.0 has none

    def bootstrap(
        self, count: int = 200, rng: Any = None, *, workers: int = 1, progress: bool = False
    ) -> Bootstrap:
        """Take the bias off the estimates, and give intervals that hold at dependent sites too.

        For maxima it simulates exactly from the fit, with the data's gaps, treats the margins in
        the same way, and fits again. With a threshold it resamples the data's own blocks of days.
        Margins that were given as a `GEVFit` are refitted each time, from the same years.

        Parameters
        ----------
        count : int, default 200
            The number of refits.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        workers : int, default 1
            The number of threads; -1 is all cores. It changes no value.
        progress : bool, default False
            Whether to show a bar.

        Returns
        -------
        Bootstrap
            With `params`, `interval`, `models`, `margins` and `failed`.
        """
        return bootstrap(self, count, rng, workers, progress)

    def check(
        self, rng: Any = None, *, margins: Any = None, records: int = 99, progress: bool = False
    ) -> Check:
        """Compare the record with the model, above all on how wide the highest events are.

        Parameters
        ----------
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.
        margins : GEVFit, optional
            With them, the return levels of the stations' mean are compared too. By default those
            of the fit, if it had any.
        records : int, default 99
            How many records like the real one are drawn from the model, for the bands.
        progress : bool, default False
            Whether to show a bar.

        Returns
        -------
        Check
            It prints and plots, and has `passed` and `to_frame`.
        """
        return check(self.model, self._study, margins, records, rng, progress)

    def plot(self, ax: Any = None) -> Any:
        """Draw the fitted and the empirical extremal coefficients against distance.

        With a threshold it draws `plot.chi`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        study = self._study
        used = ~np.isnan(study.values).all(axis=0)
        sites = Sites(study.sites.points[used], lonlat=study.sites.lonlat, unit=study.sites.unit)
        if self.threshold is None:
            return extremal_coefficient(sites, study.gumbel[:, used], self.model, ax)
        return chi(sites, study.gumbel[:, used], self.model, ax, per_year=study.rows_a_year)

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
        options, rows_are, method = self._study.options, "years", "pairwise"
        if self.threshold is not None:
            days = "days" if options.window == 1 else f"maxima over {options.window} rows"
            rows_are = f"blocks of {days}, above the {self.threshold:g} quantile"
            method = options.method or "censored"
        chosen = "" if options.max_pairs is None else " chosen at random"
        return "\n".join(
            [
                f"{self.model._title()}: {self.pairs:,} pairs{chosen}, {self.years:,} {rows_are}",
                *table(rows),
                f"{method} log-likelihood {self.log_likelihood:.2f}, CLIC {self.clic:.1f}",
                *(f"Note: {remark}." for remark in self.remarks),
            ]
        )
