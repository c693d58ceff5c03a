"""Loading and saving vehicles with their commitments."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, Literal

import msgspec
from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    exists,
    func,
    select,
    true,
)

from app.domain.commitments import Commitment, Ride
from app.domain.places import Place
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.domain.windows import FreeWindow, free_windows
from app.store import tables
from app.store.bulk_write import Writes
from app.store.database import among
from app.store.rows import end_columns, ends_of, request_of

_vehicles, _commitments, _rentals = tables.vehicles, tables.commitments, tables.rentals

# The `free_windows` column holds each window as an array of these. A change needs a migration.
_WINDOW_FIELDS = ("origin", "destination", "earliest_departure", "latest_arrival")
_window_as_stored = attrgetter(*_WINDOW_FIELDS)

_IF_NEW = "ON CONFLICT DO NOTHING"
_REMOVE = """
    DELETE FROM commitments USING json_to_recordset(%s::json) AS old(id text)
    WHERE commitments.id = old.id
"""
_ARCHIVE = """
    UPDATE commitments SET past = true
    FROM json_to_recordset(%s::json) AS old(id text) WHERE commitments.id = old.id
"""
_SET_LENDER = """
    UPDATE commitments SET lender_cluster_id = nullif(new.cluster_id, ride_cluster_id)
    FROM json_to_recordset(%s::json) AS new(vehicle_id text, cluster_id text, at bigint)
    WHERE commitments.vehicle_id = new.vehicle_id AND starts_at > new.at
      AND ride_cluster_id IS NOT NULL
"""


def load(connection: Connection, ids: Iterable[str] | None = None) -> list[Vehicle]:
    """Return these vehicles, or all. Use a snapshot for a consistent view."""
    return _load(connection, true() if ids is None else among(_vehicles.c.id, list(ids)))


def load_serving(connection: Connection, cluster_ids: Sequence[str]) -> list[Vehicle]:
    """These clusters' vehicles, and others that stand in for their rides."""
    return load(connection, ids_serving(connection, cluster_ids))


def ids_serving(connection: Connection, cluster_ids: Sequence[str]) -> list[str]:
    """Return the ids of these clusters' vehicles, and of others that have their rides."""
    own = select(_vehicles.c.id).where(among(_vehicles.c.cluster_id, cluster_ids))
    standing_in = select(_commitments.c.vehicle_id).where(
        among(_commitments.c.ride_cluster_id, cluster_ids), ~_commitments.c.past
    )
    return sorted(connection.scalars(own.union(standing_in)))


def _load(connection: Connection, chosen: ColumnElement[bool]) -> list[Vehicle]:
    # History ends no later than `since`, so the index passes over it.
    live = (
        _select_commitments()
        .join(_vehicles, _vehicles.c.id == _commitments.c.vehicle_id)
        .where(chosen, _commitments.c.ends_at >= _vehicles.c.since, ~_commitments.c.past)
    )
    by_vehicle = defaultdict(list)
    for row in connection.execute(live):
        by_vehicle[row.vehicle_id].append(_commitment(row))
    columns = [column for column in _vehicles.columns if column.name != "free_windows"]
    return [
        Vehicle.of(_vehicle_state(row), by_vehicle[row.id], row.version)
        for row in connection.execute(select(*columns).where(chosen).order_by("id"))
    ]


def history(
    connection: Connection,
    since: int,
    *,
    vehicle_id: str | None = None,
    cluster_ids: Sequence[str] = (),
) -> list[tuple[str, Commitment]]:
    """One vehicle's commitments, or these clusters' rides, that end from `since` on, in order.

    Each comes with the id of the vehicle that has it.
    """
    chosen = (
        among(_commitments.c.ride_cluster_id, cluster_ids)
        if vehicle_id is None
        else _commitments.c.vehicle_id == vehicle_id
    )
    query = _select_commitments().where(chosen, _commitments.c.ends_at >= since)
    rows = connection.execute(query.order_by(_commitments.c.starts_at, _commitments.c.ends_at))
    return [(row.vehicle_id, _commitment(row)) for row in rows]


def disruptions(connection: Connection, now: int) -> list[tuple[str, Commitment]]:
    """Return the withdrawals and what is at risk, unless over, each with its vehicle's id."""
    query = _select_commitments().where(
        _commitments.c.at_risk | (_commitments.c.kind == "withdrawal"),
        _commitments.c.ends_at > now,
        ~_commitments.c.past,
    )
    rows = connection.execute(query.order_by(_commitments.c.starts_at, _commitments.c.id))
    return [(row.vehicle_id, _commitment(row)) for row in rows]


def is_in_fleet(connection: Connection, vehicle_id: str) -> bool:
    """Return whether there is such a vehicle, and it has not been sold or retired."""
    query = select(exists().where(_vehicles.c.id == vehicle_id, ~_vehicles.c.retired))
    return bool(connection.scalar(query))


def has_register(connection: Connection) -> bool:
    """Return whether the scheme has switched to a register. Sold vehicles count too."""
    return bool(connection.scalar(select(exists().where(_vehicles.c.registered))))


def registered(connection: Connection, after: str, limit: int) -> list[VehicleState]:
    """Return a page of the vehicles in the register that have not been sold, in order of id."""
    columns = [column for column in _vehicles.columns if column.name != "free_windows"]
    query = select(*columns).where(
        _vehicles.c.registered, ~_vehicles.c.retired, _vehicles.c.id > after
    )
    return [_vehicle_state(row) for row in connection.execute(query.order_by("id").limit(limit))]


def fleet_sizes(connection: Connection) -> dict[str, int]:
    """Count the vehicles of each cluster that has any."""
    query = select(_vehicles.c.cluster_id, func.count().label("size")).where(~_vehicles.c.retired)
    return {row.cluster_id: row.size for row in connection.execute(query.group_by("cluster_id"))}


def labels(connection: Connection, ids: Sequence[str]) -> dict[str, str | None]:
    """Return these vehicles' labels, by id."""
    query = select(_vehicles.c.id, _vehicles.c.label).where(among(_vehicles.c.id, ids))
    return {row.id: row.label for row in connection.execute(query)}


def count(connection: Connection) -> int:
    """Count the vehicles that are not retired."""
    return connection.scalar(select(func.count()).where(~_vehicles.c.retired)) or 0


def stored_windows(connection: Connection, ids: Sequence[str]) -> dict[str, list[FreeWindow]]:
    """Return each vehicle's free windows, as they were last written."""
    query = select(_vehicles.c.id, _vehicles.c.free_windows).where(among(_vehicles.c.id, ids))
    return {
        row.id: [_window(row.id, stored) for stored in row.free_windows]
        for row in connection.execute(query)
    }


def _window(vehicle_id: str, stored: list[Any]) -> FreeWindow:
    fields = dict(zip(_WINDOW_FIELDS, stored, strict=True))
    fields |= {name: Place(*fields[name]) for name in ("origin", "destination")}
    return FreeWindow(vehicle_id=vehicle_id, **fields)


def _select_commitments() -> Select[Any]:
    of_rental = (
        "earliest_departure latest_arrival duration_s passengers flexible needs own_cluster_id"
    )
    columns = (_rentals.c[name] for name in (*of_rental.split(), "picked_up_at", "returned_at"))
    return select(_commitments, *columns).outerjoin(_rentals, _rentals.c.id == _commitments.c.id)


def _commitment(row: Row[Any]) -> Commitment:
    handover: Literal["out", "back"] | None = None
    if row.picked_up_at is not None:
        handover = "out" if row.returned_at is None else "back"
    origin, destination = ends_of(row)
    return Commitment(
        id=row.id,
        kind=row.kind,
        origin=origin,
        destination=destination,
        start=row.starts_at,
        end=row.ends_at,
        ride=msgspec.convert(row.ride, Ride) if row.ride else None,
        request=request_of(row) if row.kind == "rental" else None,
        handover=handover,
        at_risk=row.at_risk,
    )


def _vehicle_state(row: Row[Any]) -> VehicleState:
    return VehicleState(
        id=row.id,
        cluster_id=row.cluster_id,
        spec=VehicleSpec(seats=row.seats, features=frozenset(row.features)),
        base=Place(row.base_lat, row.base_lon),
        place=Place(row.place_lat, row.place_lon),
        since=row.since,
        horizon=row.horizon,
        owner_buffer_s=row.owner_buffer_s,
        retired=row.retired,
        registered=row.registered,
        label=row.label,
    )


def save(writes: Writes, changes: Sequence[tuple[Vehicle | None, Vehicle]]) -> None:
    """Write each vehicle's change from the state that was read, which must still be stored.

    Every row names its vehicle, as `vehicle_id` or else as `id`.
    """
    writes.insert(_vehicles, [_vehicle_row(new) for old, new in changes if not old], _IF_NEW)
    writes.update(_vehicles, [_vehicle_row(new) for old, new in changes if old])

    removed: list[dict[str, str]] = []
    archived: list[dict[str, str]] = []
    added = []
    for old, new in changes:
        before, after = _differing(old, new)
        moved_on = old is not None and new.state.since > old.state.since
        for each in before - after:
            gone = archived if moved_on and each.end <= new.state.since else removed
            gone.append({"id": each.id, "vehicle_id": new.id})
        added += [_commitment_row(new.state, each) for each in after - before]
    writes.add(_REMOVE, removed, exact=False)
    writes.add(_ARCHIVE, archived, exact=False)
    writes.insert(_commitments, added)


def set_lender(writes: Writes, vehicle_id: str, cluster_id: str, now: int) -> None:
    """Credit a vehicle's future stand-in rides to the cluster that it has been moved to."""
    row = {"vehicle_id": vehicle_id, "cluster_id": cluster_id, "at": now}
    writes.add(_SET_LENDER, [row], exact=False)


def _differing(old: Vehicle | None, new: Vehicle) -> tuple[set[Commitment], set[Commitment]]:
    """Both vehicles' commitments, less some that they plainly share."""
    if old is None or old.fixed is not new.fixed:
        return set(old.commitments() if old else ()), set(new.commitments())
    before, after = set(old.timetable.bookings), set(new.timetable.bookings)
    as_commitment = Commitment.of_booking
    return set(map(as_commitment, before - after)), set(map(as_commitment, after - before))


def _vehicle_row(vehicle: Vehicle) -> dict[str, Any]:
    vehicle_state = vehicle.state
    return {
        "id": vehicle_state.id,
        "cluster_id": vehicle_state.cluster_id,
        "version": vehicle.version,
        "seats": vehicle_state.spec.seats,
        "base_lat": vehicle_state.base.lat,
        "base_lon": vehicle_state.base.lon,
        "place_lat": vehicle_state.place.lat,
        "place_lon": vehicle_state.place.lon,
        "since": vehicle_state.since,
        "horizon": vehicle_state.horizon,
        "owner_buffer_s": vehicle_state.owner_buffer_s,
        "retired": vehicle_state.retired,
        "registered": vehicle_state.registered,
        "features": sorted(vehicle_state.spec.features),
        "label": vehicle_state.label,
        "free_windows": list(map(_window_as_stored, free_windows(vehicle.timetable))),
    }


def _commitment_row(vehicle: VehicleState, commitment: Commitment) -> dict[str, Any]:
    is_lent = commitment.ride and commitment.ride.cluster_id != vehicle.cluster_id
    return {
        "id": commitment.id,
        "vehicle_id": vehicle.id,
        "kind": commitment.kind,
        **end_columns(commitment),
        "starts_at": commitment.start,
        "ends_at": commitment.end,
        "at_risk": commitment.at_risk,
        "past": False,
        "ride_cluster_id": commitment.ride and commitment.ride.cluster_id,
        "ride": commitment.ride,
        "lender_cluster_id": vehicle.cluster_id if is_lent else None,
    }
