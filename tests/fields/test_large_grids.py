"""The split embedding, and the transform along longitude."""

import pickle
import re

import gstools
import numpy as np
import pytest
from scipy.special import ndtr

import rbfield as rb
from rbfield.gaussian import ROUTES, SplitRoute
from tests import hostile, oracles
from tests.fields.test_gaussian_vectors import MODELS, OBLONG, implied
from tests.parts import square

MASK = np.random.default_rng(1).random((6, 4)) < 0.7
RINGS = {
    "falling, uneven, masked": rb.Grid(np.arange(6) * 10.0, [60, 51, 47, 30], mask=MASK),
    "the globe, closed twice": rb.Grid(np.linspace(-180, 180, 9), np.linspace(-90, 90, 5)),
    "across the date line": rb.Grid([160, 170, -180, -170, -150], [-20, 0, 20]),
    "an odd circle": rb.Grid(np.arange(4) * 24.0, [10, 20]),
    "a step that does not divide 360": rb.Grid(np.arange(4) * 7.0, [40, 47, 54]),
    "one ring": rb.Grid(np.arange(5) * 30.0, [45]),
}


@pytest.fixture
def only_the_split(monkeypatch):
    monkeypatch.setitem(ROUTES, "fft", (SplitRoute,))


def check(field, sites, gamma, method):
    vectors, found = implied(field, sites, True, rb.Budget())
    assert method in vectors.method
    np.testing.assert_allclose(oracles.gamma_of(found), gamma, rtol=0, atol=3e-12 * gamma.max())
    columns = np.array([vectors.column(i)[vectors.index] for i in vectors.index])
    np.testing.assert_allclose(columns, gamma, rtol=0, atol=1e-12 * gamma.max())


@pytest.mark.parametrize(
    "model",
    [
        MODELS[4],
        MODELS[6] + rb.CauchyVariogram(3, 0.1, angle=2, ratio=0.7),
        rb.PoweredExponentialVariogram(3, 1.7) + rb.MaternVariogram(2, 2.5, nugget=0.1),
    ],
    ids=repr,
)
def test_the_split_has_the_covariance_exactly(model, only_the_split):
    field = rb.VariogramField(model, method="fft")
    check(field, OBLONG, model.between(OBLONG.points, OBLONG.points), "split")


@pytest.mark.parametrize("name", RINGS)
@pytest.mark.parametrize(("smooth", "chord", "nugget"), [(1, False, 0.2), (2, True, 0)])
def test_the_sphere_has_the_covariance_exactly(name, smooth, chord, nugget):
    if chord and "divide" in name:
        smooth = 0.5
    distance = oracles.kilometres(RINGS[name].points, chord)
    model = rb.PowerVariogram(2000, smooth, nugget=nugget)
    field = rb.VariogramField(model, lonlat=True, chord=chord, method="fft")
    check(
        field, RINGS[name], (distance / 2000) ** smooth + nugget * (distance > 1e-6), "longitudes"
    )


def test_the_sphere_with_an_origin_and_on_part_of_the_circle():
    grid, model = rb.Grid(np.arange(4) * 0.5, [40, 40.5, 41]), rb.ExponentialVariogram(20)
    field = rb.VariogramField(model, lonlat=True, method="fft", origin=[1, 41])
    vectors, found = implied(field, grid, False, rb.Budget())
    gamma = 1 - np.exp(-oracles.kilometres(grid.points) / 20)
    np.testing.assert_allclose(found, gamma[8] + gamma[:, [8]] - gamma, atol=1e-11)
    assert vectors.source.parts[0].torus[0] < 100


@pytest.mark.parametrize(
    ("model", "grid", "lonlat"),
    [
        (rb.CauchyVariogram(0.4, 0.5), square(90), False),
        (rb.PowerVariogram(2, 1.5, angle=0.5, ratio=0.3), square(90), False),
        (
            rb.PowerVariogram(3000, 1.2),
            rb.Grid((np.arange(80) * 0.6 - 10).astype("f4"), np.arange(66, 36, -0.5)),
            True,
        ),
    ],
    ids=repr,
)
def test_pairs_on_a_large_grid(model, grid, lonlat):
    sampler = rb.Composer(field=rb.VariogramField(model, lonlat=lonlat)).algorithm_m(grid)
    assert ("longitudes" if lonlat else "split") in sampler.method
    m, points = sampler.sample(500, rng=1, workers=2).reshape(500, -1), grid.points
    first, second = hostile.some_pairs(np.random.default_rng(1), points)
    pairs = [points[[i, j]] for i, j in zip(first, second, strict=True)]
    gamma = [(model(oracles.kilometres(p)) if lonlat else model.between(p, p))[0, 1] for p in pairs]
    for factor, verdict in ((1, oracles.agrees), (2, oracles.disagrees)):
        theta = 2 * ndtr(np.sqrt(factor * np.array(gamma) / 2))
        verdict(hostile.worst_site(m) | hostile.pair_scores(m, first, second, theta))
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(sampler)).sample(3, 1), sampler.sample(3, 1)
    )


@pytest.mark.parametrize(
    "model",
    [
        rb.PoweredExponentialVariogram(2, 1.95),
        rb.PoweredExponentialVariogram(0.5, 0.1),
        rb.PoweredExponentialVariogram(3, 2),
        rb.MaternVariogram(1, 30),
        rb.MaternVariogram(100, 0.05),
        rb.CauchyVariogram(0.5, 50),
        rb.CauchyVariogram(10, 0.01, 1e4),
        gstools.Matern(dim=2, len_scale=1, nu=1),
        lambda h: np.log1p(3 * h),
    ],
)
def test_long_ranges_need_no_large_torus(model):
    field = rb.VariogramField(model)
    method = rb.Composer(field=field, budget=rb.Budget(memory=1e8)).algorithm_m(square(128)).method
    assert "FFT" in method


def test_a_model_that_is_no_mixture_is_not_forced_into_one(only_the_split):
    with pytest.raises(ValueError, match="no mixture"):
        rb.brown_resnick(square(30), rb.VariogramField(lambda h: 1 - np.sinc(5 * h), method="fft"))


@pytest.mark.parametrize("lonlat", [False, True])
def test_the_advice_for_coarsely_rounded_axes_works(lonlat):
    x, y = (3 + np.arange(50) / 12).round(3), 40 + np.arange(20) * 0.25
    field = rb.VariogramField(rb.PowerVariogram(300, 1), lonlat=lonlat, chord=lonlat)
    composer = rb.Composer(field=field, budget=rb.Budget(memory=1e7 if not lonlat else 2.79e7))
    with pytest.raises(rb.BudgetError, match="coarse rounding") as caught:
        composer.algorithm_m(rb.Grid(x, y))
    even = eval(re.search(r"values v by (.*)$", str(caught.value))[1], {"np": np, "v": x})
    assert np.abs(even - x).max() < 1e-3
    assert re.search("FFT|mirrored", composer.algorithm_m(rb.Grid(even, y)).method)
