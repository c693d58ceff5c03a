"""Households and trips. A change to either marks the clusters that it touches as out of date.

A transaction that writes either must call `lock_households`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, func, select, true

from app.domain.places import Place
from app.domain.trips import Household, Trip
from app.store import clusters, events, tables
from app.store.bulk_write import Stage, Writes
from app.store.database import among
from app.store.rows import ends_of, recurrence_columns, recurrence_of, window_columns

_households, _trips = tables.households, tables.trips
_ROWS_AT_ONCE = 20_000
_REMOVE_TRIP = """
    DELETE FROM trips USING json_to_recordset(%s::json) AS given(id text) WHERE trips.id = given.id
"""
_GIVE_CLUSTER = """
    UPDATE households SET given_cluster_id = cluster_id
    FROM json_to_recordset(%s::json) AS given(id text)
    WHERE households.id = given.id AND given_cluster_id IS NOT NULL
"""
_HOLD_HOUSEHOLDS = """
    SELECT FROM json_to_recordset(%s::json) AS given(id text)
    JOIN households ON households.id = given.id FOR KEY SHARE OF households
"""
_HOLD_TRIPS = """
    SELECT FROM json_populate_recordset(NULL::trips, %s::json) AS seen
    JOIN trips USING (id, household_id, essential) FOR NO KEY UPDATE OF trips
"""


class Added(NamedTuple):
    """When a household was added, and the feed's last event then.

    Earlier rides and events under its id are those of a household that was removed.
    """

    at: int = 0
    after_event: int = 0


def added(connection: Connection, household_id: str) -> Added:
    """Return when a household was added, which is at 0 if that is not known."""
    query = select(*_households.c["added_at", "added_after_event"])
    row = connection.execute(query.where(_households.c.id == household_id)).first()
    return Added(*row) if row else Added()


def homes(connection: Connection) -> dict[str, Place]:
    """Return every household's home, by id."""
    rows = connection.execute(select(*_households.c["id", "home_lat", "home_lon"]))
    return {row.id: Place(row.home_lat, row.home_lon) for row in rows}


def median_home(connection: Connection) -> Place | None:
    """Return the median latitude and longitude of the homes, if there are any."""
    medians = [
        func.percentile_disc(0.5).within_group(column)
        for column in _households.c["home_lat", "home_lon"]
    ]
    lat, lon = connection.execute(select(*medians)).one()
    return None if lat is None else Place(lat, lon)


def households(
    connection: Connection,
    *,
    ids: Sequence[str] | None = None,
    cluster_ids: Sequence[str] | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[Household]:
    """Return the matching households in order of id, each with its current cluster."""
    query = select(_households).where(
        _any_of(_households.c.id, ids),
        _any_of(_households.c.cluster_id, cluster_ids),
        _households.c.id > after,
    )
    return [_household(row) for row in connection.execute(query.order_by("id").limit(limit))]


def given_clusters(connection: Connection, ids: Sequence[str]) -> dict[str, str | None]:
    """Return the cluster that each of these households was given, as opposed to planned into."""
    query = select(*_households.c["id", "given_cluster_id"]).where(among(_households.c.id, ids))
    return {row.id: row.given_cluster_id for row in connection.execute(query)}


def hold_household(connection: Connection, household_id: str) -> bool:
    """Return whether a household exists, and prevent its removal until the transaction ends."""
    query = select(_households.c.id).where(_households.c.id == household_id)
    return connection.scalar(query.with_for_update(read=True, key_share=True)) is not None


def ids_free_to_cluster(connection: Connection, *, again: bool) -> list[str]:
    """Households in no cluster, or with `again` all that were not given one."""
    column = _households.c.given_cluster_id if again else _households.c.cluster_id
    return list(connection.scalars(select(_households.c.id).where(column.is_(None))))


def save_households(
    connection: Connection, writes: Writes, incoming: Sequence[Household], now: int
) -> list[str]:
    """Add or update households, and return the ids of those that changed."""
    query = select(_households).where(among(_households.c.id, [each.id for each in incoming]))
    stored = {row.id: row._asdict() for row in connection.execute(query)}
    if_new: dict[str, Any] = {"added_at": now, "added_after_event": events.last_id(connection)}
    rows, touched = [], set()
    for each in incoming:
        old = stored.get(each.id, {})
        row = (old or if_new) | _household_row(each, old)
        if row != old:
            rows.append(row)
        if any(row[name] != old.get(name) for name in ("home_lat", "home_lon", "cluster_id")):
            touched |= {row["cluster_id"], old.get("cluster_id")}
    writes.upsert(_households, rows)
    clusters.mark_changed(writes, touched)
    return [row["id"] for row in rows]


def _household_row(household: Household, old: Mapping[str, Any]) -> dict[str, Any]:
    # A cluster that was formed for it holds for as long as it lives in the same place.
    stays = (old.get("home_lat"), old.get("home_lon")) == household.home
    formed = old["cluster_id"] if stays and old["given_cluster_id"] is None else None
    return {
        "id": household.id,
        "home_lat": household.home.lat,
        "home_lon": household.home.lon,
        "members": household.members,
        "vehicles_owned": household.vehicles_owned,
        "given_cluster_id": household.cluster_id,
        "cluster_id": household.cluster_id or formed,
    }


def require_existing(writes: Writes, household_ids: Iterable[str]) -> None:
    """Make the commit a conflict if any of these households has been removed."""
    writes.require(_HOLD_HOUSEHOLDS, [{"id": each} for each in household_ids])


def assign_clusters(writes: Writes, cluster_of: Mapping[str, str | None]) -> None:
    """Move households to these clusters, and mark the old and new ones as out of date."""
    clusters.mark_changed_for_households(writes, cluster_of)
    writes.update(_households, [{"id": key, "cluster_id": to} for key, to in cluster_of.items()])
    clusters.mark_changed(writes, cluster_of.values())


def move_household(writes: Writes, household_id: str, cluster_id: str) -> None:
    """Move one household. If a file gave it a cluster, this one counts as given from now on."""
    assign_clusters(writes, {household_id: cluster_id})
    writes.add(_GIVE_CLUSTER, [{"id": household_id}], exact=False)


def remove_household(writes: Writes, household_id: str) -> None:
    """Delete a household with its trips."""
    clusters.mark_changed_for_households(writes, [household_id])
    writes.delete(_households, [{"id": household_id}])


def trips(
    connection: Connection,
    *,
    ids: Sequence[str] | None = None,
    household_ids: Sequence[str] | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[Trip]:
    """Return the matching trips, in order of id."""
    query = select(_trips).where(
        _any_of(_trips.c.id, ids),
        _any_of(_trips.c.household_id, household_ids),
        _trips.c.id > after,
    )
    return [_trip(row) for row in connection.execute(query.order_by("id").limit(limit))]


def trips_to_plan(connection: Connection, household_ids: Sequence[str], now: int) -> list[Trip]:
    """Return these households' essential trips, except past ones that a plan has seen."""
    planned_at = (
        select(tables.clusters.c.planned_at)
        .join(_households, _households.c.cluster_id == tables.clusters.c.id)
        .where(_households.c.id == _trips.c.household_id)
        .scalar_subquery()
    )
    is_open = _trips.c.rrule.is_not(None) | (_trips.c.latest_arrival >= now)
    query = select(_trips).where(
        among(_trips.c.household_id, household_ids),
        _trips.c.essential,
        is_open | (_trips.c.changed_at >= func.coalesce(planned_at, 0)),
    )
    return [_trip(row) for row in connection.execute(query.order_by("id"))]


def last_arrival(connection: Connection) -> int:
    """Return the latest arrival time of any trip, or 0 if there is none."""
    return connection.scalar(select(func.max(_trips.c.latest_arrival))) or 0


def save_trips(
    connection: Connection,
    writes: Writes,
    incoming: Sequence[Trip],
    now: int,
    stage: Stage = Stage.ROWS,
) -> list[Trip]:
    """Add or update trips, and return those that changed. `stage` is that of the trips' rows.

    The commit is a conflict unless the households that it affects are still those that were read.
    """
    changed, touched = [], set()
    for first in range(0, len(incoming), _ROWS_AT_ONCE):
        some = incoming[first : first + _ROWS_AT_ONCE]
        stored = {each.id: each for each in trips(connection, ids=[each.id for each in some])}
        differing = [each for each in some if each != stored.get(each.id)]
        old = [stored[each.id] for each in differing if each.id in stored]
        seen = [
            {"id": it.id, "household_id": it.household_id, "essential": it.essential} for it in old
        ]
        rows = [_trip_row(each, now) for each in differing]
        with writes.at(stage):
            writes.add(
                _HOLD_HOUSEHOLDS, [{"id": it} for it in {it.household_id for it in differing}]
            )
            writes.add(_HOLD_TRIPS, seen)
            writes.update(_trips, [row for row in rows if row["id"] in stored])
            new = [row for row in rows if row["id"] not in stored]
            writes.insert(_trips, new, "ON CONFLICT DO NOTHING")
        changed += differing
        touched |= {each.household_id for each in (*old, *differing) if each.essential}
    clusters.mark_changed_for_households(writes, touched)
    return changed


def remove_trip(writes: Writes, trip: Trip) -> None:
    """Delete a trip. If it was essential, its cluster's plan becomes out of date."""
    clusters.mark_changed_for_trips(writes, [trip.id])
    writes.add(_REMOVE_TRIP, [{"id": trip.id}])


def _any_of(column: ColumnElement[Any], ids: Sequence[str] | None) -> ColumnElement[bool]:
    return true() if ids is None else among(column, ids)


def _household(row: Row[Any]) -> Household:
    home = Place(row.home_lat, row.home_lon)
    return Household(
        id=row.id,
        home=home,
        members=row.members,
        vehicles_owned=row.vehicles_owned,
        cluster_id=row.cluster_id,
    )


def _trip(row: Row[Any]) -> Trip:
    origin, destination = ends_of(row)
    return Trip(
        id=row.id,
        household_id=row.household_id,
        origin=origin,
        destination=destination,
        earliest_departure=row.earliest_departure,
        latest_arrival=row.latest_arrival,
        person_id=row.person_id,
        purpose=row.purpose,
        passengers=row.passengers,
        essential=row.essential,
        shareable=row.shareable,
        recurrence=recurrence_of(row),
        needs=frozenset(row.needs),
        preferred_departure=row.preferred_departure,
        preferred_arrival=row.preferred_arrival,
        max_ride_s=row.max_ride_s,
    )


def _trip_row(trip: Trip, now: int) -> dict[str, Any]:
    return {
        **window_columns(trip),
        "household_id": trip.household_id,
        "person_id": trip.person_id,
        "purpose": trip.purpose,
        "essential": trip.essential,
        "shareable": trip.shareable,
        **recurrence_columns(trip.recurrence),
        "preferred_departure": trip.preferred_departure,
        "preferred_arrival": trip.preferred_arrival,
        "max_ride_s": trip.max_ride_s,
        "changed_at": now,
    }
