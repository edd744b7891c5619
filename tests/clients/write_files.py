"""Write one of each kind of NetCDF file, and rbfield's own losses for the catalogue among them."""

import contextlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rbfield as rb
from rbfield.cli import main

GRID = "--grid 5:6:11,50:51:9 --order yx"
DAMAGE, YEARS = ([30, 130], [0, 1]), 300


def write():
    stations, daily = rb.datasets.daily_rain()
    x, y = stations.sites.points.T
    places = pd.DataFrame({"name": daily.columns, "lon": 5 + x / 120, "lat": 50 + y / 90})
    places.to_csv("stations.csv", index=False)
    daily.to_csv("daily.csv")
    for command in (
        "example example",
        "fit --sites stations.csv --data daily.csv --units mm --threshold 0.98 --loc lon,lat "
        f"--process gaussian-maxima --max-pairs 300 --out fit.json {GRID} --levels levels.nc",
        f"simulate --fit fit.json {GRID} -n 3 --seed 1 --out years.nc",
        "simulate --fit fit.json --sites stations.csv -n 3 --seed 1 --out stations.nc",
        "simulate --grid 8x8 --order yx --range 1 --smooth 1 --seed 1 --out plane.nc",
        "fit --sites example/stations.csv --data example/maxima.csv --loc x,y --out plane.json "
        "--grid 0:120:9,0:90:7 --order yx --levels km.nc",
        f"catalogue --fit fit.json {GRID} --above 30 --years {YEARS} --seed 1 --out events.nc",
    ):
        assert main(command.split()) == 0

    # The same seed draws the same events again.
    grid = rb.Grid(np.linspace(5, 6, 11), np.linspace(50, 51, 9))
    saved, exposure = rb.read_fit("fit.json"), np.random.default_rng(1).lognormal(10, 1, (11, 9))
    cells = dict(zip(("lon", "lat"), np.meshgrid(*grid.axes, indexing="ij"), strict=True))
    gev = saved.predict(cells)
    events = saved.model.catalogue(grid, margins=gev, above=30).sample(YEARS, rng=1)
    loss = rb.Loss(exposure, DAMAGE)
    table = saved.model.catalogue(grid, margins=gev, loss=loss, above=0).losses(20_000, rng=1)
    np.savez(
        "losses.npz",
        **cells,
        exposure=exposure,
        damage=DAMAGE,
        years=YEARS,
        losses=loss(events.values),
        mean=table.mean,
        ten_years=table.occurrence(1 / -np.expm1(-1 / 10)),
    )


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    with contextlib.chdir(sys.argv[1]):
        write()
