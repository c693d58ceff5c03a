"""Loading households and trips. Live plans change only when next planned."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from typing_extensions import TypedDict

from app.domain.events import EventType
from app.domain.places import Place
from app.domain.trips import Household, Trip
from app.files.inputs import Read, ReadOptions, Upload, read_households, read_trips
from app.repositories.households import Added
from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.households.overwrites import beside_members_changes
from app.service.people.register import add_contacts
from app.service.problems import FieldError, field_error
from app.service.service_area import centre_of, move_centre
from app.service.transaction.attempts import BACKGROUND_PATIENCE_S
from app.service.transaction.names import HOUSEHOLDS
from app.service.transaction.unit_of_work import UnitOfWork

MAX_ROWS = 500_000


class ImportOut(TypedDict):
    """How many rows were read and changed what is stored, which were skipped, and what is odd."""

    rows: int
    changed: int
    skipped: list[FieldError]
    notes: dict[str, int]
    warnings: list[str]


@dataclass
class Import(Command):
    """Store what a file holds, in one commit."""

    upload: Upload
    options: ReadOptions
    uses_fleet, patience_s = False, BACKGROUND_PATIENCE_S

    @abstractmethod
    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Any]:
        """Read and check the file."""

    def prepare(self, context: AppContext) -> None:
        """Read the file, or refuse one that lost its line breaks on the way."""
        self.read = self.read_file(context, within_limits(context, self.options))
        content = self.upload.content
        # It reads as a long header with no rows, so the upload would seem to succeed.
        is_one_line = not (b"\n" in content or b"\r" in content or content.rstrip().endswith(b"]"))
        if is_one_line and not (self.read.items or self.read.skipped):
            raise invalid(
                "body", "has no line breaks: curl's -d removes them, so use --data-binary"
            )

    def summary(self, changed: int) -> ImportOut:
        """Say what was read."""
        read = self.read
        return ImportOut(
            rows=len(read.items),
            changed=changed,
            skipped=list(map(field_error, read.skipped)),
            notes=read.notes,
            warnings=read.warnings,
        )


@dataclass
class ImportHouseholds(Import):
    """Add or update the households in a file, and any people that it names."""

    # Where the admin reaches the service, for those people's links.
    site_url: str = ""

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Household]:
        """Read the households."""
        with context.reading() as snapshot:
            centre = snapshot.scheme.centre
        return read_households(self.upload, options, centre)

    def run(self, uow: UnitOfWork) -> ImportOut:
        """Store those that differ."""
        changed = save_households(uow, self.read.items)
        people, taken = add_contacts(uow, self.read.contacts)
        summary = self.summary(changed)
        if people:
            uow.facts.set("site_url", self.site_url)
            summary["notes"] = summary["notes"] | {"people added or renamed": people}
        if taken:
            warning = (
                f"Addresses that belong to a person elsewhere, and were passed over: {taken:,}"
            )
            summary["warnings"] = [*summary["warnings"], warning]
        return summary


class ImportTrips(Import):
    """Add or update the trips in a file."""

    def read_file(self, context: AppContext, options: ReadOptions) -> Read[Trip]:
        """Read the trips."""
        with context.reading() as snapshot:
            homes = snapshot.households.homes()
        return read_zoned_trips(context, self.upload, options, homes)

    def run(self, uow: UnitOfWork) -> ImportOut:
        """Store those that differ."""
        owners = {trip.household_id for trip in self.read.items}
        if gone := owners - uow.households.clusters(owners).keys():
            raise invalid("household_id", f"{min(gone)!r} was removed while the file was read")
        trips, warnings = beside_members_changes(uow, self.read.items)
        saved = uow.trips.save(trips, uow.now)
        _mark_stale(uow, saved.household_ids)
        emit_trip_events(uow, "trips.changed", saved.trips)
        summary = self.summary(len(saved.trips))
        return {**summary, "warnings": [*summary["warnings"], *warnings]}


def save_households(uow: UnitOfWork, households: Sequence[Household]) -> int:
    """Add or update households, and return how many that changes."""
    saved = uow.households.save(households, Added(uow.now, uow.feed.last_id()))
    if saved.ids:
        uow.mark_changed(HOUSEHOLDS)
        uow.clusters.mark_stale(saved.cluster_ids)
        homes = uow.households.homes() | {each.id: each.home for each in households}
        move_centre(uow, centre_of(homes.values()))
        uow.emit("households.changed", {"household_ids": saved.ids})
    return len(saved.ids)


def remove_trip(uow: UnitOfWork, trip_id: str) -> None:
    """Delete a trip. Its ride stays until its cluster is planned again."""
    if not (found := uow.trips.find(ids=[trip_id])):
        raise not_found("trip")
    uow.trips.remove(found[0])
    _mark_stale(uow, [each.household_id for each in found if each.essential])
    emit_trip_events(uow, "trips.removed", found)


def _mark_stale(uow: UnitOfWork, household_ids: Iterable[str]) -> None:
    uow.require_unchanged(HOUSEHOLDS)
    uow.clusters.mark_stale(uow.households.clusters(household_ids).values())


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


def emit_trip_events(uow: UnitOfWork, event: EventType, trips: Iterable[Trip]) -> None:
    """Emit one event for each household that has any of these trips."""
    by_household = defaultdict(list)
    for trip in trips:
        by_household[trip.household_id].append(trip.id)
    for household_id, ids in by_household.items():
        data = {"household_id": household_id, "trip_ids": ids}
        uow.emit(event, data, household_ids=[household_id])
