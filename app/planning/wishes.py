"""When each rider would like to be picked up and dropped off."""

from collections.abc import Sequence
from typing import NamedTuple

from app.domain.plans import ClusterProblem
from app.domain.times import MINUTE_S
from app.domain.trips import Trip
from app.planning.network import Roads

# A trip whose window opens this soon, or is already open, is wanted now.
_NOW_S = 2 * MINUTE_S


class Wish(NamedTuple):
    """The best times for one trip, if it had a vehicle to itself.

    If the trip states no preference, they are the earliest that its window allows.
    """

    pickup: int
    dropoff: int
    is_stated: bool = False
    is_now: bool = False


def wishes_of(trips: Sequence[Trip], problem: ClusterProblem, roads: Roads) -> list[Wish]:
    """Return each trip's wish. If both preferred times cannot be kept, the arrival is."""
    traffic, boarding_s, live = roads.traffic, problem.rules.boarding_s, problem.live
    wishes = []
    for trip in trips:
        drive_s, arrival = roads.drive_s(trip.origin, trip.destination), trip.preferred_arrival
        stated = [] if trip.preferred_departure is None else [trip.preferred_departure]
        if arrival is not None:
            stated.append(traffic.latest_departure(arrival, drive_s) - boarding_s)
        opens = max(trip.earliest_departure, live.now) if live else trip.earliest_departure
        pickup = max(min(stated, default=opens), opens)
        dropoff = max(traffic.arrival(pickup + boarding_s, drive_s), arrival or pickup)
        is_now = live is not None and pickup <= live.now + _NOW_S
        wishes.append(Wish(pickup, dropoff, is_stated=bool(stated), is_now=is_now))
    return wishes
