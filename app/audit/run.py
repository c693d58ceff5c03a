"""Auditing the store against the rules, and Redis against the store, while the service runs.

The rules are stated again in the audit's modules, on purpose: they have their own queries and
arithmetic, and take from the service only drive times and the dates of recurring trips.
"""

from typing import NamedTuple

from app.audit import copy
from app.audit.energy import energy_faults
from app.audit.records import record_faults
from app.audit.rows import read_schedules
from app.audit.schedule import schedule_faults
from app.audit.suitability import suitability_faults
from app.audit.trips import trip_faults
from app.service.context import AppContext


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
    is_running = context.store.has_other_processes()
    # Read first, so that a sound Redis is never ahead of the snapshot.
    shown, head = copy.read(context)
    with context.reading() as snapshot:
        tables = snapshot.tables
        schedules = read_schedules(tables)
        now = context.clock()
        rentals = tables.totals("rentals")[()]
        running = {each.vehicle.cluster_id for each in schedules if not each.vehicle.retired}
        planned_otherwise = {
            key
            for key, digest in tables.find("clusters", "id planned_settings")
            if key in running and digest not in (None, settings.planning_digest)
        }
        current = [each for each in schedules if each.vehicle.cluster_id not in planned_otherwise]
        faults = [
            *record_faults(tables, now),
            *schedule_faults(schedules, now, context.travel, settings.boarding_s),
            *suitability_faults(tables, schedules, now, context.travel),
            *trip_faults(tables, schedules, now, context.travel, settings),
            *energy_faults(tables, current, now, context.travel, settings.battery_rules),
            *(copy.content_faults(snapshot, shown) if shown else ()),
        ]

    notes = []
    if planned_otherwise:
        notes.append(
            f"{len(planned_otherwise)} clusters were planned under other settings than the "
            "scheme's, so drive times may differ and their recurring trips and batteries were not "
            "checked"
        )
    if not is_running:
        notes.append("the service is not running; it brings Redis up to date when it starts")
    else:
        faults += copy.lag_faults(context, head, redis_patience_s)
    return Audit(len(schedules), rentals, faults, notes)
