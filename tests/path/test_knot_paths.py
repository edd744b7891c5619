"""Paths of fBm and of the Brownian sheet."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import rbfield as rb
from rbfield._ext.schemes.knot_envelope import KnotEnvelope
from rbfield._ext.schemes.record_search import RecordSearch
from rbfield.bases.meyer_wavelet import REACH, wavelet_for
from rbfield.bases.series import Record
from rbfield.schemes import level_draws
from tests import oracles
from tests.cases import RENEWALS
from tests.parts import draw, square

TIMES = np.array([0.013, 1 / 3, 0.34, 0.71, 0.97])
PLACES = np.array([[0.1, 0.9], [1 / 3, 0.7], [0.35, 0.7], [0.8, 0.3], [0.97, 0.93]])
RNG = np.random.default_rng(1)
LINE = np.append(RNG.random(150), [0, 1, 0.5, 1e-300, 1 - 2**-53])
SQUARE = np.column_stack([LINE, RNG.permutation(LINE)])
FREQUENT = rb.LevelRecords(records=40, levels=2)
MODELS = {
    "smooth": {"field": rb.FractionalBrownianMotion(0.75)},
    "rough": {"field": rb.FractionalBrownianMotion(0.3, 0.1), "drift": 2},
    "straight": {
        "field": rb.FractionalBrownianMotion(0.999, 2),
        "renewal": rb.GammaRenewal(0.5, 1),
    },
    "fBm, records": {"basis": rb.FractionalBasis(0.6, 0.1), "scheme": FREQUENT},
    "sheet": {"field": rb.BrownianSheet(0.4)},
    "sheet, records": {"basis": rb.SheetBasis(0.1), "scheme": FREQUENT, "drift": -1},
}


def paths(name, delta, size=None):
    return rb.Composer(**MODELS[name]).tes(delta).sample(size, rng=1)


def points_of(path):
    return LINE if path.dimension == 1 else SQUARE


@pytest.mark.parametrize("hurst", [0.15, 0.4, 0.5, 0.75, 0.999])
def test_the_series_of_fbm_has_its_covariance(hurst):
    basis, t = rb.FractionalBasis(hurst), np.array([0.25 + 2**-20, 0.25, 11 / 32, 1, 2**-9])
    functions = [np.asarray(basis.low) @ t ** np.arange(1, basis.low.shape[1] + 1)[:, None]]
    for j in range(40):
        k = np.unique(np.floor(np.append(0, t) * 2**j)[:, None] + np.arange(-REACH, REACH + 1))
        values = basis.wavelet(t * 2**j - k[:, None]) - basis.wavelet(-k[:, None])
        functions.append(2 ** (-j * hurst) * values)
    found = np.vstack(functions).T @ np.vstack(functions)
    # From level 40 on, each point and zero have their own coefficients, and sit on a cell's end.
    alone = np.square(basis.wavelet(np.arange(-REACH, REACH))).sum()
    found += (1 + np.eye(len(t))) * alone * 4 ** (-40 * hurst) / (1 - 4**-hurst)
    np.testing.assert_allclose(found, oracles.fbm_covariance(t, hurst), rtol=0, atol=2e-12)


def test_the_table_is_the_wavelet_and_its_bounds_hold():
    hurst, wavelet = 0.3, wavelet_for(0.3)
    ramp = lambda x: np.sin(np.pi / 4 * special.erfc(5.5 - 11 * x))  # noqa: E731
    spectrum = lambda w: ramp(1.5 * w / np.pi - 1) * ramp(2 - 0.75 * w / np.pi) / w**0.8  # noqa: E731
    size = (special.gamma(1.6) * np.sin(0.3 * np.pi)) ** 0.5 / np.pi
    w = 2 * np.pi * (np.arange(2**14) + 0.5) / 2**14 + 2 * np.pi / 3
    for x in (0.5, -0.123, 7.77, -60.01, 127.9, 300):
        psi = size * (2 * np.pi / 2**14) * (spectrum(w) * np.cos((x - 0.5) * w)).sum()
        assert rb.FractionalBasis(hurst).wavelet(x) == pytest.approx(psi, abs=2e-14)
    sizes = np.abs(rb.FractionalBasis(hurst).wavelet(RNG.random((500, 1)) - np.arange(-127, 129)))
    assert 0.9 * wavelet.mass < sizes.sum(axis=1).max() < wavelet.mass and wavelet.far < 1e-11
    for reach in (2, 10, 40):
        beyond = np.delete(sizes, slice(REACH - reach, REACH + reach), axis=1).sum(axis=1).max()
        assert 0.8 * wavelet.beyond[reach] < beyond <= wavelet.beyond[reach]


def with_record(series, record):
    return replace(series, records=(record,), terms=np.array([[1.0, 0, 0, 0, 0]]))


def response(series, row, slot, points, rows):
    """The function that one coefficient multiplies, as the compiled series has it."""
    term = np.zeros(len(points), np.intp)
    on, off = (
        with_record(series, Record(1.0, row, slot, z)).sums(term, points, rows) for z in (1e6, 0.0)
    )
    return (on - off) / 1e6


def test_the_series_of_the_sheet_has_its_covariance():
    series, points = paths("sheet, records", 0.1)._series, RNG.integers(1, 17, (9, 2)) / 16
    # Row 0 and the others of the coarse part hold no records, so none is left as coarse.
    series = replace(series, bounds=replace(series.bounds, first=1, offset=40))
    rows = [0.1 * points.prod(axis=1)]
    for row in range(1, 9):
        rows += [response(series, row, slot, points, 9) for slot in range(series.bounds.slots(row))]
    found = np.transpose(rows) @ rows
    np.testing.assert_allclose(found, 0.01 * oracles.sheet_covariance(points), rtol=0, atol=1e-15)


@settings(max_examples=10)
@given(st.floats(1e-3, 1), st.integers(3, 90), st.integers(-20, 20))
def test_a_record_of_fbm_lands_where_its_wavelet_is(t, level, offset):
    series = paths("fBm, records", 0.1)._series
    x, k = Fraction(t) * 2**level, int(Fraction(t) * 2**level) + offset
    found = response(series, level + 1, k + REACH - 1, np.array([[t]]), 200)[0]
    wanted = series.basis.wavelet(float(x - k)) - series.basis.wavelet(-float(k))
    # The record's value is large, so that it stands out of the rounding of the coarser rows.
    assert found == pytest.approx(0.1 * 2 ** (-0.6 * level) * wanted, rel=1e-6, abs=1e-21)


def read(size, points, **parts):
    sampler = rb.Composer(**parts).tes(0.005)
    return np.array([path(points) for path in sampler.sample(size, rng=1)])


@pytest.mark.parametrize(
    ("field", "doubled", "points"),
    [
        (rb.FractionalBrownianMotion(0.75), rb.FractionalBrownianMotion(0.75, 1.5), TIMES),
        (rb.FractionalBrownianMotion(0.4, 0.25), rb.FractionalBrownianMotion(0.4, 0.38), TIMES),
        (rb.BrownianSheet(0.4), rb.BrownianSheet(0.6), PLACES),
    ],
    ids=repr,
)
def test_paths_agree_with_algorithm_m(field, doubled, points):
    m = read(600, points, field=field)
    oracles.agrees(oracles.brown_resnick(m, oracles.gamma_of(field.covariance(points, points))))
    for other, verdict in ((field, oracles.agrees), (doubled, oracles.disagrees)):
        plain = draw(other, points, 30_000)
        gaps = (np.abs(each[:, 2] - each[:, 1]) for each in (m, plain))
        verdict(oracles.same_law(m, plain) | oracles.same_values("increment", *gaps))


def test_gamma_arrivals_and_a_drift():
    parts = {"renewal": RENEWALS["gamma(2)"][0], "drift": lambda t: np.sin(3 * t[:, 0])}
    field = rb.FractionalBrownianMotion(0.8)
    oracles.agrees(
        oracles.same_law(
            read(500, TIMES, field=field, **parts), draw(field, TIMES, 30_000, **parts)
        )
    )


@pytest.mark.parametrize("fault", [None, "no thinned terms"])
def test_the_search_is_needed(fault, monkeypatch):
    class Blind(KnotEnvelope):
        def search_gaussian(self, search, stream, walk, skipped):
            # With no spread, the search draws only the terms that it cannot thin.
            super().search_gaussian(RecordSearch(0 * spread, 1, lifts), stream, walk, skipped)

    field = rb.FractionalBrownianMotion(0.99, 2.5)
    sampler = rb.Composer(field=field).tes(0.01)
    spread, lifts = sampler._plan.draw.spread, sampler._plan.draw.lifts
    if fault:
        monkeypatch.setattr(level_draws, "KnotEnvelope", Blind)
    own = np.exp(-np.array([path(0.97) for path in sampler.sample(300, rng=1)]))
    (oracles.disagrees if fault else oracles.agrees)({"margin": oracles.exponential(own, 1)})


@pytest.mark.parametrize("broken", [False, True])
@pytest.mark.parametrize("basis", [rb.FractionalBasis(0.5, 1e-3), rb.SheetBasis(1e-3)], ids=repr)
def test_records_and_bounded_coefficients_together_are_plain_normals(basis, broken, monkeypatch):
    if broken:
        monkeypatch.setattr(level_draws, "draw_records", lambda bounds, rng: ())
    # So low a scale that the first term is the whole path. Its increments are white noise.
    parts = {"renewal": rb.DeterministicRenewal(1), "drift": 0}
    parts["scheme"] = rb.LevelRecords(60, 1)
    if basis.dimension == 1:
        # The rows of fBm are so wide that no setting makes records common enough to be seen.
        monkeypatch.setattr(rb.LevelRecords, "_offset", lambda self, first: -32)
    sampler, plane = rb.Composer(basis=basis, **parts).tes(1e-5), basis.dimension == 2
    cells, z = 8 if plane else 256, []
    for path in sampler.sample(500 if plane else 6, rng=1):
        x = np.diff(path.exact(3), axis=0) if plane else path(np.arange(cells + 1) / cells)
        z.append(np.diff(x).ravel() * 1e3 * cells ** (basis.dimension / 2))
    z = np.concatenate(z)
    if not plane:
        z = np.concatenate([z.reshape(-1, 4**j).sum(axis=1) / 2**j for j in range(4)])
    scores = {
        "variance": (z @ z - len(z)) / np.sqrt(4 * len(z)),
        "shape": oracles.uniform(special.ndtr(z)),
    }
    (oracles.disagrees if broken else oracles.agrees)(scores)


@pytest.mark.parametrize("name", MODELS)
def test_refining_stays_within_the_two_bounds(name):
    used = 0
    for path in paths(name, 0.3, 4):
        chain = [path, path.refine(0.01), path.refine(1e-4).refine(1e-9)]
        values = [each(points_of(path)) for each in chain]
        for i, j in ((0, 1), (0, 2), (1, 2)):
            bound = chain[i].error_bound + chain[j].error_bound
            used = max(used, np.abs(values[i] - values[j]).max() / bound)
        assert all(0 < each.error_bound <= each.delta for each in chain)
    assert 0.02 < used <= 1


@pytest.mark.parametrize("name", MODELS)
def test_a_point_has_one_value_and_no_term_that_matters_is_pruned(name):
    path = paths(name, 1e-4)
    points, series = points_of(path), path._series
    values = path(points)
    assert (path(points[::-1]) == values[::-1]).all() and path(points[:0]).shape == (0,)
    assert [path(point) for point in points[-7:]] == values[-7:].tolist()
    assert (pickle.loads(pickle.dumps(path))(points) == values).all()
    columns = points.reshape(len(points), -1)
    every = [
        series.sums(np.full(len(points), n), columns, path.levels + 1) for n in range(path.terms)
    ]
    assert (np.max(every, axis=0) + path._drift.outside(columns) == values).all()


@pytest.mark.parametrize("name", MODELS)
def test_integral_and_maximum(name):
    path = paths(name, 0.4 if "sheet" in name or name == "rough" else 0.03)
    fine, plane = path.refine(1e-3), path.dimension == 2
    for a, b in ((0, 1), (0.137, 0.611)):
        t = a + (b - a) * (np.arange(64 if plane else 4096) + 0.5) / (64 if plane else 4096)
        values, area = fine(rb.Grid(t, t) if plane else t), (b - a) ** path.dimension
        # The true error is a small part of the sure one.
        assert abs(path.integral(a, b) / area - values.mean()) < path.error_bound / 20
        assert path.maximum() > values.max() - path.error_bound / 4
    t = np.linspace(0, 1, 129 if plane else 2**14 + 1)
    assert path.maximum() < fine(rb.Grid(t, t) if plane else t).max() + path.error_bound
    assert path.integral(0.3, 0.3) == 0
    assert path.integral(0.4, 0.2) == (-1) ** path.dimension * path.integral(0.2, 0.4)


def test_the_exact_grid_and_a_drift_on_the_square():
    curved, flat = (
        rb.Composer(field=rb.BrownianSheet(0.2), drift=drift).tes(0.3).sample(rng=1)
        for drift in (lambda t: np.exp(t[:, 0]) * t[:, 1], 0)
    )
    corners = (0, 0.5), (1, 1)
    assert curved.integral(*corners) - flat.integral(*corners) == pytest.approx(0.375 * (np.e - 1))
    for path in (curved, flat):
        assert path.maximum() == pytest.approx(path.exact(path._level).max(), abs=1e-12)
        np.testing.assert_allclose(path.exact(2), path.refine(1e-9)(square(5)), atol=1e-12)
    assert "within" in rb.plot.band(flat, points=200).figure.axes[1].get_ylabel()


def test_workers_and_delta_do_not_change_m():
    composer = rb.Composer(field=rb.FractionalBrownianMotion(0.8))
    one = [path.refine(1e-6)(TIMES) for path in composer.tes(0.1).sample(5, rng=3)]
    other = pickle.loads(pickle.dumps(composer.tes(1e-6))).sample(5, rng=3, workers=2)
    assert np.array_equal(one, [path(TIMES) for path in other])


class Bent(rb.FractionalBasis):
    def wavelet(self, u):
        return np.sin(u)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (
            lambda: rb.Composer(field=rb.FractionalBrownianMotion(0.1)).tes(1),
            rb.BudgetError,
            "Hurst",
        ),
        (
            lambda: rb.Composer(field=rb.FractionalBrownianMotion(1e-9)).tes(1),
            rb.BudgetError,
            "Hurst",
        ),
        (lambda: rb.Composer(field=rb.BrownianSheet(30)).tes(1), rb.BudgetError, "scale"),
        (lambda: rb.Composer(basis=Bent(0.7)).tes(1), TypeError, "own wavelet"),
        (lambda: paths("smooth", 1e-11), ValueError, "float64"),
        (lambda: paths("smooth", 1e-8).integral(), rb.BudgetError, "larger delta"),
        (lambda: paths("sheet", 1e-3).integral(), rb.BudgetError, "larger delta"),
        (lambda: paths("smooth", 0.1).exact(3), ValueError, "zero at 0"),
        (lambda: paths("sheet", 0.1)([0.1, 0.2, 0.3]), ValueError, r"\(k, 2\)"),
        (lambda: paths("sheet", 0.1)([[0.1, 1.2]]), ValueError, r"in \[0, 1\]"),
    ],
)
def test_errors(call, error, words):
    with pytest.raises(error, match=words):
        call()
