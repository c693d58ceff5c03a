"""A cluster's problem laid out for the solvers, and their routes turned back into itineraries."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from app.domain.plans import ClusterProblem, Itinerary, Stop
from app.planning.instance import ANYWHERE, Network, Routes, VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.screening import Screen
from app.planning.search.search import Search
from app.planning.spans import SpanError, SpanTrip, span_trips
from app.planning.stop_times import stop_times
from app.planning.target_times import Timing
from app.planning.vehicle_pool import VehiclePool, vehicle_ids
from app.planning.warm_start import WarmStart
from app.planning.wishes import wishes_of


class Layout:
    """A cluster's vehicles, and its trips and spans in the order in which `network` numbers them.

    `refused` has the trips that no plan can serve. In `pinned`, the stops of the `previous`
    itineraries can only be made at their old times.
    """

    def __init__(
        self, problem: ClusterProblem, roads: Roads, seed: int, previous: Sequence[Itinerary]
    ) -> None:
        self.problem, self.roads, self.seed = problem, roads, seed
        self.pool = VehiclePool.of(problem, roads)
        trips, self.refused = Screen(problem, roads, self.pool).sort(problem.trips)
        self.trips = in_order([*trips, *span_trips(problem)]) if problem.spans else trips
        self.spans = {n: it.span for n, it in enumerate(self.trips) if isinstance(it, SpanTrip)}
        end_place = roads.number[problem.cluster.base] if problem.from_base else ANYWHERE
        rules = replace(problem.rules, seats=problem.most_seats)
        network = roads.network(self.trips, rules, problem.live)._replace(end_place=end_place)
        if need_bits := self.pool.need_bits:
            network.stops["needs"][::2] = [need_bits.of_trip(trip) for trip in self.trips]
        self.warm_start = WarmStart(problem, previous, self.trips, network)
        self.network = self.pinned = network
        if previous or problem.spans:
            self.network = self.warm_start.favoured_in(network)
            self.pinned = self.warm_start.pinned_in(self.network, roads.traffic)

    @cached_property
    def timing(self) -> Timing:
        """What the riders wish for, and what else decides the times of the stops."""
        wishes = wishes_of(self.trips, self.problem, self.roads)
        return Timing(wishes, self.problem.rules, self.roads.traffic)

    def times(
        self,
        routes: Routes,
        vehicles: Mapping[int, VehicleSlot],
        keep_old: bool = True,
        is_cautious: bool = False,
    ) -> list[int]:
        """Choose a time for each node. With `keep_old`, the previous plan's times come first."""
        if not routes:
            return []
        search = Search(self.network, self.network.trips, vehicles)
        timing = self.timing._replace(is_cautious=is_cautious)
        return stop_times(search, routes, timing, self.warm_start.times if keep_old else {})

    def require_spans(self, served: frozenset[int]) -> None:
        """Raise SpanError if these trips lack a span that may not give way."""
        kept = {span.id for number, span in self.spans.items() if number in served}
        for span in self.problem.spans:
            if not span.gives_way and span.id not in kept:
                raise SpanError(f"no vehicle can keep span {span.id}")

    def itineraries(self, routes: Routes, times: Sequence[int]) -> tuple[Itinerary, ...]:
        """Turn routes and the time of each node into itineraries, with vehicle ids."""
        vehicles = self.pool.vehicles(routes)
        # Added vehicles follow the existing ones, so they take the lowest unused ids.
        ids, fleet = vehicle_ids(self.problem, len(vehicles)), self.pool.fleet(routes)
        return tuple(
            self._itinerary(vehicle_id, routes.get(slot, ()), times)
            for vehicle_id, slot in zip(ids, vehicles, strict=True)
            if slot in fleet
        )

    def _itinerary(self, vehicle_id: str, route: Sequence[int], times: Sequence[int]) -> Itinerary:
        stops, spans = [], []
        for node in route:
            trip, at = self.trips[node // 2], times[node]
            if isinstance(trip, SpanTrip):
                spans += [] if node % 2 else [trip.span.placed(vehicle_id, at)]
            elif node % 2:
                stops.append(Stop(trip.id, "dropoff", at, trip.destination))
            else:
                stops.append(Stop(trip.id, "pickup", at, trip.origin))
        return Itinerary(vehicle_id, tuple(stops), tuple(spans))

    def drive_s(self, routes: Routes) -> int:
        """Return the free-flow seconds that the routes drive in all."""
        vehicles = self.pool.vehicles(routes)
        return sum(_drive_s(self.network, vehicles[slot], route) for slot, route in routes.items())


def _drive_s(network: Network, vehicle: VehicleSlot, route: list[int]) -> int:
    places = [vehicle.place, *network.stops["place"][route].tolist(), network.end_place]
    return int(network.drive[places[:-1], places[1:]].sum())
