"""Joins the periods' routes into one route for each vehicle, and shortens the driving."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from app.planning import efforts
from app.planning.efforts import steps_for
from app.planning.instance import Network, Routes, VehicleSlot, restricted, served_by
from app.planning.period import Period
from app.planning.search.search import Search
from app.planning.vehicle_pool import VehiclePool

# Periods are shortened together up to this size: where one ends, the next one's driving begins.
_MOST_TRIPS_TOGETHER = 60

# Improves the routes that a search holds, with at most this many vehicles.
Shorten = Callable[[Search, int], None]


class PeriodJoiner:
    """Goes through the periods in order, and hands their routes to a fleet of `size` vehicles.

    `held` has the routes of the previous plan that are still valid. It first tries to keep those,
    at the times fixed in `pinned`.
    """

    def __init__(
        self,
        network: Network,
        pool: VehiclePool,
        size: int,
        held: Routes,
        pinned: Network,
        seed: int,
    ) -> None:
        self._network, self._pool, self._size = network, pool, size
        self._held, self._pinned, self._seed = held, pinned, seed
        self._held_trips = served_by(held)
        self._routes: Routes = {}
        self._preferred = sorted(
            pool.vehicles(held, spares=size),
            key=lambda slot: (slot not in pool.existing, -len(held.get(slot, ())), slot),
        )

    def run(self, periods: Sequence[Period], shorten: Shorten) -> Routes:
        """Return each vehicle's route through all the periods, improved by `shorten`."""
        for group in self._groups(periods):
            if not any(period.served for period in group):
                continue
            trips = range(group[0].trips.start, group[-1].trips.stop)
            served = frozenset().union(*(period.served for period in group))
            routes = self._keep(trips, served, shorten) if self._holds(group[0]) else None
            if routes is None:
                routes = self.join([period.routes for period in group], trips.start == 0)
                search = self._search(self._network, trips, served, routes)
                search.start_from(routes)
                shorten(search, self._size)
                routes = search.routes()
            for slot, route in routes.items():
                self._routes.setdefault(slot, []).extend(route)
        return self._routes

    def _holds(self, period: Period) -> bool:
        return not self._held_trips.isdisjoint(period.served)

    def _groups(self, periods: Sequence[Period]) -> Iterator[list[Period]]:
        group: list[Period] = []
        for period in periods:
            if group and (
                period.trips.stop - group[0].trips.start > _MOST_TRIPS_TOGETHER
                or self._holds(period)
                or self._holds(group[0])
            ):
                yield group
                group = []
            group.append(period)
        if group:
            yield group

    def _keep(self, trips: range, served: frozenset[int], shorten: Shorten) -> Routes | None:
        """The held routes with the other trips fitted around them, if they fit."""
        held = restricted(self._held, served)
        pool = self._pool if trips.start == 0 else self._pool.later()
        if pool.fleet_size(held) > self._size:
            return None
        routes = self.join([held], trips.start == 0)
        search = self._search(self._pinned, trips, served, routes)
        if not search.start_from(routes):
            return None
        if len(served_by(routes)) < len(served):
            if not search.fill(self._size, steps_for(len(served), efforts.FITTING_STEPS)):
                return None
            shorten(search, self._size)
        return search.routes()

    def _fleet(self, used: Sequence[int]) -> list[int]:
        return list(dict.fromkeys([*used, *self._preferred]))[: self._size]

    def _search(
        self, network: Network, trips: range, served: frozenset[int], routes: Routes
    ) -> Search:
        if trips.start == 0:
            # Any existing vehicle may yet be chosen, though the preferred ones cost nothing.
            preferred = self._fleet([])
            vehicles = self._pool.vehicles([*routes, *preferred])
            vehicles |= {slot: vehicles[slot]._replace(cost=0) for slot in preferred}
        else:
            fleet = sorted(self._fleet(list(self._routes)))
            vehicles = {
                slot: self._vehicle(slot).waiting_at(self._place(slot, self._routes))
                for slot in fleet
            }
        return Search(network, trips, vehicles, self._seed, served)

    def _place(self, slot: int, routes: Routes) -> int:
        if route := routes.get(slot) or self._routes.get(slot):
            return int(self._network.stops[route[-1]]["place"])
        return self._vehicle(slot).place

    def _vehicle(self, slot: int) -> VehicleSlot:
        return self._pool.existing.get(slot) or self._pool.spare or VehicleSlot()

    def join(self, by_period: Sequence[Routes], from_the_first: bool) -> Routes:
        """Give each route of these consecutive periods a vehicle.

        After a quiet time any vehicle of the same kind will do, so only the cluster's first period
        is bound.
        """
        joined: Routes = {}
        for routes in by_period:
            loose = dict(routes)
            if from_the_first:
                # These routes were found for where their vehicles are; added ones are all alike.
                joined = {
                    slot: [*loose.pop(slot)] for slot in routes if slot in self._pool.existing
                }
                added = [slot for slot in self._preferred if slot not in self._pool.existing]
                idle = added[: self._size - len(self._pool.existing)]
                from_the_first = False
            else:
                idle = self._fleet([*self._routes, *joined])
            for slot, route in self._match(loose, idle, joined).items():
                joined.setdefault(slot, []).extend(route)
        return joined

    def _match(self, routes: Routes, idle: Sequence[int], so_far: Routes) -> Routes:
        """Pair them greedily: by the trips that the vehicle had before, then by its drive there."""
        stops, drive = self._network.stops, self._network.drive
        places = {slot: self._place(slot, so_far) for slot in idle}
        kinds = {slot: self._vehicle(slot).kind for slot in idle}
        pairs = []
        for number, (found_for, route) in enumerate(routes.items()):
            had = Counter(stops["slot"][route].tolist())
            first = stops[route[0]]["place"]
            kind = self._vehicle(found_for).kind
            pairs += [
                (-had[slot], drive[at, first], slot, number, route)
                for slot, at in places.items()
                if kinds[slot] == kind
            ]
        matched: Routes = {}
        taken = set()
        for _, _, slot, number, route in sorted(pairs):
            if slot not in matched and number not in taken:
                matched[slot] = route
                taken.add(number)
        return matched
