"""Turns trips, rules and drive times into a cluster's network."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from app.domain.places import Place
from app.domain.plans import ClusterProblem, LiveFleet, Rules
from app.domain.spans import FixedSpan
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.trips import Trip
from app.jit.decorators import Ints, Records
from app.jit.traffic import road_table
from app.planning.instance import ALWAYS, ANYWHERE, NO_LIMIT, NOBODY, NODE, UNSERVED_COST, Network
from app.planning.spans import SpanTrip

Person = tuple[str, str]

_BLOCK_ROWS = 128


def blocks(first: int, stop: int, size: int = _BLOCK_ROWS) -> Iterator[slice]:
    """Cut a range of rows of the drive times into blocks, so that no copy of them all is made."""
    return (slice(row, min(row + size, stop)) for row in range(first, stop, size))


def in_order(trips: Iterable[Trip]) -> list[Trip]:
    """Sort trips by time: the order that one person's trips keep, and that a network numbers."""
    return sorted(trips, key=lambda trip: (trip.earliest_departure, trip.latest_arrival, trip.id))


def person_of(trip: Trip) -> Person | None:
    """Return who makes a trip, or None if it names nobody."""
    return None if trip.person_id is None else (trip.household_id, trip.person_id)


class Roads:
    """The drive times between a cluster's places, asked for once.

    Each span has a place of its own, after the real ones.
    """

    def __init__(
        self,
        travel: Travel,
        trips: Iterable[Trip],
        others: Iterable[Place] = (),
        spans: Sequence[FixedSpan] = (),
    ) -> None:
        ends = [place for trip in trips for place in (trip.origin, trip.destination)]
        ends += [place for span in spans for place in (span.origin, span.destination) if place]
        places = list(dict.fromkeys([*ends, *others]))
        self.travel, self.traffic = travel, travel.traffic
        # Number 0 is ANYWHERE.
        self.number = {place: number for number, place in enumerate(places, start=1)}
        self.span_number = {span.id: n for n, span in enumerate(spans, start=len(places) + 1)}
        size, real = len(places) + len(spans) + 1, slice(1, len(places) + 1)
        self.drive = np.zeros((size, size), np.int64)
        # A routing server's client divides the table itself, into the fewest requests.
        for rows in blocks(0, len(places), _BLOCK_ROWS if travel.is_straight else NO_LIMIT):
            seconds = travel.seconds(places[rows], places)
            np.minimum(seconds, IMPOSSIBLE_S, out=self.drive[real, real][rows])
        own = list(self.span_number.values())
        self.drive[own] = self.drive[[self.number[span.destination] for span in spans]]
        self.drive[:, own] = self.drive[:, [self._entrance(span) for span in spans]]
        self.drive[own, own] = 0
        self._is_metric = travel.is_straight and not any(map(self._is_a_short_cut, spans))

    @classmethod
    def of(cls, problem: ClusterProblem, travel: Travel) -> "Roads":
        """Return the drive times between all the places of a problem."""
        starts = [each.place for each in problem.live.vehicles] if problem.live else []
        return cls(travel, problem.trips, [problem.cluster.base, *starts], problem.spans)

    def _entrance(self, span: FixedSpan) -> int:
        return self.number[span.origin] if span.origin else ANYWHERE

    def _is_a_short_cut(self, span: FixedSpan) -> bool:
        """Whether a vehicle may get somewhere sooner by way of a span than by driving."""
        drives_s = self.drive[:, self.number[span.destination]]
        drive_s = drives_s[self._entrance(span)] if span.origin else drives_s.max()
        last = span.start + span.slack_s
        return bool(
            _least_free_flow_gained(self.traffic, span.start, last, span.duration_s) < drive_s
        )

    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the free-flow seconds from one of the cluster's places to another."""
        return int(self.drive[self.number[origin], self.number[destination]])

    def network(
        self, trips: Sequence[Trip], rules: Rules, live: LiveFleet | None = None
    ) -> Network:
        """Build the network of these trips. In a running cluster, no stop is before `live.now`."""
        times = [at for trip in trips for at in (trip.earliest_departure, trip.latest_arrival)]
        if live:
            times += [live.now, *(vehicle.ready_at for vehicle in live.vehicles)]
        first, last = min(times, default=0), max(times, default=0) + rules.boarding_s
        stops = self._stops(trips, rules, live.now if live else ALWAYS)
        return Network(
            stops=stops,
            drive=self.drive,
            clock=_clock_between(self.traffic, first, last),
            seats=rules.seats,
            is_metric=self._is_metric,
        )

    def _stops(self, trips: Sequence[Trip], rules: Rules, now: int) -> Records:
        stops = np.zeros(2 * len(trips), NODE)
        pickups, dropoffs, traffic = stops[::2], stops[1::2], self.traffic
        pickups["place"] = [self.number[trip.origin] for trip in trips]
        dropoffs["place"] = [self.number[trip.destination] for trip in trips]
        # Both stops of a trip have its time window.
        opens = [max(trip.earliest_departure, now) for trip in trips]
        closes = [trip.latest_arrival for trip in trips]
        pickups["opens"] = dropoffs["opens"] = opens
        pickups["closes"] = dropoffs["closes"] = closes
        pickups["earliest"] = dropoffs["earliest"] = [traffic.free_flow_time(at) for at in opens]
        pickups["latest"] = dropoffs["latest"] = [traffic.free_flow_time(at) for at in closes]
        pickups["service"] = dropoffs["service"] = [
            _least_free_flow_gained(traffic, first, last, rules.boarding_s)
            for first, last in zip(opens, closes, strict=True)
        ]
        stops["dwell"], stops["slot"] = rules.boarding_s, NOBODY
        # A party that rides alone takes every seat.
        pickups["load"] = [
            trip.passengers if rules.ridesharing and trip.shareable else rules.seats
            for trip in trips
        ]
        dropoffs["load"] = -pickups["load"]
        pickups["ride"] = [self._longest_ride(trip, rules) for trip in trips]
        pickups["ride_s"] = [_longest_ride_s(trip) for trip in trips]
        dropoffs["ride"] = dropoffs["ride_s"] = NO_LIMIT
        pickups["follows"] = _previous_trips(trips)
        pickups["penalty"] = UNSERVED_COST
        for number, trip in enumerate(trips):
            if isinstance(trip, SpanTrip):
                self._hold(stops[2 * number : 2 * number + 2], trip, now)
        return stops

    def _hold(self, stops: Records, trip: SpanTrip, now: int) -> None:
        """Make a trip's two stops the start and the end of its span."""
        span, clock = trip.span, self.traffic.free_flow_time
        first, last = max(span.start, now), span.start + span.slack_s
        stops["place"], stops["ride"] = self.span_number[span.id], NO_LIMIT
        stops["opens"] = opens = first, first + span.duration_s
        stops["closes"] = closes = last, last + span.duration_s
        stops["earliest"], stops["latest"] = [*map(clock, opens)], [*map(clock, closes)]
        stops["dwell"], stops["penalty"] = (span.duration_s, 0), (trip.penalty, 0)
        least_s = _least_free_flow_gained(self.traffic, first, max(first, last), span.duration_s)
        stops["service"] = least_s, 0

    def _longest_ride(self, trip: Trip, rules: Rules) -> int:
        """On the road clock, which never runs ahead of the real one."""
        if rules.max_ride_factor is None:
            return _longest_ride_s(trip)
        direct_s = self.drive_s(trip.origin, trip.destination)
        return min(math.floor(rules.max_ride_factor * direct_s), _longest_ride_s(trip))


def _longest_ride_s(trip: Trip) -> int:
    return NO_LIMIT if trip.max_ride_s is None else min(trip.max_ride_s, NO_LIMIT)


def _previous_trips(trips: Sequence[Trip]) -> list[int]:
    """How many trips back each rider's previous one is, where an earlier window overlaps."""
    last: dict[Person, tuple[int, int]] = {}
    follows = [0] * len(trips)
    for number, trip in enumerate(trips):
        if person := person_of(trip):
            before, busy_until = last.get(person, (number, trip.earliest_departure))
            if busy_until > trip.earliest_departure:
                follows[number] = number - before
            last[person] = (number, max(busy_until, trip.latest_arrival))
    return follows


def _clock_between(traffic: Traffic, first: int, last: int) -> Ints:
    """The knots of the road clock around this span."""
    knots = slice(
        max(bisect_left(traffic.times, first) - 1, 0), bisect_right(traffic.times, last) + 1
    )
    return road_table(Traffic(traffic.times[knots], traffic.free_flow_times[knots]))


def _least_free_flow_gained(traffic: Traffic, first: int, last: int, span_s: int) -> int:
    """The road clock gains at least this in `span_s` seconds that start from first to last."""
    if not span_s or not traffic.times:
        return span_s
    elapsed, gained = np.diff(_clock_between(traffic, first, last + span_s))
    return int((span_s * gained // elapsed).min(initial=span_s))
