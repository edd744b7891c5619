"""Bad input, and work past the budget."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests.cases import SCATTER
from tests.parts import power, square

GAMMA = rb.GammaRenewal(2, 2)
MANY = np.random.default_rng(1).random((300_000, 2))


def build(sites=(0.5, 1), **parts):
    return rb.Composer(**{"field": rb.BrownianMotion(), **parts}).algorithm_m(sites)


class Indefinite(rb.GaussianField):
    def covariance(self, s, t):
        return 1.0 * (np.abs(s - t.T) < 1.5)


VALUES = [
    (lambda: build([0, np.nan]), "sites must be finite, found NaN at .1,."),
    (lambda: build([np.inf]), "infinite"),
    (lambda: build([]), "not be empty"),
    (lambda: build(np.zeros((2, 2, 2))), "shape"),
    (lambda: build([[0, 1], [2]]), "rectangular"),
    (lambda: build(SCATTER), "one coordinate"),
    (lambda: build(np.ma.masked_equal([1, 2], 2)), "masked"),
    (lambda: build(pd.DataFrame({"name": ["a"], "east": [1]})), "numeric columns"),
    (lambda: build([0, 1e200], field=power(1, 2)), "overflows|finite"),
    (lambda: build([0, 1e-3, 1e9], field=power(1, 1.9)), "float64 cannot hold"),
    (lambda: rb.Grid([0, 1], [0], mask=[True]), "mask has shape"),
    (lambda: rb.Grid([0, 1], mask=[False, False]), "no site"),
    (lambda: rb.Grid([[0, 1]]), "one-dimensional"),
    (lambda: rb.Composer(), "a field or a basis"),
    (lambda: build(drift=[1, 2, 3]), "one value a site"),
    (lambda: build(drift=lambda s: s * np.nan), "drift must be finite"),
    (lambda: build([0, 1, 2], field=Indefinite()), "not positive semidefinite"),
    (lambda: build(SCATTER, field=rb.VariogramField(lambda h: h**3)), "not positive semidefinite"),
    (lambda: build(field=rb.VariogramField(lambda h: -h)), "negative"),
    (lambda: build(SCATTER, field=power(1, 1, method="fft")), "even lattice"),
    (lambda: build([[0, 91]], field=power(1, 1, lonlat=True)), "latitude"),
    (lambda: rb.MatrixField(covariance=[[1, 0], [1, 1]]), "symmetric"),
    (lambda: rb.MatrixField(variogram=[[1, 1], [1, 1]]), "zero diagonal"),
    (lambda: build(renewal=GAMMA, scheme=rb.ScreenedScan()), "Poisson.*RunningMaxBoundary"),
    (lambda: rb.Composer(field=power(1, 1), renewal=GAMMA).dieker_mikosch([1]), "Poisson"),
    (lambda: build(scheme=rb.LevelRecords()), "for tes"),
    (lambda: build(renewal=GAMMA, scheme=rb.LogBoundary(gamma=2)), "below the mean"),
    (lambda: rb.FractionalBrownianMotion(1), r"hurst must be in \(0, 1\)"),
    (lambda: rb.BrownianSheet(0), "scale must be positive"),
    (lambda: rb.PowerVariogram(1, 2.1), r"smooth must be in \(0, 2\]"),
    (lambda: rb.PowerVariogram(-1, 1), "range"),
    (lambda: rb.SmithVariogram([[1, 2], [2, 1]]), "positive definite"),
    (lambda: rb.ExponentialRenewal(np.nan), "rate must be finite"),
    (lambda: rb.TruncatedRenewal(GAMMA, 0), "cap"),
    (lambda: rb.TiltedRenewal(GAMMA, -2), "theta"),
    (lambda: rb.RenewalProcess.from_scipy(stats.norm()), "positive"),
    (lambda: rb.LogBoundary(a=1.5), "a must be in"),
    (lambda: rb.GEV(0, -1, 0), "scale"),
    (lambda: build().sample(-1), "size"),
    (lambda: build().sample(workers=0), "workers"),
    (lambda: build().sample(rng=-1), "rng"),
    (lambda: build().sample(margins="normal"), "margins must be one of"),
    (lambda: build().batches(3, margins=rb.GEV([1, 2, 3])), "GEV loc"),
]
TYPES = [
    (lambda: build("abc"), "real numbers"),
    (lambda: build([1j]), "real numbers"),
    (lambda: build(None), "needs sites"),
    (lambda: build(field=rb.BrownianMotion), "not the class"),
    (lambda: build(field=rb.PowerVariogram()), "GaussianField"),
    (lambda: build(renewal=stats.expon()), "RenewalProcess"),
    (lambda: rb.RenewalProcess.from_scipy(stats.gamma), "frozen"),
    (lambda: rb.VariogramField(np.eye(2)), "MatrixField"),
    (lambda: rb.GammaRenewal("2", 1), "real number"),
    (lambda: build().sample(2.0), "size must be an integer"),
    (lambda: build().sample(rng="seed"), "rng"),
    (lambda: build().sample(margins=3), "margins"),
]
BUDGETS = [
    (lambda: build(MANY[:, [0, 1, 1]] ** [1, 1, 2], field=power(1, 1)), "300,000 sites.*GB"),
    (lambda: build(rb.Grid(*[np.arange(10**4)] * 3), field=power(1, 1)), "smaller grid"),
    (lambda: build(field=rb.BrownianMotion(30), renewal=GAMMA), "Lower the variance"),
    (lambda: build(field=rb.BrownianMotion(30), scheme=rb.RunningMaxBoundary()), "ScreenedScan"),
    (lambda: build(field=rb.BrownianMotion(5), scheme=rb.LogBoundary()), "ScreenedScan"),
    (
        lambda: build(MANY[:999, 0], field=power(0.22, 1), renewal=GAMMA, scheme=rb.LogBoundary()),
        "RunningMaxBoundary",
    ),
    (lambda: build(square(600), field=power(1e-4, 1)), "longer range"),
    (lambda: rb.Composer(field=rb.BrownianMotion()).extremal_functions(np.arange(10**6)), "algor"),
    (lambda: build().sample(10**12), "batches"),
    (lambda: build(SCATTER, field=power(1, 1), budget=rb.Budget(memory=1e3)), r"Budget\(memory"),
]


@pytest.mark.parametrize(
    ("error", "call", "words"),
    [(ValueError, *case) for case in VALUES]
    + [(TypeError, *case) for case in TYPES]
    + [(rb.BudgetError, *case) for case in BUDGETS],
)
def test_the_error_names_the_cause(error, call, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("dask.array", lambda: build().to_dask(1), "dask"),
        ("xarray", lambda: build().sample(as_xarray=True), "xarray"),
        ("tqdm.auto", lambda: build().sample(progress=True), "progress"),
        ("matplotlib.pyplot", lambda: rb.plot.qq([1]), "plot"),
    ],
)
def test_a_missing_extra_says_what_to_install(monkeypatch, module, call, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install.*\[{extra}\]"):
        call()


def test_a_pickle_from_a_later_format_is_refused(monkeypatch):
    monkeypatch.setattr("rbfield.sampler.at_sites.FORMAT", 99)
    with pytest.raises(ValueError, match="upgrade rbfield"):
        pickle.loads(pickle.dumps(build()))


def test_importing_the_package_leaves_out_what_a_sample_does_not_need():
    code = "import sys, rbfield; print(*sys.modules); print(*dir(rbfield))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    modules, names = (set(line.split()) for line in printed.splitlines())
    slow = {"scipy.fft", "scipy.sparse", "scipy.spatial", "scipy.stats", "pandas", "matplotlib"}
    assert not modules & (slow | {"rbfield.io", "rbfield.fitting.margins"})
    assert names >= set(rb.__all__)
    with pytest.raises(AttributeError, match="read_nothing"):
        _ = rb.read_nothing
