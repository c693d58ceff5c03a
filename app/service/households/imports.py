"""Loading and removing households and trips. Live plans change only when next planned."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.domain.errors import InputError
from app.domain.events import EventType
from app.domain.places import Place
from app.domain.trips import Trip
from app.files.inputs import Read, ReadOptions, Upload, read_households, read_trips
from app.service.context import AppContext
from app.service.errors import not_found
from app.service.transaction.lock import Transaction, lock_scheme
from app.store import households as household_store
from app.store import keys, scheme
from app.store.database import to_json

MAX_ROWS = 500_000


class Imported(NamedTuple):
    """What was read from a file, and how many of its rows changed what is stored."""

    read: Read[Any]
    changed: int


def import_households(context: AppContext, upload: Upload, options: ReadOptions) -> Imported:
    """Add or update the households in a file, in one transaction."""
    with context.engine.begin() as connection:
        household_store.lock(connection)
        centre = scheme.read(connection, 0).centre
        read = read_households(upload, _within_limits(context, options), centre)
        changed = household_store.save_households(connection, read.items)
        _after_household_change(context, connection, "households.changed", changed)
    return Imported(read, len(changed))


def import_trips(context: AppContext, upload: Upload, options: ReadOptions) -> Imported:
    """Add or update the trips in a file, in one transaction."""
    with context.engine.begin() as connection:
        household_store.lock(connection)
        homes = household_store.homes(connection)
        read = _read_trips(context, upload, options, homes)
        changed = household_store.save_trips(connection, read.items, context.clock())
        if changed:
            with lock_scheme(connection, context.clock) as transaction:
                emit_trip_events(transaction, "trips.changed", changed)
    return Imported(read, len(changed))


def _read_trips(
    context: AppContext, upload: Upload, options: ReadOptions, homes: Mapping[str, Place]
) -> Read[Trip]:
    options = _within_limits(context, options)
    read = read_trips(upload, options, homes, context.travel)
    zone = options.timezone
    trips = [
        replace(trip, recurrence=replace(trip.recurrence, zone=zone)) if trip.recurrence else trip
        for trip in read.items
    ]
    return replace(read, items=trips)


def _within_limits(context: AppContext, options: ReadOptions) -> ReadOptions:
    return replace(
        options,
        timezone=options.timezone or context.settings.timezone,
        service_radius_km=context.settings.service_radius_km,
        max_rows=MAX_ROWS,
    )


def home_of(context: AppContext, household_id: str) -> Place:
    """Return a household's home, or refuse if there is no such household."""
    with context.reading() as connection:
        found = household_store.households(connection, ids=[household_id])
    if not found:
        raise not_found("household")
    return found[0].home


def read_own_trip(context: AppContext, household_id: str, row: dict[str, Any]) -> Trip:
    """Read a trip that a household sends, under the same rules as a row of a file."""
    homes = {household_id: home_of(context, household_id)}
    upload = Upload("body", to_json([{**row, "household_id": household_id}]).encode())
    try:
        return _read_trips(context, upload, ReadOptions(), homes).items[0]
    except InputError as error:
        raise InputError(replace(each, file=None, row=None) for each in error.faults) from None


def remove_trip(context: AppContext, trip_id: str) -> None:
    """Delete a trip. Its ride stays until its cluster is planned again."""
    with context.engine.begin() as connection:
        household_store.lock(connection)
        found = household_store.trips(connection, ids=[trip_id])
        if not found:
            raise not_found("trip")
        household_store.remove_trip(connection, found[0])
        with lock_scheme(connection, context.clock) as transaction:
            emit_trip_events(transaction, "trips.removed", found)


def remove_household(context: AppContext, household_id: str) -> None:
    """Delete a household and its trips, and revoke its keys and calendar links."""
    with context.engine.begin() as connection:
        household_store.lock(connection)
        if not household_store.remove_household(connection, household_id):
            raise not_found("household")
        for key in keys.find(connection, ["household", "household_calendar"], subject=household_id):
            keys.revoke(connection, key.id, context.clock())
        _after_household_change(context, connection, "households.removed", [household_id])


def _after_household_change(
    context: AppContext, connection: Connection, event: EventType, ids: Sequence[str]
) -> None:
    """Emit the event, and move the centre of the service area to where the homes now are."""
    if ids:
        centre = rough_centre(connection)
        with lock_scheme(connection, context.clock) as transaction:
            transaction.emit(event, {"household_ids": ids})
            scheme.set_centre(connection, centre)


def rough_centre(connection: Connection) -> Place | None:
    """Return the middle of the homes, to about a kilometre.

    It is rounded since the median may be someone's home, which the service area's edge would
    reveal.
    """
    median = household_store.median_home(connection)
    return Place(round(median.lat, 2), round(median.lon, 2)) if median else None


def emit_trip_events(transaction: Transaction, event: EventType, trips: Iterable[Trip]) -> None:
    """Emit one event for each household that has any of these trips."""
    by_household = defaultdict(list)
    for trip in trips:
        by_household[trip.household_id].append(trip.id)
    for household_id, ids in by_household.items():
        data = {"household_id": household_id, "trip_ids": ids}
        transaction.emit(event, data, household_ids=[household_id])
