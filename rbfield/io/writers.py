"""Write samples a block at a time, as .npy, CSV or NetCDF."""

import csv
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.sites import Sites

MOST_CSV_COLUMNS = 100_000


class Output(NamedTuple):
    """`size` samples, and what to say about them where the format has room."""

    blocks: Iterable[Floats]
    size: int
    sites: Sites
    attributes: dict[str, str]


def write_npy(path: Path, output: Output) -> None:
    descr, shape = np.dtype(float).str, (output.size, *output.sites.shape)
    with open(path, "wb") as file:
        header = {"descr": descr, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for block in output.blocks:
            file.write(block.data)


def as_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def write_csv(path: Path, output: Output) -> None:
    sites = output.sites
    numbered = ("site_" + "_".join(str(i + 1) for i in at) for at in np.ndindex(*sites.shape))
    names = numbered if sites.labels is None else map(as_text, sites.labels)
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(names)
        for block in output.blocks:
            file.writelines(",".join(map(repr, row.ravel().tolist())) + "\n" for row in block)


def write_netcdf(path: Path, output: Output) -> None:
    sites = output.sites.shown
    axes = sites.coordinates()
    # NetCDF restricts the names of variables, so a column's own is kept as its long_name.
    names = ("lon", "lat") if sites.lonlat else Sites(sites.points).names
    if sites.grid and sites.columns:
        names = tuple(str(axis.name) for axis in axes)
    with checks.optional("netCDF4", "netcdf").Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.8", **output.attributes})
        dims = ("sample", *(names if sites.grid else ("site",)))
        for dim, length in zip(dims, (output.size, *sites.shape), strict=True):
            file.createDimension(dim, length)
        for name, (_, column, attributes) in zip(names, axes, strict=True):
            dim = name if sites.grid else "site"
            variable = file.createVariable(name, np.asarray(column).dtype, (dim,))
            variable[:] = column
            variable.setncatts(attributes)
        values = file.createVariable("M", "f8", dims, fill_value=False)
        values.long_name = "simulated field"
        mapping, degrees, cells = sites.georeference
        for axis in (*degrees, mapping) if mapping else degrees:
            own = np.asarray(axis.values)
            variable = file.createVariable(axis.name, own.dtype, cells if own.ndim else ())
            variable[...] = own
            variable.setncatts(axis.attributes)
        values.setncatts({"grid_mapping": mapping.name} if mapping else {})
        if degrees or not sites.grid:
            values.coordinates = " ".join([str(each.name) for each in degrees] or names)
        if sites.labels is not None:
            file.createVariable("site", str, ("site",))[:] = np.array(sites.labels, object)
        done = 0
        for block in output.blocks:
            values[done : done + len(block)] = block
            done += len(block)


def writer_for(path: Path, size: int, sites: Sites) -> tuple[Callable[[Path, Output], None], int]:
    """The writer that the suffix names, and about how many bytes it will write."""
    suffix, columns = path.suffix.lower(), math.prod(sites.shape)
    if suffix == ".csv":
        if columns > MOST_CSV_COLUMNS:
            raise ValueError(f"a CSV file may have {MOST_CSV_COLUMNS:,} sites; use .npy or .nc")
        return write_csv, 20 * size * columns
    if suffix in (".nc", ".nc4"):
        checks.optional("netCDF4", "netcdf")
        return write_netcdf, 8 * size * columns
    if suffix != ".npy":
        raise ValueError(f"the output must end in .npy, .csv or .nc, not {path.name!r}")
    return write_npy, 8 * size * columns
