"""Lists of invented stations, in the layouts of weather services and with users' slips."""

import json
import lzma
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfield as rb
from rbfield.cli import main

FOLDER = Path(__file__).parent / "services"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_the_command_on_a_services_file(name, tmp_path, capsys):
    wanted, out = EXPECTED[name], tmp_path / "z.nc"
    model = ["--range", "50", "--smooth", "1", "--out", str(out)]
    status = main(["simulate", "--sites", str(FOLDER / name), *wanted.get("args", []), *model])
    said = capsys.readouterr().err
    assert all(words in said for words in wanted.get("message", [])), said
    if "points" in wanted:
        assert status == 0, said
        assert f"{len(wanted['points'])} sites" in said and said.count("note") == ("1252" in said)
        with xarray.open_dataset(out) as data:
            columns = [data[name] for name in (("lon", "lat") if wanted["lonlat"] else "xy")]
            np.testing.assert_allclose(np.transpose(columns), wanted["points"], rtol=0, atol=1e-8)
            assert data.site.values.tolist() == wanted["names"]


def read(folder, text, *columns, **options):
    (folder / "sites.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return rb.read_sites(folder / "sites.txt", *columns, **options).sites


TWO = {
    "letters": "name,lat,lon\nAa,47.5N,8.25W\nBb,10.25 S,120.5 E\n",
    "signs of degrees": "name;lat;lon\nAa;47°30'00\"N;8°15'W\nBb;S10°15';E120°30'\n",
    "spaced angles": "name,lat,lon\nAa,47 30 00,-8 15 00\nBb,-10 15,120 30\n",
    "columns of letters": "name,lat,NS,lon,EW\nAa,47.5,N,8.25,W\nBb,10.25,S,120.5,E\n",
    "columns of minutes": (
        "name,lat_deg,lat_min,lon_deg,lon_min\nAa,47,30,-8,15\nBb,-10,15,120,30\n"
    ),
    "camel case": "siteName,decimalLatitude,decimalLongitude\nAa,47.5,-8.25\nBb,-10.25,120.5\n",
    "cut ends": "NAME,LATITUD,LONGITU\nAa,47.5,-8.25\nBb,-10.25,120.5\n",
    "units": "name,lat,lon\n,degrees_north,degrees_east\nAa,47.5,-8.25\nBb,-10.25,120.5\n",
    "long_name": "name,long_name,Lat (°N),Lon (°E)\nAa,1,47.5,-8.25\nBb,2,-10.25,120.5\n",
    "Markdown": (
        "| name | lat | lon |\n|---|---|---|\n| Aa | 47.5 | -8.25 |\n| Bb | -10.25 | 120.5 |\n"
    ),
    "psql": (
        " name | lat | lon\n------+-----+----\n Aa | 47.5 | -8.25\n Bb | -10.25 | 120.5\n(2 rows)\n"
    ),
    "footer": "name,lat,lon\nAa,47.5,-8.25\nBb,-10.25,120.5\n,,\nSource: nobody in 2026,,\n",
    "commented header": "# made up\n# name lat lon\nAa 47.5 -8.25\nBb -10.25 120.5\n",
    "a row struck out": "# name,lat,lon\n# Zz,1.5,2.5\nAa,47.5,-8.25\nBb,-10.25,120.5\n",
    "a title with the words": "lat and lon\nname lat lon\nAa 47.5 -8.25\nBb -10.25 120.5\n",
    "aligned angles": (
        "name      lat        lon\nAa    47 30 N    8 15 W\nBb    10 15 S  120 30 E\n"
    ),
    "aligned letters": "name      lat      lon\nAa    47.50 N   8.25 W\nBb    10.25 S 120.50 E\n",
    "empty column": (
        "name  icao  lat     lon     h\n"
        "Aa          47.5    -8.25   3\nBb          -10.25  120.5   4\n"
    ),
    "two pairs": (
        "name,lat_dms,lon_dms,lat_dd,lon_dd\n"
        "Aa,473000,-81500,47.5,-8.25\nBb,-101500,1203000,-10.25,120.5\n"
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TWO)
def test_other_layouts(name, tmp_path):
    sites = read(tmp_path, TWO[name])
    assert sites.points.tolist() == [[-8.25, 47.5], [120.5, -10.25]]
    assert sites.lonlat and sites.labels == ["Aa", "Bb"]


@pytest.mark.parametrize("head", ["", "title\n", "who,up,across\n"])
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_columns_by_position(head, delimiter, tmp_path):
    text = (head + "Aa,47.5,-8.25\nBb,-10.25,120.5\n").replace(",", delimiter)
    sites = read(tmp_path, text, [3, "2"], name_column=1, lonlat=True)
    assert sites.points.tolist() == [[-8.25, 47.5], [120.5, -10.25]] and sites.labels == [
        "Aa",
        "Bb",
    ]


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("a,,\nb,1.5,2\nc,3,4\n", [2, 3], "row 1"),
        ("lon,lat\n8E,47E\n", None, "hemisphere"),
        ("lon,lat\n8:75:00,47:00:00\n", None, "minutes"),
        ("name,lon,lat\na,1.5,2.5\nb,3.5,4.5\n\nc,5.5\n", None, "row 5 has 2 fields"),
        ("name,lon,lat\na,1.5,2.5\nb,3.5,4.5\nc\n", None, "row 4 has 1 fields"),
        ("from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", None, "choose two"),
        ("x (km),y (m)\n1,2\n", None, "different units"),
        (
            "name    lat    lon    h\nA 1     47.5   8.5    3\nB 2            9.5    4\n",
            None,
            "row 3",
        ),
    ],
)
def test_what_could_be_misread_is_refused(text, columns, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text, columns)


def test_degrees_west(tmp_path):
    with pytest.warns(UserWarning, match="signs were changed"):
        assert read(tmp_path, "lat,lon (W)\n40,105\n").points.tolist() == [[-105, 40]]


@pytest.mark.parametrize(
    ("name", "flag", "left"),
    [
        ("some_without_coordinates.csv", "skip_missing", 4),
        ("longitude_sentinel.csv", "skip_missing", 4),
        ("unplaced_at_zero.csv", "skip_missing", 4),
        ("one_row_per_day.csv", "drop_repeats", 4),
    ],
)
def test_the_remedies_work(name, flag, left):
    with pytest.warns(UserWarning, match="rows|time"):
        found = rb.read_sites(FOLDER / name, **{flag: True})
    assert len(found.sites.points) == len(set(found.sites.labels)) == len(found.text(1)) == left


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_one_stray_byte_garbles_no_other_name(mark, tmp_path):
    data = mark + "name,x,y\nZürich,1,2\nŁódź,3,4\n".encode() + b"Gen\xe8ve,5,6\n"
    with pytest.warns(UserWarning, match="row 4"):
        assert read(tmp_path, data).labels == ["Zürich", "Łódź", "Genève"]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the file holds NumPy 2 arrays")
def test_a_site_file_and_a_grid_of_the_first_release_open():
    stored = FOLDER.parents[1] / "stored" / "format-1-sites.pickle.xz"
    file, grid = pickle.loads(lzma.decompress(stored.read_bytes()))
    assert file.numbers("h").tolist() == [3.5, 4] and file.text("name") == ["a", "b"]
    for sites, dims in ((file, ("site",)), (grid, ("x", "y"))):
        assert rb.brown_resnick(sites, rb.PowerVariogram(), as_xarray=True).dims == dims


def sexagesimal(seconds, letters):
    size = abs(seconds)
    return f"{size // 3600}:{size // 60 % 60:02}:{size % 60:02}{letters[seconds < 0]}"


WORDS = st.sampled_from(["Bad", "St.", "2", "NW", "Füll", "(Alt)", "3.1", "Hoek", "N", "47"])
ROWS = st.tuples(
    st.lists(WORDS, max_size=3).map(lambda words: " ".join(["Ort", *words])),
    st.integers(-179 * 3600, 179 * 3600).filter(bool),
    st.integers(-89 * 3600, 89 * 3600).filter(bool),
    st.sampled_from(["", "7", "1520.5"]),
)


@settings(max_examples=600)
@given(
    st.lists(ROWS, min_size=1, max_size=6),
    st.permutations(range(4)),
    st.sampled_from(
        [("lon", "lat"), ("Longitude (deg)", "Latitude (deg)"), ("stn_lon", "stn_lat")]
    ),
    st.sampled_from([",", ";", "\t", "|", "<", ">", "<<", ">>", " "]),
    st.sets(st.sampled_from(["angles", "rule", "title", "footer", "comments"])),
)
def test_a_table_in_any_layout_is_read_or_refused(tmp_path, rows, order, pair, layout, extras):
    def written(seconds, letters):
        return sexagesimal(seconds, letters) if "angles" in extras else f"{seconds / 3600:.6f}"

    cells = [["Station name", *pair, "height"]] if layout != " " else [["name", "lon", "lat", "h"]]
    cells += [[name, written(x, "EW"), written(y, "NS"), h] for name, x, y, h in rows]
    # Unaligned words with a gap cannot be told apart by any reader.
    cells = [[row[i] or "NA" * (layout == " ") for i in order] for row in cells]
    widths = [max(len(row[i]) for row in cells) for i in range(4)]
    cells[1:1] = [["-" * max(width, 3) for width in widths]] * ("rule" in extras)
    if layout[0] in "<>":
        cells = [
            [f"{c:{layout[0]}{max(w, 3)}}" for c, w in zip(row, widths, strict=True)]
            for row in cells
        ]
    lines = [(" " * len(layout) if layout[0] in "<>" else layout).join(row) for row in cells]
    lines = ["Stations by lon and lat", ""] * ("title" in extras) + lines
    lines += ["", "(c) Nobody 2026"] * ("footer" in extras)
    if "comments" in extras:
        lines = [f"# {line}" for line in lines] + ["# id,day,a,b,c", "1,2,3,4,5"]
    try:
        with warnings.catch_warnings(action="ignore"):
            sites = read(tmp_path, "\n".join(lines))
    except ValueError:
        assert layout in (" ", "<", ">"), "only single spaces may be ambiguous"
        return
    np.testing.assert_allclose(sites.points * 3600, [row[1:3] for row in rows], rtol=0, atol=0.01)
    assert sites.lonlat and sites.labels == [row[0] for row in rows]
