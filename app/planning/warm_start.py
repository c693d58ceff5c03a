"""What still holds of a running cluster's previous itineraries."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from app.domain.plans import ClusterProblem, Itinerary
from app.domain.traffic import Traffic
from app.domain.trips import Trip
from app.planning.instance import UNSERVED_COST, Network, Routes, VehicleSlot, restricted, served_by
from app.planning.search.search import Search
from app.planning.spans import SpanTrip
from app.planning.vehicle_pool import VehiclePool, vehicle_ids

# When not all trips fit, one that was promised counts for this many new ones.
_PROMISED = 64


class WarmStart:
    """A running cluster's previous plan, as routes that the new plan can start from.

    `times` holds the old time of each stop whose place and time window still allow it. The routes
    also hold the spans that were kept before, and those that belong to a vehicle.
    """

    def __init__(
        self,
        problem: ClusterProblem,
        previous: Sequence[Itinerary],
        trips: Sequence[Trip],
        network: Network,
    ) -> None:
        self.routes: Routes = {}
        self.times: dict[int, int] = {}
        self._promised: set[int] = set()
        self._spans = {n: it.span for n, it in enumerate(trips) if isinstance(it, SpanTrip)}
        if not (previous or self._spans):
            return
        live = problem.live
        numbers = {trip.id: n for n, trip in enumerate(trips) if n not in self._spans}
        added = max(len(trips), len(previous)) if not live or live.may_grow else 0
        ids = vehicle_ids(problem, len(live.vehicles if live else ()) + added)
        slots = {vehicle_id: slot for slot, vehicle_id in enumerate(ids)}
        opens, closes = network.stops["opens"].tolist(), network.stops["closes"].tolist()
        for itinerary in previous:
            times = {}
            for stop in itinerary.stops:
                if (number := numbers.get(stop.trip_id)) is None:
                    continue
                self._promised.add(number)
                node = 2 * number + (stop.kind == "dropoff")
                place = trips[number].destination if node % 2 else trips[number].origin
                if stop.place == place and opens[node] <= stop.at <= closes[node]:
                    times[node] = stop.at
            route = [node for node in times if node ^ 1 in times]
            self.times |= {node: times[node] for node in route}
            if route and itinerary.vehicle_id in slots:
                self.routes[slots[itinerary.vehicle_id]] = route
        self._add_spans(previous, slots)

    def _add_spans(self, previous: Sequence[Itinerary], slots: Mapping[str, int]) -> None:
        before = {span.id: span for itinerary in previous for span in itinerary.spans}
        times = dict(self.times)
        for number, span in self._spans.items():
            old, nodes = before.get(span.id, span), [2 * number, 2 * number + 1]
            if (slot := slots.get(span.vehicle_id or old.vehicle_id or "")) is None:
                continue
            start = span.start
            if span.id in before and span.start <= old.start <= span.start + span.slack_s:
                start = old.start
                self.times |= zip(nodes, (start, start + span.duration_s), strict=True)
            route = self.routes.setdefault(slot, [])
            position = bisect_right(route, start, key=times.__getitem__)
            route[position:position] = nodes
            times |= dict.fromkeys(nodes, start)

    def favoured_in(self, network: Network) -> Network:
        """Return a network in which it costs more to drop a promised trip or change its vehicle."""
        stops = network.stops.copy()
        stops["penalty"][[2 * trip for trip in self._promised]] = UNSERVED_COST * _PROMISED
        for slot, route in self.routes.items():
            pickups = [node for node in route if node % 2 == 0]
            stops["slot"][pickups] = slot
            pickups = [node for node in pickups if node // 2 not in self._spans]
            stops["penalty"][pickups] = UNSERVED_COST * _PROMISED**2
        return network._replace(stops=stops)

    def evenly_favoured_in(self, network: Network) -> Network:
        """Return the favoured network, with a trip that has lost its vehicle worth nearly as much.

        So one that still has a vehicle gives way to two that have not, but not to one.
        """
        stops = network.stops.copy()
        penalties, stranded = stops["penalty"][::2], [*self._promised]
        penalties[stranded] = np.maximum(penalties[stranded], UNSERVED_COST * (_PROMISED**2 - 8))
        return network._replace(stops=stops)

    def pinned_in(self, network: Network, traffic: Traffic) -> Network:
        """Return a network in which the stops of `routes` can only be made at their old times."""
        nodes = (node for route in self.routes.values() for node in route if node in self.times)
        return pin(network, {node: self.times[node] for node in nodes}, traffic)

    def still_valid(self, network: Network, trips: range, pool: VehiclePool) -> Routes:
        """Return the old routes of one period, without the trips that they can no longer serve."""
        return valid_part(
            self.routes, network, trips, pool.vehicles(restricted(self.routes, trips))
        )


def pin(network: Network, times: Mapping[int, int], traffic: Traffic) -> Network:
    """Return a network in which these stops can only be made at these times."""
    stops, nodes = network.stops.copy(), list(times)
    stops["opens"][nodes] = stops["closes"][nodes] = list(times.values())
    stops["earliest"][nodes] = stops["latest"][nodes] = [
        *map(traffic.free_flow_time, times.values())
    ]
    return network._replace(stops=stops)


def valid_part(
    routes: Routes, network: Network, trips: range, vehicles: Mapping[int, VehicleSlot]
) -> Routes:
    """Return what the routes serve of one period, without the trips that break a rule."""
    if not (routes := restricted(routes, trips)):
        return {}
    search = Search(network, trips, vehicles)
    if search.start_from(routes):
        return routes
    valid: list[int] = []
    # What would cost most to lose is tried first. Most of it fits, so it is tried by halves.
    penalty = network.stops["penalty"][::2].item
    by_penalty = groupby(sorted(sorted(served_by(routes)), key=penalty), penalty)
    untried = [list(alike) for _, alike in by_penalty]
    while untried:
        some = untried.pop()
        if search.start_from(restricted(routes, [*valid, *some])):
            valid += some
        elif half := len(some) // 2:
            untried += [some[half:], some[:half]]
    return restricted(routes, valid)


def handed_out(
    models: Iterable[Sequence[tuple[str, int]]],
    trips: Sequence[Trip],
    network: Network,
    pool: VehiclePool,
) -> Routes:
    """Give routes that were found for other vehicles to the existing ones that suit them best.

    A model's stop is its trip's id, and 1 for a drop-off. The result may still break rules.
    """
    numbers = {trip.id: number for number, trip in enumerate(trips)}
    loose = [
        [2 * numbers[name] + end for name, end in model if name in numbers] for model in models
    ]
    needs, idle, routes = network.stops["needs"], dict(pool.existing), {}
    for route in sorted(loose, key=lambda each: (-np.count_nonzero(needs[each]), -len(each))):
        if route and idle:
            *_, slot = min(
                (np.count_nonzero(needs[route] & ~vehicle.features), -vehicle.seats, slot)
                for slot, vehicle in idle.items()
            )
            routes[slot] = route
            del idle[slot]
    return routes
