"""A worker's routine tasks: extend the horizon, improve the schedule, and delete old records."""

from contextlib import suppress
from functools import partial

from sqlalchemy import func, select

from app.domain.times import DAY_S, HOUR_S
from app.service.calendars import PAST_SHOWN_S
from app.service.context import AppContext
from app.service.plans.horizon import recurring_end, roll_vehicles, widen_scheme_horizon
from app.service.plans.jobs import request_plan
from app.service.schedule.placement import apply_timetables
from app.service.schedule.repair import repair_again
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import calendar_sequences, clusters, plans, progress, scheme, webhooks
from app.store import idempotency as idempotency_store
from app.store.plans import PlanRequest

IDEMPOTENCY_KEPT_S = 7 * DAY_S
_PLANS_KEPT_S = 30 * DAY_S
_DELIVERIES_KEPT_S = 30 * DAY_S
_IMPROVE_ROUNDS = 20
_IMPROVE_STEPS = 600
# An improvement is worked out for this far ahead, so that it still holds when it is committed.
_IMPROVE_LEAD_S = 30
_EXTENSION_LOCK_KEY = int.from_bytes(b"extend", "big")


def roll_horizon(context: AppContext) -> None:
    """Extend the bookable period, recurring trips and free windows as the days pass."""
    with context.reading() as connection:
        has_plans = scheme.read(connection, 0).horizon is not None
    if has_plans:
        widen_scheme_horizon(context)
        _extend_recurring_trips(context)
        roll_vehicles(context)


def _extend_recurring_trips(context: AppContext) -> None:
    """An extension that fails is tried again an hour later."""
    now = context.clock()
    wanted = recurring_end(context.settings, now)
    with context.writing() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(_EXTENSION_LOCK_KEY)))
        behind = [
            key for key, until in clusters.recurring_until(connection).items() if until < wanted
        ]
        is_under_way = any(job.request.keep_vehicles for job in plans.unfinished(connection))
        if behind and not is_under_way and plans.last_extension_at(connection) <= now - HOUR_S:
            request_plan(context, PlanRequest(clusters=tuple(sorted(behind)), keep_vehicles=True))


def improve_schedule(context: AppContext) -> None:
    """Move rentals between vehicles to improve the schedule, a few vehicles at a time."""
    for round_number in range(_IMPROVE_ROUNDS):
        _improve_one_neighbourhood(context, context.clock() * _IMPROVE_ROUNDS + round_number)


def _improve_one_neighbourhood(context: AppContext, seed: int) -> None:
    """An improvement that meets a conflict is dropped: there are always others to look for."""

    def improve(uow: UnitOfWork) -> None:
        better = uow.allocator.improve(uow.now + _IMPROVE_LEAD_S, seed, _IMPROVE_STEPS)
        apply_timetables(uow, better)

    try:
        context.transactions.try_write(improve)
    except LegsMissingError as error:
        context.transactions.fetch(error.missing)
        with suppress(LegsMissingError):
            context.transactions.try_write(improve)


def retry_at_risk(context: AppContext) -> None:
    """Try again to place the rides and rentals at risk, since time may have been freed."""
    for vehicle_id in context.transactions.dry_run(_troubled_vehicle_ids):
        context.transactions.write(partial(repair_again, vehicle_id=vehicle_id))


def _troubled_vehicle_ids(uow: UnitOfWork) -> list[str]:
    return [
        vehicle.id
        for vehicle in uow.vehicles.values()
        if any(not each.will_be_driven and each.start > uow.now for each in vehicle.fixed)
    ]


def forget_old_records(context: AppContext) -> None:
    """Delete old idempotency records, plan jobs, revisions, deliveries, positions and so on."""
    now = context.clock()
    with context.writing() as connection:
        idempotency_store.forget_before(connection, now - IDEMPOTENCY_KEPT_S)
        plans.forget_before(connection, now - _PLANS_KEPT_S)
        webhooks.forget_before(connection, now - _DELIVERIES_KEPT_S)
        calendar_sequences.forget_before(connection, now - PAST_SHOWN_S)
        progress.forget_old_positions(connection, now)
        scheme.forget_old_revisions(connection, scheme.read(connection, now).head)
