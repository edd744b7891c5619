"""The plots hold the data that they are given."""

import numpy as np
from scipy import stats

import rbfield as rb
from tests.cases import SCATTER


def test_a_path_is_sorted():
    assert rb.plot.path([2, 0, 1], [5, 3, 4]).lines[0].get_xydata().tolist() == [
        [0, 3],
        [1, 4],
        [2, 5],
    ]


def test_a_map_has_x_across_and_keeps_its_mask():
    grid = rb.Grid([1, 0], [0, 1, 2], mask=[[1, 1, 1], [1, 1, 0]])
    mesh = rb.plot.map(grid, [[1, 2, 3], [4, 5, np.nan]]).collections[0]
    assert mesh.get_array().tolist() == [[4, 1], [5, 2], [None, 3]]
    dots = rb.plot.map(SCATTER, np.arange(30)).collections[0]
    assert np.array_equal(dots.get_offsets(), SCATTER)


def test_the_band_is_as_wide_as_the_bound():
    path = rb.Composer(basis=rb.SchauderBasis()).tes(0.3).sample(rng=1)
    t, edge = rb.plot.band(path, points=65).collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.abs(edge - path(t)), path.error_bound)


def test_exact_quantiles_lie_on_the_diagonal():
    values = stats.gumbel_r.ppf((np.arange(500) + 0.7) / 500.4)
    np.testing.assert_allclose(*rb.plot.qq(values[::-1]).lines[-1].get_data(), atol=0.02)


def test_extremal_coefficients_follow_the_curve():
    model = rb.PowerVariogram(0.5, 1)
    ax = rb.plot.extremal_coefficient(SCATTER, rb.brown_resnick(SCATTER, model, 9000, 1), model)
    for line in ax.lines:
        h, theta = line.get_data()
        np.testing.assert_allclose(theta, 2 * stats.norm.cdf(np.sqrt(h)), atol=0.05)
    assert len(ax.lines) == 2
