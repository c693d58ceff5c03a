"""How many vehicles a cluster should have, beside the ones that it has."""

from dataclasses import replace
from functools import cached_property

from app.domain.plans import Advice, ClusterPlan, ClusterProblem, RegisteredVehicle
from app.planning.budget import Budget
from app.planning.explanation import explain
from app.planning.mixed_fleet import Fleet, fewest_like, fittings, in_kinds
from app.planning.network import Roads
from app.planning.punctuality.stage import PunctualityStage
from app.planning.sizing import Sizing

# Of the time left when the advice is first needed.
_TIME_SHARE = 0.7
# Of the time left, for each fleet of mixed vehicles that is tried.
_TRY_SHARE = 0.2


class Adviser:
    """Sizes a cluster whose vehicles are given as if it had none, and only when asked to.

    It first takes every vehicle to be ideal, and then looks for as few of the kinds that it has.
    The advice is about what to own, so it ignores where a running cluster's vehicles stand.
    """

    def __init__(self, problem: ClusterProblem, roads: Roads, budget: Budget, seed: int) -> None:
        self._problem, self._roads, self._budget, self._seed = problem, roads, budget, seed

    @cached_property
    def _sizing(self) -> Sizing:
        problem, live = self._problem, self._problem.live
        seats = max([problem.rules.seats, *(each.seats for each in problem.vehicles or ())])
        afresh = ClusterProblem(
            cluster=problem.cluster,
            trips=tuple(t for t in problem.trips if not live or t.latest_arrival >= live.now),
            rules=replace(problem.rules, seats=seats),
            from_base=problem.from_base,
        )
        sizing = Sizing(afresh, self._roads, self._seed)
        sizing.minimise(self._budget.portion(_TIME_SHARE))
        return sizing

    def routes(self) -> list[list[tuple[str, int]]]:
        """Return the advised fleet's routes. A stop is its trip's id, and 1 for a drop-off."""
        sizing = self._sizing
        by_period = [period.routes for period in sizing.periods]
        joined = sizing.joiner(sizing.fleet_size).join(by_period, from_the_first=True)
        return [[(sizing.trips[n // 2].id, n % 2) for n in route] for route in joined.values()]

    def advice(self, plan: ClusterPlan) -> Advice:
        """Return the advice. `plan` is the one for the given vehicles, which may do with fewer."""
        sizing = self._sizing
        fewest = size = sizing.fleet_size
        if sizing.problem.rules.on_time:
            stage = PunctualityStage(sizing, lambda _search, _size: None, self._budget)
            stage.reach_target()
            fewest, size = stage.fleet_size - stage.added, stage.fleet_size
        mixed = self._mixed_fleet()
        fewest, size = (max(each, each + len(mixed) - sizing.fleet_size) for each in (fewest, size))
        if not plan.unplanned:
            used = sum(bool(each.stops) for each in plan.itineraries)
            fewest = min(fewest, used)
            if not (plan.punctuality and plan.punctuality.meets_target is False):
                size = min(size, used)
        explanation = explain(sizing, size, size - fewest)
        if len(mixed) == fewest:
            summary = f"{explanation.summary} They are: {in_kinds(mixed)}."
            if fewest > sizing.fleet_size:
                summary += f" {sizing.fleet_size} would do if each had {fittings(self._ideal)}."
            explanation = replace(explanation, summary=summary if mixed else explanation.summary)
        return Advice(size, sizing.proof.bound, explanation)

    @cached_property
    def _ideal(self) -> RegisteredVehicle:
        needs = frozenset(need for trip in self._sizing.trips for need in trip.needs)
        return RegisteredVehicle("", self._sizing.problem.rules.seats, needs)

    def _mixed_fleet(self) -> Fleet:
        """The advised vehicles, or none if the cluster's own are all ideal."""
        own, ideal = self._problem.vehicles or (), self._ideal
        if all(each.seats == ideal.seats and each.features >= ideal.features for each in own):
            return ()
        return fewest_like(own, ideal, self._sizing.fleet_size, self._serves)

    def _serves(self, fleet: Fleet) -> bool:
        problem = replace(self._sizing.problem, vehicles=tuple(fleet))
        tried = Sizing(
            problem, self._roads, self._seed, self.routes, self._budget.portion(_TRY_SHARE)
        )
        return _served(tried) >= _served(self._sizing)


def _served(sizing: Sizing) -> int:
    return sum(len(period.served) for period in sizing.periods)
