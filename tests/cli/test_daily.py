"""The command, from daily data to return levels and catalogues."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rbfield as rb
from rbfield.cli import main

DAYS = pd.date_range("1990-01-01", "2019-12-31", name="time")
AXES = {"lat": [50.0, 50.5, 51.0], "lon": [4.0, 5.0, 6.0, 7.0]}
SITES = pd.DataFrame(
    [(f"g{x}{y}", x, y) for y in AXES["lat"] for x in AXES["lon"]], None, ["name", "lon", "lat"]
)
RAIN = (
    rb.BrownResnick(rb.PowerVariogram(90, 1))
    .sampler(SITES)
    .sample(len(DAYS), 1, margins=rb.GEV(-5, 5, 0.1))
)
DAILY = pd.DataFrame(RAIN.clip(0).round(3), DAYS, SITES.name.tolist())
WARMING = pd.Series(np.arange(40) / 40, pd.Index(range(1985, 2025), name="year"), name="warming")
STATIONS = "--sites sites.csv --data daily.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SITES.to_csv("sites.csv", index=False), DAILY.to_csv("daily.csv"), WARMING.to_csv("yearly.csv")
    xr.DataArray(DAILY.values.reshape(-1, 3, 4), {"time": DAYS, **AXES}, name="pr").to_netcdf(
        "cube.nc"
    )


def run(words):
    assert main(words.split()) == 0


@pytest.mark.parametrize("source", [STATIONS, "--data cube.nc"])
@pytest.mark.parametrize("how", ["--daily", "--threshold 0.98"])
def test_levels_are_the_librarys(source, how):
    run(f"fit {source} {how} --months 5,6,7,8 --levels l.nc --level-plot 3 l.png")
    summer, months = DAILY[DAYS.month.isin([5, 6, 7, 8])], [5, 6, 7, 8]
    fit = (
        rb.fit_gev(rb.block_maxima(DAILY, months=months))
        if how == "--daily"
        else rb.fit_peaks(summer, quantile=0.98)
    )
    found = xr.load_dataset("l.nc")
    np.testing.assert_allclose(
        found.return_level.values.reshape(2, 12), fit.return_level([10, 100])
    )
    assert (found.low < found.return_level).all() and Path("l.png").exists()


def test_kriged_margins_by_year_are_stored_and_simulated(capsys):
    margins = "--yearly yearly.csv --loc warming --kriged loc,scale --at warming=1"
    grid = "--grid 4:7:5,50:51:4"
    run(
        f"fit {STATIONS} --daily {margins} --levels l.nc {grid} --out f.json --bootstrap 9 --seed 1"
    )
    assert "left out has its 100-year" in capsys.readouterr().out
    run(f"simulate --fit f.json {grid} --at warming=1 -n 3000 --seed 1 --out z.nc")
    passed = xr.load_dataset("l.nc").return_level.sel(period=10) < xr.load_dataset("z.nc").M
    assert passed.size == 3000 * 20 and np.abs(passed.mean("sample") - 0.1).max() < 0.025
    assert main(f"simulate --fit f.json {grid} --out z.nc".split()) == 2
    assert "--at warming=" in capsys.readouterr().err


def test_a_catalogue_holds_the_librarys_events():
    run("fit --data cube.nc --threshold 0.98 --out f.json --plot chi.png")
    run(
        "catalogue --fit f.json --like cube.nc --years 12000 --return-period 9 "
        "--floor 20 --seed 1 --out c.nc"
    )
    saved, found = rb.read_fit("f.json"), xr.load_dataset("c.nc")
    cube = xr.load_dataarray("cube.nc")[0]
    events = saved.model.catalogue(cube, 9).sample(12000, 1, margins=saved.predict(cube))
    assert found.intensity.dims == ("time", "latitude", "longitude")
    np.testing.assert_allclose(
        found.intensity, np.where(events.values < 20, 0, events.values), 1e-6
    )
    assert (found.frequency == 1 / 12000).all() and np.array_equal(found.year, events.year)
    assert len(set(found.event_name.values)) == len(events)
    assert datetime.date.fromordinal(int(found.date[0])) == datetime.date(events.year[0] + 1, 7, 1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"fit {STATIONS}", "daily"),
        ("fit --data cube.nc", "--daily or --threshold"),
        ("fit --data daily.csv --daily", "--sites"),
        (f"fit {STATIONS} --threshold 0.5", "dry day"),
        (f"fit {STATIONS} --daily --run 2", "goes with --threshold"),
        (f"fit {STATIONS} --daily --yearly yearly.csv", "name none of"),
        (f"fit {STATIONS} --daily --yearly yearly.csv --loc warming --levels l.nc", "--at"),
        ("fit --data cube.nc --daily --levels cube.nc", "overwrite the data"),
        ("catalogue --grid 4x4 --range 1 --smooth 1 --years 0 --out c.nc", "--years"),
        ("catalogue --grid 4x4 --range 1 --smooth 1 --years 9 --out c.csv", ".nc"),
        ("catalogue --grid 4x4 --range 1 --smooth 1 --years 9 --year 9 --out c.nc", "--fit"),
    ],
)
def test_an_error_names_its_cause_and_writes_nothing(capsys, words, cause):
    assert main(words.split()) == 2 and cause in capsys.readouterr().err.splitlines()[-1]
    assert len(list(Path().iterdir())) == 4


def test_a_yearly_file_has_headings_in_any_case_and_no_flags(capsys):
    command = (
        f"fit {STATIONS} --daily --yearly yearly.csv --loc warming --at warming=1 --levels l.nc"
    )
    text = Path("yearly.csv").read_text()
    Path("yearly.csv").write_text(text.upper())
    assert main(command.split()) == 0 and "loc:warming" in capsys.readouterr().out
    Path("yearly.csv").write_text(text.replace(",0.25", ",(0.25)"))
    assert main(command.split()) == 2 and "(0.25)" in capsys.readouterr().err
