"""Auditing Postgres against the rules, and Redis against Postgres, while the service runs.

The rules are stated again in the audit's modules, on purpose: they have their own SQL and their own
arithmetic, and take from the service only drive times and the dates of recurring trips.
"""

from typing import NamedTuple

from sqlalchemy import text

from app.audit import redis as audit_redis
from app.audit.records import record_faults
from app.audit.rows import read_schedules
from app.audit.schedule import schedule_faults
from app.audit.suitability import suitability_faults
from app.audit.trips import trip_faults
from app.service.context import AppContext

_COUNTS = text("""
    SELECT (SELECT count(*) FROM rentals) AS rentals, (
        SELECT count(*) FROM clusters WHERE planned_settings <> :digest AND EXISTS (
            SELECT FROM vehicles WHERE cluster_id = clusters.id AND NOT retired
        )
    ) AS planned_otherwise
""")


class Audit(NamedTuple):
    """What an audit covered, and what it found."""

    vehicles: int
    rentals: int
    faults: list[str]
    # What was not checked, or was checked under settings that may be wrong.
    notes: list[str]


def audit(context: AppContext, *, redis_patience_s: float = 10) -> Audit:
    """Check all that is stored. Redis has `redis_patience_s` to catch up with Postgres."""
    settings = context.settings
    # Read first, so that a sound Redis is never ahead of the snapshot.
    shown = audit_redis.read(context)
    with context.reading() as connection:
        schedules = read_schedules(connection)
        now = context.clock()
        counts = connection.execute(_COUNTS, {"digest": settings.planning_digest}).one()
        faults = [
            *record_faults(connection, now),
            *schedule_faults(schedules, now, context.travel, settings.boarding_s),
            *suitability_faults(connection, schedules, now, context.travel),
            *trip_faults(connection, schedules, now, context.travel, settings),
            *(audit_redis.content_faults(connection, shown) if shown else ()),
        ]

    notes = []
    if counts.planned_otherwise:
        notes.append(
            f"{counts.planned_otherwise} clusters were planned under other settings than the "
            "scheme's, so drive times may differ and their recurring trips were not checked"
        )
    if not audit_redis.is_service_running(context):
        notes.append("the service is not running; it brings Redis up to date when it starts")
    else:
        faults += audit_redis.lag_faults(context, redis_patience_s)
    return Audit(len(schedules), counts.rentals, faults, notes)
