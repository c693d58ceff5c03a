"""A cluster on its way to a plan: screened, split into periods, and sized."""

from collections.abc import Callable
from functools import cached_property

from app.domain.plans import ClusterProblem, Unplanned
from app.planning import efforts
from app.planning.budget import DEFAULT, Budget
from app.planning.instance import Routes, served_by
from app.planning.join_periods import PeriodJoiner, Shorten
from app.planning.layout import Layout
from app.planning.minimiser import Minimiser
from app.planning.needs import vehicle_for
from app.planning.network import Roads
from app.planning.period import Period
from app.planning.quiet_times import split_at_quiet_times
from app.planning.search.search import Search
from app.planning.warm_start import handed_out, valid_part

# Finds routes for the trips with other vehicles. A stop is its trip's id, and 1 for a drop-off.
Models = Callable[[], list[list[tuple[str, int]]]]


class Sizing(Layout, Minimiser):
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
        Layout.__init__(self, problem, roads, seed, problem.live.previous if problem.live else ())
        self._models = models
        self._held: Routes = {}
        self._roomy: dict[range, frozenset[int]] = {}
        periods = [
            self._period(trips, budget.portion(len(trips) / (len(self.trips) - trips.start)))
            for trips in split_at_quiet_times(self.network, self.pool)
        ]
        Minimiser.__init__(self, periods, self.pool)
        if problem.spans:
            self.require_spans(frozenset().union(*(period.served for period in periods)))

    def _period(self, trips: range, budget: Budget) -> Period:
        pool = self.pool if trips.start == 0 else self.pool.later()
        held = self.warm_start.still_valid(self.pinned, trips, pool)
        for slot, route in held.items():
            self._held.setdefault(slot, []).extend(route)
        period = Period(self.network, trips, pool, held, self.seed, budget)
        if held or not self._models or len(period.served) == len(trips):
            return period
        routes = handed_out(self._models(), self.trips, self.network, pool)
        routes = valid_part(routes, self.network, trips, pool.vehicles(routes))
        modelled = Period(self.network, trips, pool, routes, self.seed, budget)
        return max(period, modelled, key=lambda each: len(each.served))

    @cached_property
    def held(self) -> frozenset[int]:
        """The trips that the previous plan still serves correctly, at the times in `pinned`."""
        return served_by(self._held)

    def routes(self, shorten: Shorten) -> Routes:
        """Return each vehicle's route through all the periods."""
        return self.joiner(self.fleet_size).run(self.periods, shorten)

    def joiner(self, size: int) -> PeriodJoiner:
        """Return a joiner of this cluster's periods, for a fleet of `size` vehicles."""
        pool = self.pool.for_size(size)
        return PeriodJoiner(self.network, pool, size, self._held, self.pinned, self.seed)

    def unplanned(self) -> tuple[Unplanned, ...]:
        """Return every trip that is left out, with the reason."""
        unplanned = list(self.refused)
        for period in self.periods:
            left_out = (trip for trip in period.trips if trip not in period.served)
            left_out = (trip for trip in left_out if trip not in self.spans)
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
        reason = f"the fleet of {self.pool.limit} has no {kind} free for it"
        if kind == "vehicle" and trip in self._served_if_roomy(period):
            reason += f", for want of seats: it would fit if each had {self.network.seats}"
        return reason

    def _served_if_roomy(self, period: Period) -> frozenset[int]:
        """The trips that are served too if every vehicle has the seats of the largest."""
        vehicles, seats = period.pool.existing, self.network.seats
        if all(each.seats >= seats for each in vehicles.values()):
            return frozenset()
        if period.trips not in self._roomy:
            roomy = {slot: each._replace(seats=seats) for slot, each in vehicles.items()}
            search = Search(self.network, period.trips, roomy, self.seed)
            search.start_from(period.routes)
            search.fill(len(roomy), efforts.steps_for(len(period.trips), efforts.SERVING_STEPS))
            served = served_by(search.routes())
            self._roomy[period.trips] = served if len(served) > len(period.served) else frozenset()
        return self._roomy[period.trips]
