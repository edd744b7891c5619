"""
Europe, into NetCDF
===================

An exact Brown-Resnick field on a longitude-latitude grid, with distances along great circles.
"""

import argparse

import numpy as np
import xarray as xr

import rbfield as rb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=0.1, help="in degrees")
    parser.add_argument("--out", default="europe", help="gets .nc and .png")
    args = parser.parse_args()

    lat = np.linspace(66, 36, round(30 / args.step) + 1)
    lon = np.linspace(-10, 30, round(40 / args.step) + 1)
    grid = xr.Dataset(coords={"lat": lat, "lon": lon})
    sampler = rb.BrownResnick(rb.PowerVariogram(range=300, smooth=1)).sampler(grid)
    print(sampler)
    field = sampler.sample(rng=1, as_xarray=True)
    field.to_netcdf(f"{args.out}.nc")
    ax = rb.plot.map(grid, field, label="Gumbel scale")
    ax.set_title(f"{field.size:,} cells of {args.step:g} degrees")
    ax.figure.savefig(f"{args.out}.png", dpi=110)
    print(f"saved {args.out}.nc and {args.out}.png")


if __name__ == "__main__":
    main()
