"""Pareto processes."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import rbfield as rb
from tests import model_oracles, oracles
from tests.parts import square

SITES = np.random.default_rng(1).random((12, 2))[[*range(12), 3, 3]]
DISTANCE = cdist(SITES, SITES)
RISKS = {
    "max": lambda y: y.max(axis=-1),
    "mean": lambda y: y.mean(axis=-1),
    "sum": lambda y: y.sum(axis=-1),
    "min": lambda y: y.min(axis=-1),
    5: lambda y: y[..., 5],
    "callable": lambda y: np.hypot(y[..., 0], 2 * y[..., 1]),
}
BROWN_RESNICK = rb.BrownResnick(rb.PowerVariogram(0.7, 1))


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("dof", [None, 0.05, 1, 5])
def test_each_risk_has_its_law(risk, dof):
    model = rb.ExtremalT(rb.ExponentialVariogram(3), dof) if dof else BROWN_RESNICK
    gamma = -np.expm1(-DISTANCE / 3) if dof else DISTANCE / 0.7
    given = {"risk": RISKS[risk], "bound": 2.5} if risk == "callable" else {"risk": risk}
    y = model.pareto(SITES, **given).sample(15_000, 1)
    oracles.agrees(model_oracles.pareto(y, RISKS[risk], gamma, dof))
    # Another risk's events, rescaled to the right size, have the wrong shapes.
    other = model.pareto(SITES, "min" if risk != "min" else 0).sample(15_000, 1)
    other = other[other.min(axis=1) > 0] if dof is None or risk != "min" else other + 1e-9
    wrong = other / RISKS[risk](other)[:, None] * RISKS[risk](y)[: len(other), None]
    oracles.disagrees(model_oracles.pareto(wrong, RISKS[risk], gamma, dof))


def test_margins_and_positions():
    grid = rb.Grid([0, 1], [0, 1, 2])
    sampler = BROWN_RESNICK.pareto(grid, (1, 0))
    y = sampler.sample(50, 1)
    assert y[:, 1, 0].min() > 1 > y.min()
    np.testing.assert_array_equal(BROWN_RESNICK.pareto(grid, -3).sample(50, 1), y)
    np.testing.assert_allclose(sampler.sample(50, 1, margins="gumbel"), np.log(y))
    gev = sampler.sample(50, 1, margins=rb.GEV(3, 2, 0.2))
    np.testing.assert_allclose(gev, 3 + 10 * (y**0.2 - 1))
    named = {"name": ["a", "b"], "x": [0, 5], "y": [1000, 1000]}
    assert BROWN_RESNICK.pareto(named, "b").sample(50, 1)[:, 1].min() > 1


def test_the_count_for_the_maximum():
    sampler = rb.BrownResnick(rb.PowerVariogram(0.2, 1)).pareto(square(32))
    assert sampler.sample(500, 1, return_stats=True)[1].gaussian_vectors.mean() <= 3


@pytest.mark.parametrize(
    ("risk", "bound", "message"),
    [
        (np.sum, 3, "broke its bound"),
        (np.ptp, 0.9, "broke its bound"),
        (np.mean, None, "needs bound"),
        ("max", 2, "goes with a callable"),
        (lambda y: np.mean(y**2), 1, "homogeneous"),
        (lambda y: -y.mean(), 1, "not negative"),
        (np.sqrt, 1, "one number"),
        ("median", None, "must be one of"),
        (14, None, "no position"),
    ],
)
def test_refusals(risk, bound, message):
    with pytest.raises(ValueError, match=message):
        BROWN_RESNICK.pareto(SITES, risk, bound=bound)


def test_a_bound_that_breaks_late_is_an_error():
    calls = []
    sampler = BROWN_RESNICK.pareto(SITES, lambda y: y.max() * (1 + len(calls)), bound=1)
    calls.append(1)
    with pytest.raises(ValueError, match="broke its bound"):
        sampler.sample(rng=1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: rb.BrownResnick(rb.PowerVariogram(0.001, 1)).pareto(SITES, "min"),
        lambda: rb.Schlather([[1, -1], [-1, 1]]).pareto(risk="min"),
        lambda: BROWN_RESNICK.pareto(SITES, np.mean, bound=1e12),
    ],
)
def test_a_hopeless_risk_is_refused(build):
    with pytest.raises(rb.BudgetError, match="risk"):
        build()
