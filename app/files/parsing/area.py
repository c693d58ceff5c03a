"""Checking places against the service area, to catch coordinates that are valid but wrong."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from app.domain.places import Place, great_circle_m, great_circles_m
from app.files.parsing.locations import NOWHERE, Numbers, place_name
from app.files.parsing.table import Table


def middle_of(places: Iterable[Place]) -> Place | None:
    """Return the place nearest to the median of them all, or None if there are none.

    Unlike a mean, it cannot be pulled away by a minority of wrong places.
    """
    points = _array(places)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return None
    # In three dimensions, so that a town may lie across the 180th meridian.
    lats, lons = np.radians(points).T
    vectors = np.stack([np.cos(lats) * np.cos(lons), np.cos(lats) * np.sin(lons), np.sin(lats)], 1)
    # Rounded, so that of two places the first wins.
    gaps = np.linalg.norm(vectors - np.median(vectors, axis=0), axis=1).round(12)
    return Place(*points[gaps.argmin()].tolist())


def check_area(
    table: Table, end: str, places: Sequence[Place], centres: Sequence[Place], centre_name: str
) -> None:
    """Reject the rows whose place is beyond the service radius from its centre.

    `centres` holds either a centre for each row, or a single one for all.
    """
    radius_km = table.options.service_radius_km
    distances_km = great_circles_m(_array(places), _array(centres)) / 1000
    for index in np.flatnonzero(distances_km > radius_km).tolist():
        lat, lon = places[index]
        centre = centres[index if len(centres) > 1 else 0]
        if great_circle_m(Place(lon, lat), centre) <= radius_km * 1000:
            advice = "latitude and longitude look swapped in one of the two"
        else:
            advice = f"the limit, COFLEET_SERVICE_RADIUS_KM, is {radius_km:g} km"
        message = (
            f"{lat}, {lon} is far outside the service area, {distances_km[index]:,.0f} km from "
            f"{centre_name} at {centre.lat}, {centre.lon}: {advice}"
        )
        table.reject(index, place_name(table, end), message)


def check_around(table: Table, ends: dict[str, list[Place]], centre: Place | None) -> None:
    """Reject the rows with a place beyond the service radius from `centre`.

    With no `centre`, the middle of the file's own places is used.
    """
    centre = centre or middle_of(chain(*ends.values())) or NOWHERE
    for end, places in ends.items():
        check_area(table, end, places, [centre], "its middle")


def _array(places: Iterable[Place]) -> Numbers:
    return np.fromiter(chain.from_iterable(places), np.float64).reshape(-1, 2)
