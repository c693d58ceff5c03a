"""Founding a scheme on the store in memory, with the advised fleet or another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

from app.domain.energy.chargers import Charger
from app.domain.errors import CofleetError
from app.domain.money import Tariff
from app.domain.plans import ClusterProblem, Effort
from app.domain.travel import Travel
from app.domain.trips import Household, Trip
from app.domain.vehicles import VehicleState
from app.domain.windows import RentalRequest
from app.forecast.demand import Calendar
from app.in_memory import SimulatedClock, memory_context
from app.repositories.plans import PlanRequest
from app.schedule.register import Entry
from app.service.context import AppContext
from app.service.households.imports import save_households
from app.service.jobs import do_jobs
from app.service.plans.jobs import PLAN_STEP, queue_steps, request_plan, run_job
from app.service.ports import Ids
from app.service.settings import ServiceSettings
from app.service.tariff import set_prices
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.adoption import open_register
from app.service.vehicles.changes import record
from app.service.vehicles.chargers import add_chargers
from app.solver_pool.local import LocalSolvers
from app.solver_pool.pool import Solved
from app.store.memory.store import MemoryStore


@dataclass(frozen=True)
class Scenario:
    """All that a forecast is given."""

    settings: ServiceSettings
    travel: Travel
    calendar: Calendar
    households: Sequence[Household]
    trips: Sequence[Trip]
    requests: Sequence[Sequence[RentalRequest]]
    chargers: Sequence[Charger]
    currency: str
    tariff: Tariff
    vehicle_day_cost_minor: int
    garage_days_a_year: float


class Fleet(NamedTuple):
    """The households, each with its cluster, and the clusters' vehicles."""

    households: Sequence[Household]
    vehicles: Sequence[Entry]

    def resized(self, change: int) -> "Fleet":
        """Give each cluster one vehicle more or fewer. None is left without."""
        owned = defaultdict(list)
        for each in self.vehicles:
            owned[each.cluster_id].append(each)
        if change < 0:
            return self._replace(vehicles=[it for own in owned.values() for it in own[:-1] or own])
        spares = (own[0]._replace(id=f"{key}-spare") for key, own in owned.items())
        return self._replace(vehicles=[*self.vehicles, *spares])


@dataclass
class SharedSolvers:
    """Solves each problem once, since the runs of all seeds pose many of the same."""

    travel: Travel
    _known: dict[tuple[str, Effort], Solved] = field(default_factory=dict)

    def solve(self, problems: Iterable[ClusterProblem], effort: Effort) -> Iterator[Solved]:
        """Yield each problem's plan."""
        for problem in problems:
            if (key := (repr(problem), effort)) not in self._known:
                (self._known[key],) = LocalSolvers(self.travel).solve([problem], effort)
            yield self._known[key]._replace(problem=problem)


def found(
    scenario: Scenario, clock: SimulatedClock, solvers: SharedSolvers, fleet: Fleet | None
) -> AppContext:
    """Load and plan a scheme. With no fleet, it gets the one that the planner advises."""
    store, ids = MemoryStore(clock.elapsed), Ids(Random(0))
    context = memory_context(scenario.settings, store, clock, ids, scenario.travel)
    context = replace(context, solvers=solvers)

    def load(uow: UnitOfWork) -> None:
        set_prices(uow, scenario.currency, scenario.tariff, scenario.vehicle_day_cost_minor)
        uow.trips.save(scenario.trips, uow.now)

    def register(uow: UnitOfWork) -> None:
        if fleet:
            open_register(uow)
            record(uow, fleet.vehicles)

    write, households = context.transactions.write, (fleet or scenario).households
    write(lambda uow: save_households(uow, households), fleet=False)
    write(load, fleet=False)
    write(register)
    if scenario.chargers:
        write(lambda uow: add_chargers(uow, scenario.chargers))
    _plan(context)
    return context


def _plan(context: AppContext) -> None:
    job = context.transactions.write(lambda uow: request_plan(uow, PlanRequest()), fleet=False)
    while True:
        queue_steps(context)
        do_jobs(context, PLAN_STEP, run_job)
        with context.reading() as snapshot:
            if not snapshot.plans.unfinished():
                if (ended := snapshot.plans.get(job.id)) and ended.error:
                    raise CofleetError(f"planning failed: {ended.error}")
                return
        # A step that has failed waits a little for its next try.
        context.clock.pause(1)


def fleet_of(context: AppContext) -> Fleet:
    """Return a planned scheme's clusters and vehicles."""
    with context.reading() as snapshot:
        states: list[VehicleState] = snapshot.vehicles.states(retired=False)
        return Fleet(snapshot.households.find(), list(map(Entry.of, states)))
