"""How the modelled drive times compare with those that a diary reports."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf
from statistics import median
from typing import NamedTuple

from app.domain.places import great_circle_m
from app.domain.times import MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, TimedRide, Travel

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


def compare_drive_times(rides: Iterable[TimedRide], travel: Travel) -> Comparison | None:
    """Compare a diary's reported durations with the modelled drive times.

    Only rides that go somewhere, and take some time both by report and by the model, count. Return
    None if none do.
    """
    moving = [
        ride
        for ride in rides
        # A trip inside one zone moves by millimetres, and is modelled by its own report.
        if ride.duration_s > 0 and great_circle_m(ride.origin, ride.destination) >= 1
    ]
    travel.prefetch((ride.origin, ride.destination) for ride in moving)
    drives = [
        _Drive(
            km=travel.distance_m(origin, destination) / 1000,
            reported_s=duration_s,
            modelled_s=max(travel.arrival(origin, destination, start) - start, 1),
        )
        for origin, destination, start, duration_s in moving
        if 0 < travel.drive_s(origin, destination) < IMPOSSIBLE_S
    ]
    if not drives:
        return None
    bands = [
        _band(f"over {low} km" if high == inf else f"{low} to {high} km", within)
        for low, high in pairwise(_BANDS_KM)
        if (within := [drive for drive in drives if low <= drive.km < high])
    ]
    return Comparison(_band("all", drives), bands)


def _band(length: str, drives: list[_Drive]) -> Band:
    return Band(
        length=length,
        trips=len(drives),
        reported_min=round(median(drive.reported_s for drive in drives) / MINUTE_S, 1),
        modelled_min=round(median(drive.modelled_s for drive in drives) / MINUTE_S, 1),
        ratio=round(median(drive.reported_s / drive.modelled_s for drive in drives), 3),
    )
