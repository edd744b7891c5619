"""The planar transform and the packed product against NumPy, in every instruction set."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.fft import next_fast_len

from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.fields.plane_transform import PlaneTransform
from rbfield._ext.stream import Stream

LENGTHS = st.integers(2, 700).map(lambda n: next_fast_len(n, real=True))


def torus_noise(transform, normals):
    """The complex noise of each cell, found by passing the normals' numbers through a form."""
    numbers = np.arange(1, np.prod(transform.torus) + 1).reshape(transform.torus)
    real, imaginary = transform.form(numbers.astype(complex)).astype(int)
    noise = np.zeros((len(normals), numbers.size + 1), complex)
    noise.real[:, real], noise.imag[:, imaginary] = normals, normals
    return noise[:, 1:].reshape(-1, *transform.torus)


@given(st.tuples(LENGTHS, LENGTHS), st.tuples(st.floats(0, 1), st.floats(0, 1)))
@example((2, 2), (1, 1))
@example((3, 10_125), (1, 1))
@example((16_384, 5), (0.9, 0.5))
def test_the_transform_adds_a_corner_of_fft2(instruction_set, torus, shares):
    rng = np.random.default_rng(1)
    rows, columns = (max(round(n * share), 1) for n, share in zip(torus, shares, strict=True))
    weights, before = rng.random(torus), rng.random((4, rows, columns))
    transform = pickle.loads(pickle.dumps(PlaneTransform(weights)))
    boxes, normals = before.copy(), np.empty((2, transform.normals))
    transform.add(boxes, Stream((1, 2)), np.full(transform.scratch(rows), np.nan), normals)
    noise = torus_noise(transform, normals)
    assert len(np.unique(noise.view(float))) == 2 * noise.size
    found = (boxes - before)[::2] + 1j * (boxes - before)[1::2]
    tolerance = 1e-14 * weights.size**0.5
    assert np.abs(found - np.fft.fft2(weights * noise)[:, :rows, :columns]).max() < tolerance
    coefficients = weights + 1j * rng.random(torus)
    total = normals @ transform.form(coefficients).T @ [1, 1j]
    assert np.abs(total - (coefficients * noise).sum(axis=(1, 2))).max() < 100 * tolerance


@pytest.mark.parametrize("torus", [(1, 4), (4, 7), (0, 4)])
def test_other_lengths_are_refused(torus):
    with pytest.raises(ValueError, match="product of 2, 3 and 5"):
        PlaneTransform(np.ones(torus))


@given(st.integers(1, 120), st.integers(1, 300), st.integers(1, 20), st.integers(-30, 300))
def test_a_packed_matrix_adds_its_product(instruction_set, rows, columns, count, band):
    rng = np.random.default_rng(1)
    full, z, before = (rng.random(s) for s in ((rows, columns), (columns, count), (count, rows)))
    matrix, out = np.tril(np.triu(full, -abs(band)), band), before.copy()
    packed = pickle.loads(pickle.dumps(PackedMatrix(matrix)))
    np.testing.assert_allclose(packed(z.T, out), before + z.T @ matrix.T, rtol=1e-13)
    np.testing.assert_allclose(packed(z.T.copy()), z.T @ matrix.T, rtol=1e-13)
