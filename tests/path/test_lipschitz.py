"""A declared slope leaves out only terms that are nowhere the highest."""

import numpy as np
import pytest
from scipy import stats

import rbfield as rb
from rbfield.bases import pruning

POINTS = np.append(np.random.default_rng(1).random(1500), [0, 0.5, 1])


class Arch(rb.SeriesBasis):
    def wavelet(self, u):
        return np.sin(np.pi * u)


class Saw(rb.SeriesBasis):
    """It jumps between its supports, and has a trend of its own."""

    def wavelet(self, u):
        return 2 * u - 1

    def trend(self, t):
        return np.cos(2 * t)


def gaps(kind, lipschitz, *arguments):
    """Return how far the paths are from those that keep every term, and their share of those."""
    declared = type("Declared", (kind,), {"lipschitz": lipschitz})
    samplers = [rb.Composer(basis=each(*arguments)).tes(1e-7) for each in (declared, kind)]
    pairs = [[sampler.sample(rng=seed) for sampler in samplers] for seed in range(5)]
    gap = max(np.abs(few(POINTS) - every(POINTS)).max() for few, every in pairs)
    return gap, sum(few.terms for few, _ in pairs) / sum(every.terms for _, every in pairs)


@pytest.mark.parametrize(
    "case", [(Arch, np.pi, 0.5, 0.7), (Saw, 2, 0.8, 1), (Arch, 50, 0.7, 0.5, stats.uniform(-1, 2))]
)
def test_the_path_is_the_same_with_fewer_terms(case):
    gap, share = gaps(*case)
    assert gap <= 2e-7 and share < 0.6


def test_that_fails_if_a_cell_is_judged_by_its_middle_alone(monkeypatch):
    enclosed = pruning._enclosed
    monkeypatch.setattr(pruning, "_DEPTHS", (1,))
    monkeypatch.setattr(pruning, "_enclosed", lambda *given: (enclosed(*given)[0], 0))
    assert gaps(Saw, 2, 0.8, 1)[0] > 1e-3


@pytest.mark.parametrize(
    ("kind", "cause"), [(Arch, "wavelet has a slope of 3.14"), (Saw, "slope of 2")]
)
def test_a_slope_that_is_too_small_is_refused(kind, cause):
    with pytest.raises(ValueError, match=cause):
        rb.Composer(basis=type("Declared", (kind,), {"lipschitz": 1.5})()).tes(0.1)


def test_tails_that_outgrow_the_arrivals_are_named():
    with pytest.raises(rb.BudgetError, match=r"grows as 1\.25 log n.*well below 0\.32"):
        rb.Composer(basis=rb.SchauderBasis(0.9, 0.4, stats.laplace())).tes(0.1)
