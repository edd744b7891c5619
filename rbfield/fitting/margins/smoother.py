"""Margins that many stations share: their penalised likelihood, and the errors of its maximum.

A station's coefficients are the surfaces' there, plus any Gaussian fields, plus its own nuggets.
Fisher's scoring finds the maximum. At the current coefficients a station's reading is those, plus
its score over its expected information; the readings are kriged as if the stations were
independent. Their dependence enters the choice of the fields, and the errors.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from rbfield._base.checks import Floats, Ints
from rbfield._ext.fitting.gev_likelihood import GEVLikelihood
from rbfield.fitting.margins import noise
from rbfield.fitting.margins.field_fit import Readings
from rbfield.fitting.margins.gev_likelihood import Sample
from rbfield.fitting.margins.surfaces import Errors, Field
from rbfield.fitting.margins.yearly import Yearly
from rbfield.margins import gumbel_of
from rbfield.variograms.sphere import distances

_MOST_SEARCHED = 500  # stations, in the search for a field
_MOST_SUMMED = 800  # stations, whose pairs stand for all in the errors of a surface
_ROUNDS = 2  # of choosing the fields, and fitting with them
_STEPS, _HALVINGS, _CONVERGED = 200, 25, 1e-4
_REFRESH = 12  # steps, after which the information is taken anew


class Solution(NamedTuple):
    """The surfaces' `coefficients`, each field's `weights`, and by station its own coefficients."""

    coefficients: Floats
    weights: Floats
    own: Floats
    fields: tuple[Field, ...]
    converged: bool = True


class _System:
    """The linear model of the readings, at some stations' information.

    Only the kriged coefficients need a large matrix. The others are taken out station by station.
    """

    def __init__(
        self, information: Floats, design: Floats, fields: Sequence[Field], h: Floats | None
    ) -> None:
        self.information, self.design, self.kinds = information, design, [f.kind for f in fields]
        count, kinds = len(information), self.kinds
        self.priors = [field(h) + field.nugget * np.eye(count) for field in fields]  # type: ignore[arg-type]
        self.weighted = information @ design
        self.noise = np.linalg.inv(information[:, kinds][:, :, kinds])
        self.reduced = self.noise @ self.weighted[:, kinds]
        self.stacked = self._stacked(self.reduced)
        self.solved = self.stacked
        if fields:
            matrix, stations = block_diag(*self.priors), np.arange(count)
            for a, b in np.ndindex(len(kinds), len(kinds)):
                matrix[a * count + stations, b * count + stations] += self.noise[:, a, b]
            self.factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
            self.solved = self._solve(self.stacked)
        normal = np.einsum("nam,nak->mk", design, self.weighted)
        normal -= np.einsum("nam,nak->mk", self.reduced, self.weighted[:, kinds])
        self.inverse = np.linalg.inv(normal + self.stacked.T @ self.solved)

    @staticmethod
    def _stacked(by_station: Floats) -> Floats:
        """Return an array by station and field with those two axes as one, field by field."""
        return by_station.swapaxes(0, 1).reshape(
            by_station.shape[0] * by_station.shape[1], *by_station.shape[2:]
        )

    def _solve(self, right: Floats) -> Floats:
        return (
            np.asarray(cho_solve(self.factor, right, check_finite=False)) if self.kinds else right
        )

    def fit(self, own: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients, weights and stations' own values that the readings give."""
        pulls = np.einsum("nab,nb->na", self.information, own) + scores
        readings = self._stacked(np.einsum("nab,nb->na", self.noise, pulls[:, self.kinds]))
        right = np.einsum("nam,na->m", self.design, pulls) - np.einsum(
            "nam,na->m", self.reduced, pulls[:, self.kinds]
        )
        coefficients = self.inverse @ (right + readings @ self.solved)
        weights = (self._solve(readings) - self.solved @ coefficients).reshape(-1, len(own))
        fitted = self.design @ coefficients
        for kind, prior, each in zip(self.kinds, self.priors, weights, strict=True):
            fitted[:, kind] += prior @ each
        return coefficients, weights, fitted

    def errors(self) -> tuple[Floats, Floats]:
        """Return the form of the errors at independent stations, and how the scores move the fit.

        The second is by coefficient and then weight, by a station's coefficient, and by station.
        """
        (count, size, width), kinds = self.design.shape, self.kinds
        regression = self.inverse @ self.solved.T
        projection = self._solve(np.eye(len(self.stacked)))
        projection -= self.solved @ regression
        form = np.block([[self.inverse, -regression], [-regression.T, -projection]])
        del projection
        direct = self.design.copy()
        direct[:, kinds] -= self.reduced
        moves = (form[:, :width] @ direct.transpose(2, 1, 0).reshape(width, -1)).reshape(
            -1, size, count
        )
        for a, b in np.ndindex(len(kinds), len(kinds)):
            moves[:, kinds[b]] -= (
                form[:, width + a * count : width + (a + 1) * count] * self.noise[:, a, b]
            )
        return form, moves


class Smoother:
    """The stations of a `sample`, with the `designs` of their coefficients, at some `points`.

    Without coordinates the points are the covariates, since only along those does dependence bear
    on a slope.
    """

    def __init__(
        self, sample: Sample, yearly: Yearly, designs: list[Floats], points: Floats, lonlat: bool
    ) -> None:
        self.sample, self.points, self.lonlat = sample, points, lonlat
        self.count, self.kinds = len(sample.values), yearly.kinds
        self.years = yearly.design(sample.year_count)
        ones = np.ones((self.count, len(self.kinds)))
        counts, exposures, years = sample.whole()
        self.likelihood = GEVLikelihood(
            sample.values, counts, exposures, years, ones, self.years, self.kinds
        )
        self.exposures = sample.by_year(sample.whole()[1], np.add, 0.0)
        # Orthonormal columns keep their digits, and `back` takes their coefficients to the given
        # ones.
        self.bases, roots = zip(*(np.linalg.qr(design) for design in designs), strict=True)
        self.back = np.linalg.inv(block_diag(*roots))
        self.design = block_diag(*self.bases).reshape(len(designs), self.count, -1).swapaxes(0, 1)

    def _between(self, stations: Ints) -> Floats:
        return distances(self.points[stations], self.points[stations], self.lonlat)

    @functools.cached_property
    def h(self) -> Floats:
        return self._between(np.arange(self.count))

    def _parameters(self, own: Floats, years: Floats) -> Floats:
        """Return loc, log scale and shape by station and year, on the first axis."""
        return np.array([(own * (self.kinds == kind)) @ years.T for kind in range(3)])

    def _roots(self, own: Floats) -> Floats:
        mean_year = np.average(self.years, axis=0, weights=self.exposures.sum(axis=1))
        loc, log_scale, shape = self._parameters(own, mean_year)
        threshold = None
        if self.sample.is_of_peaks:
            levels = np.nanmin(self.sample.values, axis=1)
            threshold = gumbel_of(levels, loc, np.exp(log_scale), shape, None).clip(-6, 4)
        return noise.information_roots(np.exp(log_scale), shape, threshold)

    def _information(self, roots: Floats) -> Floats:
        a_year = (roots @ roots.swapaxes(1, 2))[:, self.kinds][:, :, self.kinds]
        return np.asarray(
            a_year * np.einsum("yn,ya,yb->nab", self.exposures, self.years, self.years)
        )

    def _dependence(self, own: Floats) -> noise.Dependence:
        """Return that of the stations' yearly maxima, once any trend has been taken out."""
        stations = noise.paired_stations(self.count)
        sample = self.sample.at(stations)
        maxima = sample.by_year(sample.values, np.fmax, np.nan)
        loc, log_scale, _ = self._parameters(own[stations], self.years).swapaxes(1, 2)
        return noise.fitted_dependence((maxima - loc) / np.exp(log_scale), self._between(stations))

    def _noise(
        self, roots: Floats, dependence: noise.Dependence, stations: Ints
    ) -> noise.ScoreNoise:
        spreads, exposures = (
            dependence.spreads(self._between(stations)),
            self.exposures[:, stations],
        )
        return noise.ScoreNoise(
            roots[stations], exposures, self.years, self.kinds, spreads, self.sample.is_of_peaks
        )

    def _some(self, most: int) -> Ints:
        return np.sort(np.random.default_rng(0).permutation(self.count)[:most])

    def _readings(
        self, own: Floats, dependence: noise.Dependence, kinds: Sequence[int]
    ) -> list[Readings]:
        """Return some stations' readings of these parameters.

        Loc and scale are read at the current shape, which one station can hardly tell.
        """
        stations, roots, found = self._some(_MOST_SEARCHED), self._roots(own), []
        information, between = (
            self._information(roots)[stations],
            self._noise(roots, dependence, stations),
        )
        scores = self.likelihood.by_sites(np.ascontiguousarray(own))[1][stations]
        for kind in kinds:
            size, weights = max(kind + 1, 2), np.zeros(scores.shape)
            weights[:, :size] = np.linalg.inv(information[:, :size, :size])[:, kind]
            covariance = between.of_readings(weights) + np.diag(weights[:, kind])
            values = own[stations, kind] + (weights * scores).sum(axis=1)
            found.append(Readings(values, self.bases[kind][stations], covariance))
        return found

    def kriged(self, kinds: Sequence[int], surfaces: Floats) -> Solution:
        """Return the fit with a field in each of these parameters, starting from `surfaces`."""
        loc, scale = self.sample.gumbel_fit()
        own = surfaces.copy()
        if 0 in kinds:  # the surfaces may be far from the stations, and too wide for each
            own[:] = 0
            own[:, 0], basis = loc, self.bases[1]
            own[:, 1] = np.log(scale) if 1 in kinds else basis @ (np.log(scale) @ basis)
        # At first each station is all but free.
        sizes = np.median(scale), 0.3, 0.05
        fields = [Field(kind, 0.0, 1.0, sizes[kind] ** 2 + own[:, kind].var()) for kind in kinds]
        solution = self.climb(own, fields)
        dependence = self._dependence(solution.own)
        h = self._between(self._some(_MOST_SEARCHED))
        starts: list[Any] = [None] * len(kinds)
        for _ in range(_ROUNDS):
            readings = self._readings(solution.own, dependence, kinds)
            starts = [
                own.field(kind, h, start)
                for own, kind, start in zip(readings, kinds, starts, strict=True)
            ]
            solution = self.climb(solution.own, starts)
        return solution

    def climb(self, own: Floats, fields: Sequence[Field]) -> Solution:
        """Return the maximum for these fields, from a start of any form."""
        state, height = (
            (np.zeros(len(self.back)), np.zeros((len(fields), self.count)), own),
            -np.inf,
        )
        scores, gain = self.likelihood.by_sites(np.ascontiguousarray(own))[1], np.inf
        for step in range(_STEPS):
            if step % _REFRESH == 0 or step == 2:
                system = None  # to free its memory first
                system = _System(
                    self._information(self._roots(state[2])), self.design, fields, self.h
                )
            assert system is not None
            target = system.fit(state[2], scores)
            for share in 0.5 ** np.arange(_HALVINGS):
                tried = tuple(
                    old + share * (new - old) for old, new in zip(state, target, strict=True)
                )
                values, new_scores, _ = self.likelihood.by_sites(np.ascontiguousarray(tried[2]))
                departures = (tried[2] - self.design @ tried[0])[:, system.kinds]
                reached = values.sum() - np.sum(tried[1].T * departures) / 2
                if reached > height:
                    break
            else:
                gain = 0 if height > -np.inf else np.inf
                break
            state, scores = tried, new_scores
            if (
                height > -np.inf or share == 1
            ):  # only a whole step brings the start into the model's form
                gain, height = reached - height, reached
            if gain < _CONVERGED:
                break
        return Solution(
            self.back @ state[0], state[1], state[2], tuple(fields), bool(gain < 100 * _CONVERGED)
        )

    def log_likelihoods(self, own: Floats) -> Floats:
        """Return each station's, at these coefficients."""
        return self.likelihood.by_sites(np.ascontiguousarray(own))[0]

    def _linear_model(
        self, own: Floats, fields: Sequence[Field]
    ) -> tuple[_System, noise.Dependence, Floats, Floats]:
        """Return the system at the fit, the dependence, the roots, and the misfits."""
        roots, dependence = self._roots(own), self._dependence(own)
        system = _System(self._information(roots), self.design, fields, self.h if fields else None)
        plain, misfits = (
            [kind for kind in (0, 1) if kind not in system.kinds],
            np.zeros(len(self.kinds)),
        )
        misfits[plain] = [readings.misfit() for readings in self._readings(own, dependence, plain)]
        return system, dependence, roots, misfits

    def errors(self, own: Floats, fields: Sequence[Field]) -> Errors:
        """Return those of the fit with these coefficients at the stations."""
        system, dependence, roots, misfits = self._linear_model(own, fields)
        (form, moves), information = system.errors(), system.information
        del system
        stations = self._some(self.count if fields else _MOST_SUMMED)
        some = moves if len(stations) == self.count else moves[..., stations]
        products = self._noise(roots, dependence, stations).times(some)
        products *= self.count * (self.count - 1) / max(len(stations) * (len(stations) - 1), 1)
        form += products.reshape(len(form), -1) @ some.reshape(len(form), -1).T
        del products
        for kind in np.flatnonzero(misfits):
            shifts = np.einsum("kan,na->kn", moves, information[:, :, kind])
            form += misfits[kind] * shifts @ shifts.T
        width, unexplained = len(self.back), misfits.copy()
        form[:width] = self.back @ form[:width]
        form[:, :width] = form[:, :width] @ self.back.T
        for field in fields:
            unexplained[field.kind] = field.sill + field.nugget
        return Errors(form, unexplained)

    def left_out(self, own: Floats, fields: Sequence[Field]) -> tuple[Floats, Floats]:
        """Return each station's coefficients from the others, and the covariance of the miss."""
        system, dependence, roots, misfits = self._linear_model(own, fields)
        moves, width, stations = system.errors()[1], len(self.back), np.arange(self.count)
        # How the scores, by coefficient and station, move each station's own coefficients.
        hat = np.einsum("nam,mbk->nabk", self.design, moves[:width])
        for i, (kind, prior) in enumerate(zip(system.kinds, system.priors, strict=True)):
            hat[:, kind] += np.tensordot(prior, moves[width + i * self.count :][: self.count], 1)
        own_hat, inverse = hat[stations, :, :, stations], np.linalg.inv(system.information)
        stretch = np.linalg.inv(np.eye(len(self.kinds)) - own_hat @ system.information)
        scores = self.likelihood.by_sites(np.ascontiguousarray(own))[1]
        predicted = own - np.einsum("nab,nb->na", stretch @ own_hat, scores)
        hat[stations, :, :, stations] -= inverse
        contrasts = np.einsum("nab,nbck->nack", stretch, hat).reshape(-1, *hat.shape[2:])
        products = self._noise(roots, dependence, stations).times(contrasts)
        shape = self.count, len(self.kinds), -1
        between = products.reshape(shape) @ contrasts.reshape(shape).swapaxes(1, 2)
        return predicted, stretch @ inverse + between + np.diag(misfits)
