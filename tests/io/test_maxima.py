"""Tables of maxima, and stored fits."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import rbfield as rb

SITES = {
    "id": ["007", "12", "30"],
    "name": ["Aa", "Bb dorf", "Cc"],
    "x": [0, 900, 1800],
    "y": [0, 0, 0],
}
WANTED = [[1.5, 2, 3], [4, np.nan, 6]]
LAYOUTS = {
    "wide, in another order": "year,Cc,Aa,Bb dorf\n1990,3,1.5,2\n1991,6,4,\n",
    "ids and decimal commas": "Maxima\nJahr;7;12;30\n1990;1,5;2;3\n1991;4;NA;6\n",
    "no years": "Aa\tBb dorf\tCc\n1.5\t2\t3\n4\t-\t6\n",
    "from R": '"","year","Aa","Bb dorf","Cc"\n"1",1990,1.5,2,3\n"2",1991,4,NA,6\n',
    "spaces": "# mm\nYEAR    007    12    30\n1990    1.5     2     3\n1991      4     M     6\n",
    "stations by years": "station,1990,1991\nCc,3,6\nAa,1.5,4\nBb dorf,2,\n",
    "long": "station,year,mm\nCc,1991,6\nAa,1990,1.5\nAa,1991,4\nBb dorf,1990,2\nCc,1990,3\n",
    "long, with dates and coordinates": "id,date,x,y,rain\n7,1990-07-02,0,0,1.5\n"
    "7,1991-06-01,0,0,4\n"
    "12,1990-08-01,900,0,2\n30,1990-07-02,1800,0,3\n30,1991-07-02,1800,0,6\n",
    "long, under any heading": "wo;Jahr;Wert\nAa;1990;1,5\nAa;1991;4\nBb dorf;1990;2\n"
    "Cc;1990;3\nCc;1991;6\n",
}


def read(folder, text, sites=SITES, **options):
    (folder / "maxima.txt").write_text(text)
    return rb.read_maxima(folder / "maxima.txt", sites, **options)[0]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(name, tmp_path):
    np.testing.assert_array_equal(read(tmp_path, LAYOUTS[name]), WANTED)


@pytest.mark.parametrize(
    ("text", "sites", "message"),
    [
        ("year,Aa,Bb dorf,Cc\n1990,1.5,2,3\n1991,4,-999,6\n", SITES, "row 3.*missing value"),
        ("year,Aa,Dd,Bb dorf,Cc\n1990,1.5,9,2,3\n1991,4,9,,6\n", SITES, "left out: 'Dd'"),
        (LAYOUTS["long"].replace("Aa,1991", "Aa\u00a0,1991") + "Total,9955,16\n", SITES, "'Total'"),
        ("year,a,b,c\n1990,1.5,2,3\n1991,4,,6\n", [0, 1, 2], "'a', 'b', 'c', in order"),
        (",Aa,Bb dorf,Cc\n1,1.5,2,3\n2,4,,6\nMittel,2.75,2,4.5\n", SITES, "row 4 .'Mittel'"),
        ("Aa,Bb dorf,Cc,note\n1.5,2,3,\n4,,6,\n2.75,2,4.5,mean\n", SITES, "row 4 .'mean'"),
    ],
)
def test_a_doubt(text, sites, message, tmp_path):
    with pytest.warns(UserWarning, match=message):
        np.testing.assert_array_equal(read(tmp_path, text, sites), WANTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a,b,c\n1990,1,2,3\n", "are not the sites"),
        ("year,Aa,Cc,Aa\n1990,1,2,3\n", "several columns"),
        ("year,Aa,Cc\n1990,1,2\n1990,3,4\n", "rows 2 and 3"),
        ("year,Aa,Cc\n1990,1,2\n1991,3,>4\n", "row 3: Cc is '>4'"),
        ("year,Aa,Cc\n1990,1,2\n199l,3,4\n1992,3,4\n1993,3,4\n", "row 3: year is '199l'"),
        ("station,year,WY,mm\nAa,1990,1991,1\nCc,1990,1990,2\n", "--year-column"),
        ("station,date,mm\nAa,01/02/03,1\nCc,04/05/03,2\n", "which part is the year"),
        ("date,Aa,Cc\n1990-01-01,1,2\n1990-01-02,3,4\n", "rows 2 and 3"),
        ("station,year,n_days\nAa,1990,365\nCc,1990,360\n", "--value-column"),
        ("station,date,mm\nAa,1990-01-01,1\nAa,1990-01-02,2\n", "a station and year"),
        ("station,year,mm,wind\nAa,1990,1,2\nCc,1990,1,2\n", "--value-column"),
        ("1,2,3\n4,5,6\n", "no header row"),
    ],
)
def test_a_refusal(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


FOLDER = Path(__file__).parent / "maxima"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
# What the reader must say of a file. Of the others it says nothing.
SAID = {
    "foot_statistics.csv": "'Mean'.*'SD'.*'Max'",
    "head_station_rows.csv": "'Elevation'.*'Area'",
    "dates_short_year.csv": "two digits",
    "dates_serial.csv": "numbers of days",
    "value_heading_has_year.csv": "left out: 'n_days'",
    "code_at_small_river.csv": "9999",
    "code_single_precision.csv": "-99.9",
    "code_two_kinds.csv": "-999, -888",
    "flag_columns.csv": "left out: 'Flag'",
    "remarks_column.csv": "left out: 'Remarks'",
    "flags_appended.csv": "6 values are read without",
    "years_across_with_start.csv": "left out: 'start_year'",
    "peaks.rdb": "left out: .*'gage_ht'",
    "coordinates_and_years.csv": "left out: 'region'",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_as_people_lay_it_out(name):
    case = EXPECTED[name]
    sites = rb.read_sites(FOLDER / case["sites"])
    if "refuse_words" in case:
        with pytest.raises(ValueError, match=case["refuse_words"][0]):
            rb.read_maxima(FOLDER / name, sites)
        return
    with (
        pytest.warns(match=SAID[name]) if name in SAID else warnings.catch_warnings(action="error")
    ):
        values, years = rb.read_maxima(FOLDER / name, sites, **case["kwargs"])
    wanted = pd.DataFrame(case["values"]).sort_index()
    assert years == wanted.index.tolist()
    np.testing.assert_array_equal(values, wanted)


def test_a_choice_of_years_is_the_users(tmp_path):
    text = "station,date,year,WY,mm\nAa,1990-11-03,1990,1991,1\nCc,1991-02-13,1991,1991,2\n"
    (tmp_path / "m.csv").write_text(text)
    for options, years in (
        ({"year_column": "WY"}, ["1991"]),
        ({"year_column": 3}, ["1990", "1991"]),
        ({"year_column": "date", "first_month": 11}, ["1991"]),
        ({"year_column": "date", "first_month": 12}, ["1990", "1991"]),
    ):
        with pytest.warns(match="no maxima for 'Bb dorf'"):
            assert (
                rb.read_maxima(tmp_path / "m.csv", SITES, value_column="mm", **options)[1] == years
            )


@pytest.mark.parametrize("slip", [473, 0, -30])
def test_a_value_far_outside_its_record_is_named_and_kept(slip, tmp_path):
    data = np.random.default_rng(1).gumbel([45, 50, 900], [5, 5, 90], (30, 3)).round(1)
    data[4, 0] = slip
    text = pd.DataFrame(data, range(1990, 2020), SITES["name"]).to_csv(index_label="year")
    with pytest.warns(match=f"1 value.*row 6: Aa is '{slip}"):
        np.testing.assert_array_equal(read(tmp_path, text), data)


NAMES = ["=A1", "St. Veit-Süd", "4711"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from(["wide", "across", "long"]),
    st.sampled_from(["{}", "{}*", "X{}", "WY {}", "{}-07-14", "14.07.{}", "Jul 14, {}", "{}0714"]),
    st.sampled_from([NAMES, ["'=A1", "ST. VEIT-SÜD", "04711"], ["X.A1", "St..Veit.Süd", "X4711"]]),
    st.sampled_from(",;\t"),
    st.sampled_from([None, "Mean", "Total", "Mean 1990-1997", "Record (1993)"]),
)
def test_any_layout_gives_the_same(tmp_path_factory, layout, year, names, delimiter, foot):
    year = "{}" if layout == "across" and "14" in year else year
    data = np.random.default_rng(2).gumbel(40, 5, (9, 3)).round(1)
    rows = [*map(year.format, range(1990, 1998)), foot]
    frame = pd.DataFrame(data, pd.Index(rows, name="year"), pd.Index(names, name="station"))
    frame = frame if foot else frame[:-1]
    frame = {"wide": frame, "across": frame.T, "long": frame.stack().rename("mm")}[layout]
    path = tmp_path_factory.mktemp("maxima") / "m.csv"
    frame.to_csv(path, sep=delimiter)
    values, years = rb.read_maxima(path, {"name": NAMES, "x": [0, 900, 1800], "y": [0, 0, 0]})
    assert years == list(map(str, range(1990, 1998)))
    np.testing.assert_array_equal(values, data[:-1])


POINTS = np.random.default_rng(1).random((10, 2)) * 1e3
DATA = (
    rb.BrownResnick(rb.PowerVariogram(400, 1)).sampler(POINTS).sample(80, 1, margins=rb.GEV(30, 8))
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "model",
    [
        rb.BrownResnick(rb.SmithVariogram(np.eye(2), 0.1)),
        rb.ExtremalT(rb.MaternVariogram(1, 1, ratio=0.5), 2),
        rb.Schlather(rb.ExponentialVariogram(1, transform=np.diag([1, 2])) + rb.NuggetVariogram(1)),
    ],
    ids=repr,
)
def test_a_fit_comes_back_whole(model, tmp_path):
    fit, columns = model.fit(POINTS, DATA), dict(zip("xy", POINTS.T, strict=True))
    for margins in (rb.fit_gev(DATA), rb.fit_gev(DATA, columns, loc=["x"], scale=["y"])):
        rb.write_fit(tmp_path / "fit.json", fit, margins)
        saved = rb.read_fit(tmp_path / "fit.json")
        assert saved.model == fit.model and saved.summary["clic"] == fit.clic
        turned = saved.predict({name: values[::-1] for name, values in columns.items()})
        np.testing.assert_allclose(turned.scale[::-1], margins.gev.scale)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.update(format=4), "upgrade rbfield"),
        (lambda c: c.update(kind="other"), "not a fit"),
        (lambda c: c["model"].update(process="os.system"), "unknown"),
        (lambda c: c["model"]["variogram"][0].update(range="print(1)"), "real number"),
        (lambda c: c["model"].update(lonlat="no"), "bool"),
        (lambda c: c["margins"].update(loc=[1]), "fit.json"),
        (lambda c: c.pop("sites"), "missing"),
    ],
)
def test_a_damaged_fit_is_refused(change, message, tmp_path):
    path = tmp_path / "fit.json"
    rb.write_fit(path, rb.BrownResnick(rb.PowerVariogram(1, 1)).fit(POINTS, DATA), rb.fit_gev(DATA))
    change(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match=message):
        rb.read_fit(path)


def test_junk_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(json, "loads", None)
    for text in ("[[],[]]", '{"kind": "rbfield fit", "x": [' + "[]," * 3_000_000):
        (tmp_path / "fit.json").write_text(text)
        with pytest.raises(ValueError, match="not a fit"):
            rb.read_fit(tmp_path / "fit.json")


FRAME = pd.DataFrame(DATA[:, :3], columns=["Ano Verde", "b", "c"])
YEARS = np.arange(1940, 2020)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "extra",
    [
        {"WY": YEARS},
        {"Unnamed: 0": range(80), "Jahr": YEARS},
        {"when": pd.to_datetime(YEARS.astype(str))},
        {"hydrological year": [f"{y}/{(y + 1) % 100:02}" for y in YEARS]},
        {"V1": YEARS},
    ],
)
def test_a_frames_years_are_no_station(extra):
    found = rb.fit_gev(pd.concat([pd.DataFrame(extra), FRAME], axis=1)).gev.loc
    pd.testing.assert_series_equal(found, rb.fit_gev(FRAME).gev.loc)


@pytest.mark.parametrize("rows", [YEARS.astype(str), YEARS, range(len(YEARS))])
def test_a_frames_footer_is_named_and_left_out(rows):
    footed = pd.concat([FRAME.set_axis(rows), FRAME.agg(["mean", "std", "max"])])
    with pytest.warns(match="'mean', 'std', 'max'"):
        pd.testing.assert_series_equal(rb.fit_gev(footed).gev.loc, rb.fit_gev(FRAME).gev.loc)


def test_a_shape_above_one_is_remarked_on():
    with pytest.warns(match="shape is above 1.*site 0"):
        rb.fit_gev(np.random.default_rng(1).pareto(0.5, (200, 1)))


def test_every_entry_point_matches_labels():
    sites = {"name": [b"a", b"b", "\u00e9".encode()], "x": POINTS[:3, 0], "y": POINTS[:3, 1]}
    turned = {"\u00e9": DATA[:, 2], "year": YEARS, "a": DATA[:, 0], "b": DATA[:, 1]}
    named = xarray.DataArray(DATA[:, 2::-1].T, {"id": ("s", sites["name"][::-1])}, ("s", "time"))
    model = rb.BrownResnick(rb.PowerVariogram(400, 1))
    wanted = rb.plot.extremal_coefficient(sites, DATA[:, :3]).lines[0].get_ydata()
    for data in (polars.DataFrame(turned), pd.DataFrame(turned), turned, named):
        found = rb.plot.extremal_coefficient(sites, data).lines[0].get_ydata()
        np.testing.assert_array_equal(found, wanted)
        assert model.fit(sites, data).params == model.fit(sites, DATA[:, :3]).params
