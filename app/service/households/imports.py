"""Loading and removing households and trips. Live plans change only when next planned."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from app.domain.events import EventType
from app.domain.places import Place
from app.domain.rentals import former_member_renter_id, member_renter_id
from app.domain.trips import Trip
from app.files.inputs import Read, ReadOptions, Upload, read_households, read_trips
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.rentals.waiting_list import LeaveWaitingList
from app.service.service_area import update_centre
from app.service.transaction.manager import REQUEST_PATIENCE_S
from app.service.transaction.transaction import HOUSEHOLDS, SCHEME, Transaction
from app.store import households as household_store
from app.store import keys, renters, scheme
from app.store import waiting as waiting_store
from app.store.bulk_write import Stage

MAX_ROWS = 500_000


class Imported(NamedTuple):
    """What was read from a file, and how many of its rows changed what is stored."""

    read: Read[Any]
    changed: int


def import_households(context: AppContext, upload: Upload, options: ReadOptions) -> Imported:
    """Add or update the households in a file, in one commit."""
    with context.reading() as connection:
        centre = scheme.read(connection, 0).centre
    read = read_households(upload, within_limits(context, options), centre)

    def save(transaction: Transaction) -> int:
        connection, writes = transaction.connection, transaction.writes
        changed = household_store.save_households(connection, writes, read.items, transaction.now)
        if changed:
            _note_household_change(transaction, "households.changed", changed)
        return len(changed)

    changed = context.transactions.write_rows(save)
    update_centre(context)
    return Imported(read, changed)


def import_trips(context: AppContext, upload: Upload, options: ReadOptions) -> Imported:
    """Add or update the trips in a file, in one commit."""
    with context.reading() as connection:
        homes = household_store.homes(connection)
    read = read_zoned_trips(context, upload, options, homes)
    owners = {trip.household_id for trip in read.items}

    def save(transaction: Transaction) -> int:
        connection, writes = transaction.connection, transaction.writes
        found = household_store.households(connection, ids=list(owners))
        if gone := owners - {each.id for each in found}:
            raise invalid("household_id", f"{min(gone)!r} was removed while the file was read")
        changed = household_store.save_trips(
            connection, writes, read.items, transaction.now, Stage.EARLY
        )
        transaction.lock_households()
        emit_trip_events(transaction, "trips.changed", changed)
        return len(changed)

    return Imported(read, context.transactions.write_rows(save))


def read_zoned_trips(
    context: AppContext, upload: Upload, options: ReadOptions, homes: Mapping[str, Place]
) -> Read[Trip]:
    """Read a file of trips. Each recurring one keeps the time zone that it is read in."""
    options = within_limits(context, options)
    read = read_trips(upload, options, homes, context.travel)
    zone = options.timezone
    trips = [
        replace(trip, recurrence=replace(trip.recurrence, zone=zone)) if trip.recurrence else trip
        for trip in read.items
    ]
    return replace(read, items=trips)


def within_limits(context: AppContext, options: ReadOptions) -> ReadOptions:
    """Return the reading options with the service's time zone and limits."""
    return replace(
        options,
        timezone=options.timezone or context.settings.timezone,
        service_radius_km=context.settings.service_radius_km,
        max_rows=MAX_ROWS,
    )


def remove_trip(context: AppContext, trip_id: str) -> None:
    """Delete a trip. Its ride stays until its cluster is planned again."""

    def remove(transaction: Transaction) -> None:
        found = household_store.trips(transaction.connection, ids=[trip_id])
        if not found:
            raise not_found("trip")
        transaction.lock_households()
        household_store.remove_trip(transaction.writes, found[0])
        emit_trip_events(transaction, "trips.removed", found)

    context.transactions.write_rows(remove, REQUEST_PATIENCE_S)


def remove_household(context: AppContext, household_id: str) -> None:
    """Delete a household and its trips, revoke its keys, and cancel its waiting requests.

    Its rentals stand, under another renter id, since a new household may be given its id.
    """
    renter_id = member_renter_id(household_id)

    def remove(transaction: Transaction) -> None:
        if not household_store.households(transaction.connection, ids=[household_id]):
            raise not_found("household")
        writes, now = transaction.writes, transaction.now
        household_store.remove_household(writes, household_id)
        keys.revoke_all_of(writes, ["household", "household_calendar"], household_id, now)
        keys.revoke_all_of(writes, ["renter", "renter_calendar"], renter_id, now)
        renters.rename(writes, renter_id, former_member_renter_id(household_id))
        # A change to a rental that was read before this commit would bring the old id back.
        transaction.mark_changed(SCHEME)
        _note_household_change(transaction, "households.removed", [household_id])

    context.transactions.write_rows(remove, REQUEST_PATIENCE_S)
    _cancel_waiting_requests(context, former_member_renter_id(household_id))
    update_centre(context)


def _cancel_waiting_requests(context: AppContext, renter_id: str) -> None:
    with context.reading() as connection:
        count = waiting_store.count_waiting(connection, renter_id)
        found = waiting_store.find(connection, renter_id, "waiting", "", count)
    for each in found:
        leave = LeaveWaitingList(each.request.id, renter_id)
        context.transactions.write(leave.run, REQUEST_PATIENCE_S)


def _note_household_change(transaction: Transaction, event: EventType, ids: Sequence[str]) -> None:
    transaction.lock_households()
    transaction.require_unchanged(HOUSEHOLDS)
    transaction.mark_changed(HOUSEHOLDS)
    transaction.emit(event, {"household_ids": ids})


def emit_trip_events(transaction: Transaction, event: EventType, trips: Iterable[Trip]) -> None:
    """Emit one event for each household that has any of these trips."""
    by_household = defaultdict(list)
    for trip in trips:
        by_household[trip.household_id].append(trip.id)
    for household_id, ids in by_household.items():
        data = {"household_id": household_id, "trip_ids": ids}
        transaction.emit(event, data, household_ids=[household_id])
