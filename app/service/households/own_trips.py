"""A household adds, changes, skips or drops a trip, and hears at once whether that can be done."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from http import HTTPStatus
from typing import NamedTuple

from sqlalchemy import Connection

from app.domain.recurrence.occurrences import falls_on
from app.domain.times import DAY_S, to_datetime
from app.domain.trips import Trip
from app.service.commands import Answer, IdempotencyKey
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid, key_reused, not_found
from app.service.households.edits import DoesNotFitError
from app.service.households.joining import offers_for
from app.service.households.offers import add_offer
from app.service.households.places import HOME, Places
from app.service.households.replanning import OwnChange, make_change
from app.service.households.trip_input import (
    MAX_EXCEPT_DATES,
    TripFields,
    changed_trip,
    new_trip,
    require_within_limits,
)
from app.service.households.views import Outcome, PlannedTripOut, trip_out
from app.service.plans.inputs import LEAD_S, Edit
from app.service.rentals.validation import RentalInput
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.unit_of_work import UnitOfWork
from app.store import absences as absence_store
from app.store import households as household_store
from app.store import idempotency as idempotency_store
from app.store.database import to_json
from app.store.idempotency import IdempotencyRecord


class TripRequest(NamedTuple):
    """Which trip a request is about, and how it is to be answered."""

    household_id: str
    trip_id: str
    key: IdempotencyKey | None = None
    dry_run: bool = False


class _AnsweredError(Exception):
    """The request has been made before, and this was its answer."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def add_trip(context: AppContext, request: TripRequest, fields: TripFields) -> Answer:
    """Store and plan a trip, if the cluster's vehicles can serve it beside their other trips."""
    return _save(
        context,
        request,
        lambda _, places: new_trip(context, places, request.trip_id, fields),
        HTTPStatus.CREATED,
    )


def ride_now(context: AppContext, request: TripRequest, fields: TripFields, wait_s: int) -> Answer:
    """Add a trip that is picked up as soon as it can be, and at most `wait_s` from now."""

    def read(_: Connection, places: Places) -> Trip:
        now, boarding_s = context.clock(), context.settings.boarding_s
        ends = (places.find(name, fields.get(name, HOME)) for name in ("origin", "destination"))
        origin, destination = ends
        arrives = context.travel.arrival(
            origin, destination, now + max(wait_s, LEAD_S) + boarding_s
        )
        # With no road between them, the trip is refused for that, and not for its window.
        window = {"earliest_departure": now, "latest_arrival": min(arrives, now + DAY_S)}
        times = {**window, "preferred_departure": now}
        return new_trip(context, places, request.trip_id, {**fields, **times})

    return _save(context, request, read, HTTPStatus.CREATED)


def change_trip(context: AppContext, request: TripRequest, fields: TripFields) -> Answer:
    """Change some of a trip's fields. If the changed trip cannot be served, the old one stands."""

    def read(connection: Connection, places: Places) -> Trip:
        trip = _own_trip(connection, request.household_id, request.trip_id)
        if trip is None:
            if _own_trip(connection, request.household_id, request.trip_id.rpartition("@")[0]):
                raise invalid(
                    "trip_id", "is one day of a trip: skip it, and add a trip for that day"
                )
            raise not_found("trip")
        return changed_trip(context, places, trip, fields)

    return _save(context, request, read, HTTPStatus.OK)


def _save(
    context: AppContext,
    request: TripRequest,
    read: Callable[[Connection, Places], Trip],
    status: HTTPStatus,
) -> Answer:
    household_id, key = request.household_id, None if request.dry_run else request.key
    attempts: list[tuple[Trip, Places]] = []

    def answer(outcome: Outcome) -> Answer:
        trip, places = attempts[-1]
        body: PlannedTripOut = {**trip_out(trip, context.settings.timezone, places), **outcome}
        return Answer(int(HTTPStatus.OK if request.dry_run else status), to_json(body))

    def prepare(connection: Connection) -> Edit:
        if key and (record := idempotency_store.load(connection, [key.id]).get(key.id)):
            if record.fingerprint != key.fingerprint:
                raise key_reused()
            raise _AnsweredError(Answer(record.status, record.body))
        places = Places(connection, household_id)
        trip = read(connection, places)
        attempts.append((trip, places))
        # The id of a new trip comes from its key, and outlasts the stored answer.
        if status == HTTPStatus.CREATED and (
            found := household_store.trips(connection, ids=[trip.id])
        ):
            if found != [trip]:
                raise key_reused()
            no_change = Outcome(rentals=[], trips=[], pickup=None, vehicle_id=None)
            raise _AnsweredError(answer(no_change))
        require_within_limits(context, connection, trip)
        _require_at_home(connection, trip)
        return Edit({trip.id: trip})

    def remember(uow: UnitOfWork, outcome: Outcome) -> None:
        if key:
            uow.save_idempotency_record(IdempotencyRecord(*key, *answer(outcome), uow.now))

    try:
        return answer(
            make_change(context, OwnChange(household_id, prepare, request.dry_run, remember))
        )
    except _AnsweredError as repeated:
        return repeated.answer
    except RefusedError as refusal:
        if isinstance(refusal, DoesNotFitError):
            _offer_a_rental(context, refusal)
        elif refusal.code == "no_cluster":
            refusal.members["clusters"] = offers_for(context, household_id, attempts[-1][0])
        raise


def _require_at_home(connection: Connection, trip: Trip) -> None:
    absences = absence_store.load(connection, [trip.household_id])
    if not trip.recurrence and any(each.covers(trip) for each in absences):
        raise RefusedError("household_away", "The trip falls in an absence. End that first.")


def _offer_a_rental(context: AppContext, refusal: DoesNotFitError) -> None:
    trip = refusal.trip
    wanted = RentalInput(
        origin=trip.origin,
        destination=trip.destination,
        earliest_departure=trip.earliest_departure,
        latest_arrival=trip.latest_arrival,
        passengers=trip.passengers,
        needs=trip.needs,
    )
    context.transactions.dry_run(
        lambda uow: add_offer(uow, refusal, trip.household_id, wanted), REQUEST_PATIENCE_S
    )


def drop_trip(context: AppContext, household_id: str, trip_id: str) -> None:
    """Delete a trip, or skip one day of it if the id is an occurrence's, and free its time."""

    def prepare(connection: Connection) -> Edit:
        if _own_trip(connection, household_id, trip_id):
            return Edit({trip_id: None})
        series_id, _, day = trip_id.rpartition("@")
        if (trip := _own_trip(connection, household_id, series_id)) is None:
            raise not_found("trip")
        return Edit({trip.id: _skipping(context, trip, day)})

    make_change(context, OwnChange(household_id, prepare))


def _skipping(context: AppContext, trip: Trip, text: str) -> Trip:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise invalid("trip_id", "must end in a date, as in t1@2030-04-10") from None
    zone, recurrence = context.settings.timezone, trip.recurrence
    if recurrence is None or not falls_on(trip, zone, day):
        raise RefusedError("not_found", f"The trip does not recur on {day}.")
    skipped = sorted({*recurrence.except_dates, day.isoformat()})
    if len(skipped) > MAX_EXCEPT_DATES:
        # Days that are over need no skipping.
        yesterday = to_datetime(context.clock() - DAY_S, zone).date().isoformat()
        skipped = [each for each in skipped if each >= yesterday]
    if len(skipped) > MAX_EXCEPT_DATES:
        raise invalid("trip_id", f"already skips {MAX_EXCEPT_DATES} days: change its rrule")
    return replace(trip, recurrence=replace(recurrence, except_dates=tuple(skipped)))


def _own_trip(connection: Connection, household_id: str, trip_id: str) -> Trip | None:
    found = household_store.trips(connection, ids=[trip_id], household_ids=[household_id])
    return found[0] if found else None
