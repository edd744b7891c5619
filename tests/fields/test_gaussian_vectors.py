"""A Gaussian sampler is linear in its normals, so its covariance is computed without noise."""

import numpy as np
import pytest

import rbfield as rb
from rbfield._ext.stream import Impulse, Stream
from rbfield.fields import prepare
from rbfield.gaussian import line, torus
from rbfield.sites import as_sites
from tests import oracles
from tests.parts import power, square

RNG = np.random.default_rng(1)
OBLONG = rb.Grid(2 + np.arange(6) * 0.3, np.arange(5) * -0.11, mask=RNG.random((6, 5)) < 0.8)
BOX = rb.Grid(np.arange(3) * 0.2, np.arange(4) * 0.3, np.arange(3) * 0.25)


def implied(field, sites, increments_only, budget):
    """Set up, and check that copies are independent. Return the set-up and the covariance."""
    vectors = prepare(field, as_sites(sites, budget), increments_only, budget)
    vectors.sample(2, counter := Impulse(-1))
    matrix = np.array([vectors.sample(2, Impulse(i)) for i in range(counter.served)])
    first, second = matrix[:, 0], matrix[:, 1]
    covariance = first.T @ first
    np.testing.assert_allclose(second.T @ second, covariance, atol=1e-12 * covariance.max())
    np.testing.assert_allclose(first.T @ second, 0, atol=1e-12 * covariance.max())
    return vectors, covariance


def check(field, sites, covariance, method, memory=None):
    gamma = oracles.gamma_of(covariance)
    for increments_only in (True, False):
        vectors, found = implied(field, sites, increments_only, rb.Budget(memory=memory))
        assert method in vectors.method
        tolerance = {"atol": 1e-10 * np.abs(covariance).max(), "rtol": 0}
        np.testing.assert_allclose(oracles.gamma_of(found), gamma, **tolerance)
        columns = np.array([vectors.column(i)[vectors.index] for i in vectors.index])
        np.testing.assert_allclose(columns, gamma, **tolerance)
        if not increments_only:
            np.testing.assert_allclose(found, covariance, **tolerance)
            np.testing.assert_allclose(
                vectors.variance[vectors.index], found.diagonal(), **tolerance
            )


@pytest.mark.parametrize("hurst", [0.001, 0.25, 0.75, 0.999])
@pytest.mark.parametrize("offset", [0, 0.02, -0.4, 0.0137, 50])
def test_fbm_by_fft_in_any_order_and_at_any_offset(hurst, offset):
    sites = np.random.default_rng(2).permutation(offset + np.arange(70) * 0.02)
    sites[np.abs(sites) < 1e-12] = 0
    covariance = oracles.fbm_covariance(sites, hurst, 2)
    # So few sites would be factored, if there were room.
    check(rb.FractionalBrownianMotion(hurst, 2), sites, covariance, "FFT", memory=1e5)


def test_brownian_motion():
    sites = [0.3, -1, 0, 2, 0.3, -0.2]
    check(rb.BrownianMotion(3), sites, oracles.fbm_covariance(sites, 0.5, 3), "increments")


@pytest.mark.parametrize("grid", [OBLONG, BOX, rb.Grid([1, -2, 0, 0.1], [3, -1, 0.5])], ids=repr)
def test_brownian_sheet(grid):
    check(rb.BrownianSheet(2), grid, 4 * oracles.sheet_covariance(grid.points), "increments")


@pytest.mark.parametrize("smooth", [0.3, 1.9, 2])
@pytest.mark.parametrize("d", [1, 7, 8, 9, 41])
def test_dense(d, smooth):
    sites = np.random.default_rng(d).random((d, 2))
    check(power(1, smooth), sites, oracles.fbm_covariance(sites, smooth / 2, 2**0.5), "dense")


@pytest.mark.parametrize("rank", [1, 47, 48, 49, 130])
def test_a_singular_matrix_of_any_rank(rank):
    root = np.random.default_rng(rank).standard_normal((140, rank))
    check(rb.MatrixField(covariance=root @ root.T), range(140), root @ root.T, f"of rank {rank}")


@pytest.mark.parametrize("smooth", [1, 2])
def test_a_matrix_factored_in_strips(smooth):
    sites = np.random.default_rng(0).random((3100, 2))
    vectors = prepare(power(1, smooth), as_sites(sites, rb.Budget()), False, rb.Budget())
    z = vectors.sample(2000, Stream())[:, [0, 1000, 2000, 3099]]
    variance = 2 * np.linalg.norm(sites[[0, 1000, 2000, 3099]], axis=1) ** smooth
    oracles.agrees(dict(enumerate(((z * z).mean(axis=0) / variance - 1) * 1000**0.5)))


MODELS = [
    *(rb.PowerVariogram(0.7, smooth) for smooth in (0.05, 1, 1.5, 1.7, 1.99, 2)),
    rb.PowerVariogram(0.7, 1.3, angle=0.6, ratio=0.4, nugget=0.2),
    rb.SmithVariogram([[2, 0.5], [0.5, 1]]),
    rb.ExponentialVariogram(0.5, 2, angle=1, ratio=2),
    rb.PoweredExponentialVariogram(0.4, 1.7),
    rb.MaternVariogram(0.2, 1.5),
    rb.CauchyVariogram(0.2, 2, nugget=0.1),
    rb.PowerVariogram(1, 0.8) + rb.ExponentialVariogram(0.3) + rb.NuggetVariogram(0.3),
]


@pytest.mark.parametrize(
    ("model", "grid"),
    [*((model, OBLONG) for model in MODELS), (MODELS[1], BOX), (MODELS[-1], BOX)],
    ids=repr,
)
def test_fft_on_grids(model, grid):
    points = grid.points
    to_first = model.between(points, points[:1])
    covariance = to_first + to_first.T - model.between(points, points)
    check(rb.VariogramField(model, method="fft", origin=points[0]), grid, covariance, "")


@pytest.mark.parametrize(
    ("model", "grid"), [(MODELS[6], OBLONG), (MODELS[10], OBLONG), (MODELS[1], BOX)], ids=repr
)
def test_fft_by_slabs_as_on_large_grids(model, grid, monkeypatch):
    monkeypatch.setattr(torus, "_CHUNK", 90)
    test_fft_on_grids(model, grid)


@pytest.mark.parametrize("smooth", [0.002, 0.5, 1.5, 1.998])
def test_increments_keep_their_digits_at_long_lags(smooth):
    from decimal import Decimal, localcontext

    lags, a = [2, 10, 10**4, 10**7], Decimal(smooth)
    with localcontext(prec=60):
        exact = [float((k + 1) ** a + (k - 1) ** a - 2 * k**a) for k in map(Decimal, lags)]
    np.testing.assert_allclose(line.power_increments(smooth, np.array(lags)), exact, rtol=1e-11)


def test_the_cheaper_method_is_chosen_and_named():
    def described(field, sites):
        return repr(rb.Composer(field=field).algorithm_m(sites))

    assert "FFT" in described(rb.FractionalBrownianMotion(0.75), np.linspace(0, 1, 1000))
    assert "dense" in described(power(1, 1), square(32))
    assert "FFT" in described(power(1, 1), square(100))
    assert "FFT" in described(power(1, 1.9), square(100))


def test_an_embedding_with_negative_eigenvalues_is_not_clipped():
    model = lambda h: 1 - np.sinc(5 * h)  # noqa: E731
    assert "dense" in rb.Composer(field=rb.VariogramField(model)).algorithm_m(square(25)).method
    small = rb.Composer(field=rb.VariogramField(model), budget=rb.Budget(memory=1e8))
    with pytest.raises(rb.BudgetError, match="negative eigenvalue"):
        small.algorithm_m(square(100))
