"""How the modelled drive times compare with those that a diary reports."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import inf
from statistics import median
from typing import NamedTuple

from app.domain.times import MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.trips import Trip

_BANDS_KM = (0, 2, 5, 10, 20, inf)


class Band(NamedTuple):
    """Reported and modelled drive times of the trips in one range of lengths, as medians.

    `ratio` is the median of reported time divided by modelled time.
    """

    length: str
    trips: int
    reported_min: float
    modelled_min: float
    ratio: float


class Comparison(NamedTuple):
    """Reported against modelled drive times, for all trips and for each range of lengths."""

    overall: Band
    by_length: list[Band]


class _Drive(NamedTuple):
    km: float
    reported_s: int
    modelled_s: int


def compare_drive_times(
    trips: Iterable[Trip], reported_s: Mapping[str, int], travel: Travel
) -> Comparison | None:
    """Compare a diary's reported durations with the modelled drive times.

    Only trips that take some time both by report and by the model count. Return None if none do.
    """
    reported = [trip for trip in trips if reported_s.get(trip.id, 0) > 0]
    travel.prefetch((trip.origin, trip.destination) for trip in reported)
    drives = [
        _Drive(
            km=travel.distance_m(trip.origin, trip.destination) / 1000,
            reported_s=reported_s[trip.id],
            modelled_s=_modelled_s(trip, travel),
        )
        for trip in reported
        if 0 < travel.drive_s(trip.origin, trip.destination) < IMPOSSIBLE_S
    ]
    if not drives:
        return None
    bands = [
        _band(f"over {low} km" if high == inf else f"{low} to {high} km", within)
        for low, high in pairwise(_BANDS_KM)
        if (within := [drive for drive in drives if low <= drive.km < high])
    ]
    return Comparison(_band("all", drives), bands)


def _modelled_s(trip: Trip, travel: Travel) -> int:
    """Return the drive time in the middle of the time window, where the trip was reported."""
    slack_s = trip.latest_arrival - travel.arrival(
        trip.origin, trip.destination, trip.earliest_departure
    )
    departure = trip.earliest_departure + slack_s // 2
    return travel.arrival(trip.origin, trip.destination, departure) - departure


def _band(length: str, drives: list[_Drive]) -> Band:
    return Band(
        length=length,
        trips=len(drives),
        reported_min=round(median(drive.reported_s for drive in drives) / MINUTE_S, 1),
        modelled_min=round(median(drive.modelled_s for drive in drives) / MINUTE_S, 1),
        ratio=round(median(drive.reported_s / drive.modelled_s for drive in drives), 3),
    )
