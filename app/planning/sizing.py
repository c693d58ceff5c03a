"""A cluster on its way to a plan: screened, split into periods, and sized."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from app.domain.plans import ClusterProblem, Itinerary, Stop, Unplanned
from app.planning.budget import DEFAULT, Budget
from app.planning.instance import ANYWHERE, Network, Routes, VehicleSlot, served_by
from app.planning.join_periods import PeriodJoiner, Shorten
from app.planning.minimiser import Minimiser
from app.planning.needs import vehicle_for
from app.planning.network import Roads
from app.planning.period import Period
from app.planning.quiet_times import split_at_quiet_times
from app.planning.screening import Screen
from app.planning.search.search import Search
from app.planning.stop_times import stop_times
from app.planning.target_times import Timing
from app.planning.vehicle_pool import VehiclePool, vehicle_ids
from app.planning.warm_start import WarmStart, handed_out, valid_part
from app.planning.wishes import wishes_of

# Finds routes for the trips with other vehicles. A stop is its trip's id, and 1 for a drop-off.
Models = Callable[[], list[list[tuple[str, int]]]]


class Sizing(Minimiser):
    """The state of planning one cluster: its trips, its vehicles, and the best of each period.

    Where given vehicles leave trips out, it also tries to start from the `models`.
    """

    def __init__(
        self,
        problem: ClusterProblem,
        roads: Roads,
        seed: int,
        models: Models | None = None,
        budget: Budget = DEFAULT,
    ) -> None:
        self.problem, self.roads, self.seed, self._models = problem, roads, seed, models
        self.pool = VehiclePool.of(problem, roads)
        self.trips, self._refused = Screen(problem, roads, self.pool).sort(problem.trips)
        end_place = roads.number[problem.cluster.base] if problem.from_base else ANYWHERE
        rules = replace(problem.rules, seats=problem.most_seats)
        network = roads.network(self.trips, rules, problem.live)
        if need_bits := self.pool.need_bits:
            network.stops["needs"][::2] = [need_bits.of_trip(trip) for trip in self.trips]
        self.network = self.pinned = network._replace(end_place=end_place)
        self._warm_start = WarmStart(problem, self.trips, self.network)
        if problem.live:
            self.network = self._warm_start.favoured_in(self.network)
            self.pinned = self._warm_start.pinned_in(self.network, roads.traffic)
        self._held: Routes = {}
        periods = [
            self._period(trips, budget.portion(len(trips) / (len(self.trips) - trips.start)))
            for trips in split_at_quiet_times(self.network, self.pool)
        ]
        super().__init__(periods, self.pool)

    def _period(self, trips: range, budget: Budget) -> Period:
        pool = self.pool if trips.start == 0 else self.pool.later()
        held = self._warm_start.still_valid(self.pinned, trips, pool)
        for slot, route in held.items():
            self._held.setdefault(slot, []).extend(route)
        period = Period(self.network, trips, pool, held, self.seed, budget)
        if held or not self._models or len(period.served) == len(trips):
            return period
        routes = handed_out(self._models(), self.trips, self.network, pool)
        routes = valid_part(routes, self.network, trips, pool)
        modelled = Period(self.network, trips, pool, routes, self.seed, budget)
        return max(period, modelled, key=lambda each: len(each.served))

    @cached_property
    def held(self) -> frozenset[int]:
        """The trips that the previous plan still serves correctly, at the times in `pinned`."""
        return served_by(self._held)

    @cached_property
    def timing(self) -> Timing:
        """What the riders wish for, and what else decides the times of the stops."""
        wishes = wishes_of(self.trips, self.problem, self.roads)
        return Timing(wishes, self.problem.rules, self.roads.traffic)

    def routes(self, shorten: Shorten) -> Routes:
        """Return each vehicle's route through all the periods."""
        return self.joiner(self.fleet_size).run(self.periods, shorten)

    def joiner(self, size: int) -> PeriodJoiner:
        """Return a joiner of this cluster's periods, for a fleet of `size` vehicles."""
        pool = self.pool.for_size(size)
        return PeriodJoiner(self.network, pool, size, self._held, self.pinned, self.seed)

    def unplanned(self) -> tuple[Unplanned, ...]:
        """Return every trip that is left out, with the reason."""
        unplanned = list(self._refused)
        for period in self.periods:
            left_out = (trip for trip in period.trips if trip not in period.served)
            unplanned += [Unplanned(self.trips[n].id, self._why_not(n, period)) for n in left_out]
        return tuple(unplanned)

    def _why_not(self, trip: int, period: Period) -> str:
        vehicles, needs = self.problem.vehicles, self.network.stops["needs"][2 * trip]
        is_one_idle = any(
            slot not in period.routes and not needs & ~vehicle.features
            for slot, vehicle in period.pool.existing.items()
        )
        if not period.is_overloaded or (vehicles and is_one_idle):
            return "no way was found to serve it as well as the other trips"
        kind = vehicle_for(self.trips[trip], vehicles) if vehicles and needs else "vehicle"
        return f"the fleet of {self.pool.limit} has no {kind} free for it"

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
        return stop_times(search, routes, timing, self._warm_start.times if keep_old else {})

    def itineraries(self, routes: Routes, times: Sequence[int]) -> tuple[Itinerary, ...]:
        """Turn routes and the time of each node into itineraries, with vehicle ids."""
        vehicles = self.pool.vehicles(routes)
        # Added vehicles follow the existing ones, so they take the lowest unused ids.
        ids, fleet = vehicle_ids(self.problem, len(vehicles)), self.pool.fleet(routes)
        return tuple(
            Itinerary(vehicle_id, tuple(self._stop(n, times[n]) for n in routes.get(slot, ())))
            for vehicle_id, slot in zip(ids, vehicles, strict=True)
            if slot in fleet
        )

    def _stop(self, node: int, at: int) -> Stop:
        trip = self.trips[node // 2]
        if node % 2:
            return Stop(trip.id, "dropoff", at, trip.destination)
        return Stop(trip.id, "pickup", at, trip.origin)

    def drive_s(self, routes: Routes) -> int:
        """Return the free-flow seconds that the routes drive in all."""
        vehicles = self.pool.vehicles(routes)
        return sum(_drive_s(self.network, vehicles[slot], route) for slot, route in routes.items())


def _drive_s(network: Network, vehicle: VehicleSlot, route: list[int]) -> int:
    places = [vehicle.place, *network.stops["place"][route].tolist(), network.end_place]
    return int(network.drive[places[:-1], places[1:]].sum())
