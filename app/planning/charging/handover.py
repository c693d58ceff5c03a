"""Makes any itineraries chargeable, by handing rides from vehicles that run short to others.

No pick-up changes its time. It always ends with a valid fleet, which may be larger or serve less.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from app.domain.commitments import rides_in
from app.domain.energy.charging import Charging
from app.domain.plans import Itinerary
from app.domain.spans import FixedSpan
from app.planning.charging.fleet import ElectricFleet, Ride, in_turn, times_of
from app.planning.vehicle_pool import vehicle_ids


class Charged(NamedTuple):
    """Itineraries with their sessions, and the trips that had to be left out of them."""

    itineraries: list[Itinerary]
    left_out: list[str]

    @property
    def cost(self) -> tuple[int, int]:
        """What to keep low: first the trips left out, and then the vehicles."""
        return len(self.left_out), len(self.itineraries)


def hand_over(fleet: ElectricFleet, itineraries: Sequence[Itinerary]) -> Charged:
    """Take off each vehicle the rides that it has no charge for, and find them other vehicles."""
    return _Handover(fleet).run(itineraries)


def spare_ids(fleet: ElectricFleet, itineraries: Sequence[Itinerary]) -> list[str]:
    """Return the vehicles that may join the fleet, in order: first those that the cluster has."""
    problem, live = fleet.problem, fleet.problem.live
    added = len(problem.trips) if not live or live.may_grow else 0
    used = {each.vehicle_id for each in itineraries}
    ids = vehicle_ids(problem, len(live.vehicles if live else ()) + added)
    room = None if problem.max_vehicles is None else max(problem.max_vehicles - len(used), 0)
    return [each for each in ids if each not in used][:room]


def without_idle(fleet: ElectricFleet, itineraries: Sequence[Itinerary]) -> list[Itinerary]:
    """Return the itineraries without those of vehicles that have no stops and may be given up."""
    problem, live = fleet.problem, fleet.problem.live
    if problem.vehicles is not None:
        return list(itineraries)
    had = {each.vehicle_id for each in live.vehicles} if live else set()
    grows = any(each.stops and each.vehicle_id not in had for each in itineraries)
    kept = had if grows or (live and not live.may_shrink) else set()
    return [each for each in itineraries if each.stops or each.vehicle_id in kept]


class _Handover:
    """The vehicles so far, each with just the sessions that it needs."""

    def __init__(self, fleet: ElectricFleet) -> None:
        self._fleet, self._plugs = fleet, fleet.free_plugs()
        self._trips = {trip.id: trip for trip in fleet.problem.trips}
        self._given = {each.id: each for each in fleet.problem.vehicles or ()}
        self._itineraries: dict[str, Itinerary] = {}
        self._charging: dict[str, Charging | None] = {}

    def run(self, itineraries: Sequence[Itinerary]) -> Charged:
        waiting = [ride for each in itineraries for ride in self._shed(each)]
        spares, left_out = spare_ids(self._fleet, itineraries), []
        while waiting:
            waiting.sort(key=times_of, reverse=True)
            ride = waiting.pop()
            if any(self._takes(each, ride) for each in list(self._itineraries.values())):
                continue
            if len(ride) > 2 and (singles := self._singles(ride)):
                waiting += singles
            elif not self._takes_on_a_spare(spares, ride):
                left_out += [stop.trip_id for stop in ride if stop.kind == "pickup"]
        return Charged(without_idle(self._fleet, list(self._topped_up())), left_out)

    def _shed(self, itinerary: Itinerary) -> Iterator[Ride]:
        """Take rides off a vehicle, and yield them, until it can keep the rest."""
        while not self._keeps(itinerary):
            items, chances = in_turn(itinerary), self._fleet.chances(itinerary, self._plugs)
            if (number := self._first_missed(itinerary)) is None:
                shortfall = chances and chances.shortfall()
                number = shortfall.duty if shortfall else len(items)
            items = [*items[: number + 1][::-1], *items[number + 1 :]]
            loose = (each for each in items if isinstance(each, FixedSpan) and each.gives_way)
            if span := next(loose, None):
                spans = tuple(each for each in itinerary.spans if each != span)
                itinerary = replace(itinerary, spans=spans)
            else:
                ride = next(each for each in items if not isinstance(each, FixedSpan))
                stops = tuple(each for each in itinerary.stops if each not in ride)
                itinerary = replace(itinerary, stops=stops)
                yield ride

    def _keeps(self, itinerary: Itinerary) -> bool:
        """Give a vehicle an itinerary if it has the time and the charge, and say whether it has."""
        if itinerary.stops and self._first_missed(itinerary) is not None:
            return False
        name, chances = itinerary.vehicle_id, self._fleet.chances(itinerary, self._plugs)
        charging = chances.charging(is_frugal=True) if chances else None
        if chances and not charging:
            return False
        self._itineraries[name], self._charging[name] = itinerary, charging
        self._plugs.put(name, charging.sessions if charging else ())
        return True

    def _first_missed(self, itinerary: Itinerary) -> int | None:
        """Return the number of the first ride or span that the vehicle cannot reach in time."""
        fleet, start = self._fleet, self._fleet.start(itinerary.vehicle_id)
        place, free_at = (start.place, start.ready_at) if start else (None, 0)
        for number, each in enumerate(in_turn(itinerary)):
            starts, ends = times_of(each)
            if isinstance(each, FixedSpan):
                origin, destination = each.origin, each.destination
            else:
                origin, destination = each[0].place, each[-1].place
                ends += fleet.problem.rules.boarding_s
            if place and fleet.travel.arrival(place, origin or place, free_at) > starts:
                return number
            place, free_at = destination, ends
        return None

    def _takes(self, itinerary: Itinerary, ride: Ride) -> bool:
        if vehicle := self._given.get(itinerary.vehicle_id):
            trips = [self._trips[stop.trip_id] for stop in ride]
            aboard = accumulate(
                trip.passengers if stop.kind == "pickup" else -trip.passengers
                for stop, trip in zip(ride, trips, strict=True)
            )
            if max(aboard) > vehicle.seats or any(it.needs - vehicle.features for it in trips):
                return False
        rides = sorted([*rides_in(itinerary.stops), ride], key=times_of)
        return self._keeps(replace(itinerary, stops=tuple(it for each in rides for it in each)))

    def _takes_on_a_spare(self, spares: list[str], ride: Ride) -> bool:
        live = self._fleet.problem.live
        # Added vehicles are all alike, so one is enough to try.
        for number, name in enumerate(spares[: len(live.vehicles if live else ()) + 1]):
            if self._takes(Itinerary(name, ()), ride):
                for passed_over in spares[:number]:
                    self._keeps(Itinerary(passed_over, ()))
                del spares[: number + 1]
                return True
        return False

    def _singles(self, ride: Ride) -> list[Ride]:
        """Return each trip of a shared ride as a ride of its own, unless one would be later."""
        pickups, singles = {stop.trip_id: stop for stop in ride if stop.kind == "pickup"}, []
        for dropoff in (stop for stop in ride if stop.kind == "dropoff"):
            pickup = pickups[dropoff.trip_id]
            leaves = pickup.at + self._fleet.problem.rules.boarding_s
            arrives = self._fleet.travel.arrival(pickup.place, dropoff.place, leaves)
            if arrives > dropoff.at:
                return []
            singles.append((pickup, replace(dropoff, at=arrives)))
        return list(singles)

    def _topped_up(self) -> Iterator[Itinerary]:
        for name, itinerary in self._itineraries.items():
            chances = self._fleet.chances(itinerary, self._plugs)
            charging = (chances.charging() if chances else None) or self._charging[name]
            self._plugs.put(name, charging.sessions if charging else ())
            yield self._fleet.with_charging(itinerary, charging)
