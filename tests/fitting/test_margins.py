"""Daily records, cubes, yearly covariates, kriging, profile intervals and peaks."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import rbfield as rb
from tests.cases import real

YEARS = np.arange(1951, 2021)
WARMING = pd.Series((YEARS - 1951) / 50, YEARS)
MAXIMA = stats.genextreme.rvs(-0.1, 30 + 5 * WARMING.values[:, None], 6, (70, 12), random_state=1)
FRAME = pd.DataFrame(MAXIMA, YEARS, [f"g{i}" for i in range(12)])
DAYS = pd.date_range("1990-01-01", "2009-12-31")
DAILY = pd.DataFrame(np.random.default_rng(1).exponential(5, (len(DAYS), 2)), DAYS, ["a", "b"])


def least(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000}
    with np.errstate(all="ignore"):
        return optimize.minimize(function, start, method="Nelder-Mead", options=options)


def test_a_code_is_not_counted_as_a_day_observed():
    pytest.importorskip("dask")
    daily = DAILY.a[:1500].copy()
    daily.iloc[:300] = -999
    array = xr.DataArray(daily.to_numpy(), {"time": daily.index.to_numpy()})
    for own in (daily, daily.to_frame(), array, array.chunk(time=200)):
        with pytest.raises(ValueError, match="-999"):
            np.asarray(rb.block_maxima(own))
    with pytest.raises(ValueError, match="remark"):
        rb.block_maxima(DAILY.assign(remark="wet"))


def test_hours_keep_their_local_years_and_do_not_repeat_when_the_clocks_go_back():
    hours = pd.date_range("2001", "2002-12-31 23:00", freq="h", tz="Europe/Zurich")
    found = rb.block_maxima(pd.Series(np.arange(len(hours)) / 2, hours), coverage=1)
    assert found.to_dict() == {2001: 8759 / 2, 2002: 17519 / 2}


@given(st.integers(1, 12), st.integers(0, 999))
def test_block_maxima_are_those_of_a_plain_loop(first, seed):
    daily = DAILY.a[:1500].sample(frac=0.85, random_state=seed)
    found = rb.block_maxima(daily, first, coverage=0.85)
    for year in found.index:
        start = pd.Timestamp(year - (first > 1), first, 1)
        end = start + pd.DateOffset(years=1)
        own = daily[(daily.index >= start) & (daily.index < end)]
        enough = len(own) >= 0.85 * (end - start).days
        np.testing.assert_equal(found[year], own.max() if enough else np.nan)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "standard"])
def test_a_lazy_cube_in_any_calendar_gives_its_winters(calendar):
    pytest.importorskip("dask")
    time = xr.date_range("2000-01-01", periods=1400, calendar=calendar, use_cftime=True)
    cube = xr.DataArray(np.arange(1400.0) + np.zeros((2, 1)), {"x": [0, 1], "time": time})
    found = rb.block_maxima(cube.chunk(time=300), 12, [12, 1, 2], coverage=1)
    assert found.chunks and np.isnan(found.sel(year=2000)).all()
    last = np.flatnonzero((time.year == 2002) & (time.month == 2))[-1]
    assert found.sel(year=2002).values.tolist() == [last, last]


@pytest.mark.parametrize("order", [("year", "y", "x"), ("x", "year", "y"), ("y", "x", "year")])
def test_a_cube_with_sea_gives_maps(order):
    values = np.where(np.arange(12) == 5, np.nan, MAXIMA)
    axes = {"year": YEARS, "y": [0, 1, 2], "x": [0, 1, 2, 3]}
    cube = xr.DataArray(values.reshape(70, 3, 4), axes).transpose(*order)
    level = rb.fit_gev(cube).return_level([10, 100]).transpose("period", "y", "x")
    flat = rb.fit_gev(MAXIMA).return_level([10, 100]) + 0 * values[0]
    np.testing.assert_allclose(level.values.reshape(2, 12), flat)
    model, points = rb.BrownResnick(rb.PowerVariogram()), np.indices((3, 4)).reshape(2, -1).T
    found = model.fit(cube, fixed={"smooth": 1})
    plain = model.fit(np.delete(points, 5, 0), np.delete(MAXIMA, 5, 1), fixed={"smooth": 1})
    assert found.log_likelihood == pytest.approx(plain.log_likelihood)


def test_yearly_covariates_are_matched_by_year_and_maximise_the_likelihood():
    fit = rb.fit_gev(FRAME.g0, loc="w", scale="w", yearly={"w": WARMING[::-1]})
    w, x = WARMING.values, MAXIMA[:, 0]
    best = least(
        lambda p: (
            -stats.genextreme.logpdf(x, -p[4], p[0] + p[1] * w, np.exp(p[2] + p[3] * w)).sum()
        ),
        [30, 5, 1.8, 0.1, 0.1],
    )
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    gev = pickle.loads(pickle.dumps(fit)).predict(yearly={"w": 1})
    assert gev.loc.item() == pytest.approx(best.x[:2].sum(), rel=1e-3)
    assert fit.predict(year=2001).loc.item() == pytest.approx(gev.loc.item())


@pytest.mark.parametrize(
    ("yearly", "cause"),
    [
        ({"w": WARMING[1:]}, "'w' has no value for.*1951"),
        ({"w": np.arange(12)}, "'w' has shape"),
        ({"w": 0 * WARMING}, "'w' is constant"),
        ({"w": WARMING, "v": 2 * WARMING + 1}, "'v' is constant, or follows"),
    ],
)
def test_a_bad_covariate_is_named(yearly, cause):
    with pytest.raises(ValueError, match=cause):
        rb.fit_gev(FRAME, loc=list(yearly), yearly=yearly)


def test_margins_that_change_need_a_year_and_remark_on_a_far_one():
    fit = rb.fit_gev(FRAME, loc="w", yearly={"w": WARMING})
    with pytest.raises(ValueError, match="change with 'w'"):
        fit.return_level(100)
    with pytest.warns(UserWarning, match="far outside"):
        fit.predict(yearly={"w": 9})


def test_at_the_ends_of_an_interval_the_profile_has_dropped_by_its_quantile():
    x = MAXIMA[:, 1]
    fit, y = rb.fit_gev(x), -np.log(0.99)
    for (end,) in fit.return_interval(100):

        def minus(p, end=end):
            return -stats.genextreme.logpdf(
                x, -p[1], p[0], (end - p[0]) * p[1] / (y ** -p[1] - 1)
            ).sum()

        drop = fit.log_likelihood + least(minus, [33, 0.1]).fun
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_kriging_follows_what_a_plane_cannot_and_knows_its_error():
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 160))
    loc = 30 + 8 * np.sin(x / 15) * np.cos(y / 20)
    rain = stats.genextreme.rvs(-0.1, loc[:80], 4, (60, 80), random_state=1)
    here, there = {"x": x[:80], "y": y[:80]}, {"x": x[80:], "y": y[80:]}
    true = stats.genextreme.isf(0.1, -0.1, loc[80:], 4)
    fit = rb.fit_gev(rain, here, kriged="loc")
    level, error = fit.return_level(10, there, return_error=True)
    plane = rb.fit_gev(rain, here, loc=["x", "y"]).return_level(10, there)
    assert np.mean((level - true) ** 2) < np.mean((plane - true) ** 2) / 4
    assert np.mean(np.abs(level - true) < 1.96 * error) >= 0.9
    assert 0.6 < fit.leave_one_out(10).scores.std() < 1.4


def test_every_exceedance_gives_the_pareto_fit_and_the_rate_of_the_days_observed():
    daily = DAILY.a[DAYS.year != 1995]
    fit, excess = rb.fit_peaks(daily, threshold=20, run=0), daily[daily > 20] - 20
    shape, _, scale = stats.genpareto.fit(excess, floc=0)
    loc, sigma, xi = (each.item() for each in (fit.gev.loc, fit.gev.scale, fit.gev.shape))
    assert [fit.gpd_scale.item(), xi] == pytest.approx([scale, shape], abs=2e-3)
    rate = -stats.genextreme.logcdf(20, -xi, loc, sigma)
    assert rate == pytest.approx(len(excess) / 19, rel=2e-3)


def test_no_cluster_runs_across_a_winter():
    daily = DAILY.a[(DAYS.month > 3) & (DAYS.month < 11)].clip(upper=20)
    ends = (daily.index.strftime("%m%d") == "0401") | (daily.index.strftime("%m%d") == "1031")
    daily[ends] = 20 + np.random.default_rng(1).exponential(5, 40)
    assert rb.fit_peaks(daily, threshold=20, run=5).peaks.item() == 40


def test_fremantle_as_evd_fits_it():
    data = real("fremantle.csv", index_col=0)
    yearly = {"t": pd.Series((data.index - 1896) / 100, data.index), "SOI": data.SOI}
    fits = [rb.fit_gev(data.SeaLevel, loc=own, yearly=yearly) for own in (["t"], ["t", "SOI"])]
    assert [fit.log_likelihood for fit in fits] == pytest.approx([49.91281, 53.89875], abs=1e-4)
    ends = np.ravel(rb.fit_gev(data.SeaLevel).return_interval(100))
    assert ends == pytest.approx([1.834, 2.022], abs=1e-3)


def test_colorado_as_evd_fits_it():
    daily = real("colorado_daily_rain.csv.gz", index_col=0, parse_dates=True).USC00050848
    for run, expected in ((0, [139, 10.1814, 0.22496]), (2, [120, 10.3499, 0.23414])):
        fit = rb.fit_peaks(daily, threshold=20, run=run)
        found = [each.item() for each in (fit.peaks, fit.gpd_scale, fit.gev.shape)]
        assert found == pytest.approx(expected, rel=1e-4)


def test_ushcn_stations_left_out():
    stations = real("ushcn_stations.csv", dtype={"id": str})
    maxima, out = real("ushcn_summer_maxima.csv", index_col=0), stations.index % 5 == 0
    fit = rb.fit_gev(
        maxima.loc[:, ~out], stations[~out], loc="elev", kriged=["loc", "scale", "shape"]
    )
    own = rb.fit_gev(maxima.loc[:, out]).return_level(100).values
    assert np.mean((np.asarray(fit.return_level(100, stations[out])) - own) ** 2) < 2.0**2
