"""What an event means to the person whom it concerns: which journey, why, and what to do."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from app.domain.currencies import major
from app.domain.events import Event
from app.domain.rentals import Rental
from app.domain.times import DAY_S, to_datetime
from app.service.households.places import Places
from app.service.transaction.unit_of_work import UnitOfWork

# In order of urgency.
Kind = Literal["no_vehicle", "overdue", "late", "offer", "moved", "booked", "reminder", "bill"]

_WHY = {
    "vehicle_withdrawn": "Its vehicle is out of service.",
    "late_return": "Its vehicle has not been brought back in time.",
    "owner_trip": "Its vehicle is needed for an owners' trip.",
    "stand_in": "Its vehicle is standing in for another.",
    "other_rental": "Its vehicle is taken by another rental.",
    "vehicle_late": "Its vehicle is behind its schedule.",
    "vehicle_sold": "Its vehicle has been sold.",
    "vehicle_moved": "Its vehicle now belongs to another cluster.",
    "vehicle_changed": "Its vehicle no longer has the seats or features for it.",
    "vehicle_retired": "Its vehicle has left the fleet.",
    "settings_changed": "The scheme's drive times or rules have changed.",
    "out_of_reach": "Its vehicle cannot get there in time.",
    "low_charge": "Its vehicle would not have enough charge.",
}
_OTHERWISE = "The vehicles' schedule has changed."
# Events of the same commit that explain a move, which names no cause of its own.
_CAUSE_OF = {
    "vehicle.withdrawn": "vehicle_withdrawn",
    "vehicle.broken_down": "vehicle_withdrawn",
    "vehicle.sold": "vehicle_sold",
    "rental.late": "late_return",
}
_NOTHING_TO_DO = "You need do nothing."
_TRAVEL_OTHERWISE = "Plan to travel another way. You will be told if a vehicle is found."


class News(NamedTuple):
    """One thing to tell about one journey."""

    kind: Kind
    # What is told, as in "Your rental on Wed 10 Apr at 10:00 is booked".
    headline: str
    why: str
    advice: str
    # What follows the service's address in the link to it.
    link: str


class Newsroom:
    """Words the events of one round, as things stand at its end."""

    def __init__(self, uow: UnitOfWork, events: Sequence[Event]) -> None:
        self._uow = uow
        self._causes = {it.at: _CAUSE_OF[it.type] for it in events if it.type in _CAUSE_OF}
        self._late_trip_ids: set[str] = set()
        if any(each.type == "trip.at_risk" for each in events):
            late = (each for _, each in uow.vehicles.at_risk(uow.now) if each.standing == "late")
            self._late_trip_ids = {trip_id for each in late for trip_id in each.trip_ids}

    def news_of(self, event: Event) -> News | None:
        """Return what to tell of an event about a rental, a trip or a bill, if anything."""
        if event.type == "invoice.issued":
            return _of_invoice(event)
        if "trip_id" in event.data:
            return self._of_trip(event)
        if event.type == "waiting.expired":
            return self._of_expiry(event.data["waiting_id"])
        rental = self._uow.rentals.get(event.data["rental_id"] or "")
        return self._of_rental(event, rental) if rental else None

    def reminder_of(self, rental: Rental) -> News:
        """Return the reminder that a rental is about to start."""
        advice = "If you no longer need it, cancel it, so that somebody else can have the vehicle."
        headline = f"{self._rental(rental)} starts soon, in {self._vehicle(rental.vehicle_id)}"
        return News("reminder", headline, "", advice, _link_to(rental))

    def _of_expiry(self, waiting_id: str) -> News | None:
        if (waiting := self._uow.waiting.get(waiting_id)) is None:
            return None
        headline = f"No vehicle came free for {self._time(waiting.request.earliest_departure)}"
        why = "Your request has left the waiting list, since its time is over."
        return News("offer", headline, why, "Book another time if you need one.", "#tab=Rentals")

    def _of_rental(self, event: Event, rental: Rental) -> News | None:
        name, vehicle = self._rental(rental), self._vehicle(rental.vehicle_id)
        why, link = self._why(event), _link_to(rental)
        match event.type:
            case "rental.confirmed" | "rental.amended" if rental.status == "confirmed":
                advice = f"It ends on {self._time(rental.end)}. You can change or cancel it."
                return News("booked", f"{name} is booked, in {vehicle}", "", advice, link)
            case "rental.cancelled":
                return News("booked", f"{name} is cancelled", "", _NOTHING_TO_DO, link)
            case "waiting.offered" if rental.status == "held" and rental.due_at:
                advice = f"Confirm it by {self._time(rental.due_at)}, or the offer lapses."
                why = "You were on the waiting list, and time has become free."
                return News("offer", f"{name} can be had, in {vehicle}", why, advice, link)
            case "rental.moved" if "previous_start" in event.data:
                advice = "Be ready at the new time, or change the rental if that does not suit."
                before = self._time(event.data["previous_start"])
                return News("moved", f"{name} has moved from {before}", why, advice, link)
            # Rentals that are far off change vehicles often, and nobody need know yet.
            case "rental.moved" if rental.start < event.at + DAY_S:
                return News("moved", f"{name} is now in {vehicle}", why, _NOTHING_TO_DO, link)
            case "rental.recovered" | "rental.at_risk" if not rental.at_risk:
                return News("no_vehicle", f"{name} has a vehicle again", "", _NOTHING_TO_DO, link)
            case "rental.at_risk" if rental.standing == "late":
                advice = "Wait for it, or cancel it free of charge."
                return News("late", f"{name} will start late", why, advice, link)
            case "rental.at_risk":
                return News("no_vehicle", f"{name} has no vehicle", why, _TRAVEL_OTHERWISE, link)
            case "rental.displaced":
                advice = "It is called off, free of charge. Book another time if you need one."
                return News("no_vehicle", f"{name} has lost its vehicle", why, advice, link)
            case "rental.interrupted":
                advice = "You pay only for the time used. Book another vehicle to go on."
                return News("no_vehicle", f"{name} is cut short", why, advice, link)
            case "rental.delayed":
                return self._delay(name, event.data.get("expected_start"), link)
            case "rental.late" if rental.status == "confirmed":
                why = f"It was due back on {self._time(rental.end)}, and others may be waiting."
                advice = "Return it or extend the rental now. A late return may cost a fee."
                return News("overdue", f"{name} is overdue", why, advice, link)
        return None

    def _of_trip(self, event: Event) -> News | None:
        data, why, link = event.data, self._why(event), "#tab=Today"
        name = self._trip(data["trip_id"], data.get("pickup"))
        match event.type:
            case "trip.moved":
                vehicle = self._vehicle(data["vehicle_id"])
                headline = f"{name} is now in {vehicle}"
                if before := data.get("previous_pickup"):
                    headline = f"{name} has moved from {self._time(before)}, and is in {vehicle}"
                advice = "Be ready at the new time." if before else _NOTHING_TO_DO
                return News("moved", headline, why, advice, link)
            case "trip.recovered":
                return News("no_vehicle", f"{name} has a vehicle again", "", _NOTHING_TO_DO, link)
            case "trip.at_risk" if data["trip_id"] in self._late_trip_ids:
                advice = (
                    "Its vehicle will come within an hour. If that is too late, go another way."
                )
                return News("late", f"{name} will be late", why, advice, link)
            case "trip.at_risk":
                return News("no_vehicle", f"{name} has no vehicle", why, _TRAVEL_OTHERWISE, link)
            case "trip.unplanned":
                why = "It could not be fitted into your cluster's plan."
                advice = "Give it more time or another time, or plan to travel another way."
                return News("no_vehicle", f"{name} has no vehicle", why, advice, "#tab=Trips")
            case "trip.delayed" if data["coming"]:
                return self._delay(name, data["expected_pickup"], link)
        return None

    def _delay(self, name: str, expected: str | None, link: str) -> News | None:
        if expected is None:
            return None
        headline = f"{name} is now expected to start on {self._time(expected)}"
        return News("late", headline, _WHY["vehicle_late"], "You can follow the vehicle.", link)

    def _why(self, event: Event) -> str:
        return _WHY.get(event.data.get("cause") or self._causes.get(event.at, ""), _OTHERWISE)

    def _rental(self, rental: Rental) -> str:
        noun = "reservation" if rental.request.own_cluster_id else "rental"
        return f"Your {noun} on {self._time(rental.start)}"

    def _trip(self, trip_id: str, pickup: str | None) -> str:
        """Name a trip as in "Ana's trip to School on Wed 10 Apr at 08:00"."""
        series_id, _, day = trip_id.rpartition("@")
        found = {each.id: each for each in self._uow.trips.find(ids=[trip_id, series_id])}
        if (trip := found.get(trip_id) or found.get(series_id)) is None:
            return f"Your trip on {self._time(pickup)}" if pickup else "One of your trips"
        whose = f"{trip.person_id}'s" if trip.person_id else "Your"
        place = Places(self._uow, trip.household_id).name_of(trip.destination) or trip.purpose
        when = (
            self._time(pickup or trip.earliest_departure) if pickup or trip.id == trip_id else day
        )
        return f"{whose} trip{f' to {place}' if place else ''} on {when}"

    def _vehicle(self, vehicle_id: str) -> str:
        return f"vehicle {self._uow.vehicles.labels([vehicle_id]).get(vehicle_id) or vehicle_id}"

    def _time(self, at: int | str) -> str:
        seconds = at if isinstance(at, int) else int(datetime.fromisoformat(at).timestamp())
        moment = to_datetime(seconds, self._uow.zone)
        return f"{moment:%a} {moment.day} {moment:%b at %H:%M}{'' if self._uow.zone else ' UTC'}"


def _of_invoice(event: Event) -> News:
    total_minor, currency = event.data["total_minor"], event.data["currency"]
    noun = "credit note" if total_minor < 0 else "invoice"
    amount = f"{major(abs(total_minor), currency):,} {currency}"
    headline = f"Your {noun} {int(event.data['invoice_id'])}, for {amount}, is ready"
    advice = "It says how to pay." if total_minor > 0 else _NOTHING_TO_DO
    return News("bill", headline, "", advice, "#tab=Account")


def _link_to(rental: Rental) -> str:
    return f"#tab=Rentals&id={rental.id}"
