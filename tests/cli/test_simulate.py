import csv
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray

import rbfield as rb
from rbfield.cli import main

NAMES = ["=1+2", 'Bad "Ragaz", SG', "-Zürich"]
POINTS = [[0, 0], [30, 10], [5, 40]]
MODEL = ["--range", "35.9", "--smooth", "0.62"]
COMMAND = [sys.executable, "-m", "rbfield", "simulate", *MODEL]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.path.dirname(os.path.dirname(rb.__file__)))
    monkeypatch.chdir(tmp_path)
    with open("sites.csv", "w", encoding="utf-8", newline="") as file:
        rows = [
            [name, *point, 20 + i]
            for i, (name, point) in enumerate(zip(NAMES, POINTS, strict=True))
        ]
        csv.writer(file).writerows([["name", "x", "y", "loc"], *rows])
    return tmp_path


def simulate(words):
    return main(["simulate", *MODEL, *words.split()])


def expected(sites=POINTS, seed=1, **options):
    return rb.brown_resnick(sites, rb.PowerVariogram(35.9, 0.62), 50, seed, **options)


def test_every_format_holds_the_librarys_values():
    for suffix in ("npy", "csv", "nc"):
        assert simulate(f"--sites sites.csv -n 50 --seed 1 --workers 2 --out z.{suffix}") == 0
    assert np.array_equal(np.load("z.npy"), expected())
    with open("z.csv", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=1+2", NAMES[1], "'-Zürich"]
    assert np.array_equal(np.array(rows, float), expected())
    with xarray.open_dataset("z.nc") as data:
        assert np.array_equal(data.M, expected()) and data.site.values.tolist() == NAMES
        assert data.y.values.tolist() == [0, 10, 40] and data.seed == "1"


def test_a_grid_a_plot_and_a_printed_seed(folder, capsys):
    assert simulate("--grid 0:9:4,5:6:3 -n 50 --margins frechet --out z.nc --plot") == 0
    seed = int(re.search(r"seed: (\d+)", capsys.readouterr().err)[1])
    grid = rb.Grid([0, 3, 6, 9], [5, 5.5, 6])
    with xarray.open_dataset("z.nc") as data:
        assert np.array_equal(data.M, expected(grid, seed, margins="frechet"))
    assert (folder / "z.png").read_bytes().startswith(b"\x89PNG")


def test_gev_parameters_from_a_column():
    assert simulate("--sites sites.csv -n 50 --seed 1 --gev loc 2 -0.2 --out z.npy") == 0
    assert np.array_equal(np.load("z.npy"), expected(margins=rb.GEV([20, 21, 22], 2, -0.2)))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--sites absent.csv", "absent.csv"),
        ("--sites sites.csv --smooth 3", "smooth"),
        ("--sites sites.csv --columns a,b", "no header row"),
        ("--sites sites.csv -n 0", "-n"),
        ("--sites sites.csv -n 10000000000000000", "GB are free"),
        ("--sites sites.csv --out sites.csv", "overwrite the site file"),
        ("--sites sites.csv --out z.txt", "must end in"),
        ("--sites sites.csv --out absent/z.npy", "does not exist"),
        ("--sites sites.csv --plot z.doc", "must end in"),
        ("--sites sites.csv --gev height 1 0", "height"),
        ("--grid 500x500 --out z.csv", "100,000 sites"),
        ("--grid 500x500 --max-gb 0.02", "--max-gb"),
    ],
)
def test_an_error_is_one_line_and_harms_no_file(folder, capsys, words, cause):
    (folder / "z.npy").write_text("precious")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert simulate(f"--out z.npy {words}") == 2
    assert re.fullmatch(f"rbfield: error: .*{cause}.*\n", capsys.readouterr().err)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(("number", "out"), [(signal.SIGINT, "z.npy"), (signal.SIGTERM, "z.nc")])
def test_an_interrupt_harms_no_file(folder, number, out):
    (folder / out).write_text("precious")
    words = f"--grid 0:900:12,0:900:12 -n 900000 --workers 2 --out {out}".split()
    with subprocess.Popen(
        COMMAND + words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not any(path.stat().st_size > 10**6 for path in folder.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
    assert process.returncode == 130 and (folder / out).read_text() == "precious"
    assert sorted(os.listdir()) == ["sites.csv", out]


def test_a_terminal_gets_a_progress_bar():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    words = ["--sites", "sites.csv", "-n", "77", "--out", "z.npy"]
    subprocess.run(COMMAND + words, stderr=theirs, check=True)
    assert b"77/77" in os.read(ours, 10_000)
    os.close(ours), os.close(theirs)
