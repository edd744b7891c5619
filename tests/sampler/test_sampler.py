"""Seeds, shapes, threads, batches and margins."""

import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.cases import SCATTER
from tests.parts import OrnsteinUhlenbeck, Uniform, Wave, power, square

LINE = np.linspace(0, 1, 600)
SAMPLERS = {
    "dense": lambda: rb.Composer(field=power(0.3, 1)).algorithm_m(SCATTER),
    "large dense": lambda: rb.Composer(field=power(3, 1)).algorithm_m(square(30)),
    "FFT": lambda: rb.Composer(field=rb.FractionalBrownianMotion(0.7)).algorithm_m(LINE),
    "FFT grid": lambda: rb.Composer(field=power(3, 1, method="fft")).algorithm_m(square(9)),
    "sheet": lambda: rb.Composer(field=rb.BrownianSheet()).algorithm_m(square(9)),
    "Python parts": lambda: rb.Composer(field=Wave(), renewal=Uniform()).algorithm_m(LINE[:50]),
    "LogBoundary": lambda: rb.Composer(
        field=rb.BrownianMotion(0.5), scheme=rb.LogBoundary(a=1), renewal=rb.GammaRenewal(2, 2)
    ).algorithm_m(LINE[::6]),
    "rival": lambda: rb.Composer(field=OrnsteinUhlenbeck()).dieker_mikosch(LINE[:40]),
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_one_seed_gives_the_same_values_every_way(name):
    sampler = SAMPLERS[name]()
    size = 2 * sampler._engine.block + 7
    m, cost = sampler.sample(size, rng=5, return_stats=True)
    assert m.dtype == float and np.isfinite(m).all() and cost.gaussian_vectors.shape == (size,)
    threaded, threaded_cost = sampler.sample(size, rng=5, workers=2, return_stats=True)
    assert (threaded_cost.gaussian_vectors == cost.gaussian_vectors).all()
    for other in (
        threaded,
        sampler.sample(size, np.random.default_rng(5), workers=-1),
        np.concatenate(list(sampler.batches(size, 5, batch_size=13, workers=3))),
        sampler.to_dask(size, 5, chunk_size=size // 2).compute(),
        pickle.loads(pickle.dumps(sampler)).sample(size, 5),
    ):
        assert np.array_equal(other, m)
    assert len(np.unique(m.reshape(size, -1)[:, -1])) == size
    assert not np.array_equal(sampler.sample(3, rng=6), m[:3])


def test_a_generator_advances():
    sampler, rng = SAMPLERS["dense"](), np.random.default_rng(1)
    assert (sampler.sample(rng=rng) != sampler.sample(rng=rng)).all()


def test_threads_share_a_sampler():
    sampler = SAMPLERS["FFT"]()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda seed: sampler.sample(100, seed, workers=2), range(12)))
    assert np.array_equal(found, [sampler.sample(100, seed) for seed in range(12)])


def test_shapes_order_and_masks():
    x, y, mask = [3.0, 1, 2], [0.5, 0], np.array([[1, 1], [0, 1], [1, 1]], bool)
    composer = rb.Composer(field=power(1, 1), drift=lambda s: 1000 * s[:, 0] + 100 * s[:, 1])
    sampler = composer.algorithm_m(rb.Grid(x, y, mask=mask))
    assert sampler.sample().shape == (3, 2) and sampler.sample(0).shape == (0, 3, 2)
    expected = np.where(mask, 1000 * np.c_[x] + 100 * np.array(y), np.nan)
    np.testing.assert_allclose(sampler.sample(9, rng=1), np.tile(expected, (9, 1, 1)), atol=20)
    assert list(sampler.batches(0)) == [] and sampler.to_dask(0).compute().shape == (0, 3, 2)
    assert sampler.sample(return_stats=True)[1].gaussian_vectors.shape == ()


@pytest.mark.parametrize(
    "form",
    [
        lambda a: a.astype(np.float32),
        lambda a: a.astype(np.int16),
        lambda a: a.astype(">f8"),
        lambda a: np.asfortranarray(a),
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: a.tolist(),
    ],
    ids=["float32", "integer", "big-endian", "Fortran", "strided", "read-only", "list"],
)
def test_any_kind_of_array(form):
    sites, matrix = np.array([[0.0, 1], [2, 0], [1, 1]]), np.array([[2.0, 1], [1, 3]])
    path = rb.Composer(basis=rb.SchauderBasis()).tes(0.1).sample(rng=1)

    def results(f):
        yield rb.Composer(field=rb.BrownianSheet(), drift=f(sites[:, 0])).algorithm_m(f(sites))
        yield rb.Composer(field=rb.BrownianMotion()).algorithm_m(rb.Grid(f(sites[:, 0])))
        yield rb.Composer(field=rb.MatrixField(covariance=f(matrix))).algorithm_m()

    for plain, other in zip(results(np.array), results(form), strict=True):
        assert np.array_equal(plain.sample(5, 1), other.sample(5, 1))
    assert np.array_equal(path(form(sites[:, 1])), path(sites[:, 1]))


def test_a_sampler_keeps_its_own_copy_of_the_input():
    sites, drift = SCATTER.copy(), np.zeros(30)
    sampler = rb.Composer(field=power(1, 1), drift=drift).algorithm_m(sites)
    before = sampler.sample(3, 1)
    sites[:], drift[:] = 0, 9
    assert np.array_equal(pickle.loads(pickle.dumps(sampler)).sample(3, 1), before)


@pytest.mark.parametrize(
    ("margins", "law"),
    [
        ("gumbel", stats.gumbel_r()),
        ("frechet", stats.invweibull(1)),
        ("weibull", stats.weibull_max(1)),
        ("uniform", stats.uniform()),
        (rb.GEV(3, 2, 0.3), stats.genextreme(-0.3, 3, 2)),
        (rb.GEV([0, 5], [1, 0.5], [0.1, -0.4]), stats.genextreme(0.4, 5, 0.5)),
    ],
)
def test_margins(margins, law):
    sampler = rb.Composer(field=power(1, 1)).algorithm_m([0, 1])
    z = sampler.sample(20_000, 1, margins=margins)
    oracles.agrees({"margin": oracles.uniform(law.cdf(z[:, 1]))})
    assert np.array_equal(z, np.vstack(list(sampler.batches(20_000, 1, margins=margins))))
    assert np.array_equal(z, sampler.to_dask(20_000, 1, margins=margins).compute())


@pytest.mark.parametrize("shape", [0, 5e-324, -1e-300, 1e-15, -1e-9])
def test_gev_is_smooth_through_zero(shape):
    sampler = SAMPLERS["dense"]()
    m = sampler.sample(50, 1)
    found = sampler.sample(50, 1, margins=rb.GEV(shape=shape))
    np.testing.assert_allclose(found, m + shape * m * m / 2, rtol=1e-14)


def test_margins_that_are_not_gumbel_to_begin_with_are_warned_of():
    sampler = rb.Composer(field=rb.BrownianMotion(), drift=0).algorithm_m([1])
    with pytest.warns(UserWarning, match="standard Gumbel"):
        sampler.sample(margins="frechet")


def test_data_frames_and_xarray():
    frame = pd.DataFrame({"height": [5, 6], "Y": [0, 4], "X": [0, 3]}, index=["Sion", "Bex"])
    labelled = rb.brown_resnick(frame, rb.PowerVariogram(5, 1), 4, 1, as_xarray=True)
    assert labelled.dims == ("sample", "site") and labelled.sel(site="Bex").X == 3
    plain = rb.brown_resnick([[0, 0], [3, 4]], rb.PowerVariogram(5, 1), 4, 1)
    assert np.array_equal(labelled, plain)
    sampler = rb.Composer(field=power(1, 1)).algorithm_m(rb.Grid([0, 1, 2], [7, 8]))
    lazy = sampler.to_xarray(sampler.to_dask(5, 1))
    assert lazy.dims == ("sample", "x", "y") and lazy.chunks
    assert np.array_equal(lazy.sel(y=8), sampler.sample(5, 1)[..., 1])


def test_progress(capsys):
    SAMPLERS["dense"]().sample(77, progress=True)
    assert "77/77" in capsys.readouterr().err


def test_a_million_samples_leave_nothing_behind():
    sampler = rb.Composer(field=rb.BrownianMotion()).algorithm_m([0.5, 1])
    held = []
    tracemalloc.start()
    for batch in sampler.batches(10**6, 1, batch_size=10**4):
        held.append(tracemalloc.get_traced_memory()[0] - batch.nbytes)
    tracemalloc.stop()
    assert len(held) == 100 and held[-1] - held[5] < batch.nbytes


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "endless",
    [
        {"scheme": rb.LogBoundary(a=0.3, C=-3.0)},
        {"renewal": rb.GammaRenewal(2, 2), "field": rb.BrownianMotion(12)},
    ],
    ids=["vectors", "arrivals"],
)
def test_ctrl_c_ends_a_sample_that_would_take_years(endless, workers):
    parts = {"field": rb.BrownianMotion(2), "budget": rb.Budget(np.inf), **endless}
    sampler, threads = rb.Composer(**parts).algorithm_m(LINE), threading.active_count()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            sampler.sample(50, rng=1, workers=workers)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert threading.active_count() <= threads


def test_an_abandoned_run_frees_its_threads_and_spoils_nothing():
    sampler = SAMPLERS["dense"]()
    before, batches = sampler.sample(9, 1), sampler.batches(10**9, 2, workers=2, batch_size=10)
    next(batches)
    batches.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rbfield")]
    assert np.array_equal(sampler.sample(9, 1), before)
