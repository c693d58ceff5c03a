"""Calls to an OSRM server. No message or log line shows a coordinate, or the server's address."""

import time
from collections.abc import Mapping
from contextvars import ContextVar

import httpx

from app.domain.errors import RouterError

# After a failure, the same thread or request fails at once, and does not wait again and again.
# Others still ask, since the server may hang on one caller's places alone.
FAIL_FAST_S = 2.0

_MAX_ANSWER_BYTES = 16 * 2**20
# osrm-routed closes a connection that has been idle for five seconds.
_LIMITS = httpx.Limits(keepalive_expiry=3)
_DROPPED = (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError)


def server_url(text: str) -> httpx.URL:
    """Parse the address of an OSRM server, or raise ValueError with a message for the user."""
    problem = "give the server's address alone, such as http://localhost:5000"
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        raise ValueError(problem) from None
    has_address = url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 2**16
    if not has_address or url.query or url.fragment:
        raise ValueError(problem)
    return url


class OsrmHttp:
    """An HTTP client for one OSRM server, with limits on an answer's time and size."""

    def __init__(self, url: str, timeout_s: float) -> None:
        self._url = server_url(url)
        self._timeout_s = timeout_s
        # The bare transport: httpx.Client logs every URL, and these hold people's homes.
        self._transport = httpx.HTTPTransport(limits=_LIMITS)
        self._failure = ContextVar("failure", default=(0.0, ""))

    def get(self, path: str, options: Mapping[str, str]) -> tuple[int, bytes]:
        """Send a GET and return the answer's status and body, whatever the status is.

        Raises RouterError if no whole answer arrives, or if a call failed a moment ago.
        """
        until, message = self._failure.get()
        if time.monotonic() < until:
            raise RouterError(message)
        request = self._request(path, options)
        try:
            try:
                return self._send(request)
            except _DROPPED:  # The server may have closed a kept connection just as it was used.
                return self._send(request)
        except httpx.TimeoutException:
            raise self.failed(f"did not answer within {self._timeout_s:g} s") from None
        except httpx.ConnectError:
            raise self.failed("cannot be reached") from None
        except httpx.RequestError:
            raise self.failed("sent a broken answer") from None

    def failed(self, what: str) -> RouterError:
        """Record a failure and return its error, which this caller gets for `FAIL_FAST_S`."""
        message = f"the OSRM server {what}"
        self._failure.set((time.monotonic() + FAIL_FAST_S, message))
        return RouterError(message)

    def _request(self, path: str, options: Mapping[str, str]) -> httpx.Request:
        # Joined here, since httpx would escape each separator and so lengthen the URL.
        query = "&".join(f"{name}={value}" for name, value in options.items())
        request = httpx.Request(
            "GET",
            f"{str(self._url).rstrip('/')}/{path}?{query}",
            headers={"User-Agent": "cofleet"},
            extensions={"timeout": httpx.Timeout(self._timeout_s).as_dict()},
        )
        if self._url.userinfo:
            return next(httpx.BasicAuth(self._url.username, self._url.password).auth_flow(request))
        return request

    def _send(self, request: httpx.Request) -> tuple[int, bytes]:
        # httpx times each read, so an answer that trickles in needs a deadline of its own.
        deadline = time.monotonic() + self._timeout_s
        response = self._transport.handle_request(request)
        body = bytearray()
        try:
            for chunk in response.iter_bytes():
                body += chunk
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("past the deadline")
                if len(body) > _MAX_ANSWER_BYTES:
                    raise httpx.DecodingError("too long")
        finally:
            response.close()
        return response.status_code, bytes(body)
