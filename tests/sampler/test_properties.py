"""Hypothesis: any layout and parameters give finite samples, or a refusal that says why."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rbfield as rb
from tests import oracles

BUDGET = rb.Budget(seconds=0.02, memory=2e8)


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@st.composite
def layouts(draw):
    m, offset = draw(st.sampled_from([1, 2, 3])), draw(st.sampled_from([0, 0, -0.3, 1e3, 1e9]))
    if draw(st.booleans()):
        coordinates = st.floats(-2, 2) | st.sampled_from([0.0, 1.0, 1 + 1e-15, 1 + 1e-9])
        return offset + draw(arrays(float, (draw(st.integers(1, 12)), m), elements=coordinates))
    shape = [draw(st.integers(1, 450 if m == 1 else 6)) for _ in range(m)]
    mask = np.random.default_rng(0).random(shape) < draw(st.floats(0.2, 1.5))
    mask.flat[-1] = True
    return rb.Grid(*(offset + draw(decades(-3, 0)) * np.arange(n) for n in shape), mask=mask)


smooths, ranges = st.floats(0.01, 2), decades(-2, 3)
variograms = st.one_of(
    st.builds(rb.PowerVariogram, ranges, smooths, nugget=st.sampled_from([0, 1e-12, 0.5])),
    st.builds(rb.PoweredExponentialVariogram, ranges, smooths, decades(-3, 2)),
    st.builds(rb.MaternVariogram, ranges, st.floats(0.05, 30)),
    st.builds(rb.CauchyVariogram, ranges, decades(-2, 2)),
    st.builds(rb.SmithVariogram, ranges),
)
fields = st.one_of(
    st.builds(rb.VariogramField, variograms, method=st.sampled_from(["auto", "fft"])),
    st.builds(rb.FractionalBrownianMotion, st.floats(0.001, 0.999), decades(-3, 1)),
    st.builds(rb.BrownianSheet, decades(-3, 1)),
)
renewals = st.recursive(
    st.builds(rb.GammaRenewal, decades(-1, 2), decades(-3, 3))
    | st.builds(rb.DeterministicRenewal, decades(-3, 3)),
    lambda inner: st.builds(rb.TruncatedRenewal, inner, decades(-3, 3)),
    max_leaves=2,
)


def sample_or_refuse(sites, **parts):
    try:
        m = rb.Composer(budget=BUDGET, **parts).algorithm_m(sites).sample(8, rng=1)
    except rb.BudgetError:
        return None
    except ValueError as error:
        assert "method='fft'" in str(error) or "float64 cannot" in str(error)
        return None
    mask = getattr(sites, "mask", None)
    mask = np.ones(m.shape[1:], bool) if mask is None else mask
    assert np.isfinite(m[:, mask]).all() and np.isnan(m[:, ~mask]).all()
    return m[:, mask]


@example(rb.BrownianSheet(10), rb.Grid([1e9], [1e9, 1e9 + 0.3], [1e9, 1e9 + 0.7]))
@example(rb.VariogramField(rb.MaternVariogram(1, 1), method="fft"), np.array([0, 1e-300]))
@example(rb.VariogramField(rb.PowerVariogram(1e300, 1)), rb.Grid(range(21), range(21)))
@given(fields, layouts())
def test_poisson_arrivals(field, sites):
    m = sample_or_refuse(sites, field=field)
    if m is not None:
        # Gumbel margins stay in this range, and a pair is as close as its variogram makes it.
        assert m.min() > -4 and m.max() < 30
        points = oracles.columns(getattr(sites, "points", sites))
        gamma = np.abs(field.semivariogram(points[:1], points)[0])
        assert (np.abs(m - m[:, :1]) <= gamma + 12 * np.sqrt(gamma) + 1e-4).all()


@given(fields, layouts(), renewals, st.sampled_from([rb.RunningMaxBoundary(), rb.LogBoundary()]))
def test_any_arrivals(field, sites, renewal, scheme):
    sample_or_refuse(sites, field=field, renewal=renewal, scheme=scheme)


@given(
    st.floats(0.3, 0.99),
    decades(-3, 0),
    renewals,
    decades(-6, 1),
    arrays(float, 9, elements=st.floats(0, 1)),
)
def test_paths_keep_their_bound(alpha, scale, renewal, delta, t):
    composer = rb.Composer(basis=rb.SchauderBasis(alpha, scale), renewal=renewal)
    path = composer.tes(delta).sample(rng=1)
    closer = path.refine(delta / 1000)
    assert np.abs(path(t) - closer(t)).max() <= path.error_bound + closer.error_bound
    assert path.error_bound <= delta
