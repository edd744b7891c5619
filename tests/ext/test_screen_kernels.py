"""The screen's factor, its kriging, its neighbours and the tables, each against plain NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from rbfield._ext.fields.dense_vectors import MatrixVectors
from rbfield._ext.profile_table import tabulate
from rbfield._ext.schemes.screen_factor import FactorAlgebra


@given(st.integers(1, 30), st.floats(0.1, 1.6), st.integers(0, 99))
def test_the_factor_and_the_kriging(instruction_set, count, smooth, seed):
    rng = np.random.default_rng(seed)
    points, near = rng.random((40, 2)), rng.permutation(40)[:count].astype(np.intc)
    gamma, half = cdist(points, points) ** smooth, np.linalg.norm(points, axis=1) ** smooth + 0.1
    covariance = half[:, None] + half - gamma
    # The variables are G at the first site, and G at the others less that.
    forms = np.eye(40)[near]
    forms[1:] -= forms[0]
    own = forms @ covariance @ forms.T
    normals, plain = rng.standard_normal(count), rng.standard_normal(40)
    vector = plain + 7
    algebra = FactorAlgebra(MatrixVectors(gamma), half)
    lower = algebra.solved(near, normals.copy(), vector, plain[near[0]], 1)
    np.testing.assert_allclose(lower, np.linalg.cholesky(own), atol=1e-10)
    weights = np.linalg.solve(own, lower @ normals - forms @ plain)
    wanted = plain + covariance @ forms.T @ weights - gamma[near[0]]
    assert np.ptp(vector - wanted) < 1e-8


@given(st.floats(0.01, 2), st.floats(-40, 40), st.integers(1, 50))
def test_a_table_is_right_to_rounding(instruction_set, smooth, scale, count):
    def function(x):
        return -np.expm1(-((x / 10**scale) ** smooth)) + (x > 0)

    x = np.append(10 ** (scale + np.random.default_rng(count).uniform(-6, 3, count)), 0)
    table = tabulate(function, 10 ** (scale - 6), 10 ** (scale + 3))
    np.testing.assert_allclose(table(x), function(x), rtol=0, atol=2e-14)
    assert table.error < 2e-14 < tabulate(lambda x: np.minimum(x, 1.3), 0.1, 10).error
