"""Delivering events to webhooks at least once, with longer waits after each failure.

Each webhook is served by a job of its own, so a slow receiver delays nobody else.
"""

import logging
from functools import partial

from app.domain.events import Event
from app.metrics import count_failure
from app.repositories.jobs import Job
from app.repositories.webhooks import Delivery, Webhook
from app.service.context import AppContext
from app.service.feed import event_out
from app.service.ports import Reply
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import to_json
from app.service.webhooks.backoff import JITTER, delivery_after, health_after, is_success

log = logging.getLogger(__name__)

_AT_ONCE = 16
_QUEUED_AT_ONCE = 5000
# The kind of job that delivers what is due for one webhook.
DELIVERY = "webhook"


def queue_deliveries(context: AppContext) -> None:
    """Queue each new event for each webhook, and a job for each that has something to deliver."""

    def queue(uow: UnitOfWork) -> None:
        if not (ready := [it for it in uow.webhooks.load().values() if _is_ready(it, uow.now)]):
            return
        last_id, due_ids = uow.feed.last_id(), uow.webhooks.ids_with_due(uow.now)
        for webhook in (each for each in ready if each.queued_until < last_id):
            # For a failing receiver the events wait in the feed, where they cost nothing.
            limit = int(webhook.id not in due_ids) if webhook.failing_since else _QUEUED_AT_ONCE
            if limit and _queue_some(uow, webhook, limit, last_id):
                due_ids.add(webhook.id)
        idle_ids = due_ids - uow.jobs.keys(DELIVERY)
        uow.jobs.add(*(Job(DELIVERY, each.id) for each in ready if each.id in idle_ids))

    context.transactions.write(queue, fleet=False)


def _is_ready(webhook: Webhook, now: int) -> bool:
    return not webhook.disabled and webhook.paused_until <= now


def _queue_some(uow: UnitOfWork, webhook: Webhook, limit: int, last_id: int) -> bool:
    event_ids = uow.feed.ids_after(webhook.queued_until, limit, webhook.event_types)
    uow.webhooks.advance(webhook, event_ids[-1] if len(event_ids) == limit else last_id)
    uow.webhooks.queue(webhook.id, event_ids, uow.now)
    return bool(event_ids)


def deliver(context: AppContext, job: Job) -> None:
    """Deliver what is due, a few at a time, for as long as the receiver takes them."""
    zone = context.settings.timezone
    while not context.stopping.is_set():
        with context.reading() as snapshot:
            webhook, now = snapshot.webhooks.load().get(job.key), context.clock()
            if webhook is None or not _is_ready(webhook, now):
                return
            due = snapshot.webhooks.due(job.key, now, 1 if webhook.failing_since else _AT_ONCE)
            events = snapshot.feed.load(each.event_id for each in due)
        if not due:
            return
        if webhook.former_secret_until <= now:
            webhook = webhook._replace(former_secret=None)
        pairs = [(each, events[each.event_id]) for each in due]
        bodies = {
            _message_id(it, event): to_json(event_out(it.event_id, event, zone))
            for it, event in pairs
        }
        replies = context.send_webhook(webhook, bodies)
        context.transactions.write(partial(_record, webhook, due, replies), fleet=False)
        if failures := [each for each in replies if not is_success(each)]:
            facts = {"webhook_id": webhook.id, **failures[0]._asdict()}
            log.warning("a webhook delivery failed", extra=facts)
            count_failure("webhook", "refused" if failures[0].http_status else "unreachable")
            return


def _message_id(delivery: Delivery, event: Event) -> str:
    """Return the `webhook-id`. It has the event's time, since a restore uses events' ids again."""
    return f"msg_{delivery.webhook_id}_{delivery.event_id}_{event.at}"


def _record(webhook: Webhook, tried: list[Delivery], replies: list[Reply], uow: UnitOfWork) -> None:
    jitter = uow.ids.chance.uniform(*JITTER)
    if changes := health_after(webhook, replies, uow.now, jitter):
        uow.webhooks.change(webhook.id, **changes)
    after = [delivery_after(*each, uow.now, jitter) for each in zip(tried, replies, strict=True)]
    uow.webhooks.save_deliveries(after, uow.now)
