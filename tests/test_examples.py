"""Every example runs, and prints figures that are right."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.cases import RENEWALS
from tests.parts import draw

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def numbers(pattern, text):
    return [float(found) for found in re.findall(pattern.replace("#", r"(-?[\d.]+)"), text)]


def test_demo(run, tmp_path):
    text = run("demo.py")
    assert numbers("within #", text)[0] <= 0.05 and "no sign" in text
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("paths.png", "curves.png"))


def test_a_million_sites(run, tmp_path):
    assert len(numbers("# Gaussian vectors", run("million_sites.py"))) == 2
    assert (tmp_path / "million.png").stat().st_size > 10_000


def test_custom_variogram(run):
    assert numbers("stretch is #", run("custom_variogram.py")) == pytest.approx([1], abs=0.2)


def test_custom_model(run):
    assert numbers("alpha is #", run("custom_model.py")) == pytest.approx([0.3], abs=0.04)


def test_concurrence_and_pickands_constant(run):
    text = run("concurrence.py")
    assert numbers("at most #", text)[0] < 0.015
    assert numbers(r"# \+-", text) == pytest.approx([1, np.pi**-0.5], abs=0.06)


def test_custom_field(run):
    assert numbers("# by", run("custom_field.py")) == pytest.approx([1.197] * 2, abs=0.01)


def test_custom_renewal(run):
    means = numbers(": mean #", run("custom_renewal.py"))
    assert means[0] > means[1] > means[2] and means[1] == pytest.approx(0.577, abs=0.05)


def test_custom_scheme(run):
    assert len(numbers("# vectors", run("custom_scheme.py"))) == 2
    scheme = runpy.run_path(str(EXAMPLES / "custom_scheme.py"))["DoublingBlocks"]()
    (renewal, steps), sites = RENEWALS["gamma(2)"], np.array([0, 0.5, 0.9, 1])
    composer = rb.Composer(field=rb.BrownianMotion(), renewal=renewal, scheme=scheme)
    m = composer.algorithm_m(sites).sample(1500, rng=1)
    plain = oracles.brute_force(oracles.fbm_covariance(sites, 0.5), steps, 5000, 600)
    oracles.agrees(oracles.same_law(m, plain))


def test_catastrophe_bond(run):
    text = run("catastrophe_bond.py", "--paths", "400", "--delta", "0.1")
    (price,), (bias,), (error,) = (
        numbers(f"{word} #", text) for word in ("price", "most", "error:")
    )
    index = draw(rb.BrownianMotion(), (np.arange(500) + 0.5) / 500, 10_000).mean(axis=1)
    assert price == pytest.approx(np.clip(2 - index / 2, 0, 1).mean(), abs=2.5 * error)
    assert bias == 0.05


def test_the_study_on_three_sites_that_move_as_one(run, tmp_path):
    rows = [f"{i * 1e-9},{i % 2 * 1e-9},29,{region}" for i, region in enumerate(["SW", "SE", "NE"])]
    (tmp_path / "sites.csv").write_text("\n".join(["x,y,gev_loc,region", *rows]))
    text, law = run("netherlands.py", "sites.csv"), stats.genextreme(0.266, 29, 3.798)
    assert numbers("place: #", text) == pytest.approx(law.isf([1 / 60, 1 / 600, 1 / 6000]), abs=0.4)
    assert numbers("period: #", text) == pytest.approx([law.sf(38)], abs=0.003)
    assert (tmp_path / "netherlands.png").exists()


def test_the_whole_study_on_its_own_data(run, tmp_path):
    text = run("rain_study.py")
    assert "observed, exact" in text and 0.7 < numbers("missed by #", text)[0] < 1.3
    (half,), (somewhere,) = numbers("area: #", text), numbers("somewhere: #", text)
    assert 0 < half < 0.02 < somewhere < 0.2 and len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.filterwarnings("ignore:.*overstates wide events")
def test_the_daily_study(run):
    text = run("catalogue.py")
    assert "BrownResnick: the model overstates" in text and "95% of refits" in text
    areal, at_a_place = numbers("# mm", text)
    assert 0.5 < areal / at_a_place < 0.95


def test_storms_move(run):
    along, fixed = numbers(r"# a[lt]", run("moving_storms.py"))
    assert along < 0.7 * fixed


def test_europe(run, tmp_path):
    assert "longitudes" in run("europe.py", "--step", "0.5")
    field = xarray.load_dataarray(tmp_path / "europe.nc")
    assert field.sizes == {"lat": 61, "lon": 81} and field.lon.units == "degrees_east"


def test_the_papers_tables(run, tmp_path):
    cells = np.reshape(numbers(r"# \+-", run("reproduce_paper.py", "--quick")), (8, 5))
    assert cells[-1, 3:] == pytest.approx([450, 300], rel=0.5) and cells[-1, 0] < 6
    assert (tmp_path / "qq.png").exists()
