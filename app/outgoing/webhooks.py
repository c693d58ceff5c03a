"""Posting signed events to one receiver, as the Standard Webhooks specification describes."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import standardwebhooks

from app.domain.networks import Network
from app.outgoing.posting import Post, post_all
from app.repositories.webhooks import Webhook
from app.service.ports import Reply


def send_all(
    webhook: Webhook, bodies: Mapping[str, str], allowed: Sequence[Network]
) -> list[Reply]:
    """Post each body under its message id, all at once, and return the replies in order."""
    posts = [Post(body, _signed_headers(webhook, key, body)) for key, body in bodies.items()]
    return post_all(webhook.url, posts, allowed)


def _signed_headers(webhook: Webhook, message_id: str, body: str) -> dict[str, str]:
    # The receiver compares this time with its own clock, so it is the machine's.
    now = datetime.now(UTC).replace(microsecond=0)
    secrets = filter(None, (webhook.secret, webhook.former_secret))
    signatures = (standardwebhooks.Webhook(each).sign(message_id, now, body) for each in secrets)
    return {
        "content-type": "application/json",
        "user-agent": "cofleet",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }
