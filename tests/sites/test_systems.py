"""Sites keep their reference system, and are converted or refused where two sets meet."""

import pickle

import geopandas
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rbfield as rb
from rbfield.cli import main
from rbfield.sites.system import TRUE_DEGREES, System

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODEL = rb.BrownResnick(rb.PowerVariogram(200, 1))
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
LAMBERT = pyproj.CRS(3035).to_cf()


def true_degrees(mapping, x, y):
    crs = pyproj.CRS.from_cf(mapping)
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def dataset(kind):
    """A grid near the Alps, with its mapping and its cells' degrees."""
    if kind == "rotated":
        x, y, mapping, unit = np.linspace(-7, -4, 7), np.linspace(-5, -2, 6), POLE, "degrees"
    else:
        x, y, mapping, unit = np.linspace(4200, 4500, 7), np.linspace(2500, 2800, 6), LAMBERT, "km"
    dims = ("rlat", "rlon") if kind == "rotated" else ("y", "x")
    lon, lat = true_degrees(mapping, *np.array(np.meshgrid(x, y)) * (1e3 if unit == "km" else 1))
    axes = {dim: (dim, own, {"units": unit}) for dim, own in zip(dims, (y, x), strict=True)}
    fields = {"pr": (dims, lat, {"grid_mapping": "where"}), "where": ((), 0, mapping)}
    return xarray.Dataset(fields, axes | {"lon": (dims, lon), "lat": (dims, lat)})


def gauges_on(data):
    cells = [0, 9, 17, 20, 26, 33, 36, 41]
    columns = {name: data[name].values.ravel()[cells] for name in ("lon", "lat")}
    return cells, pd.DataFrame({"name": list("abcdefgh"), **columns, "z": np.linspace(0, 1, 8)})


@given(st.floats(-180, 180), st.floats(-89, 89), st.floats(-180, 180))
def test_a_rotated_pole_is_that_of_pyproj(lon, lat, turn):
    mapping = dict(zip(POLE, (POLE["grid_mapping_name"], lat, lon), strict=True))
    mapping["north_pole_grid_longitude"] = turn
    points = np.array([[-20.0, 10], [30, -25], [5, 44]])
    wanted = np.column_stack(true_degrees(mapping, *points.T))
    for system in (
        System(True, None, mapping),
        System(True, None, {"grid_mapping_name": POLE["grid_mapping_name"]}, np.c_[points, wanted]),
    ):
        np.testing.assert_allclose(TRUE_DEGREES.into(system, wanted), points, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "taken"),
    [
        ("rotated", lambda data: data),
        ("rotated", lambda data: data.pr),
        ("rotated", lambda data: data.drop_vars(["lon", "lat"])),
        ("lambert", lambda data: data),
    ],
)
def test_gauges_land_on_their_cells(kind, taken):
    cells, gauges = gauges_on(data := dataset(kind))
    m = MODEL.conditional(taken(data), gauges, gauges.z).sample(4, 1, as_xarray=True)
    np.testing.assert_allclose(m.values.reshape(4, -1)[:, cells] - gauges.z.values, 0, atol=1e-2)
    xarray.align(m, data.pr, join="exact")


def test_what_cannot_be_placed_is_refused():
    _, gauges = gauges_on(data := dataset("rotated"))
    with pytest.raises(ValueError, match="pole is unknown"):
        MODEL.conditional(rb.Grid(data.rlon, data.rlat), gauges, gauges.z)
    with pytest.warns(match="rotated degrees"):
        MODEL.conditional(data, [[-5.0, -3]], [1])
    with pytest.raises(ValueError, match="do not give its own longitudes"):
        MODEL.conditional(data.assign_coords(lon=data.lon + 1), gauges, gauges.z)
    other = data.drop_vars(["lon", "lat"]).set_coords("where")
    moved = other.assign_coords(where=((), 0, POLE | {"grid_north_pole_latitude": 30})).pr
    with pytest.raises(ValueError, match="regrid it"):
        MODEL.sampler(other).sample(margins=rb.GEV(moved))


@pytest.mark.parametrize("kind", ["rotated", "lambert"])
def test_the_command_takes_a_fit_to_a_models_grid(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, gauges = gauges_on(data := dataset(kind))
    across = list(data.pr.dims)[1]
    data[across].attrs["valid_min"] = np.int16(-30000)
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -32767}
    data.to_netcdf("like.nc", encoding={across: packing})
    rain = MODEL.sampler(gauges).sample(60, 1, margins=rb.GEV(5 * gauges.lat - 200, 3, 0.1))
    pd.DataFrame(rain, range(1960, 2020), gauges.name).to_csv("rain.csv", index_label="year")
    gauges.assign(z=rain[0]).to_csv("gauges.csv", index=False)
    assert main("fit --sites gauges.csv --data rain.csv --loc lon,lat --out f.json".split()) == 0  # noqa: SIM905
    common = "simulate --fit f.json --like like.nc --seed 1 --out z.nc"
    assert main(f"{common} -n 2000".split()) == 0
    gev = rb.read_fit("f.json").predict({"lon": data.lon, "lat": data.lat})
    found = xarray.load_dataset("z.nc")
    assert np.abs((gev.loc > found.M).mean("sample") - np.exp(-1)).max() < 0.05
    assert found[found.M.grid_mapping].grid_mapping_name == data["where"].grid_mapping_name
    xarray.testing.assert_equal(found.M.lat, data.lat)
    with netCDF4.Dataset("z.nc") as file:
        assert file[across][:].tolist() == data[across].values.tolist()
    assert main(f"{common} --observed gauges.csv --value-column z --plot".split()) == 0
    np.testing.assert_allclose(xarray.load_dataset("z.nc").M.values.ravel()[cells], rain[0], 1e-3)


def test_two_planes_and_a_fit_in_one_of_them(tmp_path):
    _, gauges = gauges_on(dataset("rotated"))
    degrees = geopandas.GeoDataFrame(
        gauges[["z"]], geometry=geopandas.points_from_xy(gauges.lon, gauges.lat), crs=4326
    )
    west, east = degrees.to_crs(32632), degrees.to_crs(32633)
    model = rb.BrownResnick(rb.PowerVariogram(2e5, 1))
    np.testing.assert_allclose(
        model.conditional(west, east, east.z).sample(rng=1), east.z, atol=1e-4
    )
    rain = model.sampler(west).sample(60, 1, margins=rb.GEV(5 * gauges.lat, 3, 0.1))
    fit, margins = model.fit(west, rain), rb.fit_gev(rain, west, loc=["x", "lat"])
    rb.write_fit(tmp_path / "f.json", fit, margins)
    saved, wanted = rb.read_fit(tmp_path / "f.json"), fit.model.sampler(west).sample(3, 1)
    for sites in (east, degrees, degrees.to_crs(3857), degrees.to_crs(4807)):
        for own in (pickle.loads(pickle.dumps(fit.model)), saved.model):
            np.testing.assert_allclose(own.sampler(sites).sample(3, 1), wanted, atol=1e-3)
        for own in (margins, saved):
            np.testing.assert_allclose(own.predict(sites).loc, margins.gev.loc, 1e-5)


def grid_in(x_unit, y_unit, factor=1.0, **more):
    axes = {"x": (x_unit, [0, 40, 90]), "y": (y_unit, [0, 70])} | more
    return xarray.Dataset(
        coords={k: (k, factor * np.array(v), {"units": unit}) for k, (unit, v) in axes.items()}
    )


def test_units_are_converted_or_refused():
    km = rb.Grid(grid_in("kilometer", "km")).points
    stations = {"x (km)": km[:, 0], "y (km)": km[:, 1]}
    rain = MODEL.sampler(km).sample(50, 1, margins=rb.GEV(km[:, 0], 3, 0.1))
    margins = rb.fit_gev(rain, stations, loc="x")
    fit = MODEL.fit(stations, rain, rb.GEV(km[:, 0], 3, 0.1))
    metres = grid_in("Meter", "metres", 1000)
    found = fit.model.sampler(metres).sample(2, 1, margins=margins.predict(metres), as_xarray=True)
    wanted = fit.model.sampler(km).sample(2, 1, margins=margins.gev)
    np.testing.assert_allclose(found.values.reshape(2, -1), wanted)
    assert found.x.values.tolist() == [0, 4e4, 9e4] and found.x.units == "Meter"
    with pytest.raises(ValueError, match="range is in doubt"):
        MODEL.conditional(metres, stations, np.zeros(6))
    for sites in (
        grid_in("m", "km"),
        grid_in("m", "m", z=("hPa", [850, 500])),
        {"x (m)": [0, 9e3], "y (m)": [0, 1], "z (hPa)": [850, 500]},
        xarray.Dataset(
            {k: ("s", [0, 9e3], {"units": u}) for k, u in zip("xy", ("m", "km"), strict=True)}
        ),
    ):
        with pytest.raises(ValueError, match="different units"):
            MODEL.sampler(sites)


def test_radians_and_longitudes_counted_otherwise():
    lon, lat = np.array([-3.0, -1, 2]), np.array([50.0, 52, 51])
    angles = {"lon": np.radians(lon), "lat": np.radians(lat)}
    grid = xarray.Dataset(coords={k: (k, v, {"units": "radians"}) for k, v in angles.items()})
    listed = xarray.Dataset({k: ("s", v, {"units": "rad"}) for k, v in angles.items()})
    table = {f"{k} (rad)": v for k, v in angles.items()}
    for sites, plain in (
        (grid, rb.Grid(lon, lat).points),
        (listed, np.c_[lon, lat]),
        (table, np.c_[lon, lat]),
    ):
        found, wanted = (
            MODEL.sampler(s).sample(rng=1) for s in (sites, dict(zip(angles, plain.T, strict=True)))
        )
        np.testing.assert_allclose(found.ravel(), wanted)
    rain = np.random.default_rng(1).gumbel(30 + lon, 3, (50, 3))
    margins = rb.fit_gev(rain, {"lon": lon, "lat": lat}, loc="lon")
    np.testing.assert_allclose(margins.predict({"lon": lon % 360}).loc, margins.gev.loc)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs a newer SciPy")
def test_margins_survive_pickling():
    normal = stats.Normal(mu=100, sigma=15)
    for law in (normal, stats.truncate(normal, 90), stats.Mixture([normal, 2 * normal])):
        lazy = MODEL.sampler([0, 1]).to_dask(5, 1, margins=law)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy)).compute(), lazy.compute())
    steps = rb.RenewalProcess.from_scipy(stats.truncate(normal, 90))
    assert pickle.loads(pickle.dumps(steps)).mean() == pytest.approx(steps.mean())


class Forgetful:
    shift = 0

    def ppf(self, p):
        return self.shift + p

    isf = ppf

    def __getstate__(self):
        return {}


def test_margins_that_do_not_survive_are_refused():
    (law := Forgetful()).shift = 5
    with pytest.raises(ValueError, match="another law"):
        pickle.loads(pickle.dumps(MODEL.sampler([0, 1]).to_dask(5, 1, margins=law)))
