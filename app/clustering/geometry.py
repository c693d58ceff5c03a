"""Homes as points in space, where straight distances rank as great-circle ones do.

Unlike a map projection, this has no seam at the date line and no distortion near the poles.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product, starmap

from app.domain.places import EARTH_RADIUS_M, Place

Point = tuple[float, float, float]


def point_of(place: Place) -> Point:
    """Return a place as a point in space, in metres from the earth's centre."""
    lat, lon = math.radians(place.lat), math.radians(place.lon)
    from_axis_m = EARTH_RADIUS_M * math.cos(lat)
    return from_axis_m * math.cos(lon), from_axis_m * math.sin(lon), EARTH_RADIUS_M * math.sin(lat)


def chord_m(great_circle_km: float) -> float:
    """Convert a distance over the earth's surface to the straight distance through it."""
    half_angle = min(great_circle_km * 1000 / EARTH_RADIUS_M, math.pi) / 2
    return 2 * EARTH_RADIUS_M * math.sin(half_angle)


def centre_of(points: Sequence[Point]) -> Point:
    """Return the mean of some points."""
    x, y, z = (math.fsum(axis) / len(points) for axis in zip(*points, strict=True))
    return x, y, z


def spread_m(these: Iterable[Point], those: Iterable[Point]) -> float:
    """Return the farthest that one of these points is from one of those."""
    return max(starmap(math.dist, product(these, those)))
