"""A worker's routine tasks: extend the horizon, improve the schedule, and delete old records."""

from contextlib import suppress
from itertools import islice

from app.domain.times import DAY_S, HOUR_S
from app.repositories.plans import PlanRequest
from app.schedule.charging import on_their_way_to_charge
from app.schedule.repair import repair_again
from app.schedule.schedule import Schedule
from app.service.calendars import PAST_SHOWN_S
from app.service.context import AppContext
from app.service.plans.horizon import recurring_end, roll_vehicles, widen_scheme_horizon
from app.service.plans.jobs import request_plan
from app.service.schedule.retries import work_off
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.names import FLEETS
from app.service.transaction.unit_of_work import UnitOfWork

IDEMPOTENCY_KEPT_S = 7 * DAY_S
_PLANS_KEPT_S = 30 * DAY_S
_DELIVERIES_KEPT_S = 30 * DAY_S
_VISITS_AT_ONCE = 50
_GIVEN_UP_KEPT_S = 7 * DAY_S
_IMPROVE_ROUNDS = 20
_IMPROVE_STEPS = 600
# An improvement is worked out for this far ahead, so that it still holds when it is committed.
_IMPROVE_LEAD_S = 30


def roll_horizon(context: AppContext) -> None:
    """Extend the bookable period, recurring trips and free windows as the days pass."""
    with context.reading() as snapshot:
        has_plans = snapshot.scheme.horizon is not None
    if has_plans:
        widen_scheme_horizon(context)
        context.transactions.write(_extend_recurring_trips, fleet=False)
        roll_vehicles(context)


def _extend_recurring_trips(uow: UnitOfWork) -> None:
    """An extension that fails is tried again an hour later."""
    wanted = recurring_end(uow.settings, uow.now)
    behind = sorted(key for key, it in uow.clusters.recurring_until().items() if it < wanted)
    if not behind or any(job.request.keep_vehicles for job in uow.plans.unfinished()):
        return
    if uow.plans.last_extension_at() <= uow.now - HOUR_S:
        request_plan(uow, PlanRequest(clusters=tuple(behind), keep_vehicles=True))


def improve_schedule(context: AppContext) -> None:
    """Move rentals between vehicles to improve the schedule, a few vehicles at a time."""
    for round_number in range(_IMPROVE_ROUNDS):
        _improve_one_neighbourhood(context, context.clock() * _IMPROVE_ROUNDS + round_number)


def _improve_one_neighbourhood(context: AppContext, seed: int) -> None:
    """An improvement that meets a conflict is dropped: there are always others to look for."""

    def improve(uow: UnitOfWork) -> None:
        better = uow.fleet.allocator.improve(uow.now + _IMPROVE_LEAD_S, seed, _IMPROVE_STEPS)
        uow.change(Schedule.rearrange, better)

    try:
        context.transactions.attempt(improve)
    except LegsMissingError as error:
        context.transactions.fetch(error.missing)
        with suppress(LegsMissingError):
            context.transactions.attempt(improve)


def retry_at_risk(context: AppContext) -> None:
    """Try again to place the rides and rentals at risk for which time may have been freed."""
    work_off(context, "vehicle", lambda vehicle_id, uow: uow.change(repair_again, vehicle_id))


def note_visits(context: AppContext) -> None:
    """Note which vehicles have set off for a charger, so that they are rented out from there."""

    def note(uow: UnitOfWork) -> None:
        for vehicle_id in islice(uow.change(on_their_way_to_charge), _VISITS_AT_ONCE):
            uow.change(Schedule.put, uow.fleet[vehicle_id])

    context.transactions.write(note)


def forget_old_records(context: AppContext) -> None:
    """Delete old answers, plan jobs, revisions, deliveries, positions and so on."""

    def forget(uow: UnitOfWork) -> None:
        now = uow.now
        uow.answers.forget_before(now - IDEMPOTENCY_KEPT_S)
        uow.plans.forget_before(now - _PLANS_KEPT_S)
        uow.webhooks.forget_before(now - _DELIVERIES_KEPT_S)
        uow.calendars.forget_before(now - PAST_SHOWN_S)
        uow.schemes.forget_old_revisions(uow.scheme.head)
        uow.vehicles.forget_old_markers()
        uow.keys.forget_expired_links(now)
        uow.messages.forget_given_up(now - _GIVEN_UP_KEPT_S)

    context.transactions.write(forget, fleet=False)
    context.transactions.write(_forget_vehicles_that_left, fleet=False)


def _forget_vehicles_that_left(uow: UnitOfWork) -> None:
    """One keeps its keys until an hour after its last ride or rental, which may run late."""
    with_keys = (it.subject or "" for it in uow.keys.find(["vehicle"]) if it.revoked_at is None)
    retired = uow.vehicles.states({*with_keys, *uow.reports.ids()}, retired=True)
    for vehicle in uow.vehicles.load([each.id for each in retired]):
        if not any(
            each.end > uow.now - HOUR_S and (not each.at_risk or each.start <= uow.now)
            for each in vehicle.commitments()
            if each.kind in ("ride", "rental")
        ):
            uow.require_unchanged(FLEETS)
            uow.reports.forget(vehicle.id)
            uow.keys.revoke_all_of(["vehicle"], vehicle.id, uow.now)
