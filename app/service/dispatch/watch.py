"""A worker's watch over vehicles that report: who has fallen silent, and who still waits."""

from functools import partial

from app.domain.times import to_iso
from app.service.context import AppContext
from app.service.dispatch.delays import follow_up
from app.service.dispatch.late_cover import is_touched, is_urgent
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.transaction import Transaction
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import progress as progress_store
from app.store.progress import Position


def is_silent(position: Position, now: int, silent_after_s: int) -> bool:
    """Say whether a vehicle that used to report has stopped."""
    return now - position.heard_at > silent_after_s


def watch_fleet(context: AppContext) -> None:
    """Flag vehicles that fall silent or are heard again, and retry what will be served late."""
    if context.transactions.write_rows(partial(_flag_silence, context)):
        for vehicle_id in context.transactions.dry_run(_waited_for):
            context.transactions.write(partial(_follow_up, vehicle_id))


def _flag_silence(context: AppContext, transaction: Transaction) -> bool:
    """Emit an event for each change, and say whether any vehicle has ever reported."""
    settings, changed = context.settings, {}
    positions = progress_store.positions(transaction.connection)
    for each in positions:
        silent = is_silent(each, transaction.now, settings.silent_after_s)
        if silent != each.is_flagged_silent:
            changed[each.vehicle_id] = silent
            heard_at = to_iso(each.heard_at, settings.timezone)
            data = {"vehicle_id": each.vehicle_id, "heard_at": heard_at}
            transaction.emit("vehicle.silent" if silent else "vehicle.heard", data)
    progress_store.flag_silent(transaction.writes, changed)
    return bool(positions)


def _waited_for(uow: UnitOfWork) -> list[str]:
    """Return the ids of the vehicles that someone waits for, and that have not yet come."""
    urgent = {
        vehicle.id: commitments
        for vehicle in uow.vehicles.values()
        if (commitments := [each for each in vehicle.fixed if is_urgent(each, uow.now)])
    }
    return [
        vehicle_id
        for vehicle_id, (_, progress, *_) in progress_store.load(uow.connection, urgent).items()
        if not all(is_touched(each, progress) for each in urgent[vehicle_id])
    ]


def _follow_up(vehicle_id: str, uow: UnitOfWork) -> None:
    follow_up(Forecasts(uow), uow.vehicles[vehicle_id])
