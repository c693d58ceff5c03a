"""The events that the service publishes in its event feed."""

from typing import Any, Literal, NamedTuple

EventType = Literal[
    "rental.held",
    "rental.confirmed",
    "rental.amended",
    "rental.moved",
    "rental.cancelled",
    "rental.expired",
    "rental.picked_up",
    "rental.late",
    "rental.returned",
    "rental.at_risk",
    "rental.recovered",
    "rental.displaced",
    "rental.delayed",
    "rental.interrupted",
    "rental.adjusted",
    "waiting.added",
    "waiting.offered",
    "waiting.cancelled",
    "waiting.expired",
    "trip.moved",
    "trip.at_risk",
    "trip.recovered",
    "trip.delayed",
    "trip.unplanned",
    "vehicle.withdrawn",
    "vehicle.restored",
    "vehicle.broken_down",
    "vehicle.silent",
    "vehicle.heard",
    "cluster.planned",
    "plan.finished",
    "register.opened",
    "vehicle.registered",
    "vehicle.changed",
    "vehicle.sold",
    "chargers.changed",
    "household.away",
    "household.back",
    "household.joined",
    "households.changed",
    "households.removed",
    "trips.changed",
    "trips.removed",
    "tariff.changed",
    "invoice.issued",
    "payment.recorded",
    "expense.recorded",
]


class Event(NamedTuple):
    """Something that happened, as the event feed reports it.

    Admins see every event. A renter or a household sees only the events that name it.
    """

    type: EventType
    at: int
    data: dict[str, Any]
    renter_id: str | None = None
    household_ids: tuple[str, ...] = ()
