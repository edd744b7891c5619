"""Frames, labelled grids, and values that are aligned by label."""

import resource
import subprocess
import sys

import geopandas
import gstools
import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from scipy import stats

import rbfield as rb
from rbfield._base.memory import cgroup_limit
from rbfield.cli import main
from rbfield.cli.arguments import parser
from tests import oracles

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODEL = rb.PowerVariogram(300, 1)
COLUMNS = {"Station.ID": ["07", "03", "05"], "stn_lat": [47.0, 48, 50], "stn_lon": [8.0, 9, 7]}
FRAME, POINTS = pd.DataFrame(COLUMNS), [[8, 47], [9, 48], [7, 50]]
LON, LAT = np.array([5, 6, 8.1], "f4"), np.array([50, 49, 48], "f4")
DATA = xarray.DataArray(np.arange(9.0).reshape(3, 3), {"lat": LAT, "lon": LON}, name="loc")


def draw(sites, size=None, **options):
    return rb.brown_resnick(sites, MODEL, size, 1, **options)


def location(sites, loc):
    return draw(sites, margins=rb.GEV(loc, 1e-12))


def geo(crs):
    return geopandas.GeoDataFrame(
        FRAME[["Station.ID"]], geometry=geopandas.points_from_xy(*np.transpose(POINTS)), crs=crs
    )


STATIONS = xarray.Dataset(
    {"lon": ("s", [8, 9, 7]), "lat": ("s", [47, 48, 50])}, {"s": COLUMNS["Station.ID"]}
)


@pytest.mark.parametrize("table", [COLUMNS, FRAME, polars.DataFrame(COLUMNS), geo(4326), STATIONS])
def test_every_kind_of_table_gives_the_same(table):
    found = draw(table, as_xarray=True)
    np.testing.assert_array_equal(found, draw(POINTS, lonlat=True))
    assert found.site.values.tolist() == COLUMNS["Station.ID"]


def test_a_projected_frame_is_planar():
    np.testing.assert_array_equal(draw(geo(2056)), draw(POINTS))
    with pytest.raises(ValueError, match="centroid"):
        draw(geo(2056).buffer(1))


@pytest.mark.parametrize(
    "loc",
    [
        pd.Series([3, 5, 7, 9], ["03", "05", "07", "09"]),
        pd.Series([5, 7, 3], [5, 7, 3]),
        xarray.DataArray([3, 5, 7], {"station": ["03", "05", "07"]}),
        pd.Series([7, 3, 5]),
        pd.Series([7, 3, 5]).iloc[::-1],
        [7, 3, 5],
    ],
)
def test_values_go_to_their_stations(loc):
    np.testing.assert_allclose(location(FRAME, loc), [7, 3, 5])
    frozen = stats.genextreme(0, loc, 1e-12)
    np.testing.assert_allclose(draw(FRAME, margins=frozen), [7, 3, 5])
    with_it, without = (
        rb.Composer(field=rb.VariogramField(MODEL), drift=drift).algorithm_m(FRAME).sample(rng=1)
        for drift in (loc, 0)
    )
    np.testing.assert_allclose(with_it - without, [7, 3, 5])


def test_a_sorted_frame_takes_a_column_of_the_unsorted():
    np.testing.assert_allclose(location(FRAME.iloc[[2, 0]], FRAME["stn_lon"]), [7, 8])


@pytest.mark.parametrize(
    ("sites", "loc"),
    [
        (FRAME, pd.Series([1, 2, 3], ["03", "05", "08"])),
        (FRAME, pd.Series([1, 2, 3, 4], ["03", "05", "07", "07"])),
        (DATA, DATA.assign_coords(lon=LON + 0.01)),
        (DATA, DATA.rename(lon="depth")),
        (DATA, DATA.expand_dims(time=2)),
    ],
)
def test_labels_that_do_not_match_are_refused(sites, loc):
    with pytest.raises(ValueError, match="do not match"):
        location(sites, loc)


@pytest.mark.parametrize("sites", [DATA, DATA.to_dataset(), rb.Grid(DATA.lat, DATA.lon)])
def test_a_labelled_grid_is_on_the_sphere_and_keeps_its_order(sites):
    found = draw(sites, 2, as_xarray=True)
    assert found.dims == ("sample", "lat", "lon") and found.lon.units == "degrees_east"
    xarray.align(found, DATA, join="exact")
    plain = draw([[x, y] for y in LAT for x in LON], 2, lonlat=True)
    np.testing.assert_array_equal(found.values.reshape(2, -1), plain)


def test_axes_are_known_by_cf_units():
    data = DATA.rename(lat="j", lon="i")
    data.j.attrs["units"], data.i.attrs["units"] = "degrees_north", "degree_E"
    np.testing.assert_array_equal(draw(data), draw(DATA))


@pytest.mark.parametrize(
    "loc",
    [
        DATA.T,
        DATA.sortby("lat").T,
        DATA.assign_coords(lon=[5, 6, 8.1]),
        DATA.assign_coords(lon=LON.astype(float) - 360),
        DATA.rename(lon="longitude").expand_dims(time=1),
        DATA.to_series().iloc[::-1],
        DATA.T.to_pandas(),
    ],
)
def test_values_go_to_their_cells(loc):
    np.testing.assert_allclose(location(DATA, loc), DATA, atol=1e-9)


def test_an_unnamed_grid_is_matched_by_coordinates():
    np.testing.assert_allclose(location(rb.Grid(LON, LAT), DATA), DATA.T, atol=1e-9)
    np.testing.assert_allclose(location(DATA, DATA.lat), np.tile(LAT[:, None], 3))


def test_hidden_values_are_never_used():
    hidden = np.ma.masked_array(DATA.values + 10, DATA.values > 6)
    for mask in (hidden, np.ma.masked_array(np.ones((3, 3)), hidden.mask), DATA.where(DATA <= 6).T):
        grid = rb.Grid(DATA.lat, DATA.lon, mask=mask)
        np.testing.assert_allclose(location(grid, hidden), hidden.filled(np.nan))
    with pytest.raises(ValueError, match="masked entries"):
        location(DATA, hidden)


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        ((np.arange(9.0), np.arange(9.0) ** 2), "column_stack"),
        (pd.DataFrame({"id": [1, 2], "a": [3, 4], "b": [5, 7]}), "like an id"),
        (FRAME.assign(time=[1, 2, 3]), "time column"),
        (DATA.expand_dims(time=[1, 2]), "'time' is left out"),
        ({"x": [8.5, 9.5], "y": [47.1, 48.2]}, "look like degrees"),
    ],
)
def test_a_doubtful_reading_is_warned_of_at_the_callers_line(sites, words):
    with pytest.warns(UserWarning, match=words) as caught:
        draw(sites)
    assert caught[0].filename == __file__


def test_gstools_models_on_the_sphere():
    timed = gstools.Exponential(latlon=True, temporal=True, len_scale=0.1, nugget=0.3)
    sites = np.array([[100, 40, 0], [101, 42, 0.1]])
    expected = rb.VariogramField(timed).semivariogram(*[sites[:, [1, 0, 2]]] * 2)
    found = rb.VariogramField(timed, lonlat=True).semivariogram(sites, sites)
    np.testing.assert_array_equal(found, expected)
    plain = rb.VariogramField(gstools.Exponential(dim=2, len_scale=100), lonlat=True)
    assert plain.semivariogram([[8, 47]], [[8, 48]]) == pytest.approx(1 - np.exp(-1.11195), 1e-5)


@pytest.mark.parametrize(
    "model", [gstools.Exponential(latlon=True, nugget=1), rb.PowerVariogram(900, 1, nugget=1)]
)
def test_one_place_under_two_names_has_one_value(model):
    sites = np.array([[180, 9], [-180, 9], [3, 90], [77, 90], [190.1, 0], [-169.9, 0]])
    m = rb.brown_resnick(sites, model, 20, 1, lonlat=True)
    np.testing.assert_array_equal(m[:, ::2], m[:, 1::2])
    assert not rb.VariogramField(model, lonlat=True).semivariogram(sites[::2], sites[1::2]).trace()


def test_a_model_too_smooth_for_the_sphere_names_the_remedy():
    sites = np.random.default_rng(1).uniform((-180, -80), (180, 80), (60, 2))
    with pytest.raises(ValueError, match=r"sphere.*chord=True \(--chord\)"):
        rb.brown_resnick(sites, rb.PowerVariogram(3000, 1.9), lonlat=True)
    assert rb.brown_resnick(sites, rb.PowerVariogram(3000, 1.9), chord=True).shape == (60,)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs a newer SciPy")
def test_scipys_newer_distributions():
    newer = stats.make_distribution(stats.genextreme)(c=0.2) * 3 + 10
    for law in (newer, stats.genextreme(0.2, 10, 3)):
        np.testing.assert_allclose(
            draw(POINTS, 50, margins=law), draw(POINTS, 50, margins=rb.GEV(10, 3, -0.2))
        )
    rb.testing.check_renewal(rb.RenewalProcess.from_scipy(stats.Uniform(a=1, b=2)), 5000)
    for laws in (
        (stats.Normal(sigma=2), stats.norm(0, 2)),
        (stats.Uniform(a=0, b=1), stats.uniform()),
    ):
        paths = [rb.Composer(basis=rb.SchauderBasis(0.8, 0.3, law)).tes(0.1) for law in laws]
        np.testing.assert_allclose(*(each.sample(rng=1)([0.3, 0.9]) for each in paths))


def test_extremal_coefficients_of_data_with_gaps():
    m = draw(POINTS, 60, lonlat=True)
    m[:9, 0] = m[50:, 1] = np.nan
    found = rb.extremal_coefficient(m)
    for pair, rows in (([0, 1], slice(9, 50)), ([0, 2], slice(9, 60))):
        assert found[*pair] == pytest.approx(rb.extremal_coefficient(m[rows, pair])[0, 1])


def test_like_lines_up_with_its_file(tmp_path):
    DATA.expand_dims(time=pd.date_range("2000", periods=2)).to_netcdf(tmp_path / "in.nc")
    words = f"--like {tmp_path}/in.nc --range 300 --smooth 1 --seed 1 --gev 0 1 -1e-300 --out"
    assert main(["simulate", *words.split(), str(tmp_path / "z.nc")]) == 0
    with xarray.open_dataset(tmp_path / "z.nc") as data:
        xarray.testing.assert_allclose(data.M, draw(DATA, 1, as_xarray=True))
        assert data.lat.standard_name == "latitude" and data.lon.dtype == "f4"
    assert main(["simulate", *words.split(), str(tmp_path / "in.nc")]) == 2


def test_negative_grids_parse_and_every_flag_has_help():
    args = parser().parse_args(
        ["simulate", "--grid", "-10:5:4,-3:3:4", "--range", "1", "--out", "z"]
    )
    assert args.grid.axes[0].tolist() == [-10, -5, 0, 5]
    for command in parser()._subparsers._group_actions[0].choices.values():
        assert all(action.help for action in command._actions)


def test_the_budget_honours_a_nested_cgroup_and_ulimit(tmp_path):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/memory.max").write_text("4000\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "listing").write_text("0::/job/step\n")
    assert cgroup_limit(str(tmp_path / "listing"), str(tmp_path)) == 4000
    code = (
        "import os, resource, rbfield\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * os.sysconf('SC_PAGE_SIZE')\n"
        f"resource.setrlimit({resource.RLIMIT_AS}, (used + 10**9, -1))\n"
        "print(rbfield.Budget().bytes)"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code])) == pytest.approx(5e8, 0.1)


def test_a_seeded_dask_array_has_one_name():
    def name(scale=300, rng=1, **options):
        field = rb.VariogramField(rb.PowerVariogram(scale, 1))
        return rb.Composer(field=field).algorithm_m(POINTS).to_dask(9, rng, **options).name

    others = [
        name(301),
        name(rng=2),
        name(rng=None),
        name(margins=rb.GEV(1)),
        name(margins=rb.GEV(2)),
    ]
    assert name() == name() and len({name(), *others}) == 6


def test_the_law_on_a_labelled_grid():
    gamma = oracles.kilometres([[x, y] for y in LAT.tolist() for x in LON.tolist()]) / 300
    oracles.agrees(oracles.brown_resnick(draw(DATA, 5000), gamma))
    oracles.disagrees(oracles.brown_resnick(draw(DATA, 5000, lonlat=False), gamma))
