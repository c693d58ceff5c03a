"""Webhooks, and the queue of their deliveries, which is also their log."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, text, tuple_, update
from sqlalchemy.dialects.postgresql import insert as upsert
from typing_extensions import TypedDict

from app.domain.events import Event, EventType
from app.store import events, tables
from app.store.rows import record_of

DeliveryStatus = Literal["pending", "delivered", "failed"]

_webhooks, _deliveries, _events = tables.webhooks, tables.webhook_deliveries, tables.events
_QUEUED_AT_ONCE = 5000


class Webhook(NamedTuple):
    """A URL that is sent every event. It is disabled once its receiver has answered 410."""

    id: str
    url: str
    secret: str
    created_at: int
    disabled: bool = False


class Attempt(TypedDict):
    """One try at a delivery: the receiver's HTTP status, or else why there was none."""

    at: int
    http_status: int | None
    error: str | None


class Delivery(NamedTuple):
    """One event on its way to one webhook."""

    webhook_id: str
    event_id: int
    type: EventType
    status: DeliveryStatus
    # When it is next tried. While a worker is trying, it is when another may take over.
    due_at: int | None
    # Failures since it was queued, which decide the wait before the next try.
    failures: int
    attempts: list[Attempt]


_DELIVERIES = select(_deliveries, _events.c.type).join(
    _events, _events.c.id == _deliveries.c.event_id
)
_QUEUE_NEW_EVENTS = text(f"""
    WITH behind AS (
        SELECT id, queued_until FROM webhooks
        WHERE NOT disabled AND queued_until < (SELECT max(id) FROM events)
        FOR NO KEY UPDATE SKIP LOCKED
    ), new AS (
        SELECT behind.id AS webhook_id, next.id AS event_id FROM behind, LATERAL (
            SELECT id FROM events WHERE id > queued_until ORDER BY id LIMIT {_QUEUED_AT_ONCE}
        ) AS next
    ), queued AS (
        INSERT INTO webhook_deliveries (webhook_id, event_id, status, due_at, changed_at)
        SELECT webhook_id, event_id, 'pending', :now, :now FROM new ON CONFLICT DO NOTHING
    )
    UPDATE webhooks SET queued_until = reached.event_id
    FROM (SELECT webhook_id, max(event_id) AS event_id FROM new GROUP BY webhook_id) AS reached
    WHERE id = reached.webhook_id
""")


def add(connection: Connection, webhook: Webhook) -> None:
    """Store a webhook, which gets the events from now on."""
    row = {**webhook._asdict(), "queued_until": events.last_id(connection)}
    connection.execute(insert(_webhooks).values(row))


def load(connection: Connection) -> dict[str, Webhook]:
    """Return every webhook by its id, oldest first."""
    rows = connection.execute(select(_webhooks).order_by("created_at", "id"))
    return {row.id: record_of(Webhook, row) for row in rows}


def remove(connection: Connection, webhook_id: str) -> bool:
    """Delete a webhook and its deliveries, and return whether there was one."""
    return bool(connection.execute(delete(_webhooks).where(_webhooks.c.id == webhook_id)).rowcount)


def set_disabled(connection: Connection, webhook_id: str, disabled: bool) -> None:
    """Stop or resume a webhook's deliveries. No event is lost in between."""
    chosen = _webhooks.c.id == webhook_id
    connection.execute(update(_webhooks).where(chosen).values(disabled=disabled))


def queue_new_events(connection: Connection, now: int) -> None:
    """Queue a delivery of each new event to each webhook. Several workers may do so at once."""
    connection.execute(_QUEUE_NEW_EVENTS, {"now": now})


def with_due_deliveries(connection: Connection, now: int) -> list[Webhook]:
    """Return the webhooks that have something to deliver now."""
    due = select(_deliveries).where(
        _deliveries.c.webhook_id == _webhooks.c.id, _deliveries.c.due_at <= now
    )
    query = select(_webhooks).where(~_webhooks.c.disabled, due.exists())
    return [record_of(Webhook, row) for row in connection.execute(query)]


def claim(
    connection: Connection, webhook_id: str, now: int, until: int, limit: int
) -> list[tuple[Delivery, Event]]:
    """Take due deliveries, which no other worker then takes before the time `until`."""
    query = (
        _DELIVERIES.add_columns(_events.c.at, _events.c.data)
        .where(_deliveries.c.webhook_id == webhook_id, _deliveries.c.due_at <= now)
        .order_by(_deliveries.c.due_at, _deliveries.c.event_id)
        .limit(limit)
        .with_for_update(of=_deliveries, skip_locked=True)
    )
    rows = connection.execute(query).all()
    keys = [(webhook_id, row.event_id) for row in rows]
    chosen = tuple_(_deliveries.c.webhook_id, _deliveries.c.event_id).in_(keys)
    connection.execute(update(_deliveries).where(chosen).values(due_at=until))
    return [
        (record_of(Delivery, row), Event(type=row.type, at=row.at, data=row.data)) for row in rows
    ]


def save(connection: Connection, deliveries: Sequence[Delivery], now: int) -> None:
    """Store the outcome of tries. Deliveries of a webhook deleted meanwhile are passed over."""
    for each in deliveries:
        connection.execute(
            update(_deliveries)
            .filter_by(webhook_id=each.webhook_id, event_id=each.event_id)
            .values(
                status=each.status,
                due_at=each.due_at,
                failures=each.failures,
                attempts=each.attempts,
                changed_at=now,
            )
        )


def queue_again(connection: Connection, webhook_id: str, event_id: int, now: int) -> None:
    """Queue one event for a webhook, whether or not it has been delivered before."""
    pending = {"status": "pending", "due_at": now, "failures": 0, "changed_at": now}
    statement = upsert(_deliveries).values(webhook_id=webhook_id, event_id=event_id, **pending)
    key = ["webhook_id", "event_id"]
    connection.execute(statement.on_conflict_do_update(index_elements=key, set_=pending))


def find_deliveries(
    connection: Connection,
    webhook_id: str,
    status: DeliveryStatus | None,
    before: int | None,
    limit: int,
) -> list[Delivery]:
    """Return a page of a webhook's deliveries, newest first."""
    query = _DELIVERIES.where(_deliveries.c.webhook_id == webhook_id)
    if status:
        query = query.where(_deliveries.c.status == status)
    if before is not None:
        query = query.where(_deliveries.c.event_id < before)
    rows = connection.execute(query.order_by(_deliveries.c.event_id.desc()).limit(limit))
    return [record_of(Delivery, row) for row in rows]


def count_undelivered(connection: Connection) -> dict[tuple[str, DeliveryStatus], int]:
    """Return how many deliveries are pending or have failed, by webhook and status."""
    key = _deliveries.c.webhook_id, _deliveries.c.status
    query = select(*key, func.count()).where(text("status <> 'delivered'")).group_by(*key)
    return {(webhook_id, status): count for webhook_id, status, count in connection.execute(query)}


def forget_before(connection: Connection, before: int) -> None:
    """Delete the log of deliveries that were finished before this time."""
    finished = _deliveries.c.due_at.is_(None) & (_deliveries.c.changed_at < before)
    connection.execute(delete(_deliveries).where(finished))
