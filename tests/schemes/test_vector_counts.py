"""Gaussian vectors a sample."""

import numpy as np
import pytest

import rbfield as rb
from tests.parts import power, square

FBM = rb.FractionalBrownianMotion(0.75)


def vectors(sampler, size):
    return sampler.sample(size, rng=1, workers=2, return_stats=True)[1].gaussian_vectors.mean()


@pytest.mark.parametrize(
    ("renewal", "d", "size", "most"),
    [
        (None, 1000, 500, 6),
        (None, 9000, 200, 6),
        (None, 2**20, 8, 12),
        (rb.GammaRenewal(2, 2), 1000, 500, 18),
        (rb.GammaRenewal(2, 2), 9000, 200, 28),
    ],
)
def test_fbm(renewal, d, size, most):
    sampler = rb.Composer(field=FBM, renewal=renewal).algorithm_m(np.arange(1, d + 1) / d)
    assert 1 <= vectors(sampler, size) <= most


@pytest.mark.parametrize(("n", "scale", "size", "most"), [(32, 0.1, 100, 120), (1000, 1, 2, 80)])
def test_squares(n, scale, size, most):
    assert 1 <= vectors(rb.Composer(field=power(scale, 1)).algorithm_m(square(n)), size) <= most


def test_the_rivals_take_d_and_one_and_a_half_d():
    composer, sites = rb.Composer(field=FBM), np.arange(1, 101) / 100
    assert vectors(composer.extremal_functions(sites), 4000) == pytest.approx(100, rel=0.1)
    assert vectors(composer.dieker_mikosch(sites), 4000) == pytest.approx(150, rel=0.1)


def test_the_count_is_what_the_scheme_takes():
    class Three(rb.RecordScheme):
        def sample(self, terms):
            return terms.gaussian() + terms.gaussian() + terms.gaussian_given(0, 1.0)

    assert vectors(rb.Composer(field=FBM, scheme=Three()).algorithm_m([1, 2]), 10) == 3
