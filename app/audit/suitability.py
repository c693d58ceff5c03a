"""Auditing that each vehicle may serve what it is yet to set off for, and who earns by it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from app.audit.rows import Entry, Schedule
from app.audit.trips import fresh_trips
from app.domain.times import MINUTE_S
from app.domain.travel import Travel
from app.repositories.tables import Row, Tables, above, among


def suitability_faults(
    tables: Tables, schedules: Sequence[Schedule], now: int, travel: Travel
) -> Iterator[str]:
    """Describe each ride or rental that is on a vehicle which may not serve it."""
    to_come = tables.find("rentals", status=among(["held", "confirmed"]), starts_at=above(now))
    rentals = {row.id: row for row in to_come}
    # A cluster that is stale may carry its trips as they were, so only the others' are known.
    trips = {row.id: row for rows in fresh_trips(tables, now).values() for row in rows}
    lenders = dict(tables.find("commitments", "id lender_cluster_id", kind="ride", past=False))
    for schedule in schedules:
        unbegun = schedule.not_set_off_for(now + MINUTE_S, travel)
        for entry in schedule.entries:
            if entry.id not in unbegun or entry.is_reported:
                continue
            owner = schedule.vehicle.cluster_id
            lender = owner if entry.ride and entry.ride["cluster_id"] != owner else None
            if lenders.get(entry.id) != lender and not entry.at_risk:
                yield f"{entry} is credited to a cluster that does not lend its vehicle"
            if entry.ride:
                yield from _ride_faults(schedule.vehicle, entry, entry.ride, trips)
            elif rental := rentals.get(entry.id):
                yield from _faults(schedule.vehicle, entry, rental.passengers, set(rental.needs))
                if rental.own_cluster_id not in (None, schedule.vehicle.cluster_id):
                    yield f"{entry} is its owners' own use, but is on another cluster's vehicle"


def _ride_faults(
    vehicle: Row, entry: Entry, ride: Mapping[str, Any], trips: Mapping[str, Row]
) -> Iterator[str]:
    aboard, most, needs = 0, ride.get("seats", 0), set(ride.get("needs", ()))
    for stop in ride["stops"]:
        if trip := trips.get(stop["trip_id"]) or trips.get(stop["trip_id"].rpartition("@")[0]):
            aboard += trip.passengers if stop["kind"] == "pickup" else -trip.passengers
            most, needs = max(most, aboard), needs | set(trip.needs)
    # A vehicle that the planner made up is taken to have what its owners need.
    return _faults(vehicle, entry, most, needs if vehicle.registered else set())


def _faults(vehicle: Row, entry: Entry, passengers: int, needs: set[str]) -> Iterator[str]:
    if passengers > vehicle.seats:
        yield f"{entry} has more passengers than vehicle {vehicle.id!r} has seats"
    if missing := sorted(needs - set(vehicle.features)):
        yield f"{entry} needs {', '.join(missing)}, which vehicle {vehicle.id!r} does not have"
