"""Taking a vehicle out of service for a period. It is due back at its base."""

from dataclasses import dataclass
from http import HTTPStatus

from app.domain.commitments import Commitment
from app.domain.vehicles import Vehicle
from app.schedule.withdrawals import earliest_start, restore, withdraw
from app.service.commands import Command
from app.service.errors import RefusedError, invalid, not_found, worded
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass(frozen=True)
class RestoreVehicle(Command):
    """End a withdrawal now, or call it off if it has not begun."""

    status = HTTPStatus.NO_CONTENT

    vehicle_id: str
    withdrawal_id: str

    def run(self, uow: UnitOfWork) -> None:
        """Put the vehicle back in service. A withdrawal that has ended stays as it is."""
        fixed = vehicle_named(uow, self.vehicle_id).fixed
        withdrawal = next((each for each in fixed if each.id == self.withdrawal_id), None)
        if withdrawal is None or withdrawal.kind != "withdrawal":
            raise not_found("withdrawal")
        if withdrawal.end > uow.now:
            uow.change(restore, self.vehicle_id, withdrawal)


def take_out(
    uow: UnitOfWork, vehicle_id: str, start: int, end: int, is_breakdown: bool = False
) -> Commitment:
    """Add a withdrawal if the period allows one, and move or flag what is in its way."""
    vehicle = vehicle_named(uow, vehicle_id)
    if end <= max(start, uow.now):
        raise invalid("end", "must be after both now and the start")
    start = earliest_start(vehicle, start, uow.now)
    if end <= start:
        detail = worded("The vehicle is in use until {until_at}.", until_at=uow.iso(start))
        raise RefusedError("vehicle_unavailable", detail)
    if any(it.kind == "withdrawal" and it.start < end and start < it.end for it in vehicle.fixed):
        raise RefusedError("already_withdrawn", "The vehicle is withdrawn for part of that period.")
    return uow.change(withdraw, vehicle_id, start, end, is_breakdown)


def vehicle_named(uow: UnitOfWork, vehicle_id: str) -> Vehicle:
    """Return the vehicle with this id, or refuse."""
    if vehicle_id not in uow.fleet:
        raise not_found("vehicle")
    return uow.fleet[vehicle_id]
