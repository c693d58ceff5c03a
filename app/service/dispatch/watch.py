"""A worker's watch over vehicles that report: who has fallen silent, and who still waits."""

from functools import partial

from app.domain.times import to_iso
from app.repositories.progress import Position
from app.service.context import AppContext
from app.service.dispatch.delays import follow_up
from app.service.dispatch.late_cover import is_touched, is_urgent
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.unit_of_work import UnitOfWork


def is_silent(position: Position, now: int, silent_after_s: int) -> bool:
    """Say whether a vehicle that used to report has stopped."""
    return now - position.heard_at > silent_after_s


def watch_fleet(context: AppContext) -> None:
    """Flag vehicles that fall silent or are heard again, and retry what will be served late."""
    if context.transactions.write(_flag_silence, fleet=False):
        for vehicle_id in context.transactions.dry_run(_waited_for):
            context.transactions.write(partial(_follow_up, vehicle_id))


def _flag_silence(uow: UnitOfWork) -> bool:
    """Emit an event for each change, and say whether any vehicle has ever reported."""
    settings, changed = uow.settings, {}
    positions = uow.reports.positions()
    for each in positions:
        silent = is_silent(each, uow.now, settings.silent_after_s)
        if silent != each.is_flagged_silent:
            changed[each.vehicle_id] = silent
            heard_at = to_iso(each.heard_at, settings.timezone)
            data = {"vehicle_id": each.vehicle_id, "heard_at": heard_at}
            uow.emit("vehicle.silent" if silent else "vehicle.heard", data)
    if changed:
        uow.mark_changed("silence")
        uow.reports.flag_silent(changed)
    return bool(positions)


def _waited_for(uow: UnitOfWork) -> list[str]:
    """Return the ids of the vehicles that someone waits for, and that have not yet come."""
    urgent = {
        key: commitments
        for key in uow.cache.backlog.troubled_vehicle_ids()
        if (commitments := [each for each in uow.fleet[key].fixed if is_urgent(each, uow.now)])
    }
    return [
        vehicle_id
        for vehicle_id, (_, progress, *_) in uow.reports.load(urgent).items()
        if not all(is_touched(each, progress) for each in urgent[vehicle_id])
    ]


def _follow_up(vehicle_id: str, uow: UnitOfWork) -> None:
    follow_up(Forecasts(uow), uow.fleet[vehicle_id])
