"""What is going wrong in the schedule, for the operator to act on."""

from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.events import Event
from app.domain.rentals import Rental
from app.domain.times import DAY_S
from app.repositories.messages import Message
from app.repositories.rentals import RentalFilter
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.schedule.queries import HouseholdStop

# A day's events are among this many of the latest, in all but the largest scheme.
_RECENT_EVENTS = 50_000


class Attention(NamedTuple):
    """The trips and rentals that are in trouble, and the withdrawals, each in order of time."""

    # Each trip's pick-up, with the id of its household.
    trips_at_risk: list[tuple[str, HouseholdStop]]
    rentals_at_risk: list[Rental]
    rentals_overdue: list[Rental]
    rentals_displaced: list[Rental]
    # Each with the id of its vehicle.
    withdrawals: list[tuple[str, Commitment]]
    # Mail that could not be sent, oldest first, and the address of each person that it is for.
    failing_mail: list[Message]
    addresses: dict[str, str]
    applications: int
    refused_memberships: int
    # Cut short by a breakdown in the last day, and their renters have confirmed no other since.
    rentals_interrupted: list[Rental]


def needing_attention(context: AppContext) -> Attention:
    """Return what is wrong now or later. What is over is left out, unless a vehicle is overdue."""
    now = context.clock()
    with context.reading() as snapshot:
        disrupted, withdrawals = snapshot.vehicles.at_risk(now), snapshot.vehicles.withdrawals(now)
        rentals = snapshot.rentals.in_trouble(now)
        interrupted = _stranded(snapshot, now)
        mail = snapshot.messages.failing_mail()
        people = snapshot.people.find(ids={each.person_id for each in mail if not each.due_at})
        applications = len(snapshot.people.find(is_approved=False))
        refused = sum(each.error is not None for each in snapshot.membership.changes())
    return Attention(
        trips_at_risk=[
            (household_id, HouseholdStop(stop, vehicle_id, each.standing))
            for vehicle_id, each in disrupted
            if each.ride
            for stop, household_id in zip(each.ride.stops, each.ride.household_ids, strict=True)
            if stop.kind == "pickup"
        ],
        rentals_at_risk=[each for each in rentals if each.at_risk and each.end > now],
        rentals_overdue=[each for each in rentals if each.end <= now],
        rentals_displaced=[each for each in rentals if each.status == "displaced"],
        withdrawals=withdrawals,
        failing_mail=mail,
        addresses={each.id: each.email for each in people},
        applications=applications,
        refused_memberships=refused,
        rentals_interrupted=interrupted,
    )


def _stranded(snapshot: Snapshot, now: int) -> list[Rental]:
    def has_another(event: Event) -> bool:
        later = RentalFilter(
            renter_id=event.renter_id, starts_from=event.at, starts_before=event.at + DAY_S
        )
        return any(
            each.status in ("confirmed", "returned")
            and (each.renter_id, each.created_at >= event.at) == (event.renter_id, True)
            and each.id != event.data["rental_id"]
            for each in snapshot.rentals.find(later, "", _RECENT_EVENTS)
        )

    events = snapshot.feed.of_types(
        ["rental.interrupted"], snapshot.feed.last_id() - _RECENT_EVENTS
    )
    ids = [it.data["rental_id"] for it in events if it.at > now - DAY_S and not has_another(it)]
    return sorted(snapshot.rentals.load(ids).values(), key=lambda each: (each.start, each.id))
