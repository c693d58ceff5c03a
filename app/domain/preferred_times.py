"""How well plans keep the departures and arrivals that riders prefer."""

from collections.abc import Iterable
from typing import NamedTuple

from app.domain.plans import Itinerary
from app.domain.times import MINUTE_S
from app.domain.trips import Trip

# A stop this near to its preferred time counts as keeping it.
TOLERANCE_S = 5 * MINUTE_S


class Missed(NamedTuple):
    """How many of the served trips state each preferred time, and how many of those miss it."""

    departures_stated: int
    departures_missed: int
    arrivals_stated: int
    arrivals_missed: int


def count_missed(itineraries: Iterable[Itinerary], trips: Iterable[Trip]) -> Missed:
    """Count the preferred times that the planned stops miss by more than `TOLERANCE_S`.

    A departure may be missed either way. An arrival is missed only by coming later.
    """
    by_id = {trip.id: trip for trip in trips}
    departures, arrivals = [], []
    for stop in (stop for itinerary in itineraries for stop in itinerary.stops):
        trip = by_id[stop.trip_id]
        if stop.kind == "pickup" and trip.preferred_departure is not None:
            departures.append(abs(stop.at - trip.preferred_departure) > TOLERANCE_S)
        elif stop.kind == "dropoff" and trip.preferred_arrival is not None:
            arrivals.append(stop.at - trip.preferred_arrival > TOLERANCE_S)
    return Missed(len(departures), sum(departures), len(arrivals), sum(arrivals))
