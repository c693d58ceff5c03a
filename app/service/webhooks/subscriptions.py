"""Adding, changing and removing webhooks, and sending an event again."""

import base64
from collections.abc import Mapping, Sequence
from ipaddress import ip_address
from typing import Any, NamedTuple, get_args

import httpx

from app.domain.events import EventType
from app.domain.networks import Network, may_reach
from app.domain.times import DAY_S
from app.repositories.snapshot import Snapshot
from app.repositories.webhooks import Webhook
from app.service.errors import invalid, not_found
from app.service.transaction.unit_of_work import UnitOfWork

MAX_WEBHOOKS = 50
_RESUMED = {"disabled": False, "failing_since": None, "paused_until": 0}
NOT_ALLOWED = "is a private or loopback address, which COFLEET_WEBHOOK_NETWORKS does not allow"


class Backlog(NamedTuple):
    """How many events have yet to reach a webhook, and how many were given up."""

    pending: int = 0
    failed: int = 0


def add_webhook(uow: UnitOfWork, url: str, event_types: Sequence[str] | None = None) -> Webhook:
    """Register a URL for events from now on, with a new secret to sign them."""
    check_url("url", url, uow.settings.allowed_webhook_networks)
    uow.mark_changed("webhooks")
    if len(uow.webhooks.load()) >= MAX_WEBHOOKS:
        raise invalid("url", f"would be one more than {MAX_WEBHOOKS} webhooks: delete one")
    webhook = Webhook(uow.ids.short(), url, _new_secret(uow), uow.now)
    webhook = webhook._replace(queued_until=uow.feed.last_id(), event_types=_checked(event_types))
    uow.webhooks.add(webhook)
    return webhook


def change_webhook(uow: UnitOfWork, webhook_id: str, changes: Mapping[str, Any]) -> Webhook:
    """Set a webhook's `event_types`, or whether it is `disabled`. Resuming ends any pause."""
    webhook = require_webhook(uow, webhook_id)
    _checked(changes.get("event_types"))
    if changes.get("disabled") is False:
        changes = {**changes, **_RESUMED}
    if changes:
        uow.webhooks.change(webhook_id, **changes)
    return webhook._replace(**changes)


def rotate_secret(uow: UnitOfWork, webhook_id: str) -> Webhook:
    """Give a webhook a new secret. The one before it also signs for a day."""
    uow.mark_changed("webhooks")
    changes = {
        "secret": _new_secret(uow),
        "former_secret": require_webhook(uow, webhook_id).secret,
        "former_secret_until": uow.now + DAY_S,
    }
    return change_webhook(uow, webhook_id, changes)


def backlogs(snapshot: Snapshot) -> dict[str, Backlog]:
    """Return each webhook's backlog. A failing one's is mostly still in the feed."""
    counts, count_after = snapshot.webhooks.count_undelivered(), snapshot.feed.count_after
    return {
        key: Backlog(
            counts.get((key, "pending"), 0)
            + (count_after(it.queued_until, it.event_types) if it.failing_since else 0),
            counts.get((key, "failed"), 0),
        )
        for key, it in snapshot.webhooks.load().items()
    }


def _new_secret(uow: UnitOfWork) -> str:
    return "whsec_" + base64.b64encode(uow.ids.secret()).decode()


def _checked(event_types: Sequence[str] | None) -> Sequence[str] | None:
    if unknown := set(event_types or ()) - set(get_args(EventType)):
        raise invalid("event_types", f"has {min(unknown)!r}, which is no type of event")
    return event_types


def check_url(field: str, text: str, allowed: Sequence[Network]) -> None:
    """Refuse an address that the service could not post to, or may not."""
    """Refuse what could never be delivered to. A host's name is judged at each delivery."""
    try:
        url = httpx.URL(text)
        is_usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 2**16
    except (httpx.InvalidURL, ValueError):
        is_usable = False
    if not is_usable:
        raise invalid(field, "must be an http or https URL, such as https://example.com/hook")
    try:
        address = ip_address(url.host)
    except ValueError:
        return
    if not may_reach(address, allowed):
        raise invalid(field, NOT_ALLOWED)


def remove_webhook(uow: UnitOfWork, webhook_id: str) -> None:
    """Delete a webhook, with its log and whatever it has not delivered yet."""
    require_webhook(uow, webhook_id)
    uow.webhooks.remove(webhook_id)


def redeliver(uow: UnitOfWork, webhook_id: str, event_id: int) -> None:
    """Queue any event of the feed for a webhook again. This also resumes a disabled webhook."""
    require_webhook(uow, webhook_id)
    if not uow.feed.load([event_id]):
        raise not_found("event")
    uow.webhooks.change(webhook_id, **_RESUMED)
    uow.webhooks.queue(webhook_id, [event_id], uow.now)


def require_webhook(snapshot: Snapshot, webhook_id: str) -> Webhook:
    """Return a webhook, or refuse if there is none."""
    if (webhook := snapshot.webhooks.load().get(webhook_id)) is None:
        raise not_found("webhook")
    return webhook
