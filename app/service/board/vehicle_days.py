"""What each vehicle did on each day, from its schedule and its reports."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.places import Place
from app.domain.rentals import Rental
from app.domain.times import DAY_S, days_between
from app.domain.travel import Leg
from app.service.context import AppContext
from app.service.trip_lengths import length_m

# Named counts, by a vehicle's id and a day's number in the period.
VehicleDays = dict[tuple[str, int], Counter[str]]


class _Drive(NamedTuple):
    """A vehicle's legs for one commitment, and any metres that are known without them."""

    key: tuple[str, int]
    legs: list[Leg]
    metres: int


def vehicle_days(context: AppContext, first_day: date, last_day: date) -> VehicleDays:
    """Count these days up to now. A day with no odometer reading has its schedule's distance."""
    days = days_between(first_day, last_day, context.settings.timezone)
    midnights, until = [start for start, _ in days], min(days[-1][1], context.clock())
    with context.reading() as snapshot:
        # The day before shows where each vehicle set off from.
        done = snapshot.vehicles.during((midnights[0] - DAY_S, until))
        rentals = snapshot.rentals.load(it.id for _, it in done if it.kind == "rental")
        reported = snapshot.tallies.reported(first_day, last_day)
    found: VehicleDays = defaultdict(Counter)
    for day, vehicle_id, metres, pickups, late in reported:
        key = vehicle_id, (date.fromisoformat(day) - first_day).days
        found[key].update(
            metres=metres, odometer_m=metres, reported_pickups=pickups, late_pickups=late
        )
    left_at: dict[str, Place] = {}
    drives = []
    for vehicle_id, each in done:
        rental, number = rentals.get(each.id), bisect_right(midnights, each.start) - 1
        if each.is_marker or (rental and rental.status == "held"):
            continue
        key, count = (vehicle_id, number), len(each.trip_ids) + bool(rental)
        if each.standing == "unserved" and not each.is_immovable:
            found[key]["unserved"] += count
            continue
        found[key]["rentals" if rental else "trips"] += count
        for day_number, seconds in _by_day(days, each.start, min(each.end, until)):
            found[vehicle_id, day_number][_use_of(each, rental)] += seconds
        if number >= 0 and not found[key]["odometer_m"]:
            drives.append(_drive(key, left_at.get(vehicle_id, each.origin), each, rental))
        left_at[vehicle_id] = each.destination
    context.travel.prefetch(leg for each in drives for leg in each.legs)
    for key, legs, metres in drives:
        found[key]["metres"] += metres + sum(length_m(context, leg) for leg in legs)
    return {key: counts for key, counts in found.items() if key[1] >= 0}


def _use_of(commitment: Commitment, rental: Rental | None) -> str:
    if rental:
        return "owners_s" if rental.request.own_cluster_id else "rented_s"
    return {"ride": "owners_s", "withdrawal": "out_of_service_s"}.get(commitment.kind, "empty_s")


def _by_day(days: Sequence[tuple[int, int]], start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield the number of each day that a span touches, with the seconds that it has there."""
    for number in range(max(bisect_right(days, start, key=min) - 1, 0), len(days)):
        if days[number][0] >= end:
            return
        yield number, min(end, days[number][1]) - max(start, days[number][0])


def _drive(
    key: tuple[str, int], comes_from: Place, it: Commitment, rental: Rental | None
) -> _Drive:
    if rental and rental.request.distance_km is not None:
        return _Drive(key, [(comes_from, it.origin)], rental.metres)
    stops = [each.place for each in it.ride.stops[it.ride.stops_made :]] if it.ride else []
    # A withdrawal starts wherever the vehicle is.
    origin = comes_from if it.kind == "withdrawal" else it.origin
    return _Drive(key, list(pairwise([comes_from, origin, *stops, it.destination])), 0)
