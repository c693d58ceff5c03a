"""One run of a forecast: a fleet and a seed, day by day."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from random import Random
from typing import NamedTuple

from app.demo.driver import Driver, Order, Roads
from app.domain.dispatch.tasks import Task
from app.domain.errors import InputError
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.domain.windows import RentalRequest
from app.forecast.scheme import Fleet, Scenario, SharedSolvers, fleet_of, found
from app.in_memory import SimulatedClock
from app.service import upkeep
from app.service.commands import Command, carry_out
from app.service.context import AppContext
from app.service.dispatch.breakdowns import WithdrawVehicle
from app.service.dispatch.tracking import tracking_of
from app.service.errors import RefusedError
from app.service.rentals.booking import BookRental
from app.service.rentals.validation import RentalInput
from app.service.statements import statement

LATE_S = 5 * MINUTE_S
# How long before a day starts its rentals are booked, and its garage visits are announced.
NOTICE_S = 12 * HOUR_S
DAYS_A_YEAR = 365


class Outcome(NamedTuple):
    """What a run came to. Each counter is by household."""

    fleet: Fleet
    cost_minor: Counter[str]
    income_minor: Counter[str]
    trips_lost: Counter[str]
    trips_late: Counter[str]
    rentals_booked: int


def run(
    scenario: Scenario,
    solvers: SharedSolvers,
    fleet: Fleet | None,
    seed: int,
    on_day: Callable[[], object],
) -> Outcome:
    """Live through the scenario's days with this fleet, or with None the advised one."""
    calendar = scenario.calendar
    clock = SimulatedClock(calendar.midnight(-1))
    context = found(scenario, clock, solvers, fleet)
    fleet, roads, booked = fleet_of(context), _Roads(context, seed), 0
    for day, requests in enumerate(scenario.requests):
        start, end = calendar.midnight(day), calendar.midnight(day + 1)
        clock.now = start - NOTICE_S
        upkeep.roll_horizon(context)
        booked += sum(_is_accepted(context, BookRental(_input_of(each))) for each in requests)
        for each in fleet.vehicles:
            # A vehicle has the same luck in every fleet, so that they compare fairly.
            luck = Random(f"{seed} {each.id} {day}").random()
            if luck < scenario.garage_days_a_year / DAYS_A_YEAR:
                _is_accepted(context, WithdrawVehicle(each.id, start, end))
        upkeep.retry_at_risk(context)
        roads.drive_until(end + DAY_S * (day == calendar.days - 1))
        on_day()
    clock.now = calendar.midnight(calendar.days)
    clusters = statement(context, None, calendar.day(0), calendar.day(calendar.days - 1)).clusters
    cost, income, lost, late = (Counter[str]() for _ in range(4))
    for share in (it for cluster in clusters for it in cluster.shares):
        cost[share.household_id] += share.cost_minor
        income[share.household_id] += share.income_minor
    for trip in scenario.trips:
        arrived = roads.arrivals.get(trip.id)
        lost[trip.household_id] += arrived is None
        late[trip.household_id] += (arrived or 0) > trip.latest_arrival + LATE_S
    return Outcome(fleet, cost, income, lost, late, booked)


def _input_of(request: RentalRequest) -> RentalInput:
    return RentalInput(**{name: getattr(request, name) for name in RentalInput._fields})


def _is_accepted(context: AppContext, command: Command) -> bool:
    with suppress(RefusedError, InputError):
        carry_out(context, command)
        return True
    return False


class _Roads:
    """Drives the tasks that the service gives each vehicle, and notes when each trip arrives."""

    def __init__(self, context: AppContext, seed: int) -> None:
        settings, self._context = context.settings, context
        self._roads = Roads(
            context.travel.arrival, settings.traffic_sigma, seed, settings.boarding_s
        )
        self._done: set[str] = set()
        self._left: dict[str, tuple[Place, int]] = {}
        self.arrivals: dict[str, int] = {}

    def drive_until(self, until: int) -> None:
        """Drive every ride and rental that starts by then, to its end."""
        for vehicle in self._context.transactions.dry_run(lambda uow: list(uow.fleet.values())):
            departures = tracking_of(self._context, vehicle, None, until).departures
            self._left.setdefault(vehicle.id, (vehicle.state.place, 0))
            self._drive(vehicle.id, [it[:2] for it in departures if it[0].id not in self._done])

    def _drive(self, vehicle_id: str, departures: Sequence[tuple[Task, int]]) -> None:
        driver = Driver(self._roads, *self._left[vehicle_id])
        driver.follow(Order.of(*each) for each in departures)
        tasks = {task.id: task for task, _ in departures}
        for seen in driver.drive_until(2**62):
            task = tasks[seen.done or ""]
            self._done.add(task.id)
            self._left[vehicle_id] = seen.place, seen.at
            if task.kind == "dropoff":
                self.arrivals |= {trip_id: seen.at for trip_id, _ in task.trips}
