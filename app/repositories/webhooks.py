"""Webhooks, and the log of their deliveries."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from app.repositories.columns import record_of
from app.repositories.tables import ANYTHING, Condition, Repository, below, between, if_given

DeliveryStatus = Literal["pending", "delivered", "failed"]
_DELIVERIES = "webhook_deliveries"


class Webhook(NamedTuple):
    """A URL that is sent events. It is disabled once its receiver is gone, or keeps failing."""

    id: str
    url: str
    secret: str
    created_at: int
    disabled: bool = False
    # The last event for which a delivery has been queued.
    queued_until: int = 0
    # None stands for every type, including those of later releases.
    event_types: Sequence[str] | None = None
    # Set from a round in which every delivery failed, until one succeeds.
    failing_since: int | None = None
    paused_until: int = 0
    # After a rotation, deliveries are signed with both secrets for a while.
    former_secret: str | None = None
    former_secret_until: int = 0


class Attempt(TypedDict):
    """One try at a delivery: the receiver's HTTP status, or else why there was none."""

    at: int
    http_status: int | None
    error: str | None


class Delivery(NamedTuple):
    """One event on its way to one webhook."""

    webhook_id: str
    event_id: int
    status: DeliveryStatus
    # When it is next tried.
    due_at: int | None
    # Failures since it was queued, which decide the wait before the next try.
    failures: int
    attempts: list[Attempt]


class Webhooks(Repository):
    """The webhooks and their deliveries."""

    def load(self) -> dict[str, Webhook]:
        """Return every webhook by its id, oldest first."""
        rows = self._find("webhooks", order="created_at id")
        return {row.id: record_of(Webhook, row) for row in rows}

    def add(self, webhook: Webhook) -> None:
        """Store a new webhook."""
        self._writes.insert("webhooks", [webhook._asdict()])

    def change(self, webhook_id: str, **values: object) -> None:
        """Set these columns of a webhook, unless it has been deleted."""
        self._writes.update_all("webhooks", values, id=webhook_id)

    def remove(self, webhook_id: str) -> None:
        """Delete a webhook and its deliveries."""
        self._writes.delete("webhooks", [{"id": webhook_id}])

    def queue(self, webhook_id: str, event_ids: Iterable[int], now: int) -> None:
        """Queue events for a webhook, whether or not they have been delivered before."""
        pending = {"status": "pending", "due_at": now, "failures": 0, "changed_at": now}
        rows = [{"webhook_id": webhook_id, "event_id": each, **pending} for each in event_ids]
        self._writes.upsert(_DELIVERIES, rows)

    def advance(self, webhook: Webhook, event_id: int) -> None:
        """Note the last event that is queued. It is a conflict if another worker was quicker."""
        row = {"id": webhook.id, "queued_until": event_id, "was_queued_until": webhook.queued_until}
        self._writes.update("webhooks", [row], expect="queued_until")

    def ids_with_due(self, now: int) -> set[str]:
        """Return the ids of the webhooks that have something to deliver now."""
        counts = self._tables.totals(_DELIVERIES, by="webhook_id", due_at=between(0, now))
        return {webhook_id for (webhook_id,) in counts}

    def due(self, webhook_id: str, now: int, limit: int) -> list[Delivery]:
        """Return the first of a webhook's deliveries that are to be tried now."""
        chosen = {"webhook_id": webhook_id, "due_at": between(0, now)}
        rows = self._find(_DELIVERIES, "", "due_at event_id", limit, **chosen)
        return [record_of(Delivery, row) for row in rows]

    def save_deliveries(self, deliveries: Sequence[Delivery], now: int) -> None:
        """Store the outcome of tries. Those of a webhook deleted meanwhile are passed over."""
        rows = [each._asdict() | {"changed_at": now} for each in deliveries]
        self._writes.update_any(_DELIVERIES, rows, by="webhook_id event_id")

    def deliveries(
        self, webhook_id: str, status: DeliveryStatus | None, before: int | None, limit: int
    ) -> list[Delivery]:
        """Return a page of a webhook's deliveries, newest first."""
        chosen = {
            "status": if_given(status),
            "event_id": ANYTHING if before is None else below(before),
        }
        rows = self._find(_DELIVERIES, "", "-event_id", limit, webhook_id=webhook_id, **chosen)
        return [record_of(Delivery, row) for row in rows]

    def count_undelivered(self) -> dict[tuple[str, ...], int]:
        """Return how many deliveries are pending or have failed, by webhook and status."""
        undelivered = Condition("<>", "delivered")
        return self._tables.totals(_DELIVERIES, by="webhook_id status", status=undelivered)

    def forget_before(self, before: int) -> None:
        """Delete the log of deliveries that were finished before this time."""
        self._writes.delete_all(_DELIVERIES, due_at=None, changed_at=below(before))
