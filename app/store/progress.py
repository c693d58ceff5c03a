"""Each vehicle's latest report. One row is overwritten again and again, so there is no trail.

What people have been told of it is in a table of its own, so that no commit waits for a report.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select, text

from app.domain.commitments import BREAKDOWN_PREFIX, MARKER_PREFIX
from app.domain.dispatch.outlook import Progress
from app.domain.places import Place
from app.domain.times import HOUR_S
from app.store import tables
from app.store.bulk_write import Writes
from app.store.database import among, to_json

_vehicles, _commitments = tables.vehicles, tables.commitments

_LOAD = text("""
    SELECT v.id, v.version, p.at, p.lat, p.lon, p.done, p.confirms, p.saves, a.delays
    FROM vehicles v
    LEFT JOIN progress p ON p.vehicle_id = v.id LEFT JOIN announcements a ON a.vehicle_id = v.id
    WHERE v.id = ANY(:ids) ORDER BY v.id
""")
_SAVE = """
    INSERT INTO progress (vehicle_id, at, lat, lon, done, confirms, heard_at, saves)
    SELECT vehicle_id, at, lat, lon, done, confirms, heard_at, saves
    FROM json_populate_recordset(NULL::progress, %s::json) ORDER BY vehicle_id
    ON CONFLICT (vehicle_id) DO UPDATE SET
        at = excluded.at, lat = excluded.lat, lon = excluded.lon, done = excluded.done,
        confirms = excluded.confirms, heard_at = excluded.heard_at, saves = excluded.saves
    WHERE progress.saves = excluded.saves - 1
    RETURNING vehicle_id
"""
_FLAG_SILENT = """
    INSERT INTO announcements (vehicle_id, silent)
    SELECT vehicle_id, silent FROM json_populate_recordset(NULL::announcements, %s::json)
    ON CONFLICT (vehicle_id) DO UPDATE SET silent = excluded.silent
    WHERE announcements.silent <> excluded.silent
"""
_POSITIONS = text("""
    SELECT v.id, p.lat, p.lon, p.at, p.heard_at, coalesce(a.silent, false)
    FROM progress p JOIN vehicles v ON v.id = p.vehicle_id
    LEFT JOIN announcements a ON a.vehicle_id = v.id
    WHERE NOT v.retired ORDER BY v.id
""")
_FORGET = text(f"""
    WITH gone AS (
        SELECT id FROM vehicles v WHERE retired AND NOT EXISTS (
            SELECT FROM commitments
            WHERE vehicle_id = v.id AND ends_at > :before AND kind IN ('ride', 'rental')
                AND (NOT at_risk OR starts_at <= :now)
        )
    ), markers AS (
        DELETE FROM commitments
        WHERE id >= '{MARKER_PREFIX}' AND id < '{MARKER_PREFIX}~' AND kind = 'reposition' AND past
    ), positions AS (
        DELETE FROM progress WHERE vehicle_id IN (SELECT id FROM gone)
    ), announced AS (
        DELETE FROM announcements WHERE vehicle_id IN (SELECT id FROM gone)
    )
    UPDATE keys SET revoked_at = :now
    WHERE role = 'vehicle' AND revoked_at IS NULL AND subject IN (SELECT id FROM gone)
""")


class Tracked(NamedTuple):
    """A vehicle's version, and what its reports have left. With none, `progress` is None."""

    version: int
    progress: Progress | None
    # How many times its progress has been saved.
    saves: int
    # The delay that was last announced for each journey, by the journey's key.
    told: Mapping[str, int]


class Position(NamedTuple):
    """Where a vehicle last said it was, and when its last report came."""

    vehicle_id: str
    place: Place
    at: int
    heard_at: int
    # Whether the operator has been told that it is silent.
    is_flagged_silent: bool


def load(connection: Connection, ids: Iterable[str]) -> dict[str, Tracked]:
    """Return what is known of those of these vehicles that exist."""
    return {
        row.id: Tracked(row.version, _progress_of(row), row.saves or 0, row.delays or {})
        for row in connection.execute(_LOAD, {"ids": list(ids)})
    }


def _progress_of(row: Row[Any]) -> Progress | None:
    if row.at is None:
        return None
    return Progress(row.at, Place(row.lat, row.lon), frozenset(row.done), row.confirms)


def save(connection: Connection, changed: Mapping[str, Tracked], now: int) -> set[str]:
    """Save new progress, unless another process has since it was loaded. Return the ids saved."""
    rows = [
        {
            "vehicle_id": vehicle_id,
            "at": progress.at,
            **progress.place._asdict(),
            "done": sorted(progress.done),
            "confirms": progress.confirms,
            "heard_at": now,
            "saves": each.saves + 1,
        }
        for vehicle_id, each in changed.items()
        if (progress := each.progress)
    ]
    return set(connection.exec_driver_sql(_SAVE, (to_json(rows),)).scalars())


def save_told(writes: Writes, vehicle_id: str, told: Mapping[str, int]) -> None:
    """Record the delays of a vehicle that have been announced."""
    writes.upsert(tables.announcements, [{"vehicle_id": vehicle_id, "delays": told}])


def flag_silent(writes: Writes, is_silent: Mapping[str, bool]) -> None:
    """Change these vehicles' flags. The commit is a conflict if another has done so first."""
    writes.add(_FLAG_SILENT, [{"vehicle_id": key, "silent": it} for key, it in is_silent.items()])


def positions(connection: Connection) -> list[Position]:
    """Return the position of each vehicle of the fleet that has reported one, in order of id."""
    return [
        Position(vehicle_id, Place(lat, lon), *rest)
        for vehicle_id, lat, lon, *rest in connection.execute(_POSITIONS)
    ]


def versions(connection: Connection, ids: Sequence[str]) -> dict[str, int]:
    """Return the version of each of these vehicles."""
    query = select(_vehicles.c.id, _vehicles.c.version).where(among(_vehicles.c.id, ids))
    return {row.id: row.version for row in connection.execute(query)}


def broken_down(connection: Connection, ids: Sequence[str], now: int) -> set[str]:
    """Return the ids of those of these vehicles that are withdrawn now for a breakdown."""
    query = select(_commitments.c.vehicle_id).where(
        among(_commitments.c.vehicle_id, ids),
        _commitments.c.ends_at > now,
        _commitments.c.kind == "withdrawal",
        _commitments.c.id.startswith(BREAKDOWN_PREFIX),
    )
    return set(connection.scalars(query))


def homes_between(connection: Connection, south: float, north: float) -> list[Place]:
    """Return the homes between two latitudes."""
    homes = tables.households.c
    query = select(homes.home_lat, homes.home_lon).where(homes.home_lat.between(south, north))
    return [Place(*row) for row in connection.execute(query)]


def forget_old_positions(connection: Connection, now: int) -> None:
    """Delete markers that have become history, and all trace of vehicles that left the fleet.

    Such a vehicle keeps its keys until an hour after its last ride or rental, which may run late.
    """
    connection.execute(_FORGET, {"now": now, "before": now - HOUR_S})
