"""Models at the edge of float64 are drawn right, or refused."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

import rbfield as rb
from tests import hostile, oracles
from tests.parts import draw

SMOOTH = rb.PoweredExponentialVariogram(1, 2, sill=100)
MANY = rb.ScreenedScan(neighbours=96)


def test_a_very_smooth_field_on_a_dense_line():
    m = draw(rb.VariogramField(SMOOTH), np.linspace(0, 20, 50_000), 12)
    oracles.agrees(hostile.worst_site(m))


@pytest.mark.parametrize("method", ["fft", "dense"])
@pytest.mark.parametrize("model", [SMOOTH, rb.CauchyVariogram(1, 3, sill=100)], ids=repr)
def test_a_very_smooth_field_with_many_neighbours(model, method):
    m = draw(rb.VariogramField(model, method=method), np.linspace(0, 8, 600), 400, scheme=MANY)
    oracles.agrees(hostile.worst_site(m))


@pytest.mark.parametrize("times", [[-1e16, 0, 1], [1e16, 0, 1], [-1e14, -1, 0, 1e15]])
def test_brownian_motion_with_a_far_site(times):
    m, (i, j) = draw(rb.BrownianMotion(), times, 50_000), np.triu_indices(len(times), 1)
    theta = 2 * stats.norm.cdf(np.abs(np.subtract.outer(times, times))[i, j] ** 0.5 / 2)
    oracles.agrees(hostile.worst_site(m) | hostile.pair_scores(m, i, j, theta))


@pytest.mark.parametrize(
    ("field", "sites"),
    [
        (rb.BrownianMotion(), [-1e40, 0, 1]),
        (rb.BrownianMotion(), np.append(-1e40, np.arange(5000))),
        (rb.BrownianSheet(), [[-1e16, 1], [0, 1], [1, 1]]),
        (hostile.Wiener(), [1e17, 1e17 + 16]),
        (rb.MatrixField(variogram=[[0, 1e17, 1e17], [1e17, 0, 1], [1e17, 1, 0]]), None),
    ],
)
def test_lost_digits_are_refused(field, sites):
    with pytest.raises(ValueError, match="float64 cannot hold"):
        draw(field, sites, 1)


def test_distances_do_not_underflow():
    assert rb.PowerVariogram(1, 0.01).between([[0, 0]], [[1e-200, 0]]) == pytest.approx(0.01)


def test_a_site_of_vanishing_variance_is_not_conditioned_on():
    # A tenth of these steps is too short to move an arrival.
    parts = {"renewal": rb.GammaRenewal(0.05, 0.05), "drift": 0}
    near, alone = (
        draw(rb.BrownianMotion(), t, 40_000, t.size, **parts)
        for t in (np.array([1e-36, 1]), np.ones(1))
    )
    oracles.agrees(oracles.same_values("M(1)", near[:, -1], alone[:, 0]))


@pytest.mark.parametrize("smooth", [1.5, 2.5])
def test_the_matern_model_keeps_its_digits(smooth):
    r = 10.0 ** np.arange(-30, 2, 0.37)
    with localcontext(prec=120):
        exact = [
            float(1 - (1 + x + x * x / 3 * (smooth > 2)) * (-x).exp()) for x in map(Decimal, r)
        ]
    np.testing.assert_allclose(rb.MaternVariogram(1, smooth)(r), exact, rtol=1e-13)


def test_great_circles_keep_their_digits_at_the_antipode():
    field = rb.VariogramField(rb.PowerVariogram(6371.0088, 1), lonlat=True)
    angle = field.semivariogram([[0, 0]], [[180 - 1e-6, 0]])[0, 0]
    assert angle == pytest.approx(np.radians(180 - 1e-6), rel=1e-14)


class CountedSteps(rb.RenewalProcess):
    """Lomax steps of index 0.2, with an end to the patience of the test."""

    drawn = 0

    def sample(self, size, rng):
        self.drawn += size
        assert self.drawn < 2e7
        return rng.pareto(0.2, size)

    def cdf(self, x):
        return 1 - (1 + np.maximum(x, 0)) ** -0.2


def test_no_walk_goes_on_once_the_arrivals_rule_its_goal_out():
    m = draw(rb.BrownianMotion(), [0.5, 1], 20_000, renewal=CountedSteps())
    oracles.agrees(oracles.product_formula(m[:, 1], 1, -0.5, lambda rng, n: rng.pareto(0.2, n)))


@pytest.mark.parametrize(
    "parts",
    [
        {"basis": rb.SchauderBasis(scale=0.3)},
        {"basis": rb.SchauderBasis(scale=0.3), "scheme": rb.LevelRecords(9, 3)},
        {"basis": rb.SchauderBasis(0.8, 0.3, stats.uniform(-1, 2))},
        {"basis": rb.SchauderBasis(scale=0.02), "scheme": rb.DiagonalRecords()},
    ],
)
def test_nor_does_the_walk_of_a_path(parts):
    paths = rb.Composer(renewal=CountedSteps(), **parts).tes(0.5).sample(400, rng=1)
    first = np.exp([-path(0.0) for path in paths])
    oracles.agrees({"A_1": oracles.uniform((1 + first) ** -0.2)})
