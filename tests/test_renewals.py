import numpy as np
import pytest
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.cases import RENEWALS
from tests.parts import Uniform


@pytest.mark.parametrize("name", RENEWALS)
def test_steps_cdf_and_transform(name):
    renewal, steps = RENEWALS[name]
    plain = steps(np.random.default_rng(0), 100_000)
    oracles.agrees(
        oracles.same_values("steps", renewal.sample(100_000, np.random.default_rng(1)), plain)
    )
    rb.testing.check_renewal(renewal)
    assert renewal.log_laplace(0.9) == pytest.approx(np.log(np.exp(-0.9 * plain).mean()), abs=0.01)
    if name == "infinite mean":
        assert renewal.mean() == np.inf
    else:
        assert renewal.mean() == pytest.approx(plain.mean(), rel=0.02)


def test_cramers_root():
    theta = rb.ExponentialRenewal().cramer_root(0.5)
    assert theta > 1 and np.exp(theta / 2) / (1 + theta) == pytest.approx(1, rel=1e-12)
    theta = Uniform().cramer_root(0.7)
    assert np.exp(0.7 * theta) * -np.expm1(-2 * theta) / (2 * theta) == pytest.approx(1, rel=1e-10)
    assert rb.DeterministicRenewal(1).cramer_root(0.5) == np.inf
    assert rb.RenewalProcess.from_scipy(stats.uniform(1, 1)).cramer_root(0.9) == np.inf


@pytest.mark.parametrize(
    ("name", "gamma", "cap"),
    [
        ("exponential", 0.35, None),
        ("gamma(0.5)", 0.25, None),
        ("Python uniform", 0.75, None),
        ("SciPy geometric", 1.05, None),
        ("SciPy geometric", 2, None),
        ("gamma(2)", 0.6, 1.2),
        ("infinite mean", 1, 6),
    ],
)
def test_algorithm_s_against_a_long_plain_walk(name, gamma, cap):
    (renewal, steps), rng, size = RENEWALS[name], np.random.default_rng(0), 3000
    plain = steps(rng, (size, 700))
    heights = np.cumsum(gamma - np.minimum(plain, cap or np.inf), axis=1)
    last = np.where(heights >= 0, np.arange(1, 701), 0).max(axis=1) + 1
    assert last.max() < 600
    algorithm = rb.AlgorithmS(renewal, gamma, cap)
    drawn = [algorithm.sample(20, rng) for _ in range(size)]
    rows, arrivals = np.arange(size), np.cumsum(plain, axis=1)
    scores = oracles.same_values("N", [d.last_passage for d in drawn], last)
    scores |= oracles.same_values("A_3", [d.arrivals[2] for d in drawn], arrivals[:, 2])
    for beyond in (0, 1, 20):
        own = [d.walk[d.last_passage - 1 + beyond] for d in drawn]
        scores |= oracles.same_values(f"S +{beyond}", own, heights[rows, last - 1 + beyond])
    scores |= oracles.same_values("A", [d.arrivals[-1] for d in drawn], arrivals[rows, last + 19])
    oracles.agrees(scores)
    # A walk that forgets to stay negative is told apart.
    if last.mean() > 2:
        free = heights[rows, last - 1] + gamma - np.minimum(steps(rng, size), cap or np.inf)
        oracles.disagrees(oracles.same_values("free", free, heights[rows, last]))


def test_the_pieces_of_algorithm_s():
    algorithm, rng = rb.AlgorithmS(rb.ExponentialRenewal(), 0.7), np.random.default_rng(1)
    plain = -0.5 + np.cumsum(0.7 - rng.exponential(1, (5000, 500)), axis=1)
    crossed = (plain >= 0).any(axis=1)
    ups = [algorithm.upcrossing(-0.5, rng) for _ in range(5000)]
    scores = oracles.same_values("crosses", [float(up is not None) for up in ups], crossed * 1.0)
    lengths = [len(up) for up in ups if up is not None]
    scores |= oracles.same_values("length", lengths, (plain[crossed] >= 0).argmax(axis=1) + 1)
    below = [algorithm.without_record(-0.5, 4, rng)[-1] for _ in range(5000)]
    scores |= oracles.same_values("below", below, plain[~crossed, 3])
    downs = [algorithm.downcrossing(2, rng) for _ in range(5000)]
    assert all((down[:-1] >= 0).all() for down in downs)
    scores |= oracles.same_values("undershoot", [-d[-1] for d in downs], rng.exponential(1, 5000))
    oracles.agrees(scores)


def test_steps_that_never_fall_short_of_gamma():
    drawn = rb.AlgorithmS(rb.DeterministicRenewal(2)).sample(3, rng=1)
    assert drawn.last_passage == 1 and drawn.arrivals.tolist() == [2, 4, 6, 8]
