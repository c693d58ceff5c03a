"""Loading and saving households' absences."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from app.domain.absences import Absence
from app.store import tables
from app.store.bulk_write import Writes
from app.store.database import among

_absences = tables.absences


def load(connection: Connection, household_ids: Sequence[str], since: int = 0) -> list[Absence]:
    """Return these households' absences that end after `since`, in order of time."""
    query = select(_absences).where(
        among(_absences.c.household_id, household_ids), _absences.c.ends_at > since
    )
    return [
        Absence(row.id, row.household_id, row.starts_at, row.ends_at, row.person_id)
        for row in connection.execute(query.order_by("starts_at", "id"))
    ]


def save(writes: Writes, absence: Absence) -> None:
    """Add a new or changed absence to the writes."""
    row = absence._asdict()
    row["starts_at"], row["ends_at"] = row.pop("start"), row.pop("end")
    writes.upsert(_absences, [row])
