"""Tables of maxima, and stored fits."""

import json

import numpy as np
import pytest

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
        ("year,a,b,c\n1990,1.5,2,3\n1991,4,,6\n", [0, 1, 2], "'a', 'b', 'c', in order"),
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
        ("year,Aa,Cc\n1990,1,2\n1991,3,4*\n", "row 3: Cc is '4\\*'"),
        ("station,date,mm\nAa,1990-01-01,1\nAa,1990-01-02,2\n", "a station and year"),
        ("station,year,mm,wind\nAa,1990,1,2\nCc,1990,1,2\n", "--value-column"),
        ("1,2,3\n4,5,6\n", "no header row"),
    ],
)
def test_a_refusal(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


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
        (lambda c: c.update(format=2), "upgrade rbfield"),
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
