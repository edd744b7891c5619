"""What was pickled in each stored format still opens.

The files in stored/ never change. A new format, or a release that stores new kinds of thing, adds
one: python -m tests.test_stored [models | labelled | kriged].
"""

import lzma
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import rbfield as rb
from rbfield._base.version import FORMAT
from rbfield._moved import MOVED
from rbfield.sites.axes import Axis
from tests import oracles, stored_results
from tests.parts import Flat, power, square

FOLDER, T = Path(__file__).parent / "stored", np.array([0, 0.1, 1 / 3, 0.5, 0.77, 1])


def samplers():
    steps = rb.TruncatedRenewal(rb.TiltedRenewal(rb.GammaRenewal(2, 1), 1), 2)
    model = rb.MaternVariogram(0.2, 1, ratio=2) + rb.PowerVariogram(2, 1, nugget=0.1)
    return {
        "dense": rb.Composer(field=power(1, 1.5), drift=T).algorithm_m(T),
        "FFT": rb.Composer(field=rb.VariogramField(model, method="fft")).algorithm_m(square(3)),
        "sheet": rb.Composer(field=rb.BrownianSheet()).extremal_functions(square(3)),
        "matrix": rb.Composer(field=rb.MatrixField(covariance=np.eye(2))).dieker_mikosch(),
        "steps": rb.Composer(field=rb.BrownianMotion(), renewal=steps).algorithm_m(T),
        "paper": rb.Composer(field=rb.BrownianMotion(0.3), scheme=rb.LogBoundary()).algorithm_m(T),
    }


def path_samplers():
    return {
        "levels": rb.Composer(basis=rb.SchauderBasis(0.5, 0.5), scheme=rb.LevelRecords(9, 3)),
        "uniform": rb.Composer(basis=rb.SchauderBasis(0.8, 0.3, Flat()), drift=1),
        "diagonal": rb.Composer(basis=rb.SchauderBasis(scale=0.05), scheme=rb.DiagonalRecords()),
    }


def readings(path):
    return [*path(T), *path.refine(1e-8)(T), path.integral(), path.maximum(), path.error_bound]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the files hold NumPy 2 arrays")
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_format_opens(version):
    stored = pickle.loads(lzma.decompress((FOLDER / f"format-{version}.pickle.xz").read_bytes()))
    for name, fresh in samplers().items():
        old, new = (each.sample(2000, seed) for seed, each in enumerate([stored[name], fresh]))
        oracles.agrees(oracles.same_law(old.reshape(2000, -1), new.reshape(2000, -1)))
    for sampler, path, values in stored["paths"]:
        np.testing.assert_allclose(readings(path), values, rtol=0, atol=1e-12)
        assert sampler.sample(rng=1).error_bound <= 0.2


@pytest.mark.parametrize(("old", "new"), MOVED)
def test_a_moved_class_opens_in_a_fresh_process(old, new):
    names = MOVED[old, new]
    stored = [f"crbfield.{old}\n{name}\n.".encode() for name in names]
    code = f"import pickle; print(*(pickle.loads(each).__module__ for each in {stored}))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=FOLDER.parents[1], text=True)
    assert found.split() == [f"rbfield.{new}"] * len(names)


GRID, STATIONS = square(21), np.array([[0.13, 0.2], [0.8, 0.55], [0.4, 0.9]])
PLACES = np.column_stack([T, T[::-1] ** 2])
MODELS = [
    rb.BrownResnick(rb.SmithVariogram([[2, 1], [1, 2]], 0.1), method="fft"),
    rb.ExtremalT(rb.MaternVariogram(1, 1, angle=1, ratio=0.5), 3),
    rb.Schlather(rb.ExponentialVariogram(300), lonlat=True),
]


def model_samplers():
    first, second, third = MODELS
    return [
        first.conditional(square(4), STATIONS, [0, 1, 0.5]),
        second.sampler(STATIONS),
        second.pareto(STATIONS, np.mean, bound=1),
        third.pareto(STATIONS, "min"),
        third.conditional(PLACES, STATIONS, [0, 1, 0.5], method="gibbs"),
    ]


def knot_readings(path):
    points = T if path.dimension == 1 else PLACES
    return [*path(points), *path.refine(1e-8)(points), path.integral(), path.maximum()]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the file holds NumPy 2 arrays")
def test_the_models_fits_and_paths_of_0_2_0_open():
    stored = pickle.loads(lzma.decompress((FOLDER / "models-0.2.0.pickle.xz").read_bytes()))
    assert stored["models"] == MODELS
    for pair in zip(stored["samplers"], model_samplers(), strict=True):
        old, new = (each.sample(2000, seed).reshape(2000, -1) for seed, each in enumerate(pair))
        oracles.agrees(oracles.same_law(old, new))
    for sampler, path, values in stored["paths"]:
        np.testing.assert_allclose(knot_readings(path), values, rtol=0, atol=1e-12)
        assert sampler.sample(rng=1).error_bound <= 0.2
    (fit, margins), saved = stored["fits"], rb.read_fit(FOLDER / "fit-0.2.0.json")
    assert saved.model == fit.model and saved.summary["params"] == fit.params and "CLIC" in str(fit)
    np.testing.assert_allclose(saved.predict(GRID).loc, margins.predict(GRID).loc)
    np.testing.assert_allclose(saved.gev.scale, margins.gev.scale)


def labelled_things(folder):
    """Sites with names and units, and what is fitted and drawn at them."""
    rows = [f"g{i},{x:.1f},{y:.1f},{i % 3}" for i, (x, y) in enumerate(90 * PLACES + 600)]
    (folder / "sites.csv").write_text("\n".join(["name,x (km),y (km),elev", *rows]))
    file, model = rb.read_sites(folder / "sites.csv"), rb.BrownResnick(rb.PowerVariogram(40, 1))
    data = model.sampler(file).sample(60, 1, margins=rb.GEV(30, 8, 0.1))
    fit, margins = model.fit(file, data), rb.fit_gev(data, file, loc=["x", "elev"], scale="y")
    rb.write_fit(folder / "fit.json", fit, margins)
    lat = Axis("lat", np.arange(4.0), {"units": "degrees_north"})
    grid = rb.Grid(lat, Axis("lon", np.arange(3.0), {}), mask=np.eye(4, 3) == 0)
    return {
        "file": file,
        "grid": grid,
        "samplers": [model.sampler(file), model.conditional(grid, [[0.5, 1.2]], [1.0])],
        "fits": [fit, margins, rb.fit_gev(data), rb.read_fit(folder / "fit.json")],
    }


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the file holds NumPy 2 arrays")
def test_the_labelled_sites_and_fits_of_0_2_0_open(tmp_path):
    old = pickle.loads(lzma.decompress((FOLDER / "labelled-0.2.0.pickle.xz").read_bytes()))
    new = labelled_things(tmp_path)
    assert old["file"].numbers("elev").tolist() == [0, 1, 2] * 2 and old["grid"].mask.sum() == 9
    for pair in zip(old["samplers"], new["samplers"], strict=True):
        first, second = (each.sample(3, 1, as_xarray=True) for each in pair)
        assert first.identical(second)
    (fit, margins, alone, saved), fresh = old["fits"], new["fits"]
    assert saved.unit == "km" and saved.model == fit.model and "CLIC" in str(fit)
    rb.write_fit(tmp_path / "again.json", fit, margins)
    for each in (saved, rb.read_fit(tmp_path / "again.json")):
        np.testing.assert_allclose(each.predict(old["file"]).loc, margins.gev.loc)
    # What 0.2.0 gave for the 100-year level and its error.
    for own, wanted in zip((margins, alone), old["levels"], strict=True):
        assert "shape" in str(own)
        np.testing.assert_allclose(own.return_level(100, return_error=True), wanted)
    found = margins.return_level(100, new["file"], return_error=True)
    np.testing.assert_allclose(found, old["levels"][0])
    assert list(fresh[1].params) == list(margins.params)


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the files hold NumPy 2 arrays")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("results-*.pickle.xz")), ids=lambda p: p.name)
def test_every_result_of_a_release_opens_and_answers_as_it_did(path, tmp_path):
    first = pickle.loads(lzma.decompress(path.read_bytes()))
    for stored in (first, pickle.loads(pickle.dumps(first))):
        for name, found in stored_results.answers(stored).items():
            # The interval of shared margins was symmetric, and is no longer.
            is_reshaped = "0.3.0" in path.name and name.endswith(
                ("kriged: interval", "surface: interval")
            )
            np.testing.assert_allclose(
                found, stored["answers"][name], 0.2 if is_reshaped else 1e-6, 1e-9, err_msg=name
            )
        for name in ("ranks", "margins", "censored"):
            fit = stored["fits"][name]
            assert (
                "CLIC" in str(fit)
                and fit.bootstrap(5, 1).models
                and fit.plot()
                and fit.check(1).verdict
            )
        assert all(len(each.sample(30, 1)) for each in stored["catalogues"])
        for name, margins in stored["margins"].items():
            assert "shape" in str(margins) and margins.plot()
            if name != "cube":
                rb.write_fit(tmp_path / "fit.json", stored["fits"]["ranks"], margins)
                np.testing.assert_allclose(
                    rb.read_fit(tmp_path / "fit.json").gev.loc, margins.gev.loc
                )
        pyplot.close("all")
    saved = rb.read_fit(FOLDER / path.name.replace("results", "peaks").replace("pickle.xz", "json"))
    np.testing.assert_allclose(saved.return_level(100), first["margins"]["peaks"].return_level(100))


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the files hold NumPy 2 arrays")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_new_process_opens_results_whose_modules_it_has_not_imported(tmp_path):
    old = lzma.decompress((FOLDER / "results-0.3.0.pickle.xz").read_bytes())
    stored = pickle.loads(old)
    fit, margins = stored["fits"]["margins"], list(stored["margins"].values())
    for data in (old, pickle.dumps(margins), pickle.dumps(fit), pickle.dumps(fit.bootstrap(5, 1))):
        code = "import pickle, sys; pickle.load(sys.stdin.buffer)"
        subprocess.run([sys.executable, "-c", code], input=data, cwd=FOLDER.parents[1], check=True)


def store(name, content):
    with open(FOLDER / f"{name}.pickle.xz", "xb") as file:
        file.write(lzma.compress(pickle.dumps(content)))


BETWEEN, WARMED = {"x": [0.2, 0.7], "y": [0.5, 0.1]}, {"w": 1.5}


def kriged_fit():
    sites = dict(zip("xy", np.random.default_rng(1).random((2, 15)), strict=True))
    warming, loc = np.linspace(0, 1, 50), 20 + 9 * np.sin(4 * sites["x"])
    data = MODELS[1].sampler(sites).sample(50, 1, margins=rb.GEV(loc, 3, 0.1))
    data += 4 * warming[:, None]
    margins = rb.fit_gev(data, sites, loc="w", yearly={"w": warming}, kriged="loc")
    return MODELS[1].fit(sites, data, margins), margins


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the file holds NumPy 2 arrays")
def test_kriged_and_yearly_margins_of_fit_format_2_open():
    stored = pickle.loads(lzma.decompress((FOLDER / "kriged-0.3.0.pickle.xz").read_bytes()))
    saved = rb.read_fit(FOLDER / "kriged-0.3.0.json")
    assert saved.model == stored["fits"][0].model
    for own in (saved, stored["fits"][1]):
        np.testing.assert_allclose(own.predict(BETWEEN, yearly=WARMED).loc, stored["loc"])


def with_readings(composers, read):
    drawn = [(sampler := composer.tes(0.2), sampler.sample(rng=1)) for composer in composers]
    return [(sampler, path, list(map(float, read(path)))) for sampler, path in drawn]


def store_models():
    sites, scheme = np.random.default_rng(1).random((8, 2)), rb.LevelRecords(9, 3)
    data = MODELS[1].sampler(sites).sample(200, 1, margins=rb.GEV(20 + sites[:, 0], 5, 0.1))
    fits = MODELS[1].fit(sites, data), rb.fit_gev(data, {"x": sites[:, 0]}, loc="x")
    bases = rb.FractionalBasis(0.7, 0.3), rb.SheetBasis(0.1)
    paths = with_readings([rb.Composer(basis=b, scheme=scheme) for b in bases], knot_readings)
    content = {"models": MODELS, "samplers": model_samplers(), "paths": paths, "fits": fits}
    store(f"models-{rb.__version__}", content)
    rb.write_fit(FOLDER / f"fit-{rb.__version__}.json", *fits)


if __name__ == "__main__":
    if sys.argv[1:] == ["models"]:
        store_models()
    elif sys.argv[1:] == ["labelled"]:
        with tempfile.TemporaryDirectory() as folder:
            things = labelled_things(Path(folder))
        levels = [each.return_level(100, return_error=True) for each in things["fits"][1:3]]
        store(f"labelled-{rb.__version__}", things | {"levels": levels})
    elif sys.argv[1:] == ["kriged"]:
        fits = kriged_fit()
        loc = fits[1].predict(BETWEEN, yearly=WARMED).loc
        store(f"kriged-{rb.__version__}", {"fits": fits, "loc": loc})
        rb.write_fit(FOLDER / f"kriged-{rb.__version__}.json", *fits)
    else:
        paths = with_readings(path_samplers().values(), readings)
        store(f"format-{FORMAT}", samplers() | {"paths": paths})
