"""Taking a vehicle out of service for a period. It is due back at its base."""

from app.domain.commitments import Commitment
from app.domain.refit import last_stand, split_settled
from app.domain.vehicles import Vehicle
from app.service.draft import Draft
from app.service.errors import RefusedError, invalid, not_found
from app.service.repair import repair


def withdraw(draft: Draft, vehicle_id: str, start: int, end: int) -> Commitment:
    vehicle, start = _vehicle(draft, vehicle_id), max(start, draft.now)
    if end <= start:
        raise invalid("end", "must be after both now and the start")
    settled, later = split_settled(vehicle, draft.now, draft.travel)
    start = _after_what_is_under_way(draft, settled, start)
    if end <= start:
        raise RefusedError(
            "vehicle_unavailable", f"The vehicle is in use until {draft.iso(start)}."
        )
    place = last_stand(vehicle.terms, settled).destination
    withdrawal = Commitment(draft.new_id(), "withdrawal", place, vehicle.terms.base, start, end)
    if any(each.kind == "withdrawal" and each.overlaps(withdrawal) for each in (*settled, *later)):
        raise RefusedError("already_withdrawn", "The vehicle is withdrawn for part of that period.")

    # The vehicle is only on its way to these, so another may yet take them.
    called_off = [
        each for each in settled if not each.is_fact and each.start > draft.now and each.end > start
    ]
    settled = [each for each in settled if each not in called_off]
    for each in called_off:
        if each.start <= start:
            settled.append(
                Commitment(
                    draft.new_id(), "reposition", each.origin, each.origin, each.start, each.start
                )
            )
    _tell(draft, vehicle_id, withdrawal, is_restored=False)
    repair(draft, vehicle.terms, settled, [*called_off, *later, withdrawal])
    return withdrawal


def _after_what_is_under_way(draft: Draft, settled: list[Commitment], start: int) -> int:
    """Only a withdrawal from now, as for a breakdown, interrupts a ride or a rental."""
    if start == draft.now:
        return start
    begun = (it for it in settled if it.start <= draft.now and it.is_followed and not it.is_fact)
    return max([start, *(each.end for each in begun)])


def restore(draft: Draft, vehicle_id: str, withdrawal_id: str) -> None:
    """End a withdrawal now, or call it off if it has not begun."""
    vehicle = _vehicle(draft, vehicle_id)
    settled, later = split_settled(vehicle, draft.now, draft.travel)
    withdrawal = next((each for each in (*settled, *later) if each.id == withdrawal_id), None)
    if withdrawal is None or withdrawal.kind != "withdrawal":
        raise not_found("withdrawal")
    if withdrawal.end <= draft.now:
        return
    ended = withdrawal._replace(end=max(withdrawal.start, draft.now))
    settled = [each for each in settled if each != withdrawal]
    if withdrawal.start <= draft.now:
        settled.append(ended)
    _tell(draft, vehicle_id, ended, is_restored=True)
    repair(draft, vehicle.terms, settled, [each for each in later if each != withdrawal])


def _vehicle(draft: Draft, vehicle_id: str) -> Vehicle:
    if vehicle_id not in draft.vehicles:
        raise not_found("vehicle")
    return draft.vehicles[vehicle_id]


def _tell(draft: Draft, vehicle_id: str, withdrawal: Commitment, *, is_restored: bool) -> None:
    data = {
        "withdrawal_id": withdrawal.id,
        "vehicle_id": vehicle_id,
        "start": draft.iso(withdrawal.start),
        "end": draft.iso(withdrawal.end),
    }
    draft.tell("vehicle.restored" if is_restored else "vehicle.withdrawn", data)
