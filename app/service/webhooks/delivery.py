"""Delivering events to webhooks at least once, with longer waits after each failure.

Each webhook is served by a task of its own, so a slow receiver delays nobody else.
"""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus

from app.domain.events import Event
from app.domain.times import HOUR_S, MINUTE_S
from app.logs import log_failure
from app.metrics import count_failure
from app.service.context import AppContext
from app.service.feed import event_out
from app.service.webhooks.sender import TIMEOUT_S, Reply, send_all
from app.service.webhooks.subscriptions import MAX_WEBHOOKS
from app.store import webhooks as webhook_store
from app.store.database import to_json
from app.store.webhooks import Attempt, Delivery, Webhook

log = logging.getLogger(__name__)

RETRY_AFTER_S = (5, 30, 5 * MINUTE_S, 30 * MINUTE_S, *(HOUR_S * h for h in (2, 5, 10, 14, 20, 24)))
_AT_ONCE = 16
# If a worker dies during a delivery, another takes it over after this long.
_LEASE_S = 2 * TIMEOUT_S
_ATTEMPTS_LOGGED = 30
_POLL_S = 0.5


def run_deliveries(context: AppContext) -> None:
    """Deliver events until the process is stopping."""
    asyncio.run(_keep_delivering(context))


async def _keep_delivering(context: AppContext) -> None:
    # Looking up a name blocks a thread, so there is one for every webhook and one for this loop.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MAX_WEBHOOKS + 1))
    busy: dict[str, asyncio.Task[None]] = {}
    while not context.stopping.is_set():
        busy = {key: task for key, task in busy.items() if not task.done()}
        try:
            for webhook in await asyncio.to_thread(_due_webhooks, context):
                if webhook.id not in busy:
                    busy[webhook.id] = asyncio.create_task(_serve(context, webhook))
        except Exception as error:
            log_failure(log, "queueing webhook deliveries", error)
        await asyncio.sleep(_POLL_S)


def _due_webhooks(context: AppContext) -> list[Webhook]:
    now = context.clock()
    with context.writing() as connection:
        webhook_store.queue_new_events(connection, now)
        return webhook_store.with_due_deliveries(connection, now)


async def _serve(context: AppContext, webhook: Webhook) -> None:
    """Deliver what is due, a few at a time, for as long as the receiver takes them."""
    allowed, zone = context.settings.allowed_webhook_networks, context.settings.timezone
    try:
        while claimed := await asyncio.to_thread(_claim, context, webhook):
            bodies = {
                _message_id(each, event): to_json(event_out(each.event_id, event, zone))
                for each, event in claimed
            }
            replies = await send_all(webhook, bodies, allowed)
            tried = [(each, reply) for (each, _), reply in zip(claimed, replies, strict=True)]
            await asyncio.to_thread(_record, context, webhook, tried)
            if not all(map(_is_success, replies)):
                return
    except Exception as error:
        log_failure(log, "delivering to a webhook", error)


def _message_id(delivery: Delivery, event: Event) -> str:
    """Return the `webhook-id`. It has the event's time, since a restore uses events' ids again."""
    return f"msg_{delivery.webhook_id}_{delivery.event_id}_{event.at}"


def _claim(context: AppContext, webhook: Webhook) -> list[tuple[Delivery, Event]]:
    now = context.clock()
    with context.writing() as connection:
        return webhook_store.claim(connection, webhook.id, now, now + _LEASE_S, _AT_ONCE)


def _record(context: AppContext, webhook: Webhook, tried: list[tuple[Delivery, Reply]]) -> None:
    now = context.clock()
    failures = [reply for _, reply in tried if not _is_success(reply)]
    with context.writing() as connection:
        if any(reply.http_status == HTTPStatus.GONE for reply in failures):
            webhook_store.set_disabled(connection, webhook.id, True)
        webhook_store.save(connection, [after_try(*each, now) for each in tried], now)
    if failures:
        facts = {"webhook_id": webhook.id, **failures[0]._asdict()}
        log.warning("a webhook delivery failed", extra=facts)
        count_failure("webhook", "refused" if failures[0].http_status else "unreachable")


def after_try(delivery: Delivery, reply: Reply, now: int) -> Delivery:
    """Return the delivery as it is after this reply: delivered, due again, or given up."""
    attempt = Attempt(at=now, http_status=reply.http_status, error=reply.error)
    delivery = delivery._replace(attempts=[*delivery.attempts, attempt][-_ATTEMPTS_LOGGED:])
    if _is_success(reply):
        return delivery._replace(status="delivered", due_at=None)
    if delivery.failures >= len(RETRY_AFTER_S):
        return delivery._replace(status="failed", due_at=None)
    due_at = now + RETRY_AFTER_S[delivery.failures]
    return delivery._replace(due_at=due_at, failures=delivery.failures + 1)


def _is_success(reply: Reply) -> bool:
    return reply.http_status is not None and 200 <= reply.http_status < 300
