"""What each sample cost."""

from types import SimpleNamespace

from rbfield._base.checks import Ints


class SampleStats(SimpleNamespace):
    """Counts, one for each sample: `gaussian_vectors`, and those that the scheme names.

    `gaussian_vectors` is every full vector that the sample took, kept or rejected.

    Examples
    --------
    >>> sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([0.5, 1.0])
    >>> list(vars(sampler.sample(4, rng=1, return_stats=True)[1]))
    ['gaussian_vectors', 'warm_up', 'candidates']
    """

    gaussian_vectors: Ints
