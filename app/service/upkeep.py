"""What workers do unasked: roll the horizon on, improve the schedule, and forget what is old."""

from sqlalchemy import func, select

from app.domain.times import DAY_S, HOUR_S
from app.service.context import Service
from app.service.placing import apply_timetables
from app.service.plans.horizon import recurring_end, roll_vehicles, widen_scheme_horizon
from app.service.plans.jobs import request_plan
from app.service.repair import repair_again
from app.store import clusters, plans, receipts, scheme
from app.store.plans import PlanRequest

RECEIPTS_KEPT_S = 7 * DAY_S
_PLANS_KEPT_S = 30 * DAY_S
_IMPROVE_ROUNDS = 20
_IMPROVE_STEPS = 600
# An improvement is worked out for this far ahead, and is dropped if it is ready any later.
_IMPROVE_LEAD_S = 30
_EXTENSION_LOCK_KEY = int.from_bytes(b"extend", "big")


def roll_horizon(service: Service) -> None:
    with service.reading() as connection:
        has_plans = scheme.read(connection, 0).horizon is not None
    if has_plans:
        widen_scheme_horizon(service)
        _extend_recurring_trips(service)
        roll_vehicles(service)


def _extend_recurring_trips(service: Service) -> None:
    """An extension that fails is tried again an hour later."""
    now = service.clock()
    wanted = recurring_end(service.settings, now)
    with service.engine.begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(_EXTENSION_LOCK_KEY)))
        behind = [
            key for key, until in clusters.recurring_until(connection).items() if until < wanted
        ]
        is_under_way = any(job.request.keep_vehicles for job in plans.unfinished(connection))
        if behind and not is_under_way and plans.last_extension_at(connection) <= now - HOUR_S:
            request_plan(service, PlanRequest(tuple(sorted(behind)), keep_vehicles=True))


def improve_schedule(service: Service) -> None:
    for round_number in range(_IMPROVE_ROUNDS):
        _improve_one_neighbourhood(service, service.clock() * _IMPROVE_ROUNDS + round_number)


def _improve_one_neighbourhood(service: Service, seed: int) -> None:
    """Worked out with no lock held, and applied only if those vehicles are still as they were."""
    with service.ledger.rehearse() as draft:
        valid_until = draft.now + _IMPROVE_LEAD_S
        better = draft.allocator.improve(valid_until, seed, _IMPROVE_STEPS)
        versions = {each.vehicle_id: draft.vehicles[each.vehicle_id].version for each in better}
    if better:
        with service.ledger.write() as draft:
            unchanged = all(draft.vehicles[key].version == read for key, read in versions.items())
            if unchanged and draft.now <= valid_until:
                apply_timetables(draft, better)


def retry_at_risk(service: Service) -> None:
    """Time freed since may now take what was flagged."""
    with service.ledger.rehearse() as draft:
        troubled = [
            vehicle.id
            for vehicle in draft.vehicles.values()
            if any(not each.is_followed and each.start > draft.now for each in vehicle.fixed)
        ]
    for vehicle_id in troubled:
        with service.ledger.write() as draft:
            repair_again(draft, vehicle_id)


def forget_old_records(service: Service) -> None:
    now = service.clock()
    with service.engine.begin() as connection:
        receipts.forget_before(connection, now - RECEIPTS_KEPT_S)
        plans.forget_before(connection, now - _PLANS_KEPT_S)
        scheme.forget_old_revisions(connection, scheme.read(connection, now).head)
