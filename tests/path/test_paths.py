import pickle

import numpy as np
import pytest
from scipy import stats

import rbfield as rb
from tests.parts import Arch, Haar, OrnsteinUhlenbeck

T = np.append(np.random.default_rng(1).random(200), [0, 1, 0.5, 1e-300, 1 - 2**-53])
MODELS = {
    "Brownian": {"basis": rb.SchauderBasis()},
    "frequent records": {"basis": rb.SchauderBasis(scale=0.25), "scheme": rb.LevelRecords(50, 2)},
    "smooth": {"basis": rb.SchauderBasis(0.9, 1.5), "renewal": rb.GammaRenewal(0.5, 1)},
    "linear drift": {"basis": rb.SchauderBasis(0.6), "drift": lambda t: 3 * t},
    "uniform": {"basis": rb.SchauderBasis(0.6, 0.5, stats.uniform(-1, 2)), "drift": -2},
    "diagonal": {"basis": rb.SchauderBasis(scale=0.05), "scheme": rb.DiagonalRecords(3)},
    "arch": {"basis": Arch(0.8, 0.5)},
    "Haar": {"basis": Haar(0.8, 0.4)},
}
HATS = list(MODELS)[:6]


def paths(name, delta, size):
    return rb.Composer(**MODELS[name]).tes(delta).sample(size, rng=1)


@pytest.mark.parametrize("name", MODELS)
def test_refining_stays_within_the_two_bounds(name):
    used = 0
    for path in paths(name, 0.5, 12):
        chain = [path, path.refine(0.02), path.refine(1e-4).refine(1e-9)]
        values = [each(T) for each in chain]
        for i, j in ((0, 1), (0, 2), (1, 2)):
            share = np.abs(values[i] - values[j]).max() / (
                chain[i].error_bound + chain[j].error_bound
            )
            used = max(used, share)
        assert all(0 < each.error_bound <= each.delta for each in chain)
    assert 0.05 < used <= 1


@pytest.mark.parametrize("name", MODELS)
def test_a_point_has_one_value(name):
    path = paths(name, 1e-5, None)
    values = path(T)
    assert (path(T[::-1]) == values[::-1]).all()
    assert [path(t) for t in T[-8:]] == values[-8:].tolist()
    assert path(T.reshape(5, -1)).shape == (5, 41) and path([]).shape == (0,)
    if name != "linear drift":
        assert (pickle.loads(pickle.dumps(path))(T) == values).all()


def test_no_term_that_matters_is_pruned():
    for path in paths("Brownian", 0.3, 20):
        series, t = path._series, np.linspace(0, 1, 2**path.levels + 1)
        z = series.first_rows(path.levels + 1)
        terms = z[:, :1] * t - series.log_arrivals[:, None]
        for j in range(path.levels):
            k = np.minimum((t * 2**j).astype(int), 2**j - 1)
            terms += 2 ** (-j / 2) / 2 * z[:, 2**j + k] * (1 - np.abs(2 * (t * 2**j - k) - 1))
        np.testing.assert_allclose(path(t), terms.max(axis=0) - t / 2, atol=1e-13)


@pytest.mark.parametrize("name", HATS)
def test_integral_maximum_and_exact_grid(name):
    for path in paths(name, 1.0 if name != "diagonal" else 0.2, 1 + (name == "Brownian")):
        for a, b in ((0, 1), (0.137, 0.611)):
            t = np.linspace(a, b, 2**17 + 1)
            values = path(t)
            area = (values[1:] + values[:-1]).sum() / 2 * (b - a) / 2**17
            assert path.integral(a, b) == pytest.approx(area, abs=3e-7) == -path.integral(b, a)
        knots = np.linspace(0, 1, 2 ** (path.levels + 2) + 1)
        assert path.maximum() == pytest.approx(path(knots).max(), abs=1e-12)
        grid = np.linspace(0, 1, 2**12 + 1)
        np.testing.assert_allclose(path.exact(12), path.refine(1e-9)(grid), atol=1e-12)
        assert len(path.exact(0)) == 2


def test_crossings_are_in_the_integral():
    gaps = []
    for path in rb.Composer(basis=rb.SchauderBasis(0.9, 1.5)).tes(5).sample(12, rng=1):
        knots = path(np.linspace(0, 1, 2**path.levels + 1))
        area = path((np.arange(2**16) + 0.5) / 2**16).mean()
        assert path.integral() == pytest.approx(area, abs=1e-8)
        gaps.append((knots[1:] + knots[:-1]).mean() / 2 - area)
    assert max(gaps) > 1e-3


def test_a_deep_maximum_and_a_narrow_integral():
    path = paths("Brownian", 0.01, None)
    fine = path.refine(1e-6)
    assert path.maximum() == pytest.approx(path.exact(path.levels).max(), abs=1e-12)
    assert path.maximum() - 1e-12 <= fine.maximum() <= path.maximum() + 0.01
    assert fine.integral(0.25, 0.25 + 2**-35) * 2**35 == pytest.approx(fine(0.25), abs=1e-4)


@pytest.mark.parametrize("name", ["arch", "Haar"])
def test_integral_and_maximum_of_other_wavelets(name):
    path = paths(name, 0.1, None)
    values = path((np.arange(2**16) + 0.5) / 2**16)
    assert path.integral() == pytest.approx(values.mean(), abs=1e-4)
    assert path.maximum() == pytest.approx(values.max(), abs=0.02)


@pytest.mark.parametrize(
    "basis", [rb.SchauderBasis(0.3, 0.4), rb.SchauderBasis(0.8), Haar(0.8, 0.4)]
)
def test_the_default_drift_is_minus_half_the_variance(basis):
    with_it, without = (
        rb.Composer(basis=basis, drift=d).tes(1e-7).sample(rng=1) for d in (None, 0)
    )
    variance = rb.Composer(basis=basis).algorithm_m([0.5]).field.variance(T)
    np.testing.assert_allclose(with_it(T) - without(T), -variance / 2, atol=2e-7)


def test_a_curved_drift_is_integrated():
    curved, flat = (
        rb.Composer(basis=rb.SchauderBasis(), drift=d).tes(0.5).sample(rng=1) for d in (np.exp, 0)
    )
    assert curved.integral() - flat.integral() == pytest.approx(np.e - 1, abs=1e-12)


def test_workers_pickling_and_delta_do_not_change_m():
    composer = rb.Composer(basis=rb.SchauderBasis())
    one = [path.exact(6) for path in composer.tes(0.1).sample(7, rng=3)]
    other = pickle.loads(pickle.dumps(composer.tes(1e-3))).sample(7, rng=3, workers=2)
    assert np.array_equal(one, [path.exact(6) for path in other])
    assert len({values[0] for values in one}) == 7 and composer.tes(1).sample(0) == []


def tes(delta=0.1, **parts):
    return rb.Composer(**{"basis": rb.SchauderBasis(), **parts}).tes(delta)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: tes(0), ValueError, "delta must be positive"),
        (lambda: tes(1e-17), ValueError, "float64"),
        (lambda: tes(1e-9, drift=1e12), ValueError, "float64"),
        (lambda: tes(1e-9, basis=rb.SchauderBasis(0.02, 1e-4)), ValueError, "float64"),
        (lambda: tes().sample().refine(np.nan), ValueError, "finite"),
        (lambda: tes().sample().refine(1e-17), ValueError, "float64"),
        (lambda: tes().sample()(1.01), ValueError, r"in \[0, 1\]"),
        (lambda: tes().sample()([np.nan]), ValueError, "NaN"),
        (lambda: tes().sample().integral(-1, 1), ValueError, r"in \[0, 1\]"),
        (lambda: tes(1e-6).sample().integral(), rb.BudgetError, "larger delta"),
        (lambda: tes().sample().exact(45), rb.BudgetError, "coarser grid"),
        (lambda: tes(basis=Haar(0.8, 0.4)).sample().exact(3), ValueError, "zero at 0"),
        (lambda: tes(scheme=rb.DiagonalRecords()), rb.BudgetError, r"1e7\d terms.*LevelRecords"),
        (lambda: tes(basis=rb.SchauderBasis(scale=20)), rb.BudgetError, "Lower the scale"),
        (lambda: tes(basis=rb.SchauderBasis(0.5, 1, stats.t(5))), rb.BudgetError, "lighter tails"),
        (lambda: tes(basis=rb.SchauderBasis(0.5, 1, stats.cauchy())), ValueError, "variance"),
        (lambda: tes(basis=rb.SeriesBasis()), TypeError, "wavelet"),
        (lambda: tes(basis=None, field=OrnsteinUhlenbeck()), ValueError, "no series"),
        (lambda: tes(scheme=rb.ScreenedScan()), ValueError, "for algorithm_m"),
        (lambda: tes(drift=[1, 2]), ValueError, "number or a callable"),
        (lambda: rb.SchauderBasis(alpha=1), ValueError, "alpha"),
    ],
)
def test_errors(call, error, words):
    with pytest.raises(error, match=words):
        call()
