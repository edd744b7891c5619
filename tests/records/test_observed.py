"""A yearly rate comes from the time that a station observed, however its table is laid out."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rbfield as rb
from rbfield.cli import main

DAYS = pd.date_range("1990-01-01", "2019-12-31", name="time")
IS_SUMMER = DAYS.month.isin(range(4, 11))
# The summer's days are four times as heavy as the winter's.
RAIN = np.random.default_rng(1).exponential(np.where(IS_SUMMER, 4, 1)[:, None], (len(DAYS), 3))
YEAR = pd.DataFrame(RAIN, DAYS, list("abc"))
SUMMER = YEAR[IS_SUMMER]


def levels(daily, **options):
    return rb.fit_peaks(daily, threshold=15, **options).return_level(10)


@pytest.mark.filterwarnings("error")
def test_blank_rows_change_nothing():
    np.testing.assert_allclose(levels(SUMMER.asfreq("D")), levels(SUMMER))
    np.testing.assert_allclose(levels(SUMMER), levels(SUMMER.to_numpy(), per_year=214), 2e-3)
    model, sites = (
        rb.BrownResnick(rb.PowerVariogram()),
        {"id": list("abc"), "x": [0, 1, 3], "y": [0] * 3},
    )
    related = SUMMER.rolling(2, min_periods=1).max().cummax(axis=1)
    fits = [
        model.log_likelihood(sites, each, threshold=0.95) for each in (related, related.asfreq("D"))
    ]
    assert fits[0] == fits[1]


def test_one_whole_year_among_summers_is_named_and_changes_nothing():
    with pytest.warns(rb.DataWarning, match="coverage differs by month.*Apr to Oct"):
        found = levels(YEAR[IS_SUMMER | (DAYS.year == 2000)])
    np.testing.assert_allclose(found, levels(SUMMER))


def test_many_whole_years_among_summers_are_counted_by_month():
    with pytest.warns(rb.DataWarning, match="month by month"):
        found = levels(YEAR[IS_SUMMER | (DAYS.year < 2003)])
    np.testing.assert_allclose(found, levels(YEAR), 1e-3)


def test_a_summer_gauge_beside_a_whole_years():
    with pytest.warns(rb.DataWarning, match="seasons differ"):
        fit = rb.fit_peaks(YEAR.assign(b=SUMMER.b), threshold=15)
    np.testing.assert_allclose(fit.years_observed, 30, 1e-3)
    np.testing.assert_allclose(fit.return_level(10), levels(YEAR), 1e-3)
    assert "peaks a year" in str(fit)


@given(st.integers(0, 364), st.integers(40, 365), st.floats(0, 0.3), st.sampled_from(["D", "6h"]))
def test_the_years_observed_are_the_share_of_the_seasons_present(start, length, gaps, step):
    times = pd.date_range("2001-01-01", "2012-12-31 23:00", freq=step)
    times = times[(times.day_of_year - 1 - start) % 365 < length]
    present = np.random.default_rng(length).random(len(times)) > gaps
    if step != "D":  # a gap is of whole days
        present = np.repeat(present[::4], 4)
    records = rb.Records(np.where(present, 1.0, np.nan)[:, None], times)
    assert records.years_observed[0] == pytest.approx(12 * present.mean(), 0.04)


def test_a_daily_gauge_beside_an_hourly_one():
    hours = pd.date_range("2001-01-01", "2004-12-31 23:00", freq="h")
    values = np.column_stack([np.ones(len(hours)), np.where(hours.hour == 6, 1, np.nan)])
    np.testing.assert_allclose(rb.Records(values, hours).years_observed, 4)


def test_a_run_may_be_a_duration():
    hours = pd.date_range("2001-01-01", periods=len(YEAR), freq="6h")
    waves = YEAR.set_axis(hours)
    wanted = rb.fit_peaks(waves, threshold=9, run=12).peaks
    for run in ("3D", "72h", pd.Timedelta(days=3), np.timedelta64(3, "D")):
        assert rb.fit_peaks(waves, threshold=9, run=run).peaks.equals(wanted)
    with pytest.warns(rb.DataWarning, match="18 hours"):
        assert (rb.fit_peaks(waves, threshold=9, run=3).peaks > wanted).all()


def test_a_quantile_given_as_a_threshold_is_named():
    with pytest.warns(rb.DataWarning, match="quantile=0.98"):
        rb.fit_peaks(YEAR, threshold=0.98)


def test_rounding_does_not_bias_the_shape():
    wind = 10 + 30 * (1 - np.random.default_rng(2).random((20_000, 12)) ** 0.1)
    fit = rb.fit_peaks(wind.round(), quantile=0.95, run=0, per_year=365)
    assert (fit.threshold % 1 == 0.5).all() and abs(fit.gev.shape.mean() + 0.1) < 0.03


@pytest.mark.parametrize(
    "hold", [lambda frame: frame, xr.DataArray, lambda f: xr.DataArray(f).chunk()]
)
def test_block_maxima_are_never_all_gaps_in_silence(hold):
    with pytest.warns(rb.DataWarning, match="Apr to Oct"):
        found = np.asarray(rb.block_maxima(hold(SUMMER)))
    np.testing.assert_array_equal(found, SUMMER.groupby(SUMMER.index.year).max())
    with pytest.warns(rb.DataWarning, match="no year has 80%"):
        assert np.isnan(np.asarray(rb.block_maxima(hold(YEAR.assign(b=SUMMER.b))))[:, 1]).all()


def test_a_sea_cell_is_missing_in_every_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    axes = {"lat": [50.0, 50.5, 51.0], "lon": [4.0, 5.0]}
    model, gev = rb.BrownResnick(rb.PowerVariogram(90, 1)), rb.GEV(30, 8, 0.1)
    cube = xr.DataArray(np.zeros((3, 2)), axes)
    cube = model.sampler(cube).sample(60, 1, margins=gev, as_xarray=True).rename(sample="year")
    cube = cube.assign_coords(year=range(1961, 2021)).assign_attrs(units="mm")
    cube[:, 1, 0] = np.nan
    cube.to_netcdf("cube.nc")
    sea = np.isnan(cube[0]).values
    fitted = rb.fit_gev(cube).gev
    assert (np.isnan(model.sampler(cube[0]).sample(3, 1, margins=fitted)) == sea).all()
    assert (np.isnan(model.catalogue(cube[0]).sample(3, 1, margins=fitted).values) == sea).all()
    for pooled in ("", "--loc lat --like cube.nc"):
        assert main(f"fit --data cube.nc {pooled} --out f.json --levels l.nc".split()) == 0
        assert (
            main(["simulate", "--fit", "f.json", "--like", "cube.nc", "-n", "3", "--out", "M.nc"])
            == 0
        )
        assert (
            main(
                [
                    "catalogue",
                    "--fit",
                    "f.json",
                    "--like",
                    "cube.nc",
                    "--years",
                    "5",
                    "--out",
                    "c.nc",
                ]
            )
            == 0
        )
        for path, name in (("l.nc", "return_level"), ("M.nc", "M"), ("c.nc", "intensity")):
            found = xr.load_dataset(path)[name]
            assert (np.isnan(found.values) == sea).all() and found.units == "mm"
            assert np.isnan(found.encoding["_FillValue"])


def test_the_order_of_a_grids_axes(tmp_path, capsys):
    command = "simulate --grid 4:7:4,50:51:3 --lonlat --range 90 --smooth 1 --seed 1"
    command += f" --out {tmp_path}/z.nc"
    for flag, dims in (("", ("lon", "lat")), (" --order yx", ("lat", "lon"))):
        assert main((command + flag).split()) == 0
        assert xr.load_dataset(tmp_path / "z.nc").M.dims == ("sample", *dims)
        assert ("--order yx" in capsys.readouterr().err) != bool(flag)
