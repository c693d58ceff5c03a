"""Auditing that each vehicle may serve what it is yet to set off for, and who earns by it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, text

from app.audit.rows import Entry, Schedule
from app.domain.times import MINUTE_S
from app.domain.travel import Travel

_RENTALS = text("""
    SELECT id, passengers, needs, own_cluster_id FROM rentals
    WHERE status IN ('held', 'confirmed') AND starts_at > :now
""")
_MISCREDITED = text("""
    SELECT c.id FROM commitments c JOIN vehicles v ON v.id = c.vehicle_id
    WHERE c.kind = 'ride' AND c.ends_at > :now AND NOT c.at_risk
    AND c.lender_cluster_id IS DISTINCT FROM nullif(v.cluster_id, c.ride_cluster_id)
""")
# A cluster that is stale may carry its trips as they were, so only the others' are known.
_TRIPS = text("""
    SELECT t.id, t.passengers, t.needs FROM trips t
    JOIN households h ON h.id = t.household_id JOIN clusters c ON c.id = h.cluster_id
    WHERE c.input_version = c.planned_input_version
    AND (t.rrule IS NOT NULL OR t.latest_arrival >= :now)
""")


def suitability_faults(
    connection: Connection, schedules: Sequence[Schedule], now: int, travel: Travel
) -> Iterator[str]:
    """Describe each ride or rental that is on a vehicle which may not serve it."""
    rentals, trips = (
        {row.id: row for row in connection.execute(query, {"now": now})}
        for query in (_RENTALS, _TRIPS)
    )
    miscredited = set(connection.scalars(_MISCREDITED, {"now": now}))
    for schedule in schedules:
        unbegun = schedule.not_set_off_for(now + MINUTE_S, travel)
        for entry in schedule.entries:
            if entry.id not in unbegun or entry.is_reported:
                continue
            if entry.id in miscredited:
                yield f"{entry} is credited to a cluster that does not lend its vehicle"
            if entry.ride:
                yield from _ride_faults(schedule.vehicle, entry, entry.ride, trips)
            elif rental := rentals.get(entry.id):
                yield from _faults(schedule.vehicle, entry, rental.passengers, set(rental.needs))
                if rental.own_cluster_id not in (None, schedule.vehicle.cluster_id):
                    yield f"{entry} is its owners' own use, but is on another cluster's vehicle"


def _ride_faults(
    vehicle: Row[Any], entry: Entry, ride: Mapping[str, Any], trips: Mapping[str, Row[Any]]
) -> Iterator[str]:
    aboard, most, needs = 0, ride.get("seats", 0), set(ride.get("needs", ()))
    for stop in ride["stops"]:
        if trip := trips.get(stop["trip_id"]) or trips.get(stop["trip_id"].rpartition("@")[0]):
            aboard += trip.passengers if stop["kind"] == "pickup" else -trip.passengers
            most, needs = max(most, aboard), needs | set(trip.needs)
    # A vehicle that the planner made up is taken to have what its owners need.
    return _faults(vehicle, entry, most, needs if vehicle.registered else set())


def _faults(vehicle: Row[Any], entry: Entry, passengers: int, needs: set[str]) -> Iterator[str]:
    if passengers > vehicle.seats:
        yield f"{entry} has more passengers than vehicle {vehicle.id!r} has seats"
    if missing := sorted(needs - set(vehicle.features)):
        yield f"{entry} needs {', '.join(missing)}, which vehicle {vehicle.id!r} does not have"
