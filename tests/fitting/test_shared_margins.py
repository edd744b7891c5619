"""Surfaces and kriging: their bias, their continuity, the days below the threshold, and refits."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests import coverage
from tests.cases import real

RNG = np.random.default_rng(2)
GAUGES = pd.DataFrame(RNG.random((15, 2)) * 100, [f"g{i}" for i in range(15)], ["x", "y"])
DAYS = pd.date_range("1991-01-01", "2020-12-31")
MODEL = rb.BrownResnick(rb.PowerVariogram(30, 1))
CHANCES = MODEL.sampler(GAUGES).sample(len(DAYS), RNG, margins="uniform")
# Dry on six days in ten, and wetter in a wave from west to east.
SCALES = 8 + 2 * np.sin(GAUGES.x.to_numpy() / 15)
RAIN = pd.DataFrame(stats.expon.ppf(((CHANCES - 0.6) / 0.4).clip(0)) * SCALES, DAYS, GAUGES.index)


@functools.cache
def kriged():
    return rb.fit_peaks(RAIN, GAUGES, quantile=0.98, kriged=["loc", "scale"])


def test_thirty_years_give_unbiased_levels_and_intervals_that_hold():
    design = coverage.Design(None, kriged=True, field=True, yearly=False, dependent=True)
    cover, _, level = coverage.measured(design, 40)
    assert cover.min() > 0.85 and np.abs(level - 1).max() < 0.04


def test_a_map_is_continuous_and_what_is_not_kriged_follows_its_surface():
    at, beside = kriged().predict(GAUGES), kriged().predict(GAUGES + 1e-3)
    for name in ("loc", "scale", "shape"):
        assert np.allclose(getattr(at, name), getattr(beside, name), 1e-3)
        assert np.allclose(getattr(at, name), getattr(kriged().gev, name))
    assert np.ptp(np.asarray(at.shape)) < 1e-12 < np.ptp(np.asarray(at.loc))


def test_an_interval_is_longer_upwards():
    low, high = kriged().return_interval(100, GAUGES)
    level = kriged().return_level(100, GAUGES)
    assert np.all(high - level > level - low) and np.all(level > low)


@pytest.mark.parametrize("model", [MODEL, rb.ExtremalT(rb.ExponentialVariogram(50), 3)])
def test_events_have_the_records_own_low_values(model, tmp_path):
    fit = MODEL.fit(GAUGES, RAIN, kriged(), threshold=0.98, max_pairs=20)
    rb.write_fit(tmp_path / "fit.json", fit)
    for margins in (kriged(), rb.read_fit(tmp_path / "fit.json")):
        gev = margins.predict(GAUGES + 3)
        assert model.catalogue(GAUGES + 3, margins=gev, above=40).sample(50, 1).values.min() >= 0
    events = model.catalogue(GAUGES, margins=kriged().gev, above=10).sample(100, rng=1)
    assert (events.values > 10).sum() / 100 == pytest.approx((RAIN > 10).sum().sum() / 30, 0.12)


def test_margins_of_maxima_need_a_floor():
    margins = rb.fit_gev(rb.block_maxima(RAIN), GAUGES, loc=["x"])
    catalogue = rb.Schlather(rb.ExponentialVariogram(20)).catalogue(GAUGES)
    assert catalogue.sample(50, 1, margins=margins.predict(GAUGES, floor=0)).values.min() == 0
    with pytest.warns(UserWarning, match="floor"):
        catalogue.sample(50, 1, margins=rb.GEV(30, 8, 0))


def test_a_trend_is_not_taken_for_dependence():
    warming = pd.Series(np.linspace(0, 1, 30), range(1991, 2021))
    alone = np.random.default_rng(1).gumbel(size=RAIN.shape)
    trend = 4 * warming[DAYS.year].to_numpy()[:, None]
    gumbel = pd.DataFrame(alone + trend, DAYS, GAUGES.index)
    margins = rb.fit_peaks(gumbel, GAUGES, quantile=0.97, loc=["w"], yearly={"w": warming})
    options = {"threshold": 0.97, "fixed": ["smooth"], "max_pairs": 40}
    with pytest.warns() as _:
        ranked, adjusted = (MODEL.fit(GAUGES, gumbel, m, **options) for m in ("ranks", margins))
    assert adjusted.params["range"] < ranked.params["range"] / 1.5


def test_a_bootstrap_refits_both_and_is_stored(tmp_path):
    boot = MODEL.fit(GAUGES, RAIN, kriged(), threshold=0.98, max_pairs=20).bootstrap(20, rng=1)
    levels = np.array([each.return_level(100, GAUGES) for each in boot.margins])
    error = kriged().return_level(100, GAUGES, return_error=True)[1]
    assert 0.5 < np.median(levels.std(axis=0) / error) < 1.6
    rb.write_fit(tmp_path / "fit.json", boot)
    saved = rb.read_fit(tmp_path / "fit.json")
    for (model, gev), (stored, own) in zip(boot.pairs(GAUGES), saved.pairs(GAUGES), strict=True):
        assert model == stored and np.allclose(gev.loc, own.loc)
    assert np.allclose(saved.return_interval(100, GAUGES), kriged().return_interval(100, GAUGES))


def test_leaving_one_out_prefers_kriging_where_there_is_a_field():
    surface = rb.fit_peaks(RAIN, GAUGES, quantile=0.98, loc=["y"])
    misses = [np.std(np.asarray(fit.leave_one_out(10).scores)) for fit in (kriged(), surface)]
    assert 0.4 < misses[0] < 2 and np.isfinite(misses[1])


def test_clusters_that_are_left_in_are_remarked_on():
    lasting = pd.DataFrame(RAIN.to_numpy()[::3].repeat(3, 0)[: len(DAYS)], DAYS, GAUGES.index)
    with pytest.warns(rb.FitWarning, match="run"):
        rb.fit_peaks(lasting, quantile=0.98, run=0)


def test_the_plot_of_thresholds_shows_the_shape():
    shape = np.ravel(rb.plot.thresholds(RAIN))[0].lines[0].get_ydata()
    assert len(shape) > 3 and np.abs(np.median(shape)) < 0.08  # the rain is exponential


def test_boulder_is_like_the_place_beside_it():
    stations = real("colorado_stations.csv", index_col=0)
    daily = real("colorado_daily_rain.csv.gz", index_col=0, parse_dates=True)
    fit = rb.fit_peaks(daily, stations, quantile=0.98, kriged=["loc", "scale"])
    boulder = stations.loc[["USC00050848"]]
    at, beside = (fit.return_level(100, boulder.assign(lon=boulder.lon + d)) for d in (0, 1e-4))
    assert np.allclose(at, beside, 1e-3) and 0 < np.mean(fit.gev.shape) < 0.15
