"""Sites from pandas, polars, GeoPandas, xarray stations, or a dict of columns."""

from dataclasses import replace
from typing import Any

from rbfield._base import notes
from rbfield.sites.checked import Sites
from rbfield.sites.from_table import sites_from
from rbfield.sites.system import from_crs
from rbfield.tables import headings
from rbfield.tables.coordinate_columns import find_pair
from rbfield.tables.frames import as_table, decoded, from_pandas
from rbfield.tables.table import Table


def from_frame(frame: Any) -> Sites:
    """By the rules of site files. A frame that names no pair holds coordinates alone."""
    table = as_table(frame)
    chosen, roles = find_pair(table), [headings.role(name) for name in table.header]
    if not chosen or sorted(map(str, roles)) == ["x", "y", "z"]:
        chosen = list(range(len(table.header)))
        if any(
            table.columns[i].dtype.kind not in "biuf" and not _all_real(table, i) for i in chosen
        ):
            raise ValueError(
                "a table of sites needs numeric columns x and y, or lon and lat, or else "
                f"coordinates alone; it has {table.header}"
            )
        ids = headings.name_columns(table.header)
        for i, name in enumerate(table.header):
            if i in ids or headings.is_row_names(name):
                notes.warn(
                    f"the column {name!r} looks like an id, but is taken as a coordinate: make it "
                    "the index, or name the coordinates x and y"
                )
    return _with_index(sites_from(table, chosen)[0], frame)


def _all_real(table: Table, column: int) -> bool:
    try:
        table.numbers(column)
    except ValueError:
        return False
    return True


def from_geometry(frame: Any) -> Sites:
    """The points of a GeoDataFrame or GeoSeries, in the units of its CRS."""
    geometry, crs = frame.geometry, frame.crs
    kinds = set(geometry.geom_type.dropna()) - {"Point"}
    if kinds:
        raise ValueError(f"sites must be points, not {sorted(kinds)}: take their centroid")
    if crs is not None and crs.is_geographic and crs.axis_info[0].unit_name != "degree":
        geometry = geometry.to_crs(4326)
    system = None if crs is None else from_crs(geometry.crs)
    lonlat = None if system is None else system.lonlat
    names = ("lon", "lat") if lonlat else ("x", "y")
    columns = dict(zip(names, (geometry.x.to_numpy(), geometry.y.to_numpy()), strict=True))
    for name in getattr(frame, "columns", ()):
        if name != geometry.name and name not in names:
            columns[name] = from_pandas(frame[name])
    sites = sites_from(as_table(columns), [0, 1], lonlat=lonlat)[0]
    return _with_index(sites if system is None else sites.taken_as(system), frame)


def _with_index(sites: Sites, frame: Any) -> Sites:
    """A pandas index gives the labels, unless it only numbers the rows and a column has names."""
    if not hasattr(frame, "iloc"):
        return sites
    index, own = frame.index, list(map(decoded, frame.index.tolist()))
    numbered = index.name is None and index.dtype.kind in "iu"
    labels = sites.labels if numbered and sites.labels else own
    return replace(sites, labels=labels, aliases=((index.name, own), *sites.aliases))
