"""Taking a vehicle out of service for a period. It is due back at its base."""

from dataclasses import dataclass
from http import HTTPStatus

from app.domain.commitments import Commitment
from app.domain.refit import last_fixed, split_settled
from app.domain.vehicles import Vehicle
from app.service.commands import Command
from app.service.errors import RefusedError, invalid, not_found
from app.service.schedule.repair import repair
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass(frozen=True)
class RestoreVehicle(Command):
    """End a withdrawal now, or call it off if it has not begun."""

    status = HTTPStatus.NO_CONTENT

    vehicle_id: str
    withdrawal_id: str

    def run(self, uow: UnitOfWork) -> None:
        """Put the vehicle back in service. A withdrawal that has ended stays as it is."""
        _restore(uow, self.vehicle_id, self.withdrawal_id)


def withdraw(
    uow: UnitOfWork, vehicle_id: str, start: int, end: int, id_prefix: str = ""
) -> Commitment:
    """Add a withdrawal, and move or flag the rides and rentals in its way."""
    vehicle, start = vehicle_named(uow, vehicle_id), max(start, uow.now)
    if end <= start:
        raise invalid("end", "must be after both now and the start")
    settled, later = split_settled(vehicle, uow.now, uow.travel)
    start = _after_what_is_under_way(uow, settled, start)
    if end <= start:
        raise RefusedError("vehicle_unavailable", f"The vehicle is in use until {uow.iso(start)}.")
    place = last_fixed(vehicle.state, settled).destination
    withdrawal = Commitment(
        id=id_prefix + uow.new_id(),
        kind="withdrawal",
        origin=place,
        destination=vehicle.state.base,
        start=start,
        end=end,
    )
    if any(each.kind == "withdrawal" and each.overlaps(withdrawal) for each in (*settled, *later)):
        raise RefusedError("already_withdrawn", "The vehicle is withdrawn for part of that period.")

    # The vehicle is only on its way to these, so another may yet take them.
    called_off = [
        each
        for each in settled
        if not each.is_immovable and each.start > uow.now and each.end > start
    ]
    settled = [each for each in settled if each not in called_off]
    for each in called_off:
        if each.start <= start:
            settled.append(
                Commitment(
                    id=uow.new_id(),
                    kind="reposition",
                    origin=each.origin,
                    destination=each.origin,
                    start=each.start,
                    end=each.start,
                )
            )
    _emit(uow, vehicle_id, withdrawal, is_restored=False)
    repair(uow, vehicle.state, settled, [*called_off, *later, withdrawal])
    return withdrawal


def _after_what_is_under_way(uow: UnitOfWork, settled: list[Commitment], start: int) -> int:
    """Only a withdrawal from now, as for a breakdown, interrupts a ride or a rental."""
    if start == uow.now:
        return start
    begun = (
        it for it in settled if it.start <= uow.now and it.will_be_driven and not it.is_immovable
    )
    return max([start, *(each.end for each in begun)])


def _restore(uow: UnitOfWork, vehicle_id: str, withdrawal_id: str) -> None:
    vehicle = vehicle_named(uow, vehicle_id)
    settled, later = split_settled(vehicle, uow.now, uow.travel)
    withdrawal = next((each for each in (*settled, *later) if each.id == withdrawal_id), None)
    if withdrawal is None or withdrawal.kind != "withdrawal":
        raise not_found("withdrawal")
    if withdrawal.end <= uow.now:
        return
    ended = withdrawal._replace(end=max(withdrawal.start, uow.now))
    settled = [each for each in settled if each != withdrawal]
    if withdrawal.start <= uow.now:
        settled.append(ended)
    _emit(uow, vehicle_id, ended, is_restored=True)
    repair(uow, vehicle.state, settled, [each for each in later if each != withdrawal])


def vehicle_named(uow: UnitOfWork, vehicle_id: str) -> Vehicle:
    """Return the vehicle with this id, or refuse."""
    if vehicle_id not in uow.vehicles:
        raise not_found("vehicle")
    return uow.vehicles[vehicle_id]


def _emit(uow: UnitOfWork, vehicle_id: str, withdrawal: Commitment, *, is_restored: bool) -> None:
    data = {
        "withdrawal_id": withdrawal.id,
        "vehicle_id": vehicle_id,
        "start": uow.iso(withdrawal.start),
        "end": uow.iso(withdrawal.end),
    }
    uow.emit("vehicle.restored" if is_restored else "vehicle.withdrawn", data)
