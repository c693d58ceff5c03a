"""A household adds, changes, skips or drops a trip, and hears at once whether that can be done."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from http import HTTPStatus

from app.domain.recurrence.occurrences import falls_on, occurrences
from app.domain.times import DAY_S, start_of_day, to_datetime
from app.domain.trips import Trip
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, not_found, worded
from app.service.households.edits import DoesNotFitError
from app.service.households.joining import offers_for
from app.service.households.offers import add_offer
from app.service.households.places import HOME, Places
from app.service.households.replanning import OwnChange
from app.service.households.trip_input import (
    MAX_EXCEPT_DATES,
    TripFields,
    changed_trip,
    new_trip,
    new_trip_id,
    require_within_limits,
)
from app.service.households.views import EditOutcome, PlannedTripOut, trip_out
from app.service.plans.inputs import LEAD_S, Edit
from app.service.rentals.validation import RentalInput
from app.service.transaction.attempts import REQUEST_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass
class _SaveTrip(OwnChange):
    """Store and plan a trip, if the cluster's vehicles can serve it beside their other trips."""

    fields: TripFields

    @abstractmethod
    def read(self, context: AppContext, snapshot: Snapshot, places: Places) -> Trip:
        """Return the trip as it is to be."""

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Read and check the trip."""
        self._places = Places(snapshot, self.household_id)
        trip = self._trip = self.read(context, snapshot, self._places)
        require_within_limits(context, snapshot, trip)
        _require_at_home(snapshot, trip)
        return Edit({trip.id: trip})

    def prepare(self, context: AppContext) -> None:
        """Plan it. A refusal says what the household could do instead."""
        try:
            super().prepare(context)
        except RefusedError as refusal:
            if isinstance(refusal, DoesNotFitError):
                context.transactions.dry_run(partial(_offer_a_rental, refusal), REQUEST_PATIENCE_S)
            elif refusal.code == "no_cluster":
                refusal.members["clusters"] = offers_for(context, self.household_id, self._trip)
            raise

    def run(self, uow: UnitOfWork) -> object:
        """Apply the plan. A refusal has the offer of a rental, if there is one."""
        try:
            with uow.savepoint():
                return super().run(uow)
        except DoesNotFitError as refusal:
            _offer_a_rental(refusal, uow)
            raise

    def answer(self, uow: UnitOfWork, edit: Edit, outcome: EditOutcome) -> PlannedTripOut:
        """Return the trip, with what it affects."""
        return {**trip_out(self._trip, uow.zone, self._places), **outcome}


class AddTrip(_SaveTrip):
    """Add an essential trip."""

    status = HTTPStatus.CREATED

    def read(self, context: AppContext, snapshot: Snapshot, places: Places) -> Trip:
        """Read the new trip."""
        return new_trip(context, places, self.fields)


@dataclass
class RideSoon(AddTrip):
    """Add a trip that is picked up as soon as it can be, and at most `wait_s` from now."""

    wait_s: int

    def read(self, context: AppContext, snapshot: Snapshot, places: Places) -> Trip:
        """Give the trip its time window."""
        now, fields = context.clock(), self.fields
        ends = (places.find(name, fields.get(name, HOME)) for name in ("origin", "destination"))
        origin, destination = ends
        leaves = now + max(self.wait_s, LEAD_S) + context.settings.boarding_s
        # With no road between them, the trip is refused for that, and not for its window.
        arrives = min(context.travel.arrival(origin, destination, leaves), now + DAY_S)
        times = {"earliest_departure": now, "latest_arrival": arrives, "preferred_departure": now}
        return new_trip(context, places, {**fields, **times})


@dataclass
class ChangeTrip(_SaveTrip):
    """Change some of a trip's fields. If the changed trip cannot be served, the old one stands.

    With an occurrence's id, that day is skipped, and a new single trip takes its place.
    """

    trip_id: str

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Read and check the trip, and skip the day that it replaces, if any."""
        self._skipped: dict[str, Trip] = {}
        return Edit({**super().edit(context, snapshot).trips, **self._skipped})

    def read(self, context: AppContext, snapshot: Snapshot, places: Places) -> Trip:
        """Read the trip with its changes."""
        if trip := _own_trip(snapshot, self.household_id, self.trip_id):
            return changed_trip(context, places, trip, self.fields)
        series_id, _, day = self.trip_id.rpartition("@")
        if (series := _own_trip(snapshot, self.household_id, series_id)) is None:
            raise not_found("trip")
        self._skipped = {series.id: _skipping(context, series, day)}
        if self.fields.get("rrule"):
            raise invalid("rrule", "cannot be given for one day of a trip")
        zone = context.settings.timezone
        start = start_of_day(date.fromisoformat(day), zone)
        around = occurrences(series, zone, start - DAY_S, start + 2 * DAY_S)
        if (old := next((each for each in around if each.id == self.trip_id), None)) is None:
            raise RefusedError("not_found", worded("The trip is skipped on {day}.", day=day))
        return changed_trip(context, places, replace(old, id=new_trip_id(context)), self.fields)


@dataclass
class DropTrip(OwnChange):
    """Delete a trip, or skip one day of it if the id is an occurrence's, and free its time."""

    status = HTTPStatus.NO_CONTENT
    trip_id: str

    def edit(self, context: AppContext, snapshot: Snapshot) -> Edit:
        """Find the trip."""
        if _own_trip(snapshot, self.household_id, self.trip_id):
            return Edit({self.trip_id: None})
        series_id, _, day = self.trip_id.rpartition("@")
        if (trip := _own_trip(snapshot, self.household_id, series_id)) is None:
            raise not_found("trip")
        return Edit({trip.id: _skipping(context, trip, day)})


def _require_at_home(snapshot: Snapshot, trip: Trip) -> None:
    absences = snapshot.households.absences([trip.household_id])
    if not trip.recurrence and any(each.covers(trip) for each in absences):
        raise RefusedError("household_away", "The trip falls in an absence. End that first.")


def _offer_a_rental(refusal: DoesNotFitError, uow: UnitOfWork) -> None:
    trip = refusal.trip
    wanted = RentalInput(
        origin=trip.origin,
        destination=trip.destination,
        earliest_departure=trip.earliest_departure,
        latest_arrival=trip.latest_arrival,
        passengers=trip.passengers,
        needs=trip.needs,
    )
    add_offer(uow, refusal, trip.household_id, wanted)


def _skipping(context: AppContext, trip: Trip, text: str) -> Trip:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise invalid("trip_id", "must end in a date, as in t1@2030-04-10") from None
    zone, recurrence = context.settings.timezone, trip.recurrence
    if recurrence is None or not falls_on(trip, zone, day):
        raise RefusedError("not_found", worded("The trip does not recur on {day}.", day=text))
    skipped = sorted({*recurrence.except_dates, day.isoformat()})
    if len(skipped) > MAX_EXCEPT_DATES:
        # Days that are over need no skipping.
        yesterday = to_datetime(context.clock() - DAY_S, zone).date().isoformat()
        skipped = [each for each in skipped if each >= yesterday]
    if len(skipped) > MAX_EXCEPT_DATES:
        raise invalid("trip_id", f"already skips {MAX_EXCEPT_DATES} days: change its rrule")
    return replace(trip, recurrence=replace(recurrence, except_dates=tuple(skipped)))


def _own_trip(snapshot: Snapshot, household_id: str, trip_id: str) -> Trip | None:
    found = snapshot.trips.find(ids=[trip_id], household_ids=[household_id])
    return found[0] if found else None
