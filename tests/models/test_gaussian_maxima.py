"""The maximum of Gaussian fields, against drawing every field; its fit; and the check of a fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

import rbfield as rb
from rbfield._ext.fitting.maximum_pairs import MaximumPairs
from tests import oracles
from tests.cases import real

SITES = np.random.default_rng(2).random((24, 2)) * 100
VARIOGRAM = rb.PoweredExponentialVariogram(170, 0.5)


def correlation(h):
    return np.exp(-np.sqrt(h / 170))


def every_field(rho, count, size, rng):
    """Return the years' maxima on the Gumbel scale."""
    rng, (values, vectors) = np.random.default_rng(rng), np.linalg.eigh(rho)
    root, top = vectors * np.sqrt(values.clip(0)), np.full((size, len(rho)), -np.inf)
    numbers = rng.poisson(count, size)
    for field in range(numbers.max()):
        rows = numbers > field
        top[rows] = np.maximum(top[rows], rng.standard_normal((rows.sum(), len(rho))) @ root.T)
    return -np.log(count * ndtr(-top))


def exponent(x, y, rho, count):
    """Return V on the Gumbel scale, by quadrature over the first field."""
    a, b = -ndtri(np.exp(-np.array([x, y])) / count)
    only_first = integrate.quad(
        lambda w: np.exp(-w * w / 2) * ndtr((b - rho * w) / np.sqrt(1 - rho**2)),
        a,
        a + 12,
        epsabs=0,
        epsrel=1e-12,
    )
    return np.exp(-y) + count * only_first[0] / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("count", [1, 3, 30, 200])
def test_the_law_is_that_of_drawing_every_field(count):
    m = rb.GaussianMaxima(VARIOGRAM, count).sampler(SITES).sample(12_000, 1)
    h = cdist(SITES, SITES)
    oracles.agrees(
        oracles.same_law(m.round(9), every_field(correlation(h), count, 12_000, 2).round(9))
    )
    oracles.disagrees(
        oracles.same_law(m.round(9), every_field(correlation(2 * h), count, 12_000, 2).round(9))
    )
    is_empty = np.isclose(m, -np.log(count)).all(axis=1)
    assert abs(is_empty.mean() - np.exp(-count)) <= 4 * np.sqrt(np.exp(-count) / len(m))


ROUTES = {
    "grid": (rb.Grid(np.arange(24) * 4.0, np.arange(22) * 4.0), {"method": "fft"}),
    "sphere": (rb.Grid(np.arange(30) / 20, 45 + np.arange(20) / 20), {"lonlat": True}),
    "space by time": (rb.Grid(np.arange(9) * 8.0, np.arange(9) * 8.0, np.arange(7) * 5.0), {}),
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_has_the_law(route):
    grid, options = ROUTES[route]
    sampler = rb.GaussianMaxima(VARIOGRAM, 400, **options).sampler(grid)
    m, stats = sampler.sample(500, 1, return_stats=True)
    some = np.random.default_rng(1).choice(len(grid.points), 12, replace=False)
    points = grid.points[some]
    h = oracles.kilometres(points) if route == "sphere" else cdist(points, points)
    oracles.agrees(
        oracles.same_law(m.reshape(500, -1)[:, some], every_field(correlation(h), 400, 6000, 2))
    )
    assert stats.warm_up.max() == 0 and stats.gaussian_vectors.mean() < 200


def test_a_year_takes_few_vectors():
    rough = rb.GaussianMaxima(rb.ExponentialVariogram(0.7), 50).sampler(
        rb.Grid(range(25), range(25))
    )
    assert rough.sample(200, 1, return_stats=True)[1].gaussian_vectors.mean() < 1.2 * 50
    sampler = rb.GaussianMaxima(VARIOGRAM, 200).sampler(SITES)
    shown = sampler.hitting(500, 1)[1].max(axis=1) + 1
    assert sampler.sample(500, 1, return_stats=True)[1].gaussian_vectors.mean() < 2 * shown.mean()


def test_a_huge_count_has_its_pair_law_and_is_nearly_brown_resnick():
    gamma, count = cdist(SITES[:6], SITES[:6]) / 60, 1e9
    rho = np.exp(-gamma / ndtri(1 / count) ** 2)
    m = rb.GaussianMaxima(rho, count).sampler().sample(30_000, 1)
    for x, y in ((0, 0), (-0.5, 1), (2, 2)):
        chance = np.exp(-exponent(x, y, rho[0, 1], count))
        assert abs(np.mean((m[:, 0] <= x) & (m[:, 1] <= y)) - chance) < 4 * np.sqrt(
            chance * (1 - chance) / len(m)
        )
    stable = rb.BrownResnick(gamma).sampler().sample(30_000, 2)
    assert np.abs(rb.extremal_coefficient(m) - rb.extremal_coefficient(stable)).max() < 0.03


@given(st.floats(-1, 5), st.floats(-1, 5), st.floats(-0.9, 0.97), st.floats(1.5, 20), st.booleans())
def test_the_pair_density_and_its_slopes(x, y, rho, log_count, censored):
    level = y if censored else -np.inf
    x = max(x, y + 0.1) if censored else x

    def compiled(gamma, shared):
        kernel = MaximumPairs(np.array([[x], [y]]), level)
        kernel.use(shared)
        quiet = np.zeros((1, 1), np.float32) if censored else None
        return kernel(
            *np.array([[0], [1]], np.intc),
            np.array([gamma]),
            np.eye(1, 2),
            np.array([0.0, 1]),
            quiet,
        )

    def chance(x, y):
        return np.exp(-exponent(x, y, rho, np.exp(log_count)))

    h, (value, scores, _) = 2e-3, compiled(1 - rho, log_count)
    slope = lambda y: (chance(x + h, y) - chance(x - h, y)) / (2 * h)  # noqa: E731
    assert np.exp(value) == pytest.approx(
        slope(y) if censored else (slope(y + h) - slope(y - h)) / (2 * h), 1e-3, 1e-7
    )
    for score, step in zip(scores[0], 1e-6 * np.eye(2), strict=True):
        above, below = (compiled(*np.add([1 - rho, log_count], side))[0] for side in (step, -step))
        assert score == pytest.approx((above - below) / 2e-6, 1e-3, 1e-3)


def test_the_coefficient_depends_on_the_level():
    model = rb.GaussianMaxima(VARIOGRAM, 180)
    for period in (1, 100):
        wanted = period * exponent(np.log(period), np.log(period), correlation(10), 180)
        assert model.extremal_coefficient(10, period=period) == pytest.approx(wanted)
    for call, cause in (
        (lambda: model.extremal_coefficient(10), "period="),
        (lambda: model.pareto(SITES), "no Pareto process"),
        (lambda: model.conditional(SITES, [[0, 0]], [1]), "cannot be conditioned"),
        (lambda: model.fit(SITES, days(1).values, threshold=0.98), "per_year"),
        (lambda: rb.GaussianMaxima(rb.PowerVariogram()), "bounded"),
        (lambda: model.with_params(count=0.5), r"count must be in \[1, 1e\+09\]"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            call()


def days(seed, sites=SITES, years=30):
    """Return summers of 214 days, which hold 180 fields on average."""
    dates = pd.date_range("1990", f"{1989 + years}-12-31")
    dates = dates[dates.month.isin(range(4, 11))]
    return pd.DataFrame(
        every_field(correlation(cdist(sites, sites)), 180 / 214, len(dates), seed), dates
    )


def test_a_fit_above_a_threshold_recovers_the_model_and_the_check_tells_the_families_apart():
    sites = np.random.default_rng(2).random((40, 2)) * 270
    daily = days(3, sites)
    fit = rb.GaussianMaxima(rb.PoweredExponentialVariogram(20, 1), 1e4).fit(
        sites, daily, threshold=0.98
    )
    for name, value in {"range": 170, "smooth": 0.5, "count": 180}.items():
        assert (
            abs(np.log(fit.params[name] / value)) < 3.5 * fit.rank_errors[name] / fit.params[name]
        )
    with pytest.warns(rb.FitWarning, match="overstates wide events.*GaussianMaxima"):
        stable = rb.BrownResnick(rb.PowerVariogram()).fit(sites, daily, threshold=0.98)
    good, bad = fit.check(1), stable.check(1)
    assert good.passed and not bad.passed and fit.clic < stable.clic and "Failed" in str(bad)
    frame = good.to_frame()
    assert frame.record.between(frame.low, frame.high).mean() > 0.85 and len(good.plot()) == 2


def test_maxima_that_do_not_fade_are_sent_to_brown_resnick():
    stations, maxima = real("swiss_stations.csv")[["x", "y"]], real("swiss_rain.csv")
    with pytest.warns(rb.FitWarning, match="use BrownResnick"):
        fit = rb.GaussianMaxima(VARIOGRAM).fit(stations.values, maxima.values[:, -79:])
    assert fit.params["count"] == 1e9 and fit.converged


@pytest.mark.filterwarnings("ignore::rbfield.FitWarning")
@pytest.mark.parametrize(
    ("names", "options", "wanted", "gain"),
    [
        (
            ("colorado_stations.csv", "colorado_daily_rain.csv.gz"),
            {"threshold": 0.98},
            [172.7, 0.5160, 176.7],
            2824.1,
        ),
        (
            ("knmi_summer_stations.csv", "knmi_summer_gusts.csv"),
            {"threshold": 0.9, "per_year": 28},
            [229.1, 0.5412, 17.69],
            598.3,
        ),
    ],
    ids=["Colorado", "KNMI"],
)
def test_the_reference_fits(names, options, wanted, gain):
    stations, daily = map(real, names)
    fit = rb.GaussianMaxima(VARIOGRAM).fit(stations, daily, **options)
    stable = rb.BrownResnick(rb.PowerVariogram()).fit(stations, daily, **options)
    assert list(fit.params.values()) == pytest.approx(wanted, 3e-3)
    assert fit.log_likelihood - stable.log_likelihood == pytest.approx(gain, abs=0.2)
    assert not stable.check(1).passed


@pytest.mark.filterwarnings("ignore::rbfield.FitWarning")
def test_a_window_mends_storms_that_take_a_day_to_cross():
    truth, rng = rb.BrownResnick(rb.PowerVariogram(60, 1)), np.random.default_rng(1)
    events = truth.catalogue(SITES, 1).sample(40_000, rng)
    arrivals = events.year[:, None] + rng.random((len(events), 1)) + SITES[:, 0] / 100
    daily = np.zeros((40_002, len(SITES)))
    np.maximum.at(daily, (arrivals.astype(int), np.arange(len(SITES))), events.values)

    def wide_events(model):
        return np.mean((model.pareto(SITES, "mean").sample(50_000, 1) > 1).mean(axis=1) >= 0.5)

    same_day, windowed = (
        wide_events(truth.fit(SITES, daily, threshold=1 - 0.01 * window, window=window).model)
        / wide_events(truth)
        for window in (1, 4)
    )
    assert same_day < 0.85 and abs(windowed - 1) < abs(same_day - 1) / 3
