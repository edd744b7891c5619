"""The share of an area that each site stands for."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats
from rbfield.sites import Sites
from rbfield.sites.system import TRUE_DEGREES, System, from_crs

_UNCOVERED = 0.01  # the share of a polygon that may lie outside the cells without a word


def area_weights(sites: Sites, polygon: Any) -> Floats:
    """Return weights in the sites' shape, which sum to 1."""
    is_shape = isinstance(polygon, Mapping | str | os.PathLike) or hasattr(
        polygon, "__geo_interface__"
    )
    boxes = _cell_boxes(sites) if sites.grid and len(sites.shape) == 2 else None
    weights = np.ones(len(sites.points)) if boxes is None else _areas(boxes, sites.lonlat)
    if is_shape:
        weights = weights * _shares_inside(_geometry(polygon, sites), sites, boxes)
    elif polygon is not None:
        shares = np.nan_to_num(sites.per_site("the mask", polygon, gaps=True))
        if shares.min() < 0 or shares.max() > 1:
            raise ValueError("a mask holds True and False, or shares from 0 to 1")
        weights = weights * shares
    if not weights.sum() > 0:
        raise ValueError("no site lies in the area: check that both are in the same coordinates")
    return sites.spread(weights / weights.sum(), 0.0).reshape(sites.shape)


def _cell_boxes(sites: Sites) -> Floats:
    """Return each cell's least x and y, and greatest x and y. It reaches halfway to the next."""
    sides = []
    for column in range(2):
        centres = np.unique(sites.grid.axes[sites.axis_of[column] if sites.axis_of else column])  # type: ignore[union-attr]
        if len(centres) < 2:
            raise ValueError("an area needs a grid of two cells or more along each axis")
        middles = (centres[1:] + centres[:-1]) / 2
        edges = np.concatenate(
            [[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]
        )
        at = np.searchsorted(middles, sites.points[:, column])
        sides.append((edges[at], edges[at + 1]))
    (west, east), (south, north) = sides
    if sites.lonlat:
        south, north = south.clip(-90, 90), north.clip(-90, 90)
    return np.array([west, south, east, north])


def _areas(boxes: Floats, lonlat: bool) -> Floats:
    west, south, east, north = boxes
    heights = np.sin(np.radians(north)) - np.sin(np.radians(south)) if lonlat else north - south
    return np.asarray((east - west) * heights)


def _geometry(polygon: Any, sites: Sites) -> Any:
    """Return one shapely geometry, in the sites' coordinates."""
    shapely, system = checks.optional("shapely", "area"), None
    if getattr(polygon, "crs", None) is not None:
        system = from_crs(polygon.crs)
    if isinstance(polygon, str | os.PathLike):
        text = polygon if str(polygon).lstrip().startswith("{") else Path(polygon).read_bytes()
        try:
            polygon = json.loads(text)  # type: ignore[arg-type]
        except ValueError:
            raise ValueError(f"{str(polygon)[:60]} is not GeoJSON") from None
    content = getattr(polygon, "__geo_interface__", polygon)
    try:
        features = content.get("features", [content])
        parts = [shapely.geometry.shape(each.get("geometry", each)) for each in features]
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise ValueError(f"the area is not GeoJSON: {error}") from None
    geometry = shapely.union_all(shapely.make_valid(parts))
    if not geometry.area > 0:
        raise ValueError("the area must be a polygon, and has no inside")
    return _moved(geometry, system, sites)


def _moved(geometry: Any, system: System | None, sites: Sites) -> Any:
    shapely, own = checks.optional("shapely", "area"), sites.system
    in_degrees = (np.abs(geometry.bounds) <= [360, 90, 360, 90]).all()
    is_apart = not geometry.intersects(
        shapely.box(*sites.points.min(axis=0), *sites.points.max(axis=0))
    )
    if (
        system is None
        and own
        and own.on_earth
        and (own.rotated or not own.lonlat)
        and in_degrees
        and is_apart
    ):
        system = TRUE_DEGREES  # as GeoJSON's are, by its standard
    if system is not None and own is not None:
        fine = shapely.segmentize(geometry, geometry.length / 500)
        geometry = shapely.transform(fine, lambda points: system.into(own, points))
    if sites.lonlat:
        turns = np.round((sites.points[:, 0].mean() - geometry.centroid.x) / 360)
        geometry = shapely.transform(geometry, lambda points: np.add(points, [360 * turns, 0]))
    return geometry


def _shares_inside(geometry: Any, sites: Sites, boxes: Floats | None) -> Floats:
    shapely = checks.optional("shapely", "area")
    shapely.prepare(geometry)
    if boxes is None:
        return np.asarray(shapely.intersects_xy(geometry, *sites.points.T[:2]), float)
    cells = shapely.box(*boxes)
    shares = shapely.contains(geometry, cells).astype(float)
    cut = np.flatnonzero(shapely.intersects(geometry, cells) & (shares == 0))
    parts = shapely.intersection(cells[cut], geometry)
    shares[cut] = shapely.area(parts) / shapely.area(cells[cut])
    if 0 < (covered := shares @ shapely.area(cells) / geometry.area) < 1 - _UNCOVERED:
        notes.warn(f"{1 - covered:.0%} of the area lies outside the grid's cells, and is left out")
    if sites.lonlat:  # a part is wider if it lies towards the equator
        latitudes = np.nan_to_num(shapely.get_y(shapely.centroid(parts)))
        shares[cut] *= np.cos(np.radians(latitudes)) / np.cos(
            np.radians(boxes[[1, 3]].mean(axis=0)[cut])
        )
    return np.asarray(shares)
