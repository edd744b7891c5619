import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbfield as rb

NAMES, POINTS = ["Zürich", "Genève", "Sion"], [[683.25, 248.0], [-0.5, 118.125], [594.0, 1e-3]]
CLEAN = "name,x,y\nZürich,683.25,248\nGenève,-0.5,118.125\nSion,594,1e-3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252, semicolons": GERMAN.encode("cp1252"),
    "tabs and decimal commas": GERMAN.replace(";", "\t").encode(),
    "old Macintosh lines": CLEAN.replace("\n", "\r").encode(),
    "title and empty rows": f"Gauges by x and y;;\n;;\n{GERMAN};;\n\n".encode(),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "case, spaces and units": CLEAN.replace("name,x,y", "NAME, X (km) ,Y [km]").encode(),
    "trailing commas": CLEAN.replace("\n", ",,\n").encode(),
    "write.csv": CLEAN.replace("name,x,y", '"","x","y"').encode(),
    "write.table": CLEAN.replace("name,x,y", '"x","y"').replace(",", " ").encode(),
}


def read(folder, data, **options):
    (folder / "sites.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Windows-1252")
        return rb.read_sites(folder / "sites.csv", **options)


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_clean_result(tmp_path, name):
    sites = read(tmp_path, SAVED[name]).sites
    assert sites.points.tolist() == POINTS and sites.labels == NAMES and not sites.lonlat


def test_columns_by_name(tmp_path):
    found = read(tmp_path, "Latitude;id;Lon;h\n47,5;007;8;1.200,5\n")
    assert found.sites.lonlat and found.sites.points.tolist() == [[8, 47.5]]
    assert found.sites.labels == ["007"] and found.numbers("H").tolist() == [1200.5]
    assert read(tmp_path, "n,e\n1,2\n", columns=["E", "n"]).sites.points.tolist() == [[2, 1]]
    greek = read(tmp_path, "name,x,y\nΨάθη,1,2\n".encode("cp1253"), encoding="cp1253")
    assert greek.sites.labels == ["Ψάθη"]


def test_a_guessed_code_page_is_said(tmp_path):
    (tmp_path / "old.csv").write_bytes(CLEAN.encode("cp1252"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        rb.read_sites(tmp_path / "old.csv")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "empty"),
        ("x,y\n", "no site"),
        ("1,2\n3,4\n", "no header row"),
        ("x,y\n1,2\n3,NA\n", "row 3: y is 'NA'"),
        ("x,y\n1,2\n\n,4\n", "row 4: x is empty"),
        ("x,y\n1,5,2,5\n", "row 2 has 4 fields"),
        ("x\ty\n1,234\t5\n", "row 2.*decimal or mark thousands"),
        ("x;y\n1,5;2\n3;4.25\n", "mixed: row 2.*row 3"),
        ("x,y\n1,1e999\n", "row 2.*too large"),
        ("x,y,X\n1,2,3\n", "same coordinate"),
        ("x,y,lon,lat\n1,2,3,4\n", "choose one pair"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "row 4 looks like a total"),
        ('name,x,y\n"a,1,2\nb,3,4\nc,5,6\n', "row 2.*quote"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_row_and_cause(tmp_path, data, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, data)


def test_the_size_limit(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(2**27)
    with pytest.raises(ValueError, match="at most 64 MB"):
        rb.read_sites(tmp_path / "large.csv")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=6),
    st.text("aé=,;\"' 9", max_size=6).map(lambda text: f"S{text}."),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_is_written_is_read(tmp_path, points, name, marks, encoding, quoting):
    text = io.StringIO()
    rows = [[name, *(f"{x:.16e}".replace(".", marks[1]) for x in point)] for point in points]
    csv.writer(text, delimiter=marks[0], quoting=quoting).writerows([["Station", "X", "y"], *rows])
    sites = read(tmp_path, text.getvalue().encode(encoding)).sites
    assert np.array_equal(sites.points, points) and sites.labels == [name] * len(points)


@given(st.sampled_from(list(SAVED.values())), st.integers(0, 99), st.binary(max_size=4), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, data, at, junk, draw):
    try:
        sites = read(tmp_path, data[:at] + junk + data[at + draw.draw(st.integers(0, 9)) :]).sites
    except ValueError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert np.isfinite(sites.points).all() and sites.points.shape[1] == 2
