"""The audit's own reading of each vehicle's schedule."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from app.domain.places import Place
from app.domain.travel import Travel
from app.repositories.tables import NOT_NULL, Row, Tables


class Entry(NamedTuple):
    """One commitment, as the audit reads it."""

    id: str
    kind: str
    origin: Place
    destination: Place
    start: int
    end: int
    at_risk: bool
    # A withdrawal, a reported pick-up or a marker is so, whether or not the drive to it adds up.
    is_reported: bool
    ride: dict[str, Any] | None

    def __str__(self) -> str:
        return f"{self.kind} {self.id!r}"


class Schedule(NamedTuple):
    """A vehicle's row, and its commitments in order of time."""

    vehicle: Row
    entries: list[Entry]

    def links(self) -> Iterator[tuple[Entry, Entry]]:
        """Pair each entry that the vehicle will drive with the one before, ending at its base."""
        vehicle = self.vehicle
        before = _mark("start", Place(vehicle.place_lat, vehicle.place_lon), vehicle.since)
        for entry in self.entries:
            if entry.is_reported or not entry.at_risk:
                yield before, entry
                before = entry if entry.end >= before.end else before
        yield before, _mark("end", Place(vehicle.base_lat, vehicle.base_lon), vehicle.horizon)

    def margin_s(self, entry: Entry) -> int:
        """Return how early the vehicle should arrive for this entry."""
        return self.vehicle.owner_buffer_s if entry.kind == "ride" else 0

    def not_set_off_for(self, at: int, travel: Travel) -> set[str]:
        """Return the ids of the entries that the vehicle has not set off for by this time."""
        unbegun = set()
        for before, entry in self.links():
            drive_s, buffer_s = (
                travel.drive_s(before.destination, entry.origin),
                self.margin_s(entry),
            )
            # It leaves in time for 19 drives in 20, which is 1.645 standard deviations.
            slow_s = math.ceil(drive_s * math.exp(1.645 * travel.sigma))
            allowed_s = max(drive_s, slow_s - buffer_s)
            if travel.traffic.latest_departure(entry.start - buffer_s, allowed_s) > at:
                unbegun.add(entry.id)
        return unbegun


def _mark(kind: str, place: Place, at: int) -> Entry:
    return Entry(
        id="",
        kind=kind,
        origin=place,
        destination=place,
        start=at,
        end=at,
        at_risk=False,
        is_reported=True,
        ride=None,
    )


def read_schedules(tables: Tables) -> list[Schedule]:
    """Read every vehicle's schedule."""
    entries = defaultdict(list)
    picked_up = {row.id for row in tables.find("rentals", "id", picked_up_at=NOT_NULL)}
    for row in tables.find("commitments", order="starts_at ends_at id", past=False):
        entries[row.vehicle_id].append(
            Entry(
                id=row.id,
                kind=row.kind,
                origin=Place(row.origin_lat, row.origin_lon),
                destination=Place(row.destination_lat, row.destination_lon),
                start=row.starts_at,
                end=row.ends_at,
                at_risk=row.standing != "kept",
                is_reported=row.kind == "withdrawal" or row.id in picked_up or row.is_incident,
                ride=row.ride,
            )
        )
    vehicles = tables.find("vehicles", order="id")
    return [Schedule(vehicle, entries[vehicle.id]) for vehicle in vehicles]
