"""Conditional simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from scipy.spatial.distance import cdist

import rbfield as rb
from rbfield._ext import kernels
from rbfield._ext.conditioning.exact_partition import partition_sums
from rbfield._ext.stream import Impulse
from rbfield.conditioning import pilot_chains, scheme, tilting
from rbfield.fields import prepare
from rbfield.fields.correlation import CorrelationField
from rbfield.sites import as_sites
from tests import chains, model_oracles, oracles
from tests.fields.test_gaussian_vectors import OBLONG
from tests.fields.test_large_grids import RINGS
from tests.parts import square

SITES = np.random.default_rng(1).random((20, 2))
DOFS = [None, 0.05, 1, 6]
METHODS = ["exact", "gibbs"]


def model_of(dof, **options):
    if dof is None:
        return rb.BrownResnick(rb.PowerVariogram(0.8, 1), **options)
    return rb.ExtremalT(rb.ExponentialVariogram(2), dof, **options)


def gamma_of(sites, dof):
    return cdist(sites, sites) / 0.8 if dof is None else -np.expm1(-cdist(sites, sites) / 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dof", DOFS)
@pytest.mark.parametrize("y", [-3, 0.5, 400])
def test_one_site_has_the_closed_form(y, dof, method):
    m = model_of(dof).conditional(SITES, SITES[:1], [y], rb.GEV(), method).sample(8000, 1)
    assert (m[:, 0] == y).all()
    gamma = gamma_of(SITES, dof)[0]
    for factor, verdict in ((1, oracles.agrees), (2, oracles.disagrees)):
        chances = model_oracles.given_one(m[:, 1:], y, factor * gamma[1:], dof)
        verdict({site: oracles.uniform(u) for site, u in enumerate(chances.T)})


def two_site_scores(dof, method, z):
    sites = np.array([[0, 0], [0.4, 0], [0.15, 0.1]])
    m = model_of(dof).conditional(sites[2:], sites[:2], z, method=method).sample(40_000, 1)[:, 0]
    scores = {}
    for x in np.quantile(m, [0.1, 0.5, 0.9]):
        p = model_oracles.given_two(x, z, gamma_of(sites, dof), dof)
        scores[x] = ((m <= x).mean() - p) / np.sqrt(p * (1 - p) / len(m))
    return scores


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dof", [None, 0.5, 6])
@pytest.mark.parametrize("z", [(0.3, -0.6), (1, 2.5)])
def test_two_sites_agree_with_the_joint_density(z, dof, method):
    oracles.agrees(two_site_scores(dof, method, z))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dof", [None, 3])
def test_the_rank_of_the_truth_is_uniform(dof, method):
    options = {"method": method, "sweeps": 40 if method == "gibbs" else None}
    rng = np.random.default_rng(1)
    oracles.agrees(model_oracles.ranks(model_of(dof), SITES[:8], 4, 300, rng, **options))


def both_methods(dof, count):
    z = model_of(dof).sampler(SITES).sample(rng=2)[:count]
    return [
        model_of(dof).conditional(SITES[count:], SITES[:count], z, method=m).sample(6000, seed)
        for seed, m in enumerate(METHODS)
    ]


@pytest.mark.parametrize("dof", DOFS)
def test_the_two_methods_agree_at_twelve_sites(dof):
    oracles.agrees(oracles.same_law(*both_methods(dof, 12)))


@pytest.mark.parametrize("dof", [None, 6])
def test_wrong_partition_weights_are_seen(dof, monkeypatch):
    class Crumbled(scheme.Blocks):
        def __init__(self, stations):
            super().__init__(stations)
            self.weights += 2.5
            self.sums = partition_sums(self.weights)

    monkeypatch.setattr(scheme, "Blocks", Crumbled)
    oracles.disagrees(two_site_scores(dof, "exact", (0.3, -0.6)))
    oracles.disagrees(oracles.same_law(*both_methods(dof, 6)))


def test_every_instruction_set_runs_the_same_chain():
    sites = np.random.default_rng(0).random((22, 2))
    model = rb.ExtremalT(rb.ExponentialVariogram(1), 3)
    z = model.sampler(sites[3:]).sample(rng=1)
    sampler = model.conditional(sites[:3], sites[3:], z, method="gibbs", sweeps=3)
    try:
        drawn = []
        for name in kernels.instruction_sets():
            kernels.use_instruction_set(name)
            drawn.append(sampler.sample(5, rng=1))
    finally:
        kernels.use_instruction_set(None)
    for own in drawn:
        np.testing.assert_allclose(own, drawn[0], 1e-6, 1e-6)


def test_the_bounds_hold_with_no_solver_at_all(monkeypatch):
    monkeypatch.setattr(tilting, "_NEWTON_STEPS", 0)
    oracles.agrees(oracles.same_law(*both_methods(None, 6)))


@given(st.floats(1, 300), st.floats(-200, 30))
def test_the_radial_integral(degrees, tilt):
    found = tilting.log_radial_integral(degrees, np.array([tilt]))[0]
    peak = np.log((np.hypot(tilt, 2 * degrees**0.5) + tilt) / 2)
    term = lambda u: np.exp(degrees * u - np.exp(2 * u) / 2 + tilt * np.exp(u) - found)  # noqa: E731
    total = integrate.quad(term, peak - 50, peak + 5, points=peak + np.array([-1, -0.1, 0, 0.1, 1]))
    assert total[0] == pytest.approx(1, abs=1e-7)


def test_smiths_model_given_its_own_values_and_others():
    model, rng = rb.BrownResnick(rb.SmithVariogram(0.15)), np.random.default_rng(1)
    oracles.agrees(model_oracles.ranks(model, SITES[:9], 6, 200, rng))
    line = [[0, 0], [1, 0], [0.5, 0]]
    with pytest.raises(ValueError, match=r"cannot reach.*site 2"):
        model.conditional(SITES, line, [0, 0, 5])
    with pytest.raises(ValueError, match="no chain can"):
        model.conditional(SITES, line, [0, 0, 0], method="gibbs")


LINE = rb.Grid(np.arange(7) * 0.1)
STATIONS = np.array([[2.4, -0.13], [4.1, 0.2], [2.41, -0.13]])
CITIES = np.array([[12.3, 48.2], [-8, 33], [170.5, 90]])


@pytest.mark.parametrize("kind", [rb.VariogramField, CorrelationField])
@pytest.mark.parametrize(
    ("grid", "stations", "variogram", "options"),
    [
        (OBLONG, STATIONS, rb.ExponentialVariogram(3, nugget=0.1, angle=1, ratio=0.8), {}),
        (LINE, np.array([[0.13], [-0.2]]), rb.CauchyVariogram(0.5, 1), {}),
        (RINGS["falling, uneven, masked"], CITIES, rb.ExponentialVariogram(3000), {"lonlat": True}),
        (RINGS["an odd circle"], CITIES, rb.CauchyVariogram(9000, 1), {"chord": True}),
    ],
)
def test_stations_off_a_grid_are_joined_exactly(grid, stations, variogram, options, kind):
    field, budget = kind(variogram, method="fft", **options), rb.Budget()
    points = np.vstack([grid.points, stations, grid.points[2]])
    vectors = prepare(field, as_sites(grid, budget), True, budget, points[-len(stations) - 1 :])
    assert "joined" in vectors.method
    vectors.sample(2, counter := Impulse(-1))
    matrix = np.array([vectors.sample(2, Impulse(i)).ravel() for i in range(counter.served)])
    found, size = matrix.T @ matrix, len(points)
    if options:
        gamma = variogram(oracles.kilometres(points, "chord" in options))
    else:
        gamma = variogram.between(points, points)
    gamma /= variogram.limit() if kind is CorrelationField else 1
    close = {"rtol": 0, "atol": 1e-11}
    for own in (found[:size, :size], found[size:, size:]):
        np.testing.assert_allclose(oracles.gamma_of(own), gamma, **close)
        assert kind is not CorrelationField or np.abs(own.diagonal() - 1).max() < 1e-11
    np.testing.assert_allclose(found[:size, size:], 0, **close)
    columns = np.array([vectors.column(i)[vectors.index] for i in vectors.index])
    np.testing.assert_allclose(columns, gamma, **close)


@pytest.mark.parametrize("dof", [None, 2])
def test_a_grid_on_its_fast_path_agrees_with_a_factor(dof):
    grid, stations = square(21), np.vstack([SITES[:5], [0.5, 0.35]])
    z = model_of(dof).sampler(stations).sample(rng=3)
    samplers = [model_of(dof, method=m).conditional(grid, stations, z) for m in ("fft", "dense")]
    assert "joined" in repr(samplers[0]) and "dense" in repr(samplers[1])
    fast, plain = (s.sample(700, seed, workers=2) for seed, s in enumerate(samplers))
    assert (fast[:, 10, 7] == z[-1]).all()
    near = cdist(stations[:5], grid.points).argmin(axis=1)
    fast, plain = fast.reshape(700, -1), plain.reshape(700, -1)
    oracles.agrees(oracles.same_law(fast, plain))
    oracles.agrees(oracles.same_law(fast[:, near], plain[:, near]))
    again = pickle.loads(pickle.dumps(samplers[0]))
    np.testing.assert_array_equal(again.sample(2, 1), samplers[0].sample(2, 1))


def test_a_chain_says_that_it_is_one():
    model = model_of(None)
    sampler = model.conditional([[0, 0]], SITES, np.zeros(20), method="gibbs")
    found = sampler.sample(3, 1, return_stats=True)[1]
    assert "Markov chain" in repr(sampler) and found.markov_chain.all()
    assert (found.sweeps == sampler.sweeps).all()
    exact = model.conditional([[0, 0]], SITES[:3], np.zeros(3))
    assert "Markov" not in repr(exact) and not exact.sample(return_stats=True)[1].markov_chain


def test_the_default_chain_of_a_smooth_model_agrees_and_a_short_one_does_not():
    model = rb.Schlather(rb.PoweredExponentialVariogram(1, 2))
    job = model, SITES[13:15], SITES[:10], model.sampler(SITES[:10]).sample(rng=1)
    _, warned, scores = chains.compared(*job, 200)
    oracles.agrees(scores)
    assert not warned
    oracles.disagrees(chains.compared(*job, sweeps=2)[2])


@pytest.mark.parametrize("seed", range(3, 6))
def test_the_default_chain_on_random_data(seed):
    _, warned, scores = chains.compared(*chains.job(seed), 600)
    oracles.agrees(scores)
    assert not warned


def test_r_hat_sees_chains_that_are_stuck_however_they_spread():
    rng = np.random.default_rng(1)
    free, stuck = rng.standard_cauchy((16, 32, 5)), rng.standard_cauchy((16, 1, 5))
    assert pilot_chains.r_hat(free).max() < 1.05
    assert pilot_chains.r_hat(stuck + 1e-3 * free).min() > 2
    assert pilot_chains.r_hat(np.ones((4, 32, 1))) == 1
    assert pilot_chains.r_hat(np.arange(16)[:, None, None] + np.zeros((32, 1)) == 3) > 1.1


def test_pilot_chains_that_do_not_mix_give_a_warning():
    model, sites = rb.BrownResnick(rb.PowerVariogram(30, 1.9)), square(7).points
    z = model.sampler(sites).sample(rng=1)
    with pytest.warns(UserWarning, match="did not mix"):
        model.conditional([[2, 2]], sites, z, method="gibbs", budget=rb.Budget(seconds=0.3))


@pytest.mark.parametrize(
    "margins",
    ["frechet", "weibull", "uniform", rb.GEV([20, 30, 25], 4, [0.2, 0, -0.3]), stats.gamma(3)],
    ids=["frechet", "weibull", "uniform", "GEV", "gamma"],
)
def test_observed_values_on_any_scale(margins):
    model, sites = model_of(None), SITES[:3]
    gumbel, scaled = (model.sampler(sites).sample(rng=1, margins=m) for m in ("gumbel", margins))
    np.testing.assert_allclose(model.conditional(sites, sites, scaled, margins).sample(), gumbel)


@pytest.mark.filterwarnings("error")
def test_raw_values_on_the_default_scale_are_doubted():
    model, sites, rain = model_of(None), SITES[:3], [31.0, 24.5, 28.0]
    with pytest.warns(UserWarning, match="median of 28, but are taken on the standard Gumbel"):
        model.conditional(sites, sites, rain)
    np.testing.assert_allclose(model.conditional(sites, sites, rain, rb.GEV()).sample(), rain)
    model.conditional(sites, sites, [31.0, 2, 0])


def test_labels_gaps_and_repeats():
    stations = pd.DataFrame({"name": list("abcd"), "x": [0, 500, 900, 0], "y": [1e3] * 4})
    stations, model = stations.iloc[:3], rb.BrownResnick(rb.PowerVariogram(400, 1))
    observed = pd.Series({"c": 3.0, "b": np.nan, "a": 1.0})
    gev = rb.GEV(pd.Series({"b": np.nan, "c": 1, "a": 0}), 1, 0)
    m = model.conditional(stations, stations, observed, gev).sample(9, 1)
    assert np.allclose(m[:, [0, 2]], [1, 2]) and np.ptp(m[:, 1]) > 0
    assert model.conditional([0.1 + 0.2], [0.3, 0.3], [1, 1]).sample()[0] == 1
    with pytest.warns(UserWarning, match="not conditioned"):
        assert np.ptp(model.conditional([0], [0], [np.nan]).sample(9, 1)) > 0
    with pytest.raises(ValueError, match="outside the support of the GEV at site 'c'"):
        model.conditional(stations, stations, observed, rb.GEV(0, 1, -0.5))


def test_the_labels_of_the_stations_make_the_targets_degrees():
    stations = {"lon": [8.0, 9.0], "lat": [47.0, 47.0]}
    model = rb.BrownResnick(rb.PowerVariogram(100, 1))
    assert model.conditional([[8.5, 47]], stations, [0, 0]).field.lonlat
    with pytest.raises(ValueError, match="both as longitude"):
        model.conditional({"x": [1e3], "y": [1e3]}, stations, [0, 0])


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([0, 0], [1, 2]), {}, ValueError, "site 0 and site 1 are at one place"),
        (([0, 1], [1, -1], "frechet"), {}, ValueError, "support of frechet margins at site 1"),
        (([0, 1], [1, np.inf]), {}, ValueError, "finite"),
        (([0, 1], [1, 2, 3]), {}, ValueError, "one value a site"),
        (([[0, 1]], [1]), {}, ValueError, "coordinates"),
        (([0], [1]), {"method": "mcmc"}, ValueError, "method must be"),
        (([0], [1]), {"sweeps": 5}, ValueError, "runs no chain"),
        (([0], [1]), {"sweeps": 0, "method": "gibbs"}, ValueError, "sweeps must be"),
        (([0, 1, 1 + 1e-12], [0, 1, 2]), {}, ValueError, "float64 cannot hold"),
        (([0], [-40]), {}, rb.BudgetError, "so low"),
        ((np.arange(24), np.zeros(24)), {}, rb.BudgetError, 'method="gibbs"'),
        ((np.arange(2000), np.zeros(2000)), {}, rb.BudgetError, 'method="gibbs"'),
    ],
)
def test_refusals(arguments, options, error, message):
    with pytest.raises(error, match=message):
        model_of(None).conditional([0.5], *arguments, **options)


def test_the_oracle_of_one_site_is_the_published_formula():
    x, y, a = 0.7, -0.2, 1.3
    measure = np.exp(-x) * special.ndtr(a / 2 + (y - x) / a)
    measure += np.exp(-y) * (below := special.ndtr(a / 2 + (x - y) / a))
    wanted = below * np.exp(np.exp(-y) - measure)
    assert model_oracles.given_one(x, y, a * a / 2, None) == pytest.approx(wanted)
