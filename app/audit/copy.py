"""Auditing the shared copy of the vehicles. It may be a moment behind, but never wrong."""

from collections.abc import Iterator

from app.repositories.snapshot import Snapshot
from app.repositories.store import Head, VehiclesAt
from app.repositories.tables import Tables, above
from app.service.context import AppContext

_POLL_S = 0.1


def read(context: AppContext) -> tuple[VehiclesAt | None, Head]:
    """Return everything in the copy if it is whole, and the revision that it should reach."""
    with context.reading() as snapshot:
        scheme = snapshot.scheme
    copy = context.store.copy
    copy.use_scheme(scheme.id)
    return copy.head() and copy.changes_since(None, {}), scheme.head


def content_faults(snapshot: Snapshot, shown: VehiclesAt) -> Iterator[str]:
    """Describe each vehicle that differs in the copy, of those unchanged since its revision."""
    if not _is_ours(snapshot.tables, shown.head):
        return
    later = snapshot.tables.find("revisions", "vehicle_ids", revision=above(shown.head.revision))
    changed = {vehicle_id for (ids,) in later for vehicle_id in ids}
    copied = {each.id: each for each in shown.vehicles}
    stored = {each.id: each for each in snapshot.vehicles.load()}
    for vehicle_id in sorted((copied.keys() | stored.keys()) - changed):
        if copied.get(vehicle_id) != stored.get(vehicle_id):
            yield f"vehicle {vehicle_id!r} differs between Redis and Postgres"


def lag_faults(context: AppContext, wanted: Head, patience_s: float) -> list[str]:
    """Wait up to `patience_s` for the copy to catch up, and describe the fault if it does not."""
    deadline = context.clock.elapsed() + patience_s
    while fault := _lag(context, wanted):
        if context.clock.elapsed() >= deadline:
            return [fault]
        context.clock.pause(_POLL_S)
    return []


def _lag(context: AppContext, wanted: Head) -> str | None:
    shown, _ = read(context)
    if context.store.copy.is_down:
        return "Redis cannot be read"
    if shown is None:
        return "Redis holds no whole set of live windows"
    if shown.head.revision < wanted.revision:
        return f"Redis is at revision {shown.head.revision}, behind Postgres's {wanted.revision}"
    with context.reading() as snapshot:
        is_ours = _is_ours(snapshot.tables, shown.head)
    return None if is_ours else "Redis shows a revision that Postgres never made"


def _is_ours(tables: Tables, head: Head) -> bool:
    return bool(tables.find("revisions", "revision", revision=head.revision, token=head.token))
