"""Loading and removing households and trips. Live plans change only when next planned."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.domain.errors import InputError
from app.domain.events import Event, EventType
from app.domain.places import Place
from app.domain.trips import Trip
from app.files.inputs import Read, ReadOptions, Upload, read_households, read_trips
from app.service.context import Service
from app.service.errors import not_found
from app.store import events, keys, registry, scheme
from app.store.database import to_json

MAX_ROWS = 500_000


class Imported(NamedTuple):
    read: Read[Any]
    changed: int


def import_households(service: Service, upload: Upload, options: ReadOptions) -> Imported:
    with service.engine.begin() as connection:
        registry.lock(connection)
        centre = scheme.read(connection, 0).centre
        read = read_households(upload, _within_limits(service, options), centre)
        changed = registry.save_households(connection, read.items)
        _tell_of_households(connection, "households.changed", changed, service.clock())
    return Imported(read, len(changed))


def import_trips(service: Service, upload: Upload, options: ReadOptions) -> Imported:
    with service.engine.begin() as connection:
        registry.lock(connection)
        homes = registry.homes(connection)
        read = _read_trips(service, upload, options, homes)
        changed = registry.save_trips(connection, read.items, service.clock())
        tell_of_trips(connection, "trips.changed", changed, service.clock())
    return Imported(read, len(changed))


def _read_trips(
    service: Service, upload: Upload, options: ReadOptions, homes: Mapping[str, Place]
) -> Read[Trip]:
    options = _within_limits(service, options)
    read = read_trips(upload, options, homes, service.travel)
    zone = options.timezone
    trips = [
        replace(trip, recurrence=replace(trip.recurrence, zone=zone)) if trip.recurrence else trip
        for trip in read.items
    ]
    return replace(read, items=trips)


def _within_limits(service: Service, options: ReadOptions) -> ReadOptions:
    return replace(
        options,
        timezone=options.timezone or service.settings.timezone,
        service_radius_km=service.settings.service_radius_km,
        max_rows=MAX_ROWS,
    )


def home_of(service: Service, household_id: str) -> Place:
    with service.reading() as connection:
        found = registry.households(connection, ids=[household_id])
    if not found:
        raise not_found("household")
    return found[0].home


def read_own_trip(service: Service, household_id: str, row: dict[str, Any]) -> Trip:
    """Held to the same rules as a row of a file."""
    homes = {household_id: home_of(service, household_id)}
    upload = Upload("body", to_json([{**row, "household_id": household_id}]).encode())
    try:
        return _read_trips(service, upload, ReadOptions(), homes).items[0]
    except InputError as error:
        raise InputError(replace(each, file=None, row=None) for each in error.faults) from None


def remove_trip(service: Service, trip_id: str) -> None:
    with service.engine.begin() as connection:
        registry.lock(connection)
        found = registry.trips(connection, ids=[trip_id])
        if not found:
            raise not_found("trip")
        registry.remove_trip(connection, found[0])
        tell_of_trips(connection, "trips.removed", found, service.clock())


def remove_household(service: Service, household_id: str) -> None:
    """Its trips and keys go with it."""
    with service.engine.begin() as connection:
        registry.lock(connection)
        if not registry.remove_household(connection, household_id):
            raise not_found("household")
        for key in keys.find(connection, ["household", "household_calendar"], subject=household_id):
            keys.revoke(connection, key.id, service.clock())
        _tell_of_households(connection, "households.removed", [household_id], service.clock())


def _tell_of_households(
    connection: Connection, event: EventType, ids: Sequence[str], now: int
) -> None:
    if ids:
        centre = rough_centre(connection)
        _tell(connection, [Event(event, now, {"household_ids": ids})])
        scheme.set_centre(connection, centre)


def rough_centre(connection: Connection) -> Place | None:
    """To about a kilometre: the median is a home, and the service area's edge would reveal it."""
    median = registry.median_home(connection)
    return Place(round(median.lat, 2), round(median.lon, 2)) if median else None


def tell_of_trips(
    connection: Connection, event: EventType, trips: Iterable[Trip], now: int
) -> None:
    by_household = defaultdict(list)
    for trip in trips:
        by_household[trip.household_id].append(trip.id)
    _tell(
        connection,
        [
            Event(event, now, {"household_id": each, "trip_ids": ids}, household_ids=(each,))
            for each, ids in by_household.items()
        ],
    )


def _tell(connection: Connection, news: Sequence[Event]) -> None:
    """Called last in a transaction, since bookings wait from here until it ends."""
    if news:
        scheme.read(connection, 0, lock=True)
        events.append(connection, news)
