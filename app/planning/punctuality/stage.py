"""The planner's last stage: chooses punctual routes and times, and adds vehicles for a target."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from app.domain.punctuality import Punctuality, TripRisk
from app.domain.trips import Trip
from app.planning import efforts
from app.planning.budget import Budget
from app.planning.instance import Routes, VehicleSlot, served_by
from app.planning.join_periods import Shorten
from app.planning.punctuality.forecast import Forecaster
from app.planning.punctuality.improve import TARGET_LATE_COSTS, USUAL_LATE_COST, Push, improved
from app.planning.sizing import Sizing
from app.planning.vehicle_pool import VehiclePool

_MOST_TRIPS_NAMED = 5
_LEAST_RISK_NAMED = 0.01
# In late trips: a gain too small to search for, and one that is worth a vehicle or moving stops
# even if it falls short of the target.
_NEGLIGIBLE = 0.001
_WORTH_A_CHANGE = 0.05
# A target is given up once this many more vehicles have gained nothing.
_MOST_IN_VAIN = 3
# Shares of a time limit, each of what is then left: for the search that every plan gets, for all
# the attempts at a target, and for one search while a target may still need many more.
_USUAL_SHARE, _TARGET_SHARE, _ATTEMPT_SHARE = 0.7, 0.9, 0.15


class Draft(NamedTuple):
    """Routes with a time for each node, and each trip's chance of being late, by its number."""

    routes: Routes
    times: list[int]
    chances: Mapping[int, float]


def riskiest(
    trips: Sequence[Trip], chances: Mapping[int, float], alone: Mapping[int, float]
) -> tuple[TripRisk, ...]:
    """Name the trips most likely to be late. `alone` has their chances with a vehicle each."""
    worst = sorted(chances, key=lambda trip: -chances[trip])[:_MOST_TRIPS_NAMED]
    return tuple(
        TripRisk(trips[n].id, round(chances[n], 4), round(min(chances[n], alone[n]), 4))
        for n in worst
        if chances[n] >= _LEAST_RISK_NAMED
    )


class PunctualityStage:
    """Takes a sized cluster to its final routes and times, which are in `draft`.

    If the budget is a time, its searches are cut short to fit, and a target is given up at its end.
    """

    def __init__(self, sizing: Sizing, shorten: Shorten, budget: Budget) -> None:
        self._sizing, self._shorten, self._budget = sizing, shorten, budget
        self._rules, self._pool = sizing.problem.rules, sizing.pool
        routes = sizing.routes(shorten)
        self._served = served_by(routes).difference(sizing.spans)
        self._is_noisy = bool(self._rules.traffic_sigma and routes)
        share = _ATTEMPT_SHARE if self._rules.on_time else _USUAL_SHARE
        self.draft = self._usual(routes, self._pool.fleet_size(routes), budget.portion(share))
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

        If none that is allowed does, the draft keeps only the gains that are worth their price.
        `report` is called before the search begins.
        """
        if self._meets_target(self.draft):
            return
        report()
        budget = self._budget.portion(_TARGET_SHARE)
        for draft in self._attempts(budget):
            gain = self._avoidable(self.draft) - self._avoidable(draft)
            added = max(self._pool.fleet_size(draft.routes) - self.fleet_size, 1)
            if self._meets_target(draft):
                self.draft = draft
                return
            if gain > added * _WORTH_A_CHANGE:
                self.draft = draft
            if budget.is_spent:
                return

    def _attempts(self, budget: Budget) -> Iterator[Draft]:
        """Ever more punctual drafts with ever more vehicles, until those gain nothing."""
        sizing, live = self._sizing, self._sizing.problem.live
        # Promised stops move only in a plan that may resize the fleet, which the operator asks for.
        afresh = not live or (live.may_grow and live.may_shrink)
        latest, least, in_vain = self.draft, self._avoidable(self.draft), 0
        for size in range(self._fewest, self._pool.limit + 1):
            if sizing.held and self._fewest < size <= len(self._pool.existing):
                # The cluster has this many vehicles already, so its plan may do as it is.
                routes = sizing.joiner(size).run(sizing.periods, self._shorten)
                yield self._usual(routes, size, budget.portion(_ATTEMPT_SHARE))
            for late_cost in TARGET_LATE_COSTS:
                push = Push(late_cost, efforts.ON_TIME_STEPS[budget.effort])
                vehicles = self._fleet(latest.routes, size)
                share = budget.portion(_ATTEMPT_SHARE)
                latest = self._searched(latest.routes, vehicles, push, share, afresh)
                yield latest
            if any(wish.is_stated for wish in sizing.timing.wishes):
                # A preferred time is no reason to buy a vehicle.
                times = sizing.times(latest.routes, vehicles, not afresh, is_cautious=True)
                chances = self._forecaster.in_plan(latest.routes, vehicles, times)
                yield Draft(latest.routes, times, chances)
            in_vain = 0 if self._avoidable(latest) < least - _NEGLIGIBLE else in_vain + 1
            least = min(least, self._avoidable(latest))
            if in_vain > _MOST_IN_VAIN:
                return

    def punctuality(self) -> Punctuality:
        """Describe the draft. This takes one more search, to see what another vehicle would buy."""
        chances, trips = self.draft.chances, len(self._served)
        late = sum(chances.values())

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
            riskiest_trips=riskiest(self._sizing.trips, chances, self._floor) if chances else (),
        )

    def _usual(self, routes: Routes, size: int, budget: Budget) -> Draft:
        """The best that `size` vehicles do, without moving the stops of a previous plan."""
        if not self._is_noisy:
            return Draft(routes, self._sizing.times(routes, self._pool.vehicles(routes)), {})
        push = Push(USUAL_LATE_COST, efforts.PUNCTUALITY_STEPS[budget.effort])
        return self._searched(routes, self._fleet(routes, size), push, budget, afresh=False)

    def _searched(
        self,
        routes: Routes,
        vehicles: Mapping[int, VehicleSlot],
        push: Push,
        budget: Budget,
        afresh: bool,
    ) -> Draft:
        """Improve routes and time them. Unless `afresh`, a previous plan's stops stay put."""
        staying = () if afresh else self._sizing.held
        routes = improved(self._sizing, routes, vehicles, push, budget, staying)
        times = self._sizing.times(routes, vehicles, keep_old=not afresh)
        return Draft(routes, times, self._forecaster.in_plan(routes, vehicles, times))

    def _fleet(self, routes: Routes, size: int) -> dict[int, VehicleSlot]:
        """The vehicles of these routes, and more up to `size`: first those that the cluster has."""
        vehicles = self._pool.vehicles(routes, spares=size)
        slots = [*dict.fromkeys([*routes, *vehicles])][: max(size, len(routes))]
        return {slot: vehicles[slot] for slot in sorted(slots)}

    def _meets_target(self, draft: Draft) -> bool:
        allowed = (1 - (self._rules.on_time or 0)) * len(self._served)
        return not self._rules.on_time or self._avoidable(draft) <= allowed

    def _avoidable(self, draft: Draft) -> float:
        """How many trips are expected late that would not be with a vehicle each."""
        return sum(max(chance - self._floor[trip], 0) for trip, chance in draft.chances.items())

    def _late_with_one_more(self) -> float:
        draft = self.draft
        if self._avoidable(draft) > _NEGLIGIBLE:
            vehicles = self._fleet(draft.routes, self.fleet_size)
            vehicles[max([*vehicles, *self._pool.existing]) + 1] = self._new_vehicle
            push = Push(USUAL_LATE_COST, efforts.ONE_MORE_STEPS)
            draft = self._searched(draft.routes, vehicles, push, self._budget, afresh=True)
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
        need_bits = self._pool.need_bits
        return pool.kinds[0]._replace(features=need_bits.of_any if need_bits else -1)
