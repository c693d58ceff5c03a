"""What follows from each effect of a change to the schedule: rentals' rows, and events."""

from typing import Any, Protocol

from app.domain.commitments import Ride
from app.domain.events import EventType
from app.domain.rentals import Rental
from app.schedule.effects import (
    Displaced,
    Effect,
    Flagged,
    Moved,
    Recovered,
    Restated,
    Restored,
    Withdrawn,
)
from app.schedule.fleet import Fleet


class Records(Protocol):
    """The part of a unit of work that effects are written to."""

    now: int

    @property
    def fleet(self) -> Fleet:
        """Every vehicle."""

    def iso(self, seconds: int) -> str:
        """Format a time."""

    def emit(self, event: EventType, data: dict[str, Any], *, household_ids: Any = ()) -> None:
        """Add an event."""

    def rental(self, rental_id: str) -> Rental:
        """Return a rental."""

    def save_rental(self, rental: Rental, event: EventType | None, **more: object) -> Rental:
        """Save a rental, with an event."""


def follow(uow: Records, effect: Effect) -> None:
    """Save and emit what an effect calls for."""
    commitment = effect.commitment
    if commitment.request:
        before = uow.rental(commitment.id)
        after, event = _for_rental(uow, effect, before)
        if after != before:
            is_retimed = after.start != before.start
            uow.save_rental(
                after, event, **{"previous_start": uow.iso(before.start)} if is_retimed else {}
            )
    elif commitment.ride:
        _tell_owners(uow, effect, commitment.ride)
    elif isinstance(effect, Withdrawn | Restored):
        data = {
            "withdrawal_id": commitment.id,
            "vehicle_id": effect.vehicle_id,
            "start": uow.iso(commitment.start),
            "end": uow.iso(commitment.end),
        }
        uow.emit("vehicle.withdrawn" if isinstance(effect, Withdrawn) else "vehicle.restored", data)


def _for_rental(uow: Records, effect: Effect, rental: Rental) -> tuple[Rental, EventType | None]:
    commitment, cluster_id = effect.commitment, uow.fleet[effect.vehicle_id].state.cluster_id
    standing = commitment.standing
    match effect:
        case Moved():
            return rental._replace(
                request=commitment.request or rental.request,
                vehicle_id=effect.vehicle_id,
                cluster_id=cluster_id,
                start=commitment.start,
                standing=standing,
            ), "rental.moved"
        case Flagged(cause=cause):
            return rental._replace(standing=standing, cause=cause), "rental.at_risk"
        case Recovered():
            return rental._replace(standing=standing), "rental.recovered"
        case Displaced(cause=cause):
            ended = rental._replace(status="displaced", due_at=None, standing="kept", cause=cause)
            return ended, "rental.displaced"
        case Restated() if rental.vehicle_id == effect.vehicle_id:
            if commitment.start > uow.now and not commitment.handover:
                rental = rental._replace(cluster_id=cluster_id)
            if rental.at_risk and commitment.at_risk:
                rental = rental._replace(standing=standing)
    return rental, None


def _tell_owners(uow: Records, effect: Effect, ride: Ride) -> None:
    """Emit one event for each trip, so that a household learns nothing of its neighbours'."""
    event: EventType = "trip.moved" if isinstance(effect, Moved) else "trip.recovered"
    more = {}
    if isinstance(effect, Flagged):
        event, more = "trip.at_risk", {"cause": effect.cause}
    before = (effect.pickups_before if isinstance(effect, Moved) else None) or {}
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "pickup" and stop.trip_id in (before or ride.undelivered):
            was_at = before.get(stop.trip_id, stop.at)
            data = pickup_data(uow, stop.trip_id, effect.vehicle_id, stop.at, was_at)
            uow.emit(event, data | more, household_ids=[household_id])


def pickup_data(
    uow: Records, trip_id: str, vehicle_id: str, at: int, was_at: int
) -> dict[str, Any]:
    """Return what an event says of a trip's pick-up, with the time before if that was another."""
    data = {"trip_id": trip_id, "vehicle_id": vehicle_id, "pickup": uow.iso(at)}
    if was_at != at:
        data["previous_pickup"] = uow.iso(was_at)
    return data
