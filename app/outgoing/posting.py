"""Posting to an address that a user gave, without reaching into private networks."""

import asyncio
import math
import socket
import ssl
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache
from ipaddress import ip_address
from typing import NamedTuple

import httpx

from app.domain.networks import Network, may_reach
from app.service.ports import Reply
from app.service.webhooks.subscriptions import NOT_ALLOWED

TIMEOUT_S = 15
_CONNECT_S = 5


class Post(NamedTuple):
    """The body and the headers of one request."""

    body: str | bytes
    headers: Mapping[str, str]


def post_all(url: str, posts: Sequence[Post], allowed: Sequence[Network]) -> list[Reply]:
    """Make the requests all at once, and return the replies in order."""
    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(_post_all(httpx.URL(url), posts, allowed))
    finally:
        # Unlike `asyncio.run`, this does not wait for a name lookup that has been given up.
        loop.close()


async def _post_all(
    url: httpx.URL, posts: Sequence[Post], allowed: Sequence[Network]
) -> list[Reply]:
    try:
        async with asyncio.timeout(_CONNECT_S):
            found = await _addresses_of(url)
    except (OSError, UnicodeError):
        return [Reply(error="the host's name could not be looked up")] * len(posts)
    addresses = [each for each in found if may_reach(ip_address(each), allowed)]
    if not addresses:
        return [Reply(error=f"{found[0]} {NOT_ALLOWED}")] * len(posts)
    # No proxy and no redirect: either would lead to an address that has not been judged.
    async with httpx.AsyncClient(
        verify=_tls_context(),
        trust_env=False,
        follow_redirects=False,
        timeout=httpx.Timeout(None, connect=_CONNECT_S),
    ) as client:
        return await asyncio.gather(*(_send(client, url, addresses, *each) for each in posts))


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()


async def _addresses_of(url: httpx.URL) -> list[str]:
    loop = asyncio.get_running_loop()
    found = await loop.getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(socket_address[0]) for *_, socket_address in found))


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
    body: str | bytes,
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
