"""What a change does to rides and rentals, as its answer or its dry run shows it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from typing_extensions import TypedDict

from app.domain.causes import Cause
from app.domain.events import Event
from app.service.commands import Command
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import WithdrawalOut


class RentalEffect(TypedDict):
    """A rental that a change moves, displaces, cuts short, or leaves at risk."""

    rental_id: str
    change: Literal["moved", "displaced", "at_risk", "interrupted"]
    vehicle_id: str
    start: str
    end: str
    cause: Cause | None


class TripEffect(TypedDict):
    """An owners' trip that a change moves to another vehicle, or leaves at risk or unplanned."""

    trip_id: str
    change: Literal["moved", "at_risk", "unplanned"]
    vehicle_id: str | None
    cause: Cause | None


class Effects(TypedDict):
    """The rentals and the owners' trips that a change affects."""

    rentals: list[RentalEffect]
    trips: list[TripEffect]


class WithdrawalOutcome(WithdrawalOut, Effects):
    """A withdrawal, and the rentals and trips that it moves or leaves at risk."""


def effects_of(events: Iterable[Event]) -> Effects:
    """Sum up a change's events. What changed twice is shown as it ended up."""
    rentals: dict[str, RentalEffect] = {}
    trips: dict[str, TripEffect] = {}
    for event in events:
        data = event.data
        match event.type.split("."):
            case ["rental", ("moved" | "displaced" | "at_risk" | "interrupted") as change]:
                rentals[data["rental_id"]] = {
                    "rental_id": data["rental_id"],
                    "change": change,
                    "vehicle_id": data["vehicle_id"],
                    "start": data["start"],
                    "end": data["end"],
                    "cause": data["cause"],
                }
            case ["trip", ("moved" | "at_risk" | "unplanned") as outcome]:
                trips[data["trip_id"]] = {
                    "trip_id": data["trip_id"],
                    "change": outcome,
                    "vehicle_id": data.get("vehicle_id"),
                    "cause": data.get("cause"),
                }
    return {"rentals": list(rentals.values()), "trips": list(trips.values())}


def trips_at_risk(uow: UnitOfWork, vehicle_ids: Iterable[str]) -> set[str]:
    """Return the ids of the trips whose rides are flagged on these vehicles."""
    rides = (each for key in vehicle_ids for each in uow.fleet[key].fixed if each.at_risk)
    return {trip_id for each in rides for trip_id in each.trip_ids}


@dataclass(frozen=True)
class WithEffects(Command):
    """Run another command, and add to its answer the rentals and trips that it affected."""

    command: Command

    @property
    def status(self) -> int:
        """The other command's status."""
        return self.command.status

    def run(self, uow: UnitOfWork) -> dict[str, Any]:
        """Return the other command's answer, which must be a JSON object, and its `Effects`."""
        # Earlier events are those of the other commands in the group.
        first = len(uow.events)
        answer: Any = self.command.run(uow)
        return {**answer, **effects_of(uow.events[first:])}
