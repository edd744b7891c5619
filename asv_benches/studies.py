"""The steps of a study: reading records, margins, dependence that fades, losses, and sweeps."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import rbfield as rb
from rbfield.cli import main

from . import cases, units

FADING = rb.GaussianMaxima(rb.PoweredExponentialVariogram(172.7, 0.516), count=176.7)
STABLE = rb.BrownResnick(rb.PowerVariogram(4.0178, 0.42919))
RAIN = rb.GEV(33, 11, 0.05, floor=0)


class _InAFolder:
    def setup(self, *_):
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "file.csv")

    def teardown(self, *_):
        self.folder.cleanup()


class DailyFiles(_InAFolder):
    params = ([200_000, 10_000_000], ["wide", "long"])
    param_names = ("values", "layout")

    def setup(self, values, layout):
        super().setup()
        days = pd.date_range("1990-01-01", periods=10_000, name="date")
        rain = np.random.default_rng(0).exponential(9, (len(days), values // len(days)))
        frame = pd.DataFrame((rain - 8).clip(0).round(1), days).add_prefix("S")
        long = frame.rename_axis(columns="station").unstack().rename("rain")
        (frame if layout == "wide" else long).to_csv(self.path)

    def track_over_pandas(self, values, layout):
        return units.ratio(
            lambda: rb.read_records(self.path),
            lambda: pd.read_csv(self.path, parse_dates=["date"]),
            rounds=1 if values > 10**6 else 5,
        )

    def track_gigabytes(self, values, layout):
        return units.peak_bytes(f"rb.read_records({str(self.path)!r})") / 1e9


class Kriging:
    params = ([60, 424, 3000],)
    param_names = ("stations",)
    timeout = 900

    def setup(self, stations):
        points = np.random.default_rng(0).random((stations, 2)) * 1000
        self.places = {"x": points[:, 0], "y": points[:, 1]}
        gev = rb.GEV(30 + 4 * np.sin(points[:, 0] / 150), 8, 0.1)
        self.maxima = rb.brown_resnick(points, rb.PowerVariogram(100, 0.6), 30, 1, margins=gev)

    def time_with_intervals(self, stations):
        fit = rb.fit_gev(self.maxima, self.places, kriged=["loc", "scale"])
        fit.return_interval(100, self.places)

    def peakmem_with_intervals(self, stations):
        self.time_with_intervals(stations)


class Logistic(rb.SpectralModel):
    alpha = rb.Parameter(0.5, low=0, high=1)

    def terms(self, sites, through, rng):
        rows, e = np.arange(len(through)), rng.exponential(size=(len(through), len(sites)))
        e[rows, through] = rng.gamma(1 - self.alpha, size=len(through))
        return (e[rows, through, None] / e) ** self.alpha


class OwnModel:
    params = ([0.3, 0.5],)  # at 0.5 NumPy takes a root for the power, so `terms` is at its quickest
    param_names = ("alpha",)

    def setup(self, alpha):
        self.spent = spent = []

        class Timed(Logistic):
            def terms(self, *arguments):
                found = []
                spent.append(units.seconds(lambda: found.append(Logistic.terms(self, *arguments))))
                return found[0]

        self.sampler = Timed(alpha).sampler(np.arange(100))

    def track_over_its_calls_to_terms(self, alpha):
        self.spent.clear()
        return units.seconds(lambda: self.sampler.sample(2000, rng=1)) / sum(self.spent)


class SwissFading:
    def setup(self):
        sites, variogram = cases.planar("Swiss")[0], rb.PoweredExponentialVariogram(336.6, 0.7122)
        self.own = rb.GaussianMaxima(variogram, 200).sampler(sites)
        self.other = rb.ExtremalT(variogram, 4.42).sampler(sites)

    def track_vectors_a_term_that_shows(self):
        shown = self.own.hitting(2000, rng=1)[1].max(axis=1) + 1
        return cases.mean_vectors(self.own, 2000) / shown.mean()

    def track_a_vector_over_extremal_t(self):
        taken = units.ratio(lambda: self.own.sample(3000, 1), lambda: self.other.sample(3000, 1))
        return taken * cases.mean_vectors(self.other, 3000) / cases.mean_vectors(self.own, 3000)


class FadingFit:
    def setup(self):
        self.stations, self.daily = cases.colorado()

    def track_over_brown_resnick(self):
        def fit(model):
            return lambda: model.fit(self.stations, self.daily, threshold=0.98)

        fading = rb.GaussianMaxima(rb.PoweredExponentialVariogram(50, 1))
        return units.ratio(fit(fading), fit(rb.BrownResnick(rb.PowerVariogram())), rounds=3)


class Losses(_InAFolder):
    """With the Colorado fits, on cells of 2 km, and damage from 30 mm."""

    params = ([16, 136], ["Brown-Resnick", "Gaussian maxima"])
    param_names = ("side", "model")
    timeout = 900

    def setup(self, side, model):
        super().setup()
        self.grid = rb.Grid(2 * np.arange(side), 2 * np.arange(side - 2))
        self.model = STABLE if model == "Brown-Resnick" else FADING
        loss = rb.Loss(1.0, ([30, 130], [0, 1]))
        self.catalogue = self.model.catalogue(self.grid, margins=RAIN, loss=loss)

    def track_a_year_over_one_by_return_period(self, side, model):
        plain = STABLE.catalogue(self.grid, 10)
        own, other = (
            lambda: self.catalogue.losses(200, 1),
            lambda: plain.sample(10, 1, margins=RAIN),
        )
        return units.ratio(own, other, rounds=3) / 20

    def track_two_workers_over_one(self, side, model):
        def losses(workers):
            return lambda: self.catalogue.losses(500, rng=1, workers=workers)

        return units.ratio(losses(2), losses(1), rounds=3)

    def peakmem_many_years(self, side, model):
        self.catalogue.losses(10_000 if side > 100 else 100, rng=1)

    def track_an_event_in_real_units_over_its_vector(self, side, model):
        events, bare = STABLE.catalogue(self.grid, 1, "mean"), STABLE.pareto(self.grid, 0)

        def drain(batches):
            return lambda: sum(map(len, batches()))

        real = drain(lambda: events.batches(500, 1, margins=RAIN))
        return units.ratio(real, drain(lambda: bare.batches(500, 1, margins="gumbel")), rounds=3)

    def track_the_command_over_its_drawing(self, side, model):
        command = (
            f"catalogue --grid 0:{2 * side}:{side},0:{2 * side}:{side} --range 4 --smooth 0.43"
        )
        command += " --gev 33 11 0.05 --years 20 --return-period 10 --floor 20 --seed 1 --workers 1"
        grid = rb.Grid(*[np.linspace(0, 2 * side, side)] * 2)
        return units.ratio(
            lambda: main([*command.split(), "--out", str(self.path.with_suffix(".nc"))]),
            lambda: STABLE.catalogue(grid, 10).sample(20, 1, margins=RAIN),
            rounds=3,
        )


class Sweeps:
    """On 16 x 16 cells, with ranges from 0.1 to 1 and smooth from 0.5 to 1.9."""

    def setup(self):
        rng, self.grid = np.random.default_rng(0), cases.square(16)
        self.params = {"range": rng.uniform(0.1, 1, 100), "smooth": rng.uniform(0.5, 1.9, 100)}
        self.each = list(zip(*self.params.values(), strict=True))

    def sweep(self, size, workers=1):
        return lambda: STABLE.sweep(self.grid, self.params, size, rng=1, workers=workers)

    def track_50_samples_over_a_warm_sampler(self):
        warm = [rb.BrownResnick(rb.PowerVariogram(*own)).sampler(self.grid) for own in self.each]
        return units.ratio(self.sweep(50), lambda: [own.sample(50, 1) for own in warm])

    def track_one_sample_over_numpys_factor(self):
        return units.ratio(
            self.sweep(1),
            lambda: [units.factor(self.grid.points, *own) for own in self.each],
        )

    def track_two_workers_over_one(self):
        return units.ratio(self.sweep(50, 2), self.sweep(50))

    def track_hitting_over_sample(self):
        sampler = rb.BrownResnick(rb.PowerVariogram(0.5, 1)).sampler(self.grid)
        return units.ratio(lambda: sampler.hitting(1000, 1), lambda: sampler.sample(1000, 1))
