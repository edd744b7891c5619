"""A sampler is linear in its normals, so its covariance can be computed with no noise."""

import numpy as np

from rbfield._ext.stream import Impulse


def implied_covariance(vectors):
    """At the user's sites. The two fields of a pair must have it, and be independent."""
    # A route that would rather draw eight at a time can draw two, in as much room.
    vectors.scratch, vectors.granule, vectors.batch = vectors.scratch * vectors.granule, 2, 2
    vectors.sample(2, counter := Impulse(-1))
    pairs = [vectors.sample(2, Impulse(i)) for i in range(counter.served)]
    first, second = np.swapaxes(pairs, 0, 1)
    covariance = first.T @ first
    np.testing.assert_allclose(second.T @ second, covariance, atol=1e-12 * covariance.max())
    np.testing.assert_allclose(first.T @ second, 0, atol=1e-12 * covariance.max())
    return covariance
