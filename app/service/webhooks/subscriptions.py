"""Adding and removing webhooks, and sending an event again."""

import base64
import secrets
from collections.abc import Sequence
from ipaddress import ip_address

import httpx
from sqlalchemy import Connection

from app.domain.networks import Network, may_reach
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.store import events
from app.store import webhooks as webhook_store
from app.store.webhooks import Webhook

MAX_WEBHOOKS = 50
NOT_ALLOWED = "is a private or loopback address, which COFLEET_WEBHOOK_NETWORKS does not allow"


def add_webhook(context: AppContext, url: str) -> Webhook:
    """Register a URL for all events from now on, with a new secret to sign them."""
    _check_url(url, context.settings.allowed_webhook_networks)
    webhook = Webhook(
        id=secrets.token_hex(8),
        url=url,
        secret="whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
        created_at=context.clock(),
    )
    with context.writing() as connection:
        if len(webhook_store.load(connection)) >= MAX_WEBHOOKS:
            raise invalid("url", f"would be one more than {MAX_WEBHOOKS} webhooks: delete one")
        webhook_store.add(connection, webhook)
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


def remove_webhook(context: AppContext, webhook_id: str) -> None:
    """Delete a webhook, with its log and whatever it has not delivered yet."""
    with context.writing() as connection:
        if not webhook_store.remove(connection, webhook_id):
            raise not_found("webhook")


def redeliver(context: AppContext, webhook_id: str, event_id: int) -> None:
    """Queue any event of the feed for a webhook again. This also resumes a disabled webhook."""
    with context.writing() as connection:
        require_webhook(connection, webhook_id)
        following = events.after(connection, event_id - 1, 1)
        if not following or following[0][0] != event_id:
            raise not_found("event")
        webhook_store.set_disabled(connection, webhook_id, False)
        webhook_store.queue_again(connection, webhook_id, event_id, context.clock())


def require_webhook(connection: Connection, webhook_id: str) -> None:
    """Refuse unless there is such a webhook."""
    if webhook_id not in webhook_store.load(connection):
        raise not_found("webhook")
