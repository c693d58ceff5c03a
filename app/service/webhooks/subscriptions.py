"""Adding and removing webhooks, and sending an event again."""

import base64
from collections.abc import Sequence
from ipaddress import ip_address

import httpx

from app.domain.networks import Network, may_reach
from app.repositories.snapshot import Snapshot
from app.repositories.webhooks import Webhook
from app.service.errors import invalid, not_found
from app.service.transaction.unit_of_work import UnitOfWork

MAX_WEBHOOKS = 50
NOT_ALLOWED = "is a private or loopback address, which COFLEET_WEBHOOK_NETWORKS does not allow"


def add_webhook(uow: UnitOfWork, url: str) -> Webhook:
    """Register a URL for all events from now on, with a new secret to sign them."""
    _check_url(url, uow.settings.allowed_webhook_networks)
    uow.mark_changed("webhooks")
    if len(uow.webhooks.load()) >= MAX_WEBHOOKS:
        raise invalid("url", f"would be one more than {MAX_WEBHOOKS} webhooks: delete one")
    secret = "whsec_" + base64.b64encode(uow.ids.secret()).decode()
    webhook = Webhook(uow.ids.short(), url, secret, uow.now, queued_until=uow.feed.last_id())
    uow.webhooks.add(webhook)
    return webhook


def _check_url(text: str, allowed: Sequence[Network]) -> None:
    """Refuse what could never be delivered to. A host's name is judged at each delivery."""
    try:
        url = httpx.URL(text)
        is_usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 2**16
    except (httpx.InvalidURL, ValueError):
        is_usable = False
    if not is_usable:
        raise invalid("url", "must be an http or https URL, such as https://example.com/hook")
    try:
        address = ip_address(url.host)
    except ValueError:
        return
    if not may_reach(address, allowed):
        raise invalid("url", NOT_ALLOWED)


def remove_webhook(uow: UnitOfWork, webhook_id: str) -> None:
    """Delete a webhook, with its log and whatever it has not delivered yet."""
    require_webhook(uow, webhook_id)
    uow.webhooks.remove(webhook_id)


def redeliver(uow: UnitOfWork, webhook_id: str, event_id: int) -> None:
    """Queue any event of the feed for a webhook again. This also resumes a disabled webhook."""
    require_webhook(uow, webhook_id)
    if not uow.feed.load([event_id]):
        raise not_found("event")
    uow.webhooks.change(webhook_id, disabled=False)
    uow.webhooks.queue(webhook_id, [event_id], uow.now)


def require_webhook(snapshot: Snapshot, webhook_id: str) -> None:
    """Refuse unless there is such a webhook."""
    if webhook_id not in snapshot.webhooks.load():
        raise not_found("webhook")
