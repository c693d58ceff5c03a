"""Delivering events to webhooks at least once, with longer waits after each failure.

Each webhook is served by a job of its own, so a slow receiver delays nobody else.
"""

import logging
from functools import partial
from http import HTTPStatus

from app.domain.events import Event
from app.domain.times import HOUR_S, MINUTE_S
from app.metrics import count_failure
from app.repositories.jobs import Job
from app.repositories.webhooks import Attempt, Delivery
from app.service.context import AppContext
from app.service.feed import event_out
from app.service.ports import Reply
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import to_json

log = logging.getLogger(__name__)

RETRY_AFTER_S = (5, 30, 5 * MINUTE_S, 30 * MINUTE_S, *(HOUR_S * h for h in (2, 5, 10, 14, 20, 24)))
_AT_ONCE = 16
_QUEUED_AT_ONCE = 5000
_ATTEMPTS_LOGGED = 30
# The kind of job that delivers what is due for one webhook.
DELIVERY = "webhook"


def queue_deliveries(context: AppContext) -> None:
    """Queue each new event for each webhook, and a job for each that has something to deliver."""

    def queue(uow: UnitOfWork) -> None:
        if not (enabled := [each for each in uow.webhooks.load().values() if not each.disabled]):
            return
        last_id, due_ids = uow.feed.last_id(), uow.webhooks.ids_with_due(uow.now)
        for webhook in (each for each in enabled if each.queued_until < last_id):
            event_ids = uow.feed.ids_after(webhook.queued_until, _QUEUED_AT_ONCE)
            uow.webhooks.advance(webhook, event_ids[-1])
            uow.webhooks.queue(webhook.id, event_ids, uow.now)
            due_ids.add(webhook.id)
        idle_ids = due_ids - uow.jobs.keys(DELIVERY)
        uow.jobs.add(*(Job(DELIVERY, each.id) for each in enabled if each.id in idle_ids))

    context.transactions.write(queue, fleet=False)


def deliver(context: AppContext, job: Job) -> None:
    """Deliver what is due, a few at a time, for as long as the receiver takes them."""
    zone = context.settings.timezone
    while not context.stopping.is_set():
        with context.reading() as snapshot:
            webhook = snapshot.webhooks.load().get(job.key)
            due = snapshot.webhooks.due(job.key, context.clock(), _AT_ONCE)
            events = snapshot.feed.load(each.event_id for each in due)
        if webhook is None or webhook.disabled or not due:
            return
        pairs = [(each, events[each.event_id]) for each in due]
        bodies = {
            _message_id(it, event): to_json(event_out(it.event_id, event, zone))
            for it, event in pairs
        }
        replies = context.send_webhook(webhook, bodies)
        context.transactions.write(partial(_record, due, replies), fleet=False)
        if failures := [each for each in replies if not _is_success(each)]:
            facts = {"webhook_id": webhook.id, **failures[0]._asdict()}
            log.warning("a webhook delivery failed", extra=facts)
            count_failure("webhook", "refused" if failures[0].http_status else "unreachable")
            return


def _message_id(delivery: Delivery, event: Event) -> str:
    """Return the `webhook-id`. It has the event's time, since a restore uses events' ids again."""
    return f"msg_{delivery.webhook_id}_{delivery.event_id}_{event.at}"


def _record(tried: list[Delivery], replies: list[Reply], uow: UnitOfWork) -> None:
    if any(reply.http_status == HTTPStatus.GONE for reply in replies):
        uow.webhooks.change(tried[0].webhook_id, disabled=True)
    after = [after_try(*each, uow.now) for each in zip(tried, replies, strict=True)]
    uow.webhooks.save_deliveries(after, uow.now)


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
