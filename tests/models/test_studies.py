"""Sweeps, hitting scenarios and areal coefficients."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.own_models import Boxes, Logistic

MODEL, SITES = rb.BrownResnick(rb.PowerVariogram(1, 1)), np.array([0, 0.5, 2])


def pair_scores(z, thetas):
    """The reciprocal of a pair's larger Frechet value is exponential, at the rate theta."""
    means = np.exp(-z.max(axis=-1)).mean(axis=-1)
    return (means * thetas - 1) * np.sqrt(z.shape[-2])


def test_each_model_of_a_sweep_has_its_own_law():
    ranges, smooths = np.array([0.2, 1, 5]), np.array([1.9, 1, 0.5])
    z = MODEL.sweep([0, 0.5], {"range": ranges, "smooth": smooths}, 20_000, rng=1)
    thetas = 2 * stats.norm.cdf(np.sqrt((0.5 / ranges) ** smooths / 2))
    assert np.abs(pair_scores(z, thetas)).max() < oracles.LIMIT
    assert np.abs(pair_scores(z, thetas[::-1])).max() > oracles.LIMIT


def test_a_family_of_ones_own_sweeps_and_equal_models_are_independent():
    z = Logistic().sweep([0, 1], {"alpha": [0.3, 0.3, 0.9]}, 5000, rng=1)
    assert np.abs(pair_scores(z, 2 ** np.array([0.3, 0.3, 0.9]))).max() < oracles.LIMIT
    assert abs(np.corrcoef(z[:2, :, 0])[0, 1]) < oracles.LIMIT / np.sqrt(5000)


@given(st.integers(0, 7), st.integers(1, 4), st.sampled_from([None, 0, 3]))
def test_a_seed_gives_the_same_sweep_however_it_is_delivered(count, part, size):
    def sweep(**options):
        params = {"range": np.linspace(1, 2, count), "smooth": 1.5}
        return MODEL.sweep(SITES, params, size, rng=1, **options)

    whole = sweep()
    assert whole.shape == ((count, 3) if size is None else (count, size, 3))
    assert np.array_equal(sweep(workers=2, dtype="float32"), whole.astype("float32"))
    assert np.array_equal(np.concatenate([whole[:0], *sweep(batch_size=part)]), whole)
    assert np.array_equal(sweep(chunk_size=part).compute(), whole)


@pytest.mark.parametrize(
    ("params", "options", "cause"),
    [
        ({"smooth": [1, 1, 2.5]}, {"batch_size": 1}, "position 2.*smooth"),
        ({"range": [1, np.nan]}, {}, "position 1.*range"),
        ({"range": [1, 2], "smooth": [1]}, {}, "one length"),
        ({"reach": [1]}, {}, "reach"),
        ({"range": [1]}, {"dtype": int}, "float32"),
        ([1, 2], {}, "by name"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(params, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        MODEL.sweep(SITES, params, **options)


def test_a_sweep_larger_than_memory_needs_batches():
    with pytest.raises(rb.BudgetError, match="batch_size"):
        MODEL.sweep(SITES, {"range": np.ones(100)}, 10**9)


@pytest.mark.parametrize(
    "model",
    [MODEL, rb.ExtremalT(rb.ExponentialVariogram(2), 3), Logistic(0.4), Boxes(3)],
    ids=lambda model: type(model).__name__,
)
def test_concurrence_is_kendalls_tau(model):
    sampler = model.sampler(SITES)
    values, hits = sampler.hitting(20_000, rng=1, workers=2)
    assert np.array_equal(values, sampler.sample(20_000, rng=1))
    signs = np.sign(values[::2] - values[1::2])
    for site in (1, 2):
        tau, together = signs[:, 0] * signs[:, site], hits[:, 0] == hits[:, site]
        assert abs(tau.mean() - together.mean()) < oracles.LIMIT * tau.std() / 100 * 1.2


def test_the_areal_coefficient_and_its_error():
    found = np.array([Logistic(0.5).areal_coefficient(range(4), 200, seed) for seed in range(100)])
    scores = (found[:, 0] - 2) / found[:, 1]
    assert abs(found[:, 0].mean() - 2) < 0.06 and 0.75 < scores.std() < 1.25


def test_the_areal_coefficient_of_a_model_that_fades():
    model = rb.GaussianMaxima(rb.ExponentialVariogram(5), 20)
    for period in (1, 100):
        theta, error = model.areal_coefficient([0, 1], 20_000, rng=1, period=period)
        assert abs(theta - model.extremal_coefficient(1, period=period)) < oracles.LIMIT * error
    with pytest.raises(TypeError, match="period"):
        model.areal_coefficient([0, 1])
