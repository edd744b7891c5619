"""Distances between longitudes and latitudes."""

import numpy as np
import scipy

from rbfield._base.checks import Floats

EARTH_RADIUS_KM = 6371.0088


def kilometres(s: Floats, t: Floats, chord: bool = False) -> Floats:
    """Great-circle or straight distances between rows of (longitude, latitude) in degrees."""
    for points in (s, t):
        if points.shape[1] != 2 or np.abs(points[:, 1]).max() > 90:
            raise ValueError(
                "sites must be (longitude, latitude), the latter within [-90, 90]; if they are "
                "planar, give lonlat=False (--no-lonlat)"
            )
    # Both are exactly zero where they should be: at a pole, and across the date line.
    across = np.abs(s[:, None, 0] - t[:, 0]) % 360
    turn = np.minimum(across, 360 - across)
    # 190.1 and -169.9 differ by a whole turn and by rounding.
    turn[(turn < 2e-13) & (np.abs(s[:, None, 0] - t[:, 0]) > 180)] = 0
    return arcs(s[:, None, 1], t[:, 1], turn, chord)


def distances(s: Floats, t: Floats, lonlat: bool, chord: bool = False) -> Floats:
    """Return the matrix of distances between two sets of sites: in km if they are `lonlat`."""
    return kilometres(s, t, chord) if lonlat else np.asarray(scipy.spatial.distance.cdist(s, t))


def arcs(first: Floats, second: Floats, turn: Floats, chord: bool) -> Floats:
    """The distances between two latitudes that are `turn` degrees of longitude apart."""
    widths = np.sin(np.radians(90 - np.abs(first))) * np.sin(np.radians(90 - np.abs(second)))
    half = np.radians(turn) / 2
    near = np.sin(np.radians(first - second) / 2) ** 2 + widths * np.sin(half) ** 2
    if chord:
        return np.asarray(2 * EARTH_RADIUS_KM * np.sqrt(near))
    if near.max() < 0.75:
        return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(near)))
    # Towards the antipode the arcsine loses half its digits, so measure from there too.
    far = np.sin(np.radians(first + second) / 2) ** 2 + widths * np.cos(half) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arctan2(np.sqrt(near), np.sqrt(far)))


def one_name_a_place(points: Floats) -> Floats:
    """Rows that are equal for 180 and -180, and for all longitudes at a pole."""
    places = points.copy()
    if points.shape[1] >= 2:
        places[:, 0] = np.round(points[:, 0] % 360, 11) % 360 * (np.abs(points[:, 1]) < 90)
    return places


def in_space(points: Floats) -> Floats:
    """Return each place in km from the Earth's centre."""
    lon, lat = np.radians(points.T)
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.column_stack(directions)


def tangent_frame(place: tuple[float, float]) -> Floats:
    """Return the directions east, north and up at a place, as rows."""
    up = in_space(np.array([place]))[0] / EARTH_RADIUS_KM
    east = np.array([-np.sin(np.radians(place[0])), np.cos(np.radians(place[0])), 0])
    return np.array([east, np.cross(up, east), up])


def middle_of(points: Floats) -> tuple[float, float]:
    """Return the longitude and latitude in the middle of some places."""
    x, y, z = in_space(points).mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(4)
    return float(lon), float(lat)
