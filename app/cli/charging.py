"""Batteries and chargers in `cofleet plan`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from app.cli import planning
from app.cli.reading import show_reading
from app.domain.energy.chargers import Charger
from app.domain.energy.plugs import Plugs, Session, peak_kw
from app.domain.plans import ClusterPlan, ClusterProblem, Effort, Energy
from app.domain.times import DAY_S
from app.domain.trips import Trip
from app.files.inputs import ReadOptions, middle_of, read_chargers
from app.settings import Settings
from app.solver_pool.pool import SolverPool


def period_s(listed: Sequence[Trip], occurrences: Sequence[Trip], days: int | None) -> int | None:
    """Return the whole days after which a plan starts again, or None if no trip recurs."""
    if not (occurrences and any(trip.recurrence for trip in listed)):
        return None
    departures = [trip.earliest_departure for trip in occurrences]
    return DAY_S * max(days or planning.WEEK_DAYS, (max(departures) - min(departures)) // DAY_S + 1)


def with_batteries(
    problems: Sequence[ClusterProblem],
    settings: Settings,
    chargers_file: Path | None,
    options: ReadOptions,
    period_s: int | None,
) -> list[ClusterProblem]:
    """Give each cluster that has a vehicle with a battery the chargers that it may use."""
    rules = settings.battery_rules
    electric = {
        each.cluster.id
        for each in problems
        if rules.battery() or any(rules.battery(it.battery) for it in each.vehicles or ())
    }
    if chargers_file and problems and not electric:
        raise typer.BadParameter(
            "--chargers needs batteries: give --battery-kwh, or --vehicles with a battery_kwh"
        )
    by_owner: dict[str | None, list[Charger]] = {}
    if chargers_file and problems:
        ids, bases = zip(*((each.cluster.id, each.cluster.base) for each in problems), strict=True)
        listed = read_chargers(chargers_file, options, set(ids), middle_of(bases))
        show_reading(listed)
        for charger in listed.items:
            by_owner.setdefault(charger.cluster_id, []).append(charger)

    def energy_of(cluster_id: str) -> Energy:
        usable = (*by_owner.get(cluster_id, ()), *by_owner.get(None, ()))
        return Energy(rules, usable if chargers_file else None, period_s)

    return [
        replace(each, energy=energy_of(each.cluster.id)) if each.cluster.id in electric else each
        for each in problems
    ]


def solve_sharing_plugs(
    pool: SolverPool, effort: Effort, problems: Sequence[ClusterProblem], seconds: float | None
) -> list[ClusterPlan]:
    """Plan every cluster, so that no two of them count on the same plug.

    All are planned side by side. Those whose sessions clash with an earlier cluster's are then
    planned again in turn, around the sessions that are settled.
    """
    plans = [plan for plan, _ in planning.solve_all(pool, effort, "Planning", problems, seconds)]
    energies = [each.energy for each in problems if each.energy]
    shared = {it.id: it for each in energies for it in each.chargers or () if not it.cluster_id}
    if not shared:
        return plans
    plugs, taken = Plugs(energies[0].period_s), list[tuple[Session, ...]]()
    for number, problem in enumerate(problems):
        if problem.energy and not _take(plugs, shared, plans[number]):
            again = replace(problem, energy=replace(problem.energy, taken=tuple(taken)))
            share_s = seconds and seconds / len(problems)
            ((plans[number], _),) = planning.solve_all(pool, effort, "Charging", [again], share_s)
            _take(plugs, shared, plans[number])
        for each in plans[number].itineraries:
            if sessions := tuple(it for it in each.charging if it.charger_id in shared):
                taken.append(sessions)
    return plans


def _take(plugs: Plugs, shared: dict[str, Charger], plan: ClusterPlan) -> bool:
    """Give a plan's vehicles their sessions if the plugs are free, and say whether they were."""
    for each in plan.itineraries:
        sessions = [it for it in each.charging if it.charger_id in shared]
        if not all(plugs.is_free(shared[it.charger_id], each.vehicle_id, it) for it in sessions):
            for other in plan.itineraries:
                plugs.put(other.vehicle_id, ())
            return False
        plugs.put(each.vehicle_id, sessions)
    return True


def summary(plans: Sequence[ClusterPlan]) -> Iterator[str]:
    """Yield the lines on charging, if any vehicle has a battery."""
    fleet = [each for plan in plans for each in plan.itineraries]
    if not (charges := [charge for each in fleet for charge in each.charges or ()]):
        return
    sessions = [session for each in fleet for session in each.charging]
    yield (
        f"Charging   {sum(each.kwh for each in sessions):,.0f} kWh in {len(sessions):,} sessions; "
        f"{peak_kw(sessions):,.0f} kW at the peak; lowest charge at a stop {min(charges):.0%}"
    )
    if plugs := [plan.assumed_charger.plugs for plan in plans if plan.assumed_charger]:
        yield f"Plugs      {sum(plugs):,} needed at the bases; at most {max(plugs):,} at one"
