"""The models as values, and the law of their max-stable fields."""

import copy
import math
import pickle

import gstools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import rbfield as rb
from rbfield.fields.correlation import CorrelationField
from rbfield.gaussian import ROUTES, SplitRoute
from tests import model_oracles, oracles
from tests.cases import real_sites
from tests.fields.test_gaussian_vectors import OBLONG, implied
from tests.fields.test_large_grids import RINGS
from tests.parts import OrnsteinUhlenbeck, square

SITES = np.random.default_rng(1).random((25, 2))
DISTANCE = cdist(SITES, SITES)
MODELS = [
    rb.BrownResnick(rb.PowerVariogram(35.9, 0.62)),
    rb.BrownResnick(rb.PowerVariogram(35.9, 0.62), lonlat=True, chord=True),
    rb.BrownResnick(rb.PowerVariogram(1, 1, angle=0.4, ratio=0.5) + rb.NuggetVariogram(0.1)),
    rb.BrownResnick(rb.SmithVariogram([[4, 1], [1, 2]], nugget=0.2)),
    rb.BrownResnick(rb.SmithVariogram(3)),
    rb.BrownResnick([[0, 1], [1, 0]]),
    rb.ExtremalT(rb.ExponentialVariogram(50), dof=4),
    rb.ExtremalT(rb.ExponentialVariogram(50), dof=1),
    rb.ExtremalT(rb.MaternVariogram(1, 2, transform=[[1, 2], [0, 1]]), 0.3, method="dense"),
    rb.Schlather(rb.ExponentialVariogram(50)),
    rb.Schlather([[1, -0.5], [-0.5, 1]]),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_model_is_a_value(model):
    for twin in (eval(repr(model), vars(rb)), pickle.loads(pickle.dumps(model)), copy.copy(model)):
        assert twin == model and hash(twin) == hash(model)
    assert MODELS.count(model) == 1
    with pytest.raises(AttributeError, match="immutable"):
        model.dof = 2


def test_a_model_does_not_follow_its_variogram():
    variogram = rb.ExponentialVariogram(1)
    model = rb.Schlather(variogram)
    variogram.range = model.variogram.range = 9
    assert model == rb.Schlather(rb.ExponentialVariogram(1))
    for make in (lambda a: gstools.Stable(2, alpha=a), lambda a: rb.as_variogram(np.tanh)):
        assert rb.Schlather(make(1.0)) == pickle.loads(pickle.dumps(rb.Schlather(make(1.0))))
    assert rb.Schlather(gstools.Stable(2, alpha=1)) != rb.Schlather(gstools.Stable(2, alpha=1.5))


@given(st.floats(0.01, 500), st.floats(0, 50))
def test_the_extremal_coefficient(dof, h):
    model = rb.ExtremalT(rb.ExponentialVariogram(2, sill=7), dof)
    wanted = model_oracles.pair_measure(0, 0, -math.expm1(-h / 2), dof)
    assert model.extremal_coefficient(h) == pytest.approx(wanted)
    assert model.extremal_coefficient(lags=[[0, h]])[0] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("dof", "scale"),
    [(0.003, 1), (0.15, 30), (0.5, 0.3), (1, 0.2), (1, 20), (4.42, 2), (150, 100), (1e5, 1e5)],
)
def test_the_law(dof, scale):
    m = rb.ExtremalT(rb.ExponentialVariogram(scale), dof).sampler(SITES).sample(30_000, 1)
    oracles.agrees(model_oracles.extremal_t(m, np.exp(-DISTANCE / scale), dof))
    oracles.disagrees(model_oracles.extremal_t(m, np.exp(-2 * DISTANCE / scale), dof))


CORRELATIONS = {
    "nugget": (rb.ExponentialVariogram(2, 3, nugget=1), 0.75 * np.exp(-DISTANCE / 2)),
    "smooth": (rb.PoweredExponentialVariogram(2, 2), np.exp(-(DISTANCE**2) / 4)),
    "GSTools": (gstools.Exponential(2, var=3, nugget=1), 0.75 * np.exp(-DISTANCE)),
    "function": (lambda h: 5 * h / (1 + h), 1 / (1 + DISTANCE)),
    "anisotropy": (
        rb.ExponentialVariogram(2, ratio=0.25),
        np.exp(-cdist(SITES * [1, 4], SITES * [1, 4]) / 2),
    ),
}


@pytest.mark.parametrize("name", CORRELATIONS)
def test_any_bounded_variogram(name):
    variogram, correlation = CORRELATIONS[name]
    m = rb.ExtremalT(variogram, 3).sampler(SITES).sample(20_000, 1)
    oracles.agrees(model_oracles.extremal_t(m, np.where(DISTANCE, correlation, 1), 3))


def test_a_singular_matrix_with_negative_correlations_and_a_field():
    angles = np.arange(8) * np.pi / 4
    correlation = np.cos(angles[:, None] - angles)
    m = rb.ExtremalT(correlation, 2).sampler().sample(20_000, 1)
    oracles.agrees(model_oracles.extremal_t(m, correlation, 2))
    m = rb.Schlather(OrnsteinUhlenbeck()).sampler(angles).sample(20_000, 1)
    oracles.agrees(model_oracles.extremal_t(m, np.exp(-np.abs(angles[:, None] - angles)), 1))


@pytest.mark.parametrize(
    ("grid", "scale", "lonlat", "method"),
    [
        (OBLONG, 0.1, False, "circulant"),
        (OBLONG, 30, False, "split"),
        (rb.Grid(np.arange(9.0)), 30, False, "circulant"),
        (RINGS["falling, uneven, masked"], 9000, True, "longitudes"),
        (RINGS["the globe, closed twice"], 900, True, "longitudes"),
    ],
)
def test_the_fast_paths_give_the_field_itself(grid, scale, lonlat, method, monkeypatch):
    if method == "split":
        monkeypatch.setitem(ROUTES, "fft", (SplitRoute,))
    field = CorrelationField(rb.ExponentialVariogram(scale, 5), lonlat=lonlat, method="fft")
    vectors, found = implied(field, grid, True, rb.Budget())
    distance = oracles.kilometres(grid.points) if lonlat else cdist(grid.points, grid.points)
    assert method in vectors.method
    np.testing.assert_allclose(found, np.exp(-distance / scale), rtol=0, atol=3e-12)


def test_a_grid_whose_range_exceeds_its_side():
    grid = square(24)
    sampler = rb.ExtremalT(rb.ExponentialVariogram(4), 4, method="fft").sampler(grid)
    correlation = np.exp(-cdist(grid.points, grid.points) / 4)
    oracles.agrees(model_oracles.extremal_t(sampler.sample(1500, 1, workers=2), correlation, 4))


def test_the_swiss_model():
    model = rb.ExtremalT(rb.PoweredExponentialVariogram(336.6, 0.7122), 4.42)
    m, stats = model.sampler(real_sites("swiss_stations.csv")).sample(50_000, 1, return_stats=True)
    oracles.agrees({"theta": oracles.exponential(np.exp(-m.max(axis=1)), 6.072, 0.002)})
    assert stats.gaussian_vectors.mean() <= 14


def test_the_count_on_a_grid():
    sampler = rb.ExtremalT(rb.ExponentialVariogram(1), 4).sampler(square(32))
    assert sampler.sample(200, 1, return_stats=True)[1].gaussian_vectors.mean() <= 50


MASKED = rb.Grid(np.arange(4.0), np.arange(3.0), mask=np.arange(12).reshape(4, 3) != 4)
BUILDS = {
    "sampler": lambda model: model.sampler(MASKED),
    "max": lambda model: model.pareto(MASKED),
    "callable": lambda model: model.pareto(MASKED, np.nanmean, bound=1),
    "exact": lambda model: model.conditional(MASKED, [[0.5, 1], [2, 2]], [1, 0]),
    "gibbs": lambda model: model.conditional(MASKED, [[0.5, 1], [2, 2]], [1, 0], method="gibbs"),
}


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("model", [MODELS[0], MODELS[6]], ids=repr)
def test_the_whole_interface(model, build):
    sampler, options = BUILDS[build](model), {"margins": rb.GEV(20, 5, 0.1)}
    m = sampler.sample(2500, 1, **options)
    assert (np.isnan(m) != MASKED.mask).all() and repr(model) in repr(sampler)
    for same in (
        sampler.sample(2500, 1, workers=2, **options),
        np.concatenate(list(sampler.batches(2500, 1, batch_size=999, **options))),
        sampler.to_dask(2500, 1, chunk_size=700, **options).compute(),
        pickle.loads(pickle.dumps(sampler)).sample(2500, 1, as_xarray=True, **options),
    ):
        np.testing.assert_array_equal(same, m)


def test_different_samplers_have_different_dask_names():
    model, other = MODELS[6], rb.ExtremalT(rb.ExponentialVariogram(50), dof=5)
    samplers = [build(each) for build in BUILDS.values() for each in (model, other)]
    samplers += [model.conditional(MASKED, [[0.5, 1], [2, 2]], [1, 0.1])]
    samplers += [model.pareto(MASKED, np.nanmax, bound=1), model.pareto(MASKED, "sum")]
    assert len({each.to_dask(3, 1, margins="gumbel").name for each in samplers}) == len(samplers)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rb.Schlather(rb.PowerVariogram(1, 0.01)), "unbounded"),
        (lambda: rb.Schlather(rb.ExponentialVariogram(1) + rb.SmithVariogram(1)), "unbounded"),
        (lambda: rb.Schlather(np.log1p), "unbounded"),
        (lambda: rb.ExtremalT(rb.ExponentialVariogram(1), 0), "dof must be positive"),
        (lambda: rb.ExtremalT(rb.ExponentialVariogram(1), 1e15).sampler([0, 1]), "float64"),
        (lambda: rb.Schlather([[2, 0], [0, 2]]), "ones on its diagonal"),
        (lambda: rb.Schlather(rb.BrownianMotion()).sampler([1, 2]), "variance of 1"),
        (lambda: rb.Schlather(1.9 * np.eye(3) - 0.9).sampler(), "semidefinite"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_the_plot_takes_a_model():
    model = rb.Schlather(rb.ExponentialVariogram(0.5))
    ax = rb.plot.extremal_coefficient(SITES, model.sampler(SITES).sample(50, 1), model)
    h, theta = ax.lines[1].get_data()
    np.testing.assert_allclose(theta, 1 + np.sqrt(-np.expm1(-2 * h) / 2))
