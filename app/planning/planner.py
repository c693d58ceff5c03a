"""Plans a cluster: the fewest vehicles with a proven bound, then punctuality, then driving."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from app.domain.plans import ClusterPlan, ClusterProblem, LiveFleet, Rules
from app.domain.traffic import FREE_FLOW
from app.domain.travel import Travel
from app.jit.traffic import road_table
from app.planning import efforts
from app.planning.advice import Adviser
from app.planning.bounds.clique import clashes_in, relax
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.bounds.partition import cannot_share
from app.planning.budget import DEFAULT, Budget
from app.planning.charging.stage import plan_with_batteries
from app.planning.driving import shorten, shorten_briefly
from app.planning.explanation import explain, summarise
from app.planning.instance import NODE, Network, Routes, VehicleSlot
from app.planning.network import Roads
from app.planning.punctuality.improve import run
from app.planning.punctuality.route_cost import RISK, Model
from app.planning.punctuality.spread import drive_factor
from app.planning.punctuality.stage import PunctualityStage
from app.planning.replan.replan import replan
from app.planning.search.search import Search
from app.planning.sizing import Sizing
from app.planning.spare import lost_with_one_out
from app.planning.stop_times import stop_times
from app.planning.target_times import Timing
from app.planning.wishes import Wish

OnPlan = Callable[[ClusterPlan], None]
OnStatus = Callable[[int, int], None]

# Shares of a time limit, each of what is then left. Driving leaves some for the stages after it.
SERVING_SHARE = 0.3
FLEET_SHARE = 0.45
DRIVING_SHARE = 0.97
_DRIVING_SHARE_IN_TRAFFIC = 0.5
_DRIVING_SHARE_WITH_A_TARGET = 0.15
_SHARE_BEFORE_ADVICE = 0.5


def plan_cluster(
    problem: ClusterProblem,
    travel: Travel,
    budget: Budget = DEFAULT,
    seed: int = 0,
    on_plan: OnPlan | None = None,
    on_status: OnStatus = lambda _fleet, _bound: None,
) -> ClusterPlan:
    """Find a cluster's fleet and itineraries, with a lower bound and an explanation.

    Unless the budget is a time, the same arguments give the same plan. `on_plan` is handed a valid
    plan before each long step, so that there is one to use if the solve is cut short. `on_status`
    is told the fleet and its bound as they change.
    """
    if problem.leeway:
        previous = problem.live.previous if problem.live else ()
        return replan(problem, previous, travel, problem.leeway, seed)
    if problem.energy:
        solve = partial(plan_cluster, travel=travel, seed=seed, on_status=on_status)
        return plan_with_batteries(problem, travel, budget, seed, on_plan, solve)
    roads = Roads.of(problem, travel)
    adviser = None if problem.vehicles is None else Adviser(problem, roads, budget, seed)
    sizing = Sizing(
        problem, roads, seed, adviser.routes if adviser else None, budget.portion(SERVING_SHARE)
    )
    budget = budget.portion(_SHARE_BEFORE_ADVICE if adviser and problem.advise else 1)
    stage, plan = _solve(sizing, budget, on_plan, on_status)
    # Planning again would go on from this plan, so go on now, until that would change nothing.
    for _ in range(efforts.MOST_REPLANS):
        if not (problem.live and _may_change(problem.live, sizing, plan)):
            break
        problem = replace(problem, live=replace(problem.live, previous=plan.itineraries))
        if on_plan:
            on_plan(plan)
        next_sizing = Sizing(problem, roads, seed)
        next_stage, next_plan = _solve(next_sizing, budget, None, on_status)
        if next_plan.itineraries == plan.itineraries:
            break
        sizing, stage, plan = next_sizing, next_stage, next_plan
    # The explanation heeds no time limit, so it comes second.
    plan = replace(plan, punctuality=stage.punctuality())
    explanation = explain(sizing, plan.fleet_size, stage.added)
    if problem.advise:
        lost = explanation.forcing_trips or lost_with_one_out(sizing, plan.fleet_size)
        explanation = replace(explanation, lost_with_one_out=lost)
    plan = replace(plan, explanation=explanation)
    if adviser and problem.advise:
        if on_plan:
            on_plan(plan)
        plan = replace(plan, advice=adviser.advice(plan))
    return plan


def count_vehicles(problem: ClusterProblem, travel: Travel) -> int:
    """Quickly find a fleet size that is enough, and seldom larger than the plan's."""
    sizing = Sizing(problem, Roads.of(problem, travel), seed=0)
    sizing.close_gap(efforts.DEFAULT_ROUNDS[:1], DEFAULT)
    return sizing.fleet_size


def warm_up() -> None:
    """Compile the hot loops that most clusters need, or load them from the cache."""
    no_rush_hours, drive = road_table(FREE_FLOW), np.zeros((1, 1), np.int64)
    network = Network(stops=np.zeros(4, NODE), drive=drive, clock=no_rush_hours, seats=1)
    search = Search(network, network.trips, {0: VehicleSlot()})
    timing = Timing([Wish(0, 0)] * 2, Rules(), FREE_FLOW)
    stop_times(search, {0: [0, 1, 2, 3]}, timing, {})
    search.fill(limit=1, steps=2)
    run(search, Model(np.zeros(len(search.visits), RISK), drive_factor(0), 0.0), steps=0, seed=0)
    relaxed = relax(network, network.trips)
    clashes_in(relaxed)
    cannot_share(relaxed, vehicles=1, work=1)


def warm_up_fully() -> None:
    """Warm up, and also load the covering bound and OR-Tools, which only hard clusters need.

    Call it before a timed solve, which would otherwise spend its time on them.
    """
    from app.planning import cpsat_model  # noqa: F401
    from app.planning.bounds.covering import Covering
    from app.planning.search import recombine  # noqa: F401

    warm_up()
    stops = np.zeros(4, NODE)
    stops["load"] = 1, -1, 1, -1
    relaxed = Relaxation(stops, np.zeros((1, 1), np.int64), seats=1)
    Covering(relaxed, ~np.eye(2, dtype=np.bool_)).raise_above(1, 2, work=10**6)


def _solve(
    sizing: Sizing, budget: Budget, on_plan: OnPlan | None, on_status: OnStatus
) -> tuple[PunctualityStage, ClusterPlan]:
    def report(stage: PunctualityStage | None = None) -> None:
        if not on_plan:
            return
        if stage:
            on_plan(_plan(sizing, stage.draft.routes, stage.draft.times, stage.added))
        else:
            routes = sizing.routes(shorten_briefly)
            on_plan(_plan(sizing, routes, sizing.times(routes, sizing.pool.vehicles(routes))))

    def tell() -> None:
        on_status(sizing.fleet_size, sizing.proof.bound)

    sizing.minimise(budget.portion(FLEET_SHARE), report, tell)
    if budget.effort == "thorough":
        report()
    share = _driving_share(sizing.problem.rules)
    driving = partial(shorten, budget=budget.portion(share), all_trips=len(sizing.trips))
    stage = PunctualityStage(sizing, driving, budget)
    stage.reach_target(partial(report, stage))
    return stage, _plan(sizing, stage.draft.routes, stage.draft.times, stage.added)


def _driving_share(rules: Rules) -> float:
    if not rules.traffic_sigma:
        return DRIVING_SHARE
    return _DRIVING_SHARE_WITH_A_TARGET if rules.on_time else _DRIVING_SHARE_IN_TRAFFIC


def _plan(sizing: Sizing, routes: Routes, times: list[int], added: int = 0) -> ClusterPlan:
    itineraries = sizing.itineraries(routes, times)
    return ClusterPlan(
        cluster=sizing.problem.cluster,
        itineraries=itineraries,
        lower_bound=sizing.proof.bound,
        drive_s=sizing.drive_s(routes),
        explanation=summarise(sizing, len(itineraries), added),
        unplanned=sizing.unplanned(),
    )


def _may_change(live: LiveFleet, sizing: Sizing, plan: ClusterPlan) -> bool:
    """Whether planning again from this plan might serve more trips, or use fewer vehicles."""
    return plan.itineraries != live.previous and (
        any(len(period.served) < len(period.trips) for period in sizing.periods)
        or plan.fleet_size > max(plan.lower_bound, len(sizing.pool.kept))
    )
