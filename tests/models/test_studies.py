"""Sweeps, hitting scenarios and areal coefficients."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rbfield as rb
from rbfield._ext.stream import Impulse
from rbfield.models import set_ups
from rbfield.sampler.engine import Engine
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


ODD, EVEN = (rb.Grid(0.3 * np.arange(a), 5 - 0.2 * np.arange(b)) for a, b in ((11, 13), (12, 12)))
HOLED = rb.Grid(range(12), range(12), mask=np.random.default_rng(0).random((12, 12)) < 0.9)
TWICE = np.random.default_rng(0).random((9, 2))[[0, 1, 2, 3, 1, 4, 5, 6, 7, 8, 0]]


def turned_lengths(points, angle, ratio):
    lags = (points[:, None] - points) @ [1, 1j] * np.exp(-1j * angle)
    return np.hypot(lags.real, lags.imag / ratio)


@settings(max_examples=16)
@given(
    st.sampled_from([ODD, EVEN, HOLED, TWICE]),
    st.booleans(),
    st.sampled_from([(0, 1), (0, 0.3), (0.7, 0.5), (np.pi / 2, 2)]),
    st.sampled_from([0.1, 1, 1.9, 2]),
)
def test_a_shared_set_up_gives_each_model_its_own_covariance(sites, is_bounded, turn, smooth):
    if is_bounded:
        example = rb.ExtremalT(rb.PoweredExponentialVariogram(1, 1), 3)
    else:
        example = rb.BrownResnick(rb.PowerVariogram(1, 1))
    checked = example._sites(sites, rb.Budget())
    shared = example._set_ups(checked, rb.Budget())
    shared.supply(example)
    anisotropy = {} if turn == (0, 1) else {"angle": turn[0], "ratio": turn[1]}
    vectors = shared.supply(example.with_params(range=2, smooth=smooth, **anisotropy)).vectors
    gamma = (turned_lengths(checked.points, *turn) / 2) ** smooth
    gamma = -np.expm1(-gamma) if is_bounded else gamma
    vectors.sample(1, counter := Impulse(-1))
    factor = np.array([vectors.sample(1, Impulse(i))[0] for i in range(counter.served)])
    columns = [vectors.column(i)[vectors.index] for i in vectors.index]
    for found in (oracles.gamma_of(factor.T @ factor), columns):
        np.testing.assert_allclose(found, gamma, 0, 1e-10 * gamma.max())
    if is_bounded:
        np.testing.assert_allclose(np.square(factor).sum(axis=0), 1, 1e-10)


@pytest.mark.parametrize("sites", [EVEN.points, TWICE[4:]], ids=["mirrored", "dense"])
def test_a_sweep_has_the_law_of_each_model_and_not_of_its_first(sites, monkeypatch):
    some = np.linspace(0, len(sites) - 1, 6).astype(int)
    gamma = oracles.power_gamma(sites[some], 0.7, 1.6)

    def scores():
        z = MODEL.sweep(sites, {"range": [1.2, 0.7], "smooth": [1, 1.6]}, 5000, rng=1)
        return oracles.brown_resnick(z[1][:, some], gamma)

    oracles.agrees(scores())
    monkeypatch.setattr(set_ups, "planned_as", lambda route, request: route.build())
    oracles.disagrees(scores())


def test_a_sweep_takes_as_few_vectors_as_its_models_own_samplers():
    model = MODEL.with_params(range=3, smooth=1.5)
    checked = model._sites(EVEN, rb.Budget())
    supply = MODEL._set_ups(checked, rb.Budget()).supply(model)
    plan = supply.plan_maxima(rb.Budget())
    engine = Engine(rb.RecordScheme(), plan, supply.vectors, checked, np.zeros(144))
    shared = engine.run((1, 2), 0, np.empty((2000, 144)), None)[:, 0].mean()
    own = model.sampler(EVEN).sample(2000, 1, return_stats=True)[1].gaussian_vectors.mean()
    assert supply.order is not None and shared < 1.1 * own


def test_a_model_that_is_not_valid_at_the_sites_is_named_with_the_remedy():
    places = np.random.default_rng(0).uniform((-180, -80), (180, 80), (40, 2))
    model = rb.BrownResnick(rb.PowerVariogram(3000, 1), lonlat=True)
    with pytest.raises(ValueError, match=r"position 1.*chord=True"):
        model.sweep(places, {"smooth": [0.5, 1.9]})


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
        tau = signs[:, 0] * signs[:, site]
        allowed = oracles.LIMIT * tau.std() / 100 * 1.2
        assert abs(tau.mean() - np.mean(hits[:, 0] == hits[:, site])) < allowed


def test_labels_that_miss_a_term_are_seen():
    values, hits = MODEL.sampler(SITES).hitting(20_000, rng=1)
    signs = np.sign(values[::2] - values[1::2])
    tau, merged = signs[:, 0] * signs[:, 2], np.where(hits == 1, 0, hits)
    allowed = oracles.LIMIT * tau.std() / 100 * 1.2
    assert abs(tau.mean() - np.mean(merged[:, 0] == merged[:, 2])) > allowed


def test_the_areal_coefficient_and_its_error():
    found = np.array([Logistic(0.5).areal_coefficient(range(4), 200, seed) for seed in range(100)])
    scores = (found[:, 0] - 2) / found[:, 1]
    assert abs(found[:, 0].mean() - 2) < 0.06 and 0.75 < scores.std() < 1.25


def test_the_areal_coefficient_shows_a_sampler_whose_terms_are_wrong():
    class Wrong(Logistic):
        def terms(self, sites, through, rng):
            return super().terms(sites, through, rng) ** 1.3

    for model, verdict in ((Logistic(0.5), oracles.agrees), (Wrong(0.5), oracles.disagrees)):
        theta, error = model.areal_coefficient(range(16), 10_000, rng=1)
        verdict({"theta": (theta - 4) / error})


def test_the_areal_coefficient_of_a_model_that_fades():
    model = rb.GaussianMaxima(rb.ExponentialVariogram(5), 20)
    for period in (1, 100):
        theta, error = model.areal_coefficient([0, 1], 20_000, rng=1, period=period)
        assert abs(theta - model.extremal_coefficient(1, period=period)) < oracles.LIMIT * error
    with pytest.raises(TypeError, match="period"):
        model.areal_coefficient([0, 1])
