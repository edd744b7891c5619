"""Fitting margins."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rbfield as rb
from rbfield.fitting.margins.gev_likelihood import Problem, Sample
from rbfield.fitting.margins.yearly import Yearly
from rbfield.fitting.optimiser import sandwich
from tests import oracles
from tests.cases import DATA, real_sites

RNG = np.random.default_rng(1)
PLACES = {"x": 2.6e6 + 1e5 * RNG.random(25), "y": 1.2e6 + 1e5 * RNG.random(25)}
LOC, SCALE = 30 + 1e-4 * (PLACES["x"] - 2.6e6), 8 * np.exp(3e-6 * (PLACES["y"] - 1.2e6))
SAMPLER = rb.BrownResnick(rb.PowerVariogram(5e4, 1)).sampler(np.column_stack(list(PLACES.values())))


def rain(seed, years=60):
    return SAMPLER.sample(years, seed, margins=rb.GEV(LOC, SCALE, 0.1))


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2, 0.9])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (1e7, 1e-3), (-5e-9, 1e-9)])
def test_no_neighbour_of_the_estimate_is_likelier(shape, loc, scale):
    x = stats.genextreme.rvs(-shape, loc, scale, 150, random_state=1)
    fit = rb.fit_gev(np.append(x, np.nan))
    best, errors = (np.ravel(list(each.values())) for each in (fit.params, fit.standard_errors))
    value = lambda p: stats.genextreme.logpdf(x, -p[2], p[0], p[1]).sum()  # noqa: E731
    assert fit.converged and fit.log_likelihood == pytest.approx(value(best), abs=1e-3)
    assert all(
        value(best + sign * step) < value(best) for step in np.diag(errors) / 10 for sign in (1, -1)
    )
    oracles.agrees(dict(enumerate((best - [loc, scale, shape]) / errors)))
    level = stats.genextreme.isf(0.01, -best[2], best[0], best[1])
    assert fit.return_level(100)[0] - loc == pytest.approx(level - loc, rel=1e-5)


@given(st.floats(-3e-3, 3e-3, allow_subnormal=False))
def test_the_likelihood_is_smooth_through_zero(shape):
    problem = Problem(Sample.of_maxima(rain(1)[:, :1]), Yearly(), None)
    at = lambda h: problem.likelihood.by_sites(np.array([[0, 0, shape + h]]))  # noqa: E731
    value, scores = at(0)[:2]
    assert value == pytest.approx(stats.genextreme.logpdf(problem.values, -shape).sum())
    assert scores[:, 2].sum() == pytest.approx((at(1e-6)[0] - at(-1e-6)[0]) / 2e-6, abs=1e-5)


def test_the_first_swiss_gauge():
    real_sites("swiss_stations.csv")
    fit = rb.fit_gev(pd.read_csv(DATA / "swiss_rain.csv"))
    found = [getattr(fit.gev, name)["s1"] for name in ("loc", "scale", "shape")]
    np.testing.assert_allclose(found, [23.9055, 8.2413, 0.19026], rtol=1e-3)


def level_scores(trials):
    """The errors, in standard errors, of slopes and of a return level on dependent sites."""
    true = {"loc:x": 1e-4, "log_scale:y": 3e-6, "shape": 0.1}
    level, found = stats.genextreme.isf(0.05, -0.1, LOC[0], SCALE[0]), []
    for seed in range(trials):
        fit = rb.fit_gev(rain(seed, 100), PLACES, loc="x", scale="y")
        own, error = fit.return_level(20, return_error=True)
        found.append([(fit.params[n] - true[n]) / fit.standard_errors[n] for n in true])
        found[-1].append((own[0] - level) / error[0])
    return dict(zip([*true, "level"], np.transpose(found), strict=True))


def test_the_standard_errors_allow_for_dependence():
    for z in level_scores(100).values():
        assert 0.65 < z.std() < 1.35 and abs(z.mean()) < 0.5


def test_predictions_do_not_depend_on_the_units_or_the_container():
    data, columns = rain(1), {"loc": ["x", "y"], "scale": ["x", "y"], "shape": ["x"]}
    fit = rb.fit_gev(data, PLACES, **columns)
    small = rb.fit_gev(data, {name: v / 1e5 - 20 for name, v in PLACES.items()}, **columns)
    np.testing.assert_allclose(small.gev.loc, fit.gev.loc, rtol=1e-6)
    np.testing.assert_allclose(fit.predict(pd.DataFrame(PLACES)).shape, fit.gev.shape)
    np.testing.assert_allclose(
        *(fit.return_level(50, at, return_error=True) for at in (None, PLACES))
    )
    x, y = PLACES["x"][:3], PLACES["y"][:2]
    on_grid = fit.predict(rb.Grid(x, y))
    assert on_grid.scale.shape == (3, 2) and on_grid.scale[1, 1] == pytest.approx(fit.gev.scale[1])
    labelled = fit.predict(xr.Dataset(coords={"y": y, "x": x}))
    np.testing.assert_allclose(labelled.scale.transpose("x", "y"), on_grid.scale)
    assert "log_scale:y" in str(fit) and "and 15 more" in str(rb.fit_gev(data))


def test_labels_keep_the_margins_with_their_stations():
    stations = pd.DataFrame(PLACES, [f"g{i}" for i in range(25)])
    data = pd.DataFrame(rain(1), columns=stations.index)
    sampler = rb.BrownResnick(rb.PowerVariogram(5e4, 1)).sampler(stations)
    for arguments, columns in (((), {}), ((stations,), {"loc": "x"})):
        straight, turned = (
            rb.fit_gev(d, *arguments, **columns).gev for d in (data, data.iloc[:, ::-1])
        )
        np.testing.assert_allclose(*(sampler.sample(3, 1, margins=g) for g in (straight, turned)))


def test_what_cannot_be_fitted_is_named():
    data = rain(1)[:, :4]
    data[:, 0], data[2:, 1], data[:, 2] = 3, np.nan, np.minimum(data[:, 2], np.median(data[:, 2]))
    with pytest.warns(UserWarning):
        fit = rb.fit_gev(data)
    assert [f"site {i}" in remark for i, remark in zip((1, 0, 2), fit.remarks, strict=True)] == [
        True
    ] * 3
    assert not fit.converged and np.isnan(fit.gev.loc[:2]).all() and np.isfinite(fit.gev.loc[3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rb.fit_gev(rain(1), loc="x"), "none were given"),
        (lambda: rb.fit_gev(rain(1), PLACES, loc="z"), "no column 'z'"),
        (
            lambda: rb.fit_gev(rain(1), PLACES | {"z": 2 * PLACES["x"]}, loc=["x", "z"]),
            "follows from",
        ),
        (lambda: rb.fit_gev(rain(1), {"x": [1, 2]}, loc="x"), "each of 25 sites"),
        (lambda: rb.fit_gev(rain(1)).predict(PLACES), "give it covariates"),
        (lambda: rb.fit_gev(rain(1)).return_level(1), "above 1"),
        (lambda: rb.fit_gev(np.ones((9, 2))), "constant value"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_sandwich_of_a_regression_is_its_jackknife():
    rng = np.random.default_rng(1)
    x, y = np.column_stack([np.ones(15), rng.standard_normal(15)]), rng.standard_normal(15)
    without = [np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i), None)[0] for i in range(15)]
    scores = x * (y - x @ np.linalg.lstsq(x, y, None)[0])[:, None]
    found = sandwich(np.linalg.inv(x.T @ x), scores, x[:, None] * x[:, :, None])
    np.testing.assert_allclose(found, 15 * np.cov(np.transpose(without)))
