"""Posting signed events to one receiver, as the Standard Webhooks specification describes."""

import asyncio
import math
import socket
import ssl
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from ipaddress import ip_address

import httpx
import standardwebhooks

from app.domain.networks import Network, may_reach
from app.repositories.webhooks import Webhook
from app.service.ports import Reply
from app.service.webhooks.subscriptions import NOT_ALLOWED

TIMEOUT_S = 15
_CONNECT_S = 5


def send_all(
    webhook: Webhook, bodies: Mapping[str, str], allowed: Sequence[Network]
) -> list[Reply]:
    """Post each body under its message id, all at once, and return the replies in order."""
    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(_send_all(webhook, bodies, allowed))
    finally:
        # Unlike `asyncio.run`, this does not wait for a name lookup that has been given up.
        loop.close()


async def _send_all(
    webhook: Webhook, bodies: Mapping[str, str], allowed: Sequence[Network]
) -> list[Reply]:
    url = httpx.URL(webhook.url)
    try:
        async with asyncio.timeout(_CONNECT_S):
            found = await _addresses_of(url)
    except (OSError, UnicodeError):
        return [Reply(error="the host's name could not be looked up")] * len(bodies)
    addresses = [each for each in found if may_reach(ip_address(each), allowed)]
    if not addresses:
        return [Reply(error=f"{found[0]} {NOT_ALLOWED}")] * len(bodies)
    # No proxy and no redirect: either would lead to an address that has not been judged.
    async with httpx.AsyncClient(
        verify=_tls_context(),
        trust_env=False,
        follow_redirects=False,
        timeout=httpx.Timeout(None, connect=_CONNECT_S),
    ) as client:
        return await asyncio.gather(
            *(
                _send(client, url, addresses, body, _signed_headers(webhook, message_id, body))
                for message_id, body in bodies.items()
            )
        )


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()


async def _addresses_of(url: httpx.URL) -> list[str]:
    loop = asyncio.get_running_loop()
    found = await loop.getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(socket_address[0]) for *_, socket_address in found))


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


def _retry_after_s(response: httpx.Response) -> int:
    """Read a Retry-After header, which has seconds or a date. Anything else counts as none."""
    text = response.headers.get("retry-after", "")
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return math.ceil(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time())
    return 0


async def _send(
    client: httpx.AsyncClient,
    url: httpx.URL,
    addresses: Sequence[str],
    body: str,
    headers: Mapping[str, str],
) -> Reply:
    """Connect to an address that was judged, since the name may stand for another by now."""
    failure: Exception | None = None
    try:
        async with asyncio.timeout(TIMEOUT_S):
            for address in addresses:
                request = client.build_request(
                    "POST",
                    url.copy_with(host=address),
                    content=body,
                    headers={**headers, "host": url.netloc.decode()},
                    extensions={"sni_hostname": url.raw_host.decode()},
                )
                try:
                    # Only the status matters, so a body of any size is left unread.
                    response = await client.send(request, stream=True)
                except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                    failure = error
                else:
                    await response.aclose()
                    return Reply(response.status_code, retry_after_s=_retry_after_s(response))
    except TimeoutError:
        return Reply(error=f"no answer came within {TIMEOUT_S} s")
    except (httpx.HTTPError, OSError) as error:
        failure = error
    return Reply(error=f"the connection failed: {str(failure)[:200] or type(failure).__name__}")
