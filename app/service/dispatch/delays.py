"""Repairing a schedule that a vehicle cannot keep, and announcing the delays that are left."""

from app.domain.dispatch.journeys import Journey, journeys, untold
from app.domain.dispatch.tasks import Agenda
from app.domain.dispatch.whereabouts import Whereabouts, needs_repair, whereabouts_of
from app.domain.vehicles import Vehicle
from app.schedule.delays import refit_to
from app.service.dispatch.late_cover import move_to_soonest
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.unit_of_work import UnitOfWork

# Each round may flag the next commitment, which the vehicle is then to serve late.
_ROUNDS = 4


def refit_to_progress(forecasts: Forecasts, vehicle_id: str) -> None:
    """Note where and when a vehicle is really free, and move or flag what it then cannot keep."""
    uow, forecaster = forecasts.uow, forecasts.forecaster
    progress = forecasts.progress(vehicle_id)
    if progress is None or not progress.is_recent(uow.now):
        return
    for _ in range(_ROUNDS):
        vehicle = uow.fleet[vehicle_id]
        outlook = forecasts.outlook(vehicle)
        found = whereabouts_of(Agenda.of(vehicle), outlook, progress.done, uow.now)
        if not needs_repair(forecaster, found, uow.now):
            return
        if uow.travel.place_fault(found.place):
            found = _at_a_known_place(found, forecaster.late_after_s)
            if not needs_repair(forecaster, found, uow.now):
                return
        uow.change(refit_to, found)


def _at_a_known_place(found: Whereabouts, late_after_s: int) -> Whereabouts:
    """Put a vehicle that is off the roads, or between a matrix file's points, at a stop."""
    if found.is_late(late_after_s):
        first = found.ahead[0].tasks[0]
        return found._replace(place=first.task.place, free_at=first.at)
    return found._replace(place=found.believed.destination)


def follow_up(forecasts: Forecasts, before: Vehicle) -> None:
    """Find the soonest vehicle for what a repair has left flagged, and announce new delays.

    `before` is the repaired vehicle as it was.
    """
    # A ride that is flagged may have gone back to the vehicle that it was planned for.
    affected = {before.id, *(each.ride.planned_for for each in before.fixed if each.ride)}
    for vehicle_id in sorted(affected):
        for helper_id in move_to_soonest(forecasts, vehicle_id):
            affected.add(helper_id)
            refit_to_progress(forecasts, helper_id)
            refit_to_progress(forecasts, vehicle_id)
    for vehicle_id in sorted(affected):
        _announce(forecasts, vehicle_id)


def _announce(forecasts: Forecasts, vehicle_id: str) -> None:
    uow, tracked = forecasts.uow, forecasts.tracked(vehicle_id)
    if tracked.progress is None or not tracked.progress.is_recent(uow.now):
        return
    outlook, told = forecasts.outlook(uow.fleet[vehicle_id]), tracked.told
    # An earlier command of the same group may have told them already.
    delays = (each.data for each in uow.events if each.type.endswith(".delayed"))
    is_told = any(each["vehicle_id"] == vehicle_id for each in delays)
    if not is_told and (news := untold(outlook, told, uow.settings.late_after_s)):
        uow.mark_changed(f"delays:{vehicle_id}")
        for each in news:
            _emit_delay(uow, vehicle_id, each)
        kept = {each.key: told[each.key] for each in journeys(outlook) if each.key in told}
        uow.reports.save_told(vehicle_id, kept | {it.key: it.news for it in news})


def _emit_delay(uow: UnitOfWork, vehicle_id: str, journey: Journey) -> None:
    start, end = None if journey.start is None else uow.iso(journey.start), uow.iso(journey.end)
    if journey.household_id is None:
        uow.save_rental(
            uow.rental(journey.commitment.id),
            "rental.delayed",
            expected_start=start,
            expected_end=end,
            coming=journey.is_coming,
        )
        return
    data = {
        "trip_id": journey.trip_id,
        "vehicle_id": vehicle_id,
        "expected_pickup": start,
        "expected_arrival": end,
        "coming": journey.is_coming,
    }
    uow.emit("trip.delayed", data, household_ids=[journey.household_id])
