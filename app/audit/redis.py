"""Auditing Redis against Postgres. It may be a moment behind, but never wrong."""

import time
from collections.abc import Iterator

from redis import RedisError
from sqlalchemy import Connection, text

from app.service.context import AppContext
from app.store import vehicles as vehicle_store
from app.store.redis_windows import RedisWindows, Snapshot
from app.store.scheme import Head

_POLL_S = 0.1
_IS_OURS = text(
    "SELECT EXISTS (SELECT FROM revisions WHERE revision = :revision AND token = :token)"
)
_CHANGED = text("SELECT DISTINCT unnest(vehicle_ids) FROM revisions WHERE revision > :revision")
_OTHER_CLIENTS = text("""
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND usename IS NOT NULL AND pid <> pg_backend_pid()
""")


def read(context: AppContext) -> Snapshot | None:
    """Return everything in Redis, or None if it is incomplete or cannot be read."""
    try:
        return _live_and_head(context)[0].everything()
    except RedisError:
        return None  # `lag_faults` reports it.


def content_faults(connection: Connection, shown: Snapshot) -> Iterator[str]:
    """Describe each vehicle that differs in Redis, of those unchanged since its revision."""
    if not connection.scalar(_IS_OURS, shown.head._asdict()):
        return
    changed = set(connection.scalars(_CHANGED, {"revision": shown.head.revision}))
    in_redis = {each.id: each for each in shown.vehicles}
    stored = {each.id: each for each in vehicle_store.load(connection)}
    for vehicle_id in sorted((in_redis.keys() | stored.keys()) - changed):
        if in_redis.get(vehicle_id) != stored.get(vehicle_id):
            yield f"vehicle {vehicle_id!r} differs between Redis and Postgres"


def is_service_running(context: AppContext) -> bool:
    """Whether any other process is using the database, and so should be keeping Redis in step."""
    with context.engine.connect() as connection:
        return bool(connection.scalar(_OTHER_CLIENTS))


def lag_faults(context: AppContext, patience_s: float) -> list[str]:
    """Wait up to `patience_s` for Redis to catch up, and describe the fault if it does not."""
    live, wanted = _live_and_head(context)
    deadline = time.monotonic() + patience_s
    while fault := _lag(context, live, wanted):
        if time.monotonic() >= deadline:
            return [fault]
        time.sleep(_POLL_S)
    return []


def _lag(context: AppContext, live: RedisWindows, wanted: Head) -> str | None:
    try:
        shown = live.everything()
    except RedisError as error:
        return f"Redis cannot be read ({type(error).__name__})"
    if shown is None:
        return "Redis holds no whole set of live windows"
    if shown.head.revision < wanted.revision:
        return f"Redis is at revision {shown.head.revision}, behind Postgres's {wanted.revision}"
    with context.engine.connect() as connection:
        is_ours = connection.scalar(_IS_OURS, shown.head._asdict())
    return None if is_ours else "Redis shows a revision that Postgres never made"


def _live_and_head(context: AppContext) -> tuple[RedisWindows, Head]:
    with context.engine.connect() as connection:
        row = connection.execute(text("SELECT id, revision, token FROM scheme")).one()
    return RedisWindows(context.redis, row.id), Head(row.revision, row.token)
