import functools

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import rbfield as rb
from rbfield._ext.schemes.log_boundary import log_n0
from tests import oracles
from tests.cases import RENEWALS
from tests.parts import draw

SITES, FIELD = np.array([0.2, 0, 0.55, 0.6, 1]), rb.FractionalBrownianMotion(0.4, 0.6)
COVARIANCE = oracles.fbm_covariance(SITES, 0.4, 0.6)


@functools.cache
def brute_force(name):
    return oracles.brute_force(COVARIANCE, RENEWALS[name][1], 10_000, 150)


@pytest.mark.parametrize("scheme", [rb.RunningMaxBoundary(), rb.LogBoundary()], ids=repr)
@pytest.mark.parametrize("name", RENEWALS)
def test_every_renewal(name, scheme):
    renewal, steps = RENEWALS[name]
    m = draw(FIELD, SITES, 10_000, renewal=renewal, scheme=scheme)
    oracles.agrees(oracles.product_formula(m[:, -1], 0.6, -0.18, steps, 10_000, 150))
    oracles.agrees(oracles.same_law(m, brute_force(name)))


@pytest.mark.parametrize("name", ["gamma(2)", "deterministic"])
def test_one_site_of_large_variance_where_records_are_common(name):
    renewal, steps = RENEWALS[name]
    sampler = rb.Composer(field=rb.BrownianMotion(1.5), renewal=renewal).algorithm_m([1.0])
    m, cost = sampler.sample(100_000, rng=1, return_stats=True)
    assert cost.records.mean() > 0.3
    oracles.agrees(oracles.product_formula(m[:, 0], 1.5, -1.125, steps, 2000, 4000))


@pytest.mark.parametrize(
    "scheme",
    [
        rb.LogBoundary(a=1, delta=0.99),
        rb.LogBoundary(C=None),
        rb.LogBoundary(a=0.6, C=None),
        rb.LogBoundary(a=0.5, C=0.3, delta=0.99, gamma=0.4),
    ],
    ids=repr,
)
def test_log_boundary_with_any_constants(scheme):
    renewal = RENEWALS["gamma(2)"][0]
    sampler = rb.Composer(field=FIELD, renewal=renewal, scheme=scheme).algorithm_m(SITES)
    m, cost = sampler.sample(20_000, rng=1, return_stats=True)
    oracles.agrees(oracles.same_law(m, brute_force("gamma(2)")))
    assert (cost.gaussian_vectors >= np.maximum.reduce([cost.N_A, cost.N_X, cost.N_a])).all()
    assert cost.N_a.any() == (scheme.a not in (1, None))


def test_log_boundary_where_its_records_decide_the_maximum():
    # With a = 1 and gamma near the step, every record exceeds the first term.
    (renewal, steps), scheme = RENEWALS["deterministic"], rb.LogBoundary(1, delta=0.99, gamma=0.49)
    m = draw(rb.BrownianMotion(), [1.0], 200_000, renewal=renewal, scheme=scheme)
    oracles.agrees(oracles.product_formula(m[:, 0], 1, -0.5, steps, 2000, 2000))


def test_log_boundary_finds_the_records_that_there_are():
    a, C, sigma = 0.5, -1.0, 0.5
    composer = rb.Composer(field=rb.BrownianMotion(sigma), scheme=rb.LogBoundary(a, C, delta=0.99))
    cost = composer.algorithm_m([1.0]).sample(40_000, rng=1, return_stats=True)[1]
    start = int(np.ceil(np.exp(log_n0(1, sigma, a, C, 0.99))))
    expected = stats.norm.sf((a * np.log(np.arange(start + 1, 10**6)) + C) / sigma).sum()
    assert expected > 0.25 and cost.N_X.min() == start
    oracles.agrees({"records": (cost.records.mean() - expected) / np.sqrt(expected / 40_000)})


@pytest.mark.parametrize(
    ("d", "sigma", "a", "C"), [(1000, 1, 1, 0), (5, 0.4, 0.6, -1), (9, 2, 0.9, 1)]
)
def test_n0_is_where_the_tail_integral_reaches_delta(d, sigma, a, C):
    start = log_n0(d, sigma, a, C, 0.5)
    tail = quad(lambda s: np.exp(s + stats.norm.logpdf((a * s + C) / sigma)), start, start + 99)[0]
    assert d * tail == pytest.approx(0.5, rel=1e-6)
