"""The kilometres of owners' trips, for a tariff that gives them a price.

A trip counts as its direct drive, whatever way a shared ride takes. A day's lengths are stored once
it is over, since roads change, and old places may be blurred.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from app.domain.commitments import Ride
from app.domain.statements import Use, prices_during
from app.domain.times import days_between
from app.domain.travel import Leg
from app.repositories.costs import TripLengths
from app.service.context import AppContext
from app.service.transaction.unit_of_work import UnitOfWork

# A cluster's id, and a day's midnight.
_Key = tuple[str, int]


def distances_in(
    context: AppContext, cluster_id: str | None, first_day: date, last_day: date
) -> dict[str, list[Use]]:
    """Return, by cluster, the length of each trip on the days on which kilometres have a price."""
    days, now = days_between(first_day, last_day, context.settings.timezone), context.clock()
    period = days[0][0], days[-1][1]
    with context.reading() as snapshot:
        prices = snapshot.schemes.tariffs()
        wanted = {
            day[0]: day[1]
            for day in days
            if any(each.tariff.owner_per_km_minor for each in prices_during(prices, day))
        }
        if not wanted:
            return {}
        stored = {each[:2]: each for each in snapshot.costs.trip_lengths(cluster_id, period)}
        cluster_ids = snapshot.statements.ownerships(cluster_id)
    new = _measured(
        context, [(it, at) for it in cluster_ids for at in wanted if (it, at) not in stored], wanted
    )

    def store(uow: UnitOfWork) -> dict[_Key, TripLengths]:
        """A day that another process stored first stands."""
        first = {each[:2]: each for each in uow.costs.trip_lengths(cluster_id, period)}
        uow.costs.add_trip_lengths(each for each in over if each[:2] not in first)
        return first

    if over := [each for each in new.values() if wanted[each.at] <= now]:
        stored = context.transactions.write(store, fleet=False)
    found = defaultdict(list)
    for day in (new | stored).values():
        for household_id, at, metres in zip(*day[2:], strict=True):
            found[day.cluster_id].append(Use(at, household_id, 0, metres))
    return found


def _measured(
    context: AppContext, keys: Sequence[_Key], ends: dict[int, int]
) -> dict[_Key, TripLengths]:
    """Work out these clusters' days from their rides. `ends` has each day's end, by its start."""
    if not keys:
        return {}
    midnights = sorted({at for _, at in keys})
    with context.reading() as snapshot:
        period = midnights[0], ends[midnights[-1]]
        rides = snapshot.vehicles.during(period, cluster_ids={key for key, _ in keys})
    trips: dict[_Key, list[tuple[str, int, Leg]]] = {key: [] for key in keys}
    for ride in (it.ride for _, it in rides if it.ride and it.standing != "unserved"):
        for household_id, at, leg in _trips_of(ride):
            midnight = midnights[bisect_right(midnights, at) - 1]
            if midnight <= at < ends[midnight] and (ride.cluster_id, midnight) in trips:
                trips[ride.cluster_id, midnight].append((household_id, at, leg))
    context.travel.prefetch(leg for own in trips.values() for *_, leg in own)
    return {
        key: TripLengths(
            *key,
            household_ids=tuple(each[0] for each in own),
            pickups=tuple(each[1] for each in own),
            metres=tuple(length_m(context, each[2]) for each in own),
        )
        for key, own in trips.items()
    }


def _trips_of(ride: Ride) -> Iterator[tuple[str, int, Leg]]:
    """Yield each trip's household, the time of its pick-up, and its two ends."""
    pickups = {stop.trip_id: stop for stop in ride.stops if stop.kind == "pickup"}
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "dropoff":
            yield household_id, pickups[stop.trip_id].at, (pickups[stop.trip_id].place, stop.place)


def length_m(context: AppContext, leg: Leg) -> int:
    """Return a past drive's length. One that has no route now, as from a blurred place, is 0."""
    metres = context.travel.distance_m(*leg)
    return round(metres) if metres < math.inf else 0
