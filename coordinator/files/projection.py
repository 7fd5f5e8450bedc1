"""Latitude and longitude to metres."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats

# The WGS 84 ellipsoid.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_DECIMALS = 4
"""A tenth of a millimetre, so that rounding noise doesn't make equal files differ."""


def in_space(lng_lat: Floats) -> Floats:
    """Metres from the centre of the Earth, N x 3, where the date line and the poles are nothing special."""
    lng, lat = np.radians(lng_lat).T
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    from_axis, height = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.column_stack([from_axis * np.cos(lng), from_axis * np.sin(lng), height])


def project(lng_lat: Floats) -> Floats:
    """Metres east and north of the nodes' south-west corner, true to distances from their centre."""
    points = in_space(lng_lat)
    x, y, z = points.mean(axis=0)
    lng, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED))
    east = np.array([-np.sin(lng), np.cos(lng), 0])
    north = np.array([-np.sin(lat) * np.cos(lng), -np.sin(lat) * np.sin(lng), np.cos(lat)])
    offsets = points - in_space(np.degrees([[lng, lat]]))
    bearing = np.arctan2(offsets @ north, offsets @ east)
    half_chord = np.minimum(np.linalg.norm(offsets, axis=1) / (2 * _EQUATOR_RADIUS_M), 1)
    arc_m = 2 * _EQUATOR_RADIUS_M * np.arcsin(half_chord)
    xy = np.column_stack([arc_m * np.cos(bearing), arc_m * np.sin(bearing)])
    from_corner: Floats = np.round(xy - xy.min(axis=0), _DECIMALS)
    return from_corner
