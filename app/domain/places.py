"""Points on the earth, and the distance between them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_008.8


class Place(NamedTuple):
    """A point on the earth, in degrees of latitude and longitude."""

    lat: float
    lon: float


def great_circle_m(origin: Place, destination: Place) -> float:
    """Return the distance between two places as the crow flies, in metres."""
    lat_from, lat_to = math.radians(origin.lat), math.radians(destination.lat)
    haversine = (
        math.sin((lat_to - lat_from) / 2) ** 2
        + math.cos(lat_from)
        * math.cos(lat_to)
        * math.sin(math.radians(destination.lon - origin.lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_M * math.asin(math.sqrt(min(haversine, 1.0)))


def great_circles_m(
    origins: NDArray[np.float64], destinations: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Compute `great_circle_m` for whole arrays of places at once.

    The last axis of each array is (lat, lon), and the other axes broadcast.
    """
    lat_from, lat_to = np.radians(origins[..., 0]), np.radians(destinations[..., 0])
    haversine = (
        np.sin((lat_to - lat_from) / 2) ** 2
        + np.cos(lat_from)
        * np.cos(lat_to)
        * np.sin(np.radians(destinations[..., 1] - origins[..., 1]) / 2) ** 2
    )
    metres: NDArray[np.float64] = (
        2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    )
    return metres
