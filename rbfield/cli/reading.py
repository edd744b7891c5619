"""The sites that the flags name, and one line about how they were read."""

import argparse
import dataclasses
from pathlib import Path

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield.cli.model_flags import refuse
from rbfield.cli.outputs import say
from rbfield.io import SiteFile, read_sites
from rbfield.io.grid_file import read_grid
from rbfield.sites import Grid, Sites, as_sites
from rbfield.sites.axes import Axis
from rbfield.tables import doubts


def site_file(args: argparse.Namespace, path: Path) -> SiteFile:
    """A site file, read as the flags say."""
    return read_sites(
        path,
        args.columns,
        name_column=args.name_column,
        encoding=args.encoding,
        decimal=args.decimal,
        lonlat=_lonlat(args),
        skip_missing=args.skip_missing,
        drop_repeats=args.drop_repeats,
        crs=args.crs,
    )


def _lonlat(args: argparse.Namespace) -> bool | None:
    if args.chord and args.lonlat is False:
        raise ValueError("--chord is for longitude and latitude, so it cannot go with --no-lonlat")
    return True if args.chord else args.lonlat


def grid_sites(args: argparse.Namespace, budget: Budget) -> Sites:
    """The sites of --grid or --like."""
    if not args.grid:
        refuse(args, ("order",), "goes with --grid")
    grid = args.grid or read_grid(args.like, masked=not args.no_mask)
    lonlat = _lonlat(args)
    if args.order == "yx":
        grid = _rows_first(grid, bool(lonlat))
    elif args.order is None and args.grid and len(grid.axes) == 2 and (lonlat or args.crs):
        say("the grid's axes are x then y, and GDAL and QGIS expect y then x: see --order yx")
    sites = as_sites(grid, budget)
    if args.grid:
        sites = dataclasses.replace(sites, maybe_degrees=False)
    if lonlat is None and sites.maybe_degrees:
        notes.warn(doubts.DEGREES.format(*sites.names))
    if lonlat and len(sites.names) != 2:
        raise ValueError(f"longitude and latitude are two axes, not {len(sites.names)}")
    return sites if lonlat is None else dataclasses.replace(sites, lonlat=lonlat)


def _rows_first(grid: Grid, lonlat: bool) -> Grid:
    """Return the same cells with y, or the latitude, as the first axis."""
    if len(grid.axes) != 2:
        raise ValueError(f"--order yx is for a grid of two axes, not {len(grid.axes)}")
    names = ("lon", "lat") if lonlat else ("x", "y")
    return Grid(
        *[Axis(name, values, {}) for name, values in zip(names, grid.axes, strict=True)][::-1]
    )


def understood(sites: Sites, file: SiteFile | None, chord: bool) -> str:
    """How many sites, from which columns, in which units and over what extent."""
    sites = sites.shown
    roles = ("longitude", "latitude") if sites.lonlat else Sites(sites.points).names
    spans = [
        role
        + (f" from {name[:40]!r}" if sites.columns else "")
        + f" {column.min():.7g} to {column.max():.7g}"
        for role, name, column in zip(
            roles, sites.headings or sites.names, sites.points.T, strict=True
        )
    ]
    if sites.lonlat:
        units = f"degrees, with distances in km along {'chords' if chord else 'great circles'}"
    else:
        units = f"planar, with distances in {sites.unit or 'the unit of the coordinates'}"
    units += f"; {sites.system}" if sites.mapping else ""
    line = f"{len(sites.points):,} sites"
    line += f" on a grid of {' x '.join(map(str, sites.shape))}" if sites.grid else ""
    line += ", which is masked elsewhere" if sites.mask is not None else ""
    line += f": {', '.join(spans)}; {units}"
    if sites.aliases:
        line += (
            f"; names from {repr(sites.aliases[0][0]) if sites.aliases[0][0] else 'the row names'}"
        )
    if file and file._table.footer:
        line += f"; {file._table.footer} footer line(s) left out"
    return line
