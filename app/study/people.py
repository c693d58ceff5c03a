"""Adjusting time windows so that no person is in two vehicles at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from app.domain.plans import Itinerary
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.planning.network import in_order, person_of

_Spans = Mapping[str, tuple[int, int]]


def widened(trips: Iterable[Trip], extra_s: int) -> list[Trip]:
    """Return the trips with each time window widened by `extra_s` at both ends.

    A time window grows at most halfway to that of the same person's previous or next trip.
    """
    result = []
    for own in _by_person(trips):
        gaps_s = [b.earliest_departure - a.latest_arrival for a, b in pairwise(own)]
        reach_s = [extra_s, *(min(extra_s, max(gap_s, 0) // 2) for gap_s in gaps_s), extra_s]
        result += [
            _within(trip, trip.earliest_departure - before_s, trip.latest_arrival + after_s)
            for trip, before_s, after_s in zip(own, reach_s, reach_s[1:], strict=False)
        ]
    return result


def other_trips_around(
    trips: Iterable[Trip], essential: Iterable[Itinerary], travel: Travel, boarding_s: int
) -> tuple[list[Trip], list[Trip]]:
    """Fit each person's non-essential trips around their planned essential ones.

    Return two lists. The first has the non-essential trips, narrowed so that any times within their
    time windows keep the person's trips in order. The second has those for which the person's other
    trips leave no time.
    """
    spans: dict[str, tuple[int, int]] = {}
    for stop in (stop for itinerary in essential for stop in itinerary.stops):
        spans[stop.trip_id] = (spans.get(stop.trip_id, (stop.at,))[0], stop.at)
    narrowed: list[Trip] = []
    crowded_out: list[Trip] = []
    for own in _by_person(trips):
        day = _Day(travel, boarding_s)
        for trip, opens, closes in _between_essential(own, spans):
            if day.arrival(trip, trip.earliest_departure) > trip.latest_arrival:
                # No vehicle can serve it, whatever else the person does. Planning says why.
                narrowed.append(trip)
            elif not day.add(_within(trip, opens, closes)):
                crowded_out.append(trip)
        narrowed += day.trips
    return narrowed, crowded_out


class _Day:
    """One person's non-essential trips, with time windows that do not overlap."""

    def __init__(self, travel: Travel, boarding_s: int) -> None:
        self._travel, self._boarding_s = travel, boarding_s
        self.trips: list[Trip] = []

    def arrival(self, trip: Trip, pickup: int) -> int:
        """Return when the trip arrives if it is picked up at this time and driven directly."""
        return self._travel.arrival(trip.origin, trip.destination, pickup + self._boarding_s)

    def add(self, trip: Trip) -> bool:
        """Add the person's next trip, or return False if there is no time for it.

        An overlap with the previous trip is cut as near to its middle as leaves time for both.
        """
        leave_by = self._travel.latest_departure(trip.origin, trip.destination, trip.latest_arrival)
        leave_by -= self._boarding_s
        if leave_by < trip.earliest_departure:
            return False
        if self.trips and (last := self.trips[-1]).latest_arrival > trip.earliest_departure:
            free_from = self.arrival(last, last.earliest_departure)
            if free_from > leave_by:
                return False
            middle = (last.latest_arrival + trip.earliest_departure) // 2
            cut = min(max(middle, free_from), leave_by)
            self.trips[-1] = replace(last, latest_arrival=cut)
            trip = replace(trip, earliest_departure=cut)
        self.trips.append(trip)
        return True


def _between_essential(own: list[Trip], spans: _Spans) -> Iterator[tuple[Trip, int, int]]:
    """Yield each non-essential trip, with its time window cut to fit between essential rides."""
    waiting: list[tuple[Trip, int]] = []
    free_from = own[0].earliest_departure
    for trip in own:
        if not trip.essential:
            waiting.append((trip, max(free_from, trip.earliest_departure)))
        elif trip.id in spans:
            pickup, free_from = spans[trip.id]
            yield from ((each, opens, min(each.latest_arrival, pickup)) for each, opens in waiting)
            waiting = []
    yield from ((each, opens, each.latest_arrival) for each, opens in waiting)


def _by_person(trips: Iterable[Trip]) -> Iterable[list[Trip]]:
    people: dict[object, list[Trip]] = defaultdict(list)
    for trip in in_order(trips):
        people[person_of(trip) or trip.id].append(trip)
    return people.values()


def _within(trip: Trip, earliest_departure: int, latest_arrival: int) -> Trip:
    return replace(trip, earliest_departure=earliest_departure, latest_arrival=latest_arrival)
