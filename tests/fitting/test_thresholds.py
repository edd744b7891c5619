"""The censored and spectral likelihoods, the choice of pairs, and the bootstrap."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests import model_oracles
from tests.cases import DATA, real

SITES = np.random.default_rng(1).random((8, 2)) * 3
BOUNDED = rb.ExponentialVariogram(3)
MODELS = [rb.BrownResnick(rb.PowerVariogram(2, 1)), rb.Schlather(BOUNDED), rb.ExtremalT(BOUNDED, 3)]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_censored_likelihood_is_the_differences_of_the_pair_law(model):
    z = model.sampler(SITES[:3]).sample(400, 1, margins="frechet")
    z[::7, 0], u, total = np.nan, -1 / np.log(0.8), 0
    fit = model.fit(SITES[:3], z, "frechet", threshold=0.8)
    for i, j in itertools.combinations(range(3), 2):
        gamma = fit.model.variogram(np.linalg.norm(SITES[i] - SITES[j]))
        x, y = np.maximum(z[:, [i, j]][~np.isnan(z[:, i])], u).T
        density = 0
        for a, b in itertools.product((-1, 1), repeat=2):
            (s, v), (t, w) = (
                (np.log(p * (1 + k * 1e-3 * (p > u))), np.where(p > u, k / (2e-3 * p), 0.5))
                for p, k in ((x, a), (y, b))
            )
            density += v * w * np.exp(-model_oracles.pair_measure(s, t, gamma, fit.model.dof))
        total += np.log(density).sum()
    assert fit.log_likelihood == pytest.approx(total, abs=0.01)


def test_dry_days_change_nothing_below_the_threshold_and_are_refused_above_it():
    days = MODELS[0].sampler(SITES).sample(3000, 1, margins="frechet")
    dry = np.where(days < 3, 0, days)
    fits = [MODELS[0].fit(SITES, own, threshold=0.9) for own in (days, dry)]
    assert fits[0].params == pytest.approx(fits[1].params)
    assert abs(fits[0].params["range"] - 2) < 4 * fits[0].rank_errors["range"]
    with pytest.raises(ValueError, match="inside the dry days"):
        MODELS[0].fit(SITES, dry, threshold=0.6)
    assert len(fits[1].plot().lines) >= 3


def test_days_that_repeat_do_not_shrink_the_errors():
    days = MODELS[0].sampler(SITES).sample(1500, 1)
    once, often = (MODELS[0].fit(SITES, days.repeat(n, 0), threshold=0.9) for n in (1, 4))
    assert often.standard_errors == pytest.approx(once.standard_errors, rel=0.1)


@pytest.mark.parametrize("model", MODELS[:2], ids=repr)
def test_rank_errors_above_a_threshold_are_the_spread_of_the_estimates(model):
    sampler = model.sampler(SITES)
    fits = [model.fit(SITES, sampler.sample(1500, seed), threshold=0.9) for seed in range(80)]
    spread = np.std([fit.params["range"] for fit in fits], ddof=1)
    # Three standard errors of that spread.
    within = pytest.approx(spread, rel=3 / np.sqrt(2 * len(fits)))
    assert np.mean([fit.rank_errors["range"] for fit in fits]) == within
    assert np.mean([fit.standard_errors["range"] for fit in fits]) != within


def test_close_sites_above_a_threshold_are_remarked_on_and_keep_sane_errors():
    model = rb.BrownResnick(rb.PowerVariogram(20, 1.5))
    with pytest.warns(UserWarning, match="bootstrap"):
        fit = model.fit(SITES, model.sampler(SITES).sample(4000, 1), threshold=0.95)
    assert 1 < fit.rank_errors["smooth"] / fit.standard_errors["smooth"] < 3


def test_the_knmi_gusts_as_the_references_have_them():
    gusts = real("knmi_summer_gusts.csv")
    sites = rb.read_sites(DATA / "knmi_summer_stations.csv")
    fit = MODELS[0].fit(sites, gusts, threshold=0.9)
    assert list(fit.params.values()) == pytest.approx([28.717, 0.42336], rel=1e-4)
    with pytest.warns(UserWarning, match="biased"):
        fit = MODELS[0].fit(sites, gusts, threshold=0.9, method="spectral")
    assert list(fit.params.values()) == pytest.approx([42.527, 0.32651], rel=1e-4)


def test_a_choice_of_pairs_is_stated_and_repeats():
    sites = np.random.default_rng(1).random((300, 2)) * 30
    data = MODELS[0].sampler(sites).sample(60, 1)
    first, second = (MODELS[0].fit(sites, data, "gumbel", max_pairs=2000) for _ in range(2))
    assert first.params == second.params and first.pairs <= 2000 and "at random" in repr(first)
    assert abs(first.params["smooth"] - 1) < 4 * first.standard_errors["smooth"]


CLOSE = rb.Grid(20 * np.arange(7), 25 * np.arange(7)), rb.BrownResnick(rb.PowerVariogram(300, 1))


def test_close_sites_are_remarked_on_and_the_bootstrap_takes_their_bias_off():
    grid, model = CLOSE
    with pytest.warns(UserWarning, match="bootstrap"):
        fit = model.fit(grid, model.sampler(grid).sample(60, 1), max_distance=80)
    one, two = (fit.bootstrap(30, 1, workers=workers) for workers in (1, 2))
    assert one.params == two.params and one.failed == 0
    assert one.params["smooth"] > fit.params["smooth"] + 0.03


def test_a_bootstrap_refits_margins_by_year():
    warming = np.linspace(0, 1, 60)
    data = stats.genextreme.ppf(np.exp(-np.exp(-MODELS[0].sampler(SITES).sample(60, 1))), -0.1)
    data += 9 * warming[:, None]
    margins = rb.fit_gev(data, loc="w", yearly={"w": warming})
    low, high = MODELS[0].fit(SITES, data, margins).bootstrap(30, 1).interval(0.999)["range"]
    assert low < 2 < high < MODELS[0].fit(SITES, data).params["range"]


def test_days_that_are_taken_for_maxima_are_remarked_on():
    days = pd.DataFrame(MODELS[0].sampler(SITES).sample(90, 1), pd.date_range("2001", periods=90))
    with pytest.warns(match="many rows a year.*threshold="):
        MODELS[0].fit(SITES, days)
    with pytest.warns(match="many rows a year.*fit_peaks"):
        rb.fit_gev(days)
