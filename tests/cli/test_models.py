"""The command's processes, events, conditioning and fits."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfield as rb
from rbfield.cli import main

POINTS = (np.random.default_rng(1).random((10, 2)) * 1e3 + 1e3).round()
TRUTH = rb.BrownResnick(rb.PowerVariogram(400, 1))
DATA = TRUTH.sampler(POINTS).sample(60, 1, margins=rb.GEV(POINTS[:, 0] / 50, 8, 0.1)).round(1)
POWER, GRID = "--range 400 --smooth 1", "--grid 1000:2000:9,1000:2000:8"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"g{i},{x},{y},{DATA[0, i]}" for i, (x, y) in enumerate(POINTS)]
    (tmp_path / "sites.csv").write_text("\n".join(["name,x,y,mm", *rows]))
    rows = [f"{1950 + n},g{i},{value}" for (n, i), value in np.ndenumerate(DATA)]
    (tmp_path / "rain.csv").write_text("\n".join(["year,station,mm", *rows[::-1]]))


def drawn(flags):
    assert main(f"simulate {flags} -n 6 --seed 1 --out z.npy".split()) == 0
    return np.load("z.npy")


def test_the_processes_and_events_are_those_of_the_library():
    variogram = rb.PoweredExponentialVariogram(400, 1)
    for flags, sampler in {
        "--process schlather": rb.Schlather(variogram).sampler(POINTS),
        "--process extremal-t --dof 3": rb.ExtremalT(variogram, 3).sampler(POINTS),
        "--pareto mean": TRUTH.pareto(POINTS, "mean"),
        "--pareto g4 --plot": TRUTH.pareto(POINTS, 4),
    }.items():
        np.testing.assert_array_equal(
            drawn(f"--sites sites.csv {POWER} {flags}"), sampler.sample(6, 1)
        )


def test_conditioning(capsys):
    given = f"{POWER} --observed sites.csv --value-column mm --gev 30 8 0.1"
    np.testing.assert_allclose(drawn(f"--sites sites.csv {given}"), DATA[[0] * 6])
    assert "given 10 values" in capsys.readouterr().err
    assert main(f"simulate {GRID} {given} --method gibbs --plot -n 30 --out z.nc".split()) == 0
    assert (
        "Markov chain" in capsys.readouterr().err
        and "Markov" in xr.load_dataset("z.nc").conditioning
    )


def test_fit_then_simulate(capsys):
    fit, columns = TRUTH.fit(POINTS, DATA), {"x": POINTS[:, 0]}
    assert main(["fit", "--sites", "sites.csv", "--data", "rain.csv", "--out", "alone.json"]) == 0
    assert str(fit) in capsys.readouterr().out
    wanted = (
        rb.read_fit("alone.json").model.sampler(POINTS).sample(6, 1, margins=rb.fit_gev(DATA).gev)
    )
    np.testing.assert_allclose(drawn("--fit alone.json --sites sites.csv"), wanted)
    assert main(f"simulate --fit alone.json {GRID} --out z.npy".split()) == 2
    assert "station by station" in capsys.readouterr().err
    flags = "--process extremal-t --fixed dof --dof 4 --loc x --margins gev --plot fit.png"
    assert main(f"fit --sites sites.csv --data rain.csv {flags} --out trend.json".split()) == 0
    grid, model = (
        rb.Grid(np.linspace(1e3, 2e3, 9), np.linspace(1e3, 2e3, 8)),
        rb.read_fit("trend.json").model,
    )
    margins = rb.fit_gev(DATA, columns, loc="x")
    sampler = model.conditional(grid, POINTS, DATA[0], margins.gev)
    found = drawn(f"--fit trend.json {GRID} --observed sites.csv --value-column mm")
    np.testing.assert_allclose(
        found, sampler.sample(6, 1, margins=margins.predict(grid)), rtol=1e-6
    )
    assert model.dof == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"simulate {GRID} --smooth 1", "needs --range"),
        (f"simulate {GRID} {POWER} --dof 3", "goes with --process"),
        (f"simulate {GRID} {POWER} --process extremal-t", "needs --dof"),
        (f"simulate {GRID} {POWER} --process schlather --model power", "unbounded"),
        (f"simulate {GRID} {POWER} --pareto most", "must be one of"),
        (f"simulate {GRID} {POWER} --method gibbs", "goes with --observed"),
        (f"simulate {GRID} {POWER} --observed sites.csv", "--value-column"),
        (f"simulate {GRID} {POWER} --fit sites.csv", "cannot go with --fit"),
        (f"simulate {GRID} --fit sites.csv", "sites.csv"),
        ("fit --sites sites.csv --data sites.csv", "sites.csv"),
        ("fit --sites sites.csv --data rain.csv --fixed smooth", "give --smooth"),
        ("fit --sites sites.csv --data rain.csv --loc height", "height"),
    ],
)
def test_an_error_leaves_no_file(flags, message, capsys, tmp_path):
    assert main([*flags.split(), "--out", "z.npy"]) == 2
    assert message in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 2


def test_the_example_overwrites_nothing(tmp_path, capsys):
    assert main(["example", "new/folder"]) == 0
    stations = rb.read_sites("new/folder/stations.csv")
    found = rb.read_maxima("new/folder/maxima.csv", stations)[0]
    np.testing.assert_array_equal(found, rb.datasets.rain()[1])
    (tmp_path / "maxima.csv").write_text("mine")
    assert main(["example", "."]) == 2 and "overwritten" in capsys.readouterr().err
    assert (tmp_path / "maxima.csv").read_text() == "mine" and not Path("stations.csv").exists()


def test_names_that_are_escaped_or_cannot_be_printed(tmp_path):
    sites = (tmp_path / "sites.csv").read_text().replace("g1", "=g1").replace("g2", "\u0141eba")
    (tmp_path / "sites.csv").write_text(sites, "utf-8")
    assert main(f"simulate --sites sites.csv {POWER} -n 50 --seed 1 --out z.csv".split()) == 0
    command = [
        sys.executable,
        "-m",
        "rbfield",
        "fit",
        "--sites=sites.csv",
        "--data=z.csv",
        "--out=f",
    ]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 0 and b"\\u0141eba" in done.stdout and b"0 gaps" in done.stderr
    assert rb.read_fit("f").summary["pairs"] == 45


@pytest.mark.parametrize("name", ["z.npy", "z.csv", "z.nc", "fit.json"])
def test_a_failed_write_names_the_file_and_the_cause(name, tmp_path):
    pytest.importorskip("resource")
    flags = (
        "fit --sites sites.csv --data rain.csv"
        if "fit" in name
        else f"simulate {GRID} {POWER} -n 99"
    )
    code = (
        "import resource, sys, netCDF4, rbfield.cli\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))\n"
        "sys.exit(rbfield.cli.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-B", "-c", code, *flags.split(), "--out", name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and f"cannot write {name}: File too large" in done.stderr
    assert len(list(tmp_path.iterdir())) == 2 and ("fit" not in name or "CLIC" in done.stdout)
