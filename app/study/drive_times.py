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
    """The trips of some range of lengths. `ratio` is reported over modelled time, by the median."""

    length: str
    trips: int
    reported_min: float
    modelled_min: float
    ratio: float


class Comparison(NamedTuple):
    overall: Band
    by_length: list[Band]


class _Drive(NamedTuple):
    km: float
    reported_s: int
    modelled_s: int


def compare_drive_times(
    trips: Iterable[Trip], reported_s: Mapping[str, int], travel: Travel
) -> Comparison | None:
    """Over the trips that take some time both by report and by the model; None if none do."""
    reported = [trip for trip in trips if reported_s.get(trip.id, 0) > 0]
    travel.prefetch((trip.origin, trip.destination) for trip in reported)
    drives = [
        _Drive(
            travel.distance_m(trip.origin, trip.destination) / 1000,
            reported_s[trip.id],
            _modelled_s(trip, travel),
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
    """For a drive in the middle of its window, which is when it was reported."""
    slack_s = trip.latest_arrival - travel.arrival(
        trip.origin, trip.destination, trip.earliest_departure
    )
    departure = trip.earliest_departure + slack_s // 2
    return travel.arrival(trip.origin, trip.destination, departure) - departure


def _band(length: str, drives: list[_Drive]) -> Band:
    return Band(
        length,
        len(drives),
        round(median(drive.reported_s for drive in drives) / MINUTE_S, 1),
        round(median(drive.modelled_s for drive in drives) / MINUTE_S, 1),
        round(median(drive.reported_s / drive.modelled_s for drive in drives), 3),
    )
