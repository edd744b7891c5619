"""The records of margins, set up for their likelihood: site by site, or all together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield._ext.fitting.gev_likelihood import MOST_COEFFICIENTS, GEVLikelihood
from rbfield.fitting.margins.yearly import Yearly


@tagged("sample")
@dataclass(frozen=True, eq=False)
class Sample:
    """By site and place, as `GEVLikelihood` reads it. The last three need only broadcast."""

    values: Floats
    counts: Any
    exposures: Any
    years: Any
    year_count: int

    @classmethod
    def of_maxima(cls, maxima: Floats) -> "Sample":
        return cls(maxima.T, 1.0, 1.0, np.arange(len(maxima), dtype=np.intc), len(maxima))

    def whole(self) -> list[Any]:
        return [
            np.broadcast_to(a, self.values.shape) for a in (self.counts, self.exposures, self.years)
        ]

    def at(self, sites: Any) -> "Sample":
        own = (
            a[sites] if np.ndim(a) == 2 else a for a in (self.counts, self.exposures, self.years)
        )
        return Sample(self.values[sites], *own, self.year_count)  # type: ignore[call-arg]

    @property
    def is_of_peaks(self) -> bool:
        return np.ndim(self.counts) > 0

    def by_year(self, values: Floats, combine: Any, empty: float) -> Floats:
        """Return, by year and site, the `values` of its records combined by a ufunc."""
        site, place = np.nonzero(~np.isnan(self.values))
        table = np.full((self.year_count, len(self.values)), empty)
        combine.at(table, (self.whole()[2][site, place], site), values[site, place])
        return table

    def repeated(self, times: Floats) -> "Sample":
        """Return the peaks with each year counted so many times."""
        counts, exposures, years = self.whole()
        values = np.where(times[years] > 0, self.values, np.nan)
        return Sample(
            values, counts * times[years], exposures * times[years], years, self.year_count
        )

    def used_years(self) -> Any:
        return np.isin(np.arange(self.year_count), self.whole()[2][~np.isnan(self.values)])

    def gumbel_fit(self) -> tuple[Floats, Floats]:
        """For each site, a Gumbel law near its own, and wide enough to hold every value."""
        counts, exposures, _ = self.whole()
        if self.is_of_peaks:  # their threshold stands in the places that have no count
            threshold, peaks = np.nanmin(self.values, axis=1), np.nansum(counts, axis=1)
            scale = np.nansum(counts * (self.values - threshold[:, None]), axis=1) / peaks
            return threshold + scale * np.log(peaks / exposures.sum(axis=1)), scale
        ordered, last = np.sort(self.values, axis=1), (~np.isnan(self.values)).sum(axis=1) - 1
        least, low, loc, high, most = (
            ordered[np.arange(len(last)), np.rint(last * share).astype(int)]
            for share in (0, 0.25, 0.37, 0.75, 1)
        )
        scale = np.where(high > low, (high - low) / 1.57, (most - least) / 5)
        return loc, np.maximum(scale, (loc - least) / 2.5)


def growth(shape: Any, gumbel: Any) -> Any:
    """How many scales above loc a standard Gumbel value lies."""
    return gumbel * exprel(shape * gumbel)


def level_slopes(parameters: Floats, gumbel: float) -> tuple[Floats, Floats]:
    """A return level, and on a last axis its derivatives in loc, log scale and shape."""
    loc, scale, shape = parameters[0], np.exp(parameters[1]), parameters[2]
    rise, bend = (
        scale * growth(shape, gumbel),
        growth(shape + 1e-5, gumbel) - growth(shape - 1e-5, gumbel),
    )
    return loc + rise, np.stack([1 + 0 * rise, rise, scale * bend / 2e-5], axis=-1)


def level_interval(parameters: Floats, covariance: Floats, gumbel: float, score: float) -> Floats:
    """Return the level that is passed with the chance Phi(-score), if the parameters are normal.

    It is the highest level at that distance from the estimates, which a few steps find. The
    parameters are on the first axis, and their covariance on the last two.
    """
    point = parameters
    for _ in range(5):
        slopes = level_slopes(point, gumbel)[1]
        direction = np.einsum("...ij,...j->...i", covariance, slopes)
        error = np.sqrt((direction * slopes).sum(axis=-1, keepdims=True).clip(1e-300))
        point = parameters + score * np.moveaxis(direction / error, -1, 0)
    return level_slopes(point, gumbel)[0]


def _whitening(columns: Floats, names: Sequence[str]) -> Floats:
    """What makes orthonormal the columns, of which the first is ones."""
    whitening = np.eye(1 + len(names))
    for i, name in enumerate(names, 1):
        for _ in range(2):
            done = columns @ whitening
            whitening[:, i] -= whitening[:, :i] @ (done[:, :i].T @ done[:, i]) / len(columns)
        spread = (columns @ whitening[:, i]).std()
        if not spread > 1e-10 * np.abs(columns[:, i]).max():
            raise ValueError(f"the covariate {name!r} is constant, or follows from those before it")
        whitening[:, i] /= spread
    return whitening


class Problem:
    """The coefficients are three intercepts, the yearly slopes, and then the sites' slopes.

    `by_site` holds each parameter's named covariates; without it each site is fitted alone. The
    search is on standardised values and covariates.
    """

    def __init__(
        self, sample: Sample, yearly: Yearly, by_site: Sequence[Mapping[str, Floats]] | None
    ) -> None:
        self.alone, count, used = by_site is None, len(sample.values), sample.used_years()
        terms = [(kind, name) for kind, own in enumerate(by_site or ()) for name in own]
        self.kinds = np.array([0, 1, 2, *(kind for kind, _ in (*yearly.terms, *terms))], np.intc)
        if (size := len(self.kinds)) > MOST_COEFFICIENTS:
            raise ValueError(f"margins may have {MOST_COEFFICIENTS} coefficients, not {size}")
        years, sites = (
            np.ones((sample.year_count, size)),
            np.ones((1 if self.alone else count, size)),
        )
        self.back = np.eye(size)  # to the coefficients of the covariates as they were given
        for matrix, rows, own, start, columns in (
            (years, used, yearly.terms, 3, [yearly.values] * 3),
            (sites, slice(None), terms, 3 + len(yearly.terms), by_site),
        ):
            for kind in {kind for kind, _ in own}:
                places = [kind, *(k for k, term in enumerate(own, start) if term[0] == kind)]
                names = [name for each, name in own if each == kind]
                given = np.column_stack([np.ones(len(matrix)), *(columns[kind][n] for n in names)])  # type: ignore[index]
                self.back[np.ix_(places, places)] = whitening = _whitening(given[rows], names)
                matrix[:, places] = given @ whitening
        self.sample, self.years, self.sites = sample, years, np.broadcast_to(sites, (count, size))
        self.locs, self.scales = loc, scale = sample.gumbel_fit()
        self.centre, self.unit = (
            (loc, scale)
            if self.alone
            else (np.median(each, keepdims=True) for each in (loc, scale))
        )
        self.values = (sample.values - self.centre[:, None]) / self.unit[:, None]
        self.likelihood = self.compiled(years)

    def compiled(self, years: Floats) -> GEVLikelihood:
        counts, exposures, rows = self.sample.whole()
        return GEVLikelihood(self.values, counts, exposures, rows, self.sites, years, self.kinds)

    def _start(self) -> Floats:
        x = np.zeros((len(self.unit), len(self.kinds)))
        if not self.alone:
            own = (self.kinds == 0) & (np.ptp(self.years, axis=0) == 0)
            locs = (self.locs - self.centre) / self.unit
            x[0, own] = np.linalg.lstsq(self.sites[:, own], locs, rcond=None)[0]
            lowest = np.nanmin(self.values - (self.sites @ x[0])[:, None])
            x[0, 1] = np.log(max(1, -lowest / (8 if self.sample.is_of_peaks else 2.5)))
        return x

    def solve(self) -> tuple[Floats, Floats, Floats, Any]:
        """For each site or for all: the coefficients, their covariance, the log-likelihood, and
        whether that is a maximum."""
        self.x, sites = self._start(), np.arange(len(self.unit)) if self.alone else None
        self.peak, informations, sound = self.likelihood.maximise(self.x, sites)
        informations[~sound] = np.eye(len(self.kinds))
        self.bread = np.linalg.inv(informations)
        covariance = np.where(sound[:, None, None], self.bread, np.nan)
        self.units = np.where(self.kinds == 0, self.unit[:, None], 1)
        coefficients = self.x @ self.back.T * self.units
        coefficients[:, :2] += np.column_stack([self.centre, np.log(self.unit)])
        covariance = (
            self.back @ covariance @ self.back.T * self.units[:, None] * self.units[..., None]
        )
        counts = (self.sample.whole()[0] * ~np.isnan(self.values)).sum(
            axis=1 if self.alone else None
        )
        return coefficients, covariance, self.peak - counts * np.log(self.unit), sound
