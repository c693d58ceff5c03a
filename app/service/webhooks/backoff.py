"""How long to wait after a failure: before that event is sent again, and before any is."""

from collections.abc import Sequence
from http import HTTPStatus

from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.repositories.webhooks import Attempt, Delivery, Webhook
from app.service.ports import Reply

RETRY_AFTER_S = (5, 30, 5 * MINUTE_S, 30 * MINUTE_S, *(HOUR_S * h for h in (2, 5, 10, 14, 20, 24)))
# Each wait is cut to a random share of itself, so that many senders do not come back together.
JITTER = (0.8, 1.0)
# Short, since a receiver that refuses just one event looks dead while no other is sent.
_LONGEST_PAUSE_S = 5 * MINUTE_S
# The least that all of one event's tries take.
DISABLED_AFTER_S = 60 * HOUR_S
_ATTEMPTS_LOGGED = 30


def is_success(reply: Reply) -> bool:
    """Say whether the receiver took the event."""
    return reply.http_status is not None and 200 <= reply.http_status < 300


def delivery_after(delivery: Delivery, reply: Reply, now: int, jitter: float) -> Delivery:
    """Return the delivery as it is after this reply: delivered, due again, or given up."""
    attempt = Attempt(at=now, http_status=reply.http_status, error=reply.error)
    delivery = delivery._replace(attempts=[*delivery.attempts, attempt][-_ATTEMPTS_LOGGED:])
    if is_success(reply):
        return delivery._replace(status="delivered", due_at=None)
    if delivery.failures >= len(RETRY_AFTER_S):
        return delivery._replace(status="failed", due_at=None)
    wait_s = max(round(RETRY_AFTER_S[delivery.failures] * jitter), _asked_s(reply))
    return delivery._replace(due_at=now + wait_s, failures=delivery.failures + 1)


def health_after(
    webhook: Webhook, replies: Sequence[Reply], now: int, jitter: float
) -> dict[str, object]:
    """Return the columns of a webhook that a round of replies changes.

    One whose deliveries all fail is paused for as long as it has been failing, up to a limit.
    """
    pause_s, since = max(map(_asked_s, replies)), None
    if not any(map(is_success, replies)):
        since = webhook.failing_since or now
        own_s = min(max(now - since, RETRY_AFTER_S[0]), _LONGEST_PAUSE_S)
        pause_s = max(pause_s, round(own_s * jitter))
    changes: dict[str, object] = {"paused_until": now + pause_s} if pause_s else {}
    if since != webhook.failing_since:
        changes["failing_since"] = since
    is_gone = any(each.http_status == HTTPStatus.GONE for each in replies)
    if is_gone or now - (since or now) >= DISABLED_AFTER_S:
        changes["disabled"] = True
    return changes


def _asked_s(reply: Reply) -> int:
    return 0 if is_success(reply) else min(max(reply.retry_after_s, 0), DAY_S)
