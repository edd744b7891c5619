"""What coordinates mean on the Earth, and the way from one such system to another."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.tables.units import known, metres_in

ROTATED = "rotated_latitude_longitude"
# How far a grid's own longitudes and latitudes may lie from where its mapping puts them, in
# radians: 2 km, which is more than any datum and any rounding to float32 explain.
_ASTRAY = 3e-4


@tagged("system")
@dataclass(frozen=True, eq=False)
class System:
    """Degrees, or planar coordinates in `unit`. `mapping` holds a CF grid mapping's attributes.

    Each row of `anchors` is a place in this system, and then its true longitude and latitude.
    """

    lonlat: bool = False
    unit: str | None = None
    mapping: Mapping[str, Any] | None = None
    anchors: Floats | None = None

    @property
    def rotated(self) -> bool:
        """Whether these are degrees about another pole, which changes places but no distance."""
        return self.lonlat and (self.mapping or {}).get("grid_mapping_name") == ROTATED

    @property
    def on_earth(self) -> bool:
        return self.lonlat or self.mapping is not None

    def __str__(self) -> str:
        if self.lonlat:
            return f"{'rotated ' * self.rotated}longitude and latitude"
        mapping = self.mapping or {}
        name = mapping.get("projected_crs_name") or mapping.get("grid_mapping_name")
        return f"{name or 'planar coordinates'}" + (f" in {self.unit}" if self.unit else "")

    def into(self, other: "System", points: Floats) -> Floats:
        """The points in the other system: the very array, if that changes nothing.

        A planar system with no mapping is taken to lie in the plane of the other, and one with no
        unit to have its unit.
        """
        if self.lonlat == other.lonlat and self._same_mapping(other):
            own, wanted = metres_in(self.unit), metres_in(other.unit)
            if self.unit and other.unit and self.unit != other.unit and not (own and wanted):
                raise ValueError("those units cannot be converted")
            return points * (own / wanted) if own and wanted and own != wanted else points
        if not (self.on_earth and other.on_earth):
            raise ValueError(
                "give both as longitude and latitude, or both as planar, or name the projection: "
                "by a GeoDataFrame's CRS, a grid_mapping, or --crs (crs= in read_sites)"
            )
        for each in (self, other):
            each._check_anchors()
        moved = other._from_true(self._to_true(points[:, :2]))
        if not np.isfinite(moved).all():
            raise ValueError("some of the sites lie outside the projection")
        return np.hstack([moved, points[:, 2:]])

    def _same_mapping(self, other: "System") -> bool:
        if self.rotated or other.rotated:
            if not (self.rotated and other.rotated):
                return False
            poles = [each._rotation(must=False) for each in (self, other)]
            return None in poles or bool((poles[0].inv() * poles[1]).magnitude() < 1e-6)
        if self.mapping is None or other.mapping is None:
            return not (self.mapping or other.mapping or {}).get("longitude_of_prime_meridian")
        plain = [{k: str(v) for k, v in each.items()} for each in (self.mapping, other.mapping)]
        return plain[0] == plain[1] or bool(self._crs().equals(other._crs(), True))

    def _rotation(self, must: bool = True) -> Any:
        """From rotated directions to true ones."""
        from scipy.spatial.transform import Rotation

        mapping = self.mapping or {}
        if "grid_north_pole_latitude" in mapping:
            lon, lat = (float(mapping[f"grid_north_pole_{k}itude"]) for k in ("long", "lat"))
            turn = float(mapping.get("north_pole_grid_longitude", 0))
            return Rotation.from_euler("ZYZ", [lon + 180, lat - 90, -turn], degrees=True)
        if self.anchors is not None:
            return Rotation.align_vectors(*map(directions, np.hsplit(self.anchors, 2)[::-1]))[0]
        if must:
            raise ValueError(
                "the rotated pole is unknown. Pass the whole Dataset, with its grid_mapping "
                "variable or its two-dimensional longitude and latitude"
            )
        return None

    def _crs(self) -> Any:
        pyproj, mapping = checks.optional("pyproj", "crs"), dict(self.mapping or {})
        # CF gives these in the unit of the axes, and pyproj wants metres.
        for name in {"false_easting", "false_northing"} & set(mapping):
            mapping[name] = mapping[name] * (metres_in(self.unit) or 1)
        try:
            return pyproj.CRS.from_cf(mapping)
        except (pyproj.exceptions.CRSError, KeyError) as error:
            raise ValueError(f"the grid mapping cannot be read: {error}") from None

    def _projection(self) -> tuple[Any, float]:
        """The transformer to true degrees, and the factor from the points' unit to its own."""
        crs = self._crs()
        native = crs.axis_info[0].unit_conversion_factor
        transformer = checks.optional("pyproj", "crs").Transformer.from_crs(crs, 4326, True)
        return transformer, 1.0 if self.lonlat else (metres_in(self.unit) or native) / native

    def _to_true(self, points: Floats) -> Floats:
        if self.rotated:
            return _degrees(self._rotation().apply(directions(points)))
        if self.mapping is None:
            return points
        transformer, factor = self._projection()
        return np.column_stack(transformer.transform(*(factor * points).T))

    def _from_true(self, points: Floats) -> Floats:
        if self.rotated:
            return _degrees(self._rotation().apply(directions(points), inverse=True))
        if self.mapping is None:
            return points
        transformer, factor = self._projection()
        return np.column_stack(transformer.transform(*points.T, direction="INVERSE")) / factor

    def _check_anchors(self) -> None:
        if self.anchors is not None:
            gaps = directions(self._to_true(self.anchors[:, :2])) - directions(self.anchors[:, 2:])
            if not np.abs(gaps).max() < _ASTRAY:
                raise ValueError(
                    "the grid's mapping and axes do not give its own longitudes and latitudes: "
                    "correct the mapping or the axes' units"
                )


TRUE_DEGREES = System(lonlat=True)


def from_crs(crs: Any) -> System:
    """From whatever pyproj takes: a code such as "EPSG:2056", a text or a CRS."""
    pyproj = checks.optional("pyproj", "crs")
    try:
        crs = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"crs is not a reference system: {error}") from None
    with warnings.catch_warnings(action="ignore"):  # of what only the text of the CRS can hold
        mapping = crs.to_cf()
    name, size = crs.axis_info[0].unit_name, crs.axis_info[0].unit_conversion_factor
    unit = None if crs.is_geographic else known(name) or f"{size} m"
    return System(crs.is_geographic, unit, mapping)


def directions(degrees: Floats) -> Floats:
    """Unit vectors."""
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
