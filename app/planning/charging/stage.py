"""Plans a cluster whose vehicles have batteries.

The cluster is first planned without them, which gives a true lower bound. Charging is fitted into
that plan's gaps. Only where it does not fit are the routes changed, and then vehicles added.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.domain.energy.batteries import Battery
from app.domain.plans import Advice, ClusterPlan, ClusterProblem, Energy, Itinerary, Unplanned
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.planning.budget import Budget
from app.planning.charging.fleet import ElectricFleet
from app.planning.charging.handover import Charged, hand_over, spare_ids, without_idle
from app.planning.charging.restate import restated
from app.planning.charging.room import make_room
from app.planning.charging.terms import on_the_best_terms

# Plans a problem. It is called with the keywords `budget` and `on_plan`.
Solve = Callable[..., ClusterPlan]

_SHARE_WITHOUT_BATTERIES = 0.7


def plan_with_batteries(
    problem: ClusterProblem,
    travel: Travel,
    budget: Budget,
    seed: int,
    on_plan: Callable[[ClusterPlan], None] | None,
    solve: Solve,
) -> ClusterPlan:
    """Return a plan in which no battery goes below its reserve, and no plug is used twice."""
    energy = problem.energy
    if energy is None:
        raise ValueError("the problem has no batteries")
    fleet = ElectricFleet(problem, energy, travel, energy.period_s, problem.live is not None)
    too_far = {trip.id: why for trip in problem.trips if (why := _why_too_far(fleet, trip))}
    trips = tuple(trip for trip in problem.trips if trip.id not in too_far)

    def finished(plain: ClusterPlan, rounds: Budget | None) -> ClusterPlan:
        final, charged = _charged(fleet, plain.itineraries, rounds, seed)
        plan = restated(final, plain, charged)
        refused = (Unplanned(*each) for each in too_far.items())
        return replace(plan, unplanned=(*plan.unplanned, *refused))

    plain = solve(
        replace(problem, trips=trips, energy=None),
        budget=budget.portion(_SHARE_WITHOUT_BATTERIES),
        on_plan=on_plan and (lambda draft: on_plan(finished(draft, None))),
    )
    plan = finished(plain, budget)
    if plan.advice and trips:
        plan = replace(plan, advice=_advice(fleet, plan, plan.advice, budget, solve))
    return plan


def _why_too_far(fleet: ElectricFleet, trip: Trip) -> str | None:
    """Say why no battery is enough for a trip, with the drives from a charger and on to one."""
    batteries, roads, cluster = fleet.batteries(), fleet.roads, fleet.problem.cluster
    if None in batteries or (km := roads.km(trip.origin, trip.destination)) == math.inf:
        return None
    range_km = max(each.range_km for each in batteries if each)
    if not (fleet.problem.live or fleet.problem.from_base):
        km += roads.km(roads.nearest(cluster.id, trip.origin), trip.origin)
        km += roads.km(trip.destination, roads.nearest(cluster.id, trip.destination))
    if not range_km < km < math.inf:
        return None
    return (
        f"it takes {math.ceil(km):,} km between chargers, and a full battery drives "
        f"{math.floor(range_km):,} km above its reserve"
    )


def _charged(
    fleet: ElectricFleet, itineraries: Sequence[Itinerary], rounds: Budget | None, seed: int
) -> tuple[ElectricFleet, Charged]:
    """Find sessions for the itineraries, changing them if need be. With no `rounds`, be quick."""
    if found := on_the_best_terms(fleet, itineraries):
        return found
    best, spares = hand_over(fleet, itineraries), spare_ids(fleet, itineraries)
    while rounds and best.cost > (0, len(itineraries)):
        itineraries = make_room(fleet, itineraries, rounds, seed)
        as_they_are = fleet.charged(without_idle(fleet, itineraries))
        other = Charged(as_they_are, []) if as_they_are else hand_over(fleet, itineraries)
        best = min(best, other, key=lambda each: each.cost)
        if not spares or len(itineraries) + 1 >= len(best.itineraries):
            break
        itineraries = [*itineraries, Itinerary(spares.pop(0), ())]
    final, charged = on_the_best_terms(fleet, best.itineraries) or (fleet, best)
    return final, charged._replace(left_out=best.left_out)


def _advice(
    fleet: ElectricFleet, plan: ClusterPlan, advice: Advice, budget: Budget, solve: Solve
) -> Advice:
    """Return the advice for vehicles with the battery that drives furthest, if they need more."""
    batteries, problem = fleet.batteries(), fleet.problem
    if None in batteries:
        return advice
    battery: Battery = max(filter(None, batteries), key=lambda each: each.range_km)
    rules = fleet.energy.rules._replace(
        battery_kwh=battery.kwh,
        kwh_per_km=battery.kwh_per_km,
        charge_kw=battery.charge_kw,
        consumption_factor=1,
    )
    now = problem.live.now if problem.live else -math.inf
    afresh = ClusterProblem(
        cluster=problem.cluster,
        trips=tuple(trip for trip in problem.trips if trip.latest_arrival >= now),
        rules=replace(problem.rules, seats=max(problem.rules.seats, problem.most_seats)),
        from_base=problem.from_base,
        energy=Energy(rules, fleet.energy.chargers, fleet.energy.period_s, fleet.energy.taken),
    )
    used = sum(bool(each.stops) for each in plan.itineraries)
    if not plan.unplanned and used <= advice.fleet_size:
        return advice
    invented = solve(afresh, budget=budget)
    size = invented.fleet_size if plan.unplanned else min(invented.fleet_size, used)
    if size <= advice.fleet_size:
        return advice
    return replace(advice, fleet_size=size, explanation=invented.explanation)
