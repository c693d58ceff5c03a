"""The planner's last stage: chooses punctual routes and times, and adds vehicles for a target."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

from app.domain.plans import Effort
from app.domain.punctuality import Punctuality, TripRisk
from app.planning import efforts
from app.planning.instance import Routes, VehicleSlot, served_by
from app.planning.join_periods import Shorten
from app.planning.punctuality.forecast import Forecaster
from app.planning.punctuality.improve import HIGH_LATE_COST, USUAL_LATE_COST, Push, improved
from app.planning.sizing import Sizing
from app.planning.vehicle_pool import VehiclePool

_MOST_TRIPS_NAMED = 5
_LEAST_RISK_NAMED = 0.01
# In late trips: the least gain that is worth a vehicle, and that is worth moving promised stops.
_WORTH_A_VEHICLE = 0.001
_WORTH_MOVING = 0.05
# A target is given up once this many more vehicles have gained nothing.
_MOST_IN_VAIN = 3


class Draft(NamedTuple):
    """Routes with a time for each node, and each trip's chance of being late, by its number."""

    routes: Routes
    times: list[int]
    chances: Mapping[int, float]


class PunctualityStage:
    """Takes a sized cluster to its final routes and times, which are in `draft`."""

    def __init__(self, sizing: Sizing, shorten: Shorten, effort: Effort) -> None:
        self._sizing, self._shorten, self._effort = sizing, shorten, effort
        self._rules, self._pool = sizing.problem.rules, sizing.pool
        routes = sizing.routes(shorten)
        self._served = served_by(routes)
        self._is_noisy = bool(self._rules.traffic_sigma and routes)
        self.draft = self._usual(routes, self._pool.fleet_size(routes))
        self._fewest = self.fleet_size

    @property
    def fleet_size(self) -> int:
        """How many vehicles the draft has."""
        return self._pool.fleet_size(self.draft.routes)

    @property
    def added(self) -> int:
        """How many of them are there only for the on-time target."""
        return max(self.fleet_size - self._fewest, 0)

    def reach_target(self, report: Callable[[], None] = lambda: None) -> None:
        """Find the smallest fleet that meets the on-time target, if there is a target.

        If none that is allowed does, the draft becomes the most punctual one found. `report` is
        called before each vehicle is added.
        """
        pool, live = self._pool, self._sizing.problem.live
        if self._meets_target(self.draft):
            return
        latest = self.draft
        for size in count(self.fleet_size):
            if size > min(pool.limit, self.fleet_size + _MOST_IN_VAIN):
                return
            if size > self._fewest:
                report()
                if self._sizing.held and size <= len(pool.existing):
                    # The cluster has this many vehicles already, so its plan may do as it is.
                    routes = self._sizing.joiner(size).run(self._sizing.periods, self._shorten)
                    self._consider(self._usual(routes, size), _WORTH_A_VEHICLE)
            if self._meets_target(self.draft):
                return
            # Where the fleet may not grow, one trip is being fitted in, and the rest must stay.
            afresh = not live or live.may_grow
            push = Push(HIGH_LATE_COST, efforts.ON_TIME_STEPS[self._effort])
            latest = self._searched(latest.routes, self._fleet(latest.routes, size), push, afresh)
            is_larger = pool.fleet_size(latest.routes) > self.fleet_size
            self._consider(latest, _WORTH_A_VEHICLE if is_larger else _WORTH_MOVING)
            if self._meets_target(self.draft):
                return

    def punctuality(self) -> Punctuality:
        """Describe the draft. This takes one more search, to see what another vehicle would buy."""
        chances, trips = self.draft.chances, len(self._served)
        late = sum(chances.values())
        riskiest = sorted(chances, key=lambda trip: -chances[trip])[:_MOST_TRIPS_NAMED]

        def share(late_trips: float) -> float:
            return round(late_trips / max(trips, 1), 4)

        return Punctuality(
            traffic_sigma=self._rules.traffic_sigma,
            trips=trips,
            on_time_share=round(1 - share(late), 4),
            late_share=share(late),
            unavoidable_late_share=share(late - self._avoidable(self.draft)),
            late_share_with_one_more_vehicle=share(min(late, self._late_with_one_more())),
            on_time_target=self._rules.on_time,
            meets_target=self._meets_target(self.draft) if self._rules.on_time else None,
            added_vehicles=self.added,
            riskiest_trips=tuple(
                self._risk(n) for n in riskiest if chances[n] >= _LEAST_RISK_NAMED
            ),
        )

    def _risk(self, trip: int) -> TripRisk:
        chance = self.draft.chances[trip]
        unavoidable = min(chance, self._floor[trip])
        return TripRisk(self._sizing.trips[trip].id, round(chance, 4), round(unavoidable, 4))

    def _usual(self, routes: Routes, size: int) -> Draft:
        """The best that `size` vehicles do, without moving the stops of a previous plan."""
        if not self._is_noisy:
            return Draft(routes, self._sizing.times(routes, self._pool.vehicles(routes)), {})
        push = Push(USUAL_LATE_COST, efforts.PUNCTUALITY_STEPS[self._effort])
        return self._searched(routes, self._fleet(routes, size), push, afresh=False)

    def _searched(
        self, routes: Routes, vehicles: Mapping[int, VehicleSlot], push: Push, afresh: bool
    ) -> Draft:
        """Improve routes and time them. Unless `afresh`, a previous plan's stops stay put."""
        staying = () if afresh else self._sizing.held
        routes = improved(self._sizing, routes, vehicles, push, staying)
        times = self._sizing.times(routes, vehicles, keep_old=not afresh)
        return Draft(routes, times, self._forecaster.in_plan(routes, vehicles, times))

    def _fleet(self, routes: Routes, size: int) -> dict[int, VehicleSlot]:
        """The vehicles of these routes, and more up to `size`: first those that the cluster has."""
        vehicles = self._pool.vehicles(routes, spares=size)
        slots = [*dict.fromkeys([*routes, *vehicles])][: max(size, len(routes))]
        return {slot: vehicles[slot] for slot in sorted(slots)}

    def _consider(self, draft: Draft, least_gain: float) -> None:
        gain = self._avoidable(self.draft) - self._avoidable(draft)
        if gain > least_gain or self._meets_target(draft):
            self.draft = draft

    def _meets_target(self, draft: Draft) -> bool:
        allowed = (1 - (self._rules.on_time or 0)) * len(self._served)
        return not self._rules.on_time or self._avoidable(draft) <= allowed

    def _avoidable(self, draft: Draft) -> float:
        """How many trips are expected late that would not be with a vehicle each."""
        return sum(max(chance - self._floor[trip], 0) for trip, chance in draft.chances.items())

    def _late_with_one_more(self) -> float:
        draft = self.draft
        if self._avoidable(draft) > _WORTH_A_VEHICLE:
            vehicles = self._fleet(draft.routes, self.fleet_size)
            vehicles[max([*vehicles, *self._pool.existing]) + 1] = self._new_vehicle
            push = Push(USUAL_LATE_COST, efforts.ONE_MORE_STEPS)
            draft = self._searched(draft.routes, vehicles, push, afresh=True)
        return sum(draft.chances.values())

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._sizing, self._served)

    @cached_property
    def _floor(self) -> dict[int, float]:
        return self._forecaster.alone([*self._pool.existing.values(), self._new_vehicle])

    @cached_property
    def _new_vehicle(self) -> VehicleSlot:
        """A vehicle that suits every trip, even if the fleet may not grow."""
        problem = self._sizing.problem
        live = problem.live and replace(problem.live, vehicles=(), may_grow=True)
        pool = VehiclePool.of(replace(problem, vehicles=None, live=live), self._sizing.roads)
        return pool.kinds[0]._replace(features=-1)
