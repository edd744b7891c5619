"""The jumping walk: any variance, for steps whose sums can be drawn at once."""

import numpy as np
import pytest
from scipy import special, stats

import rbfield as rb
from rbfield._ext.stream import Stream
from rbfield._ext.walk import Walk
from tests import oracles
from tests.parts import Uniform, draw

SITES = np.array([0.003, 0.3, 0.303, 0.8, 1])


class Unit(rb.RenewalProcess):
    """Exponential steps that are not known to be."""

    def sample(self, size, rng):
        return rng.exponential(1, size)

    def cdf(self, x):
        return -np.expm1(-np.maximum(x, 0))

    def sample_sum(self, count, rng):
        return rng.gamma(count)


@pytest.mark.parametrize(
    ("renewal", "variance", "size"),
    [
        (rb.GammaRenewal(1, 1), 100, 10_000),
        (rb.TiltedRenewal(rb.ExponentialRenewal(0.25), 0.75), 9, 20_000),
        (rb.ExponentialRenewal(), 650, 3000),
        (Unit(), 30, 1500),
    ],
)
def test_unit_steps_give_the_brown_resnick_law(renewal, variance, size):
    parts = {"renewal": renewal, "scheme": rb.RunningMaxBoundary()}
    m = draw(rb.BrownianMotion(variance**0.5), SITES, size, **parts)
    oracles.agrees(oracles.brown_resnick(m, oracles.power_gamma(SITES, 2 / variance, 1)))
    oracles.disagrees(oracles.brown_resnick(m, oracles.power_gamma(SITES, 1 / variance, 1) * 2))


def test_deterministic_steps_give_their_product_formula():
    m = draw(rb.BrownianMotion(5), SITES, 20_000, renewal=rb.DeterministicRenewal(0.7))
    # The first terms one by one, and the rest by the midpoint rule in log n.
    far = np.log(1000.5) + 0.002 * (np.arange(40_000) + 0.5)
    logs = np.append(np.log(np.arange(1, 1001)), far) + np.log(0.7)
    counts, scores = np.append(np.ones(1000), 0.002 * np.exp(far)), {}
    for t, values in zip(SITES, m.T, strict=True):
        for x in np.quantile(values, [0.1, 0.5, 0.9]).round(2):
            p = np.exp(counts @ special.log_ndtr((x + 12.5 * t + logs) / (5 * t**0.5)))
            scores[t, x] = ((values <= x).mean() - p) / np.sqrt(p * (1 - p) / len(m))
    oracles.agrees(scores)


@pytest.mark.parametrize("slope", [0.5, 0.93])
def test_jumped_arrivals_have_their_gamma_law(slope):
    plan, stream, found = rb.AlgorithmS(rb.GammaRenewal(0.7, 0.7), slope), Stream((1, 2)), []
    marks = np.array([30, 200, 3000, 1e18])
    for _ in range(8000):
        (walk := Walk(plan, stream)).start()
        walk.mark(marks)
        found.append([walk.marked_arrival(i, np.inf) for i in range(4)])
    steps = np.diff(np.exp(found), prepend=0).T
    counts = np.diff(marks, prepend=0)
    scores = {
        n: oracles.uniform(special.gammainc(0.7 * n, 0.7 * s))
        for n, s in zip(counts[:3], steps, strict=False)
    }
    oracles.agrees(
        scores | {"far": oracles.uniform(special.ndtr((steps[3] / 1e18 - 1) * 0.7e18**0.5))}
    )


def test_the_count_grows_like_the_variance():
    composers = [
        rb.Composer(field=rb.BrownianMotion(s), renewal=rb.GammaRenewal(2, 2)) for s in (5, 10)
    ]
    low, high = (
        c.algorithm_m(np.arange(1, 101) / 100).sample(100, 1, return_stats=True)[1]
        for c in composers
    )
    assert high.gaussian_vectors.mean() < 6 * low.gaussian_vectors.mean()


def test_who_jumps():
    class Doubled(rb.GammaRenewal):
        def sample(self, size, rng):
            return 2 * super().sample(size, rng)

        def cdf(self, x):
            return super().cdf(np.divide(x, 2))

    class Wrong(Unit):
        def sample_sum(self, count, rng):
            return rng.gamma(count) * 1.5

    walkers = [Uniform(), Doubled(2, 2), rb.TruncatedRenewal(rb.GammaRenewal(2, 2), 3)]
    for renewal in (*walkers, rb.RenewalProcess.from_scipy(stats.gamma(2))):
        with pytest.raises(rb.BudgetError, match="sample_sum"):
            draw(rb.BrownianMotion(10), SITES, 1, renewal=renewal)
    with pytest.raises(ValueError, match="does not give the sum"):
        draw(rb.BrownianMotion(), SITES, 1, renewal=Wrong())
    with pytest.raises(rb.BudgetError, match="beyond float64"):
        draw(rb.BrownianMotion(40), SITES, 1, renewal=rb.GammaRenewal(2, 2))
    rb.testing.check_renewal(Unit())
