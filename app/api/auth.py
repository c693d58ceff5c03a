"""Who is calling, how often, and what they may touch."""

import hmac
import time

from fastapi import Request

from app.api.runtime import Runtime, runtime_of
from app.domain.rentals import member_renter_id
from app.service.errors import RefusedError
from app.service.keys import CALLER_ROLES
from app.store.keys import Key

_ADMIN_TOKEN_KEY = Key(id="admin-token", role="admin")
_MAX_BUCKETS = 100_000


class Authenticator:
    """Checks each request's key, and limits how fast a key may call."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._settings = runtime, runtime.context.settings
        token = self._settings.admin_token
        self._admin_token = token.get_secret_value().encode() if token else None
        # For each key, the requests that it had left and when.
        self._buckets: dict[str, tuple[float, float]] = {}

    async def authenticate(self, authorization: bytes, path: str) -> Key:
        """Return the key in an Authorization header, or refuse the request."""
        scheme, _, secret = authorization.partition(b" ")
        secret = secret.strip()
        if scheme.lower() != b"bearer" or not secret:
            raise RefusedError("unauthorized", "Send a key, as `Authorization: Bearer KEY`.")
        if self._admin_token and hmac.compare_digest(secret, self._admin_token):
            return _ADMIN_TOKEN_KEY
        queue = self._runtime.reporters if path.endswith("/reports") else self._runtime.identities
        key: Key | None = await queue.submit(secret.decode("latin-1"))
        if key is None or key.role not in CALLER_ROLES:
            raise RefusedError("unauthorized", "The key is unknown, or has been revoked.")
        if key.role != "admin":
            self.count_requests(key, 1)
            if path.startswith("/v1/admin/"):
                raise _forbidden("an admin")
            if key.role == "vehicle" and not path.startswith("/v1/vehicles/") and path != "/v1/me":
                raise RefusedError(
                    "forbidden", "A vehicle's key is only for its tasks and reports."
                )
        return key

    def count_requests(self, key: Key, count: int) -> None:
        """Charge requests to a key's rate limit, or refuse if it has none left.

        A key with any left may overdraw, so that a batch larger than the burst is served.
        """
        rate, burst, now = self._settings.rate_per_s, self._settings.rate_burst, time.monotonic()
        left, counted_at = self._buckets.pop(key.id, (burst, now))
        left = min(burst, left + (now - counted_at) * rate)
        self._buckets[key.id] = (left - count if left >= 1 else left), now
        if len(self._buckets) > _MAX_BUCKETS:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            raise RefusedError("rate_limited", f"A key may make {rate:g} requests a second.")


def count_requests(request: Request, key: Key, count: int = 1) -> None:
    """Charge a key for requests that the middleware did not count, such as a batch's items."""
    if key.role != "admin" and count > 0:
        request.app.state.authenticator.count_requests(key, count)


def caller_of(request: Request) -> Key:
    """Return the key that the request was authenticated with."""
    caller: Key = request.scope["caller"]
    return caller


def party_of(request: Request) -> tuple[str, str]:
    """Return whose turn the request takes. All the keys of one renter or household share it."""
    caller = caller_of(request)
    return caller.role, caller.subject or caller.id


async def is_still_authenticated(request: Request) -> bool:
    """Return whether the key of a long-lived request has not been revoked since it began."""
    if caller_of(request) is _ADMIN_TOKEN_KEY:
        return True
    secret = request.headers["authorization"].partition(" ")[2].strip()
    return await runtime_of(request).identities.submit(secret) is not None


def renter_of(request: Request) -> str | None:
    """Return the renter id of the renter or household that is calling, or None for an admin."""
    caller = caller_of(request)
    if caller.role == "admin":
        return None
    if caller.role == "renter" and caller.subject:
        return caller.subject
    if caller.role == "household" and caller.subject:
        return member_renter_id(caller.subject)
    raise _forbidden("a renter's, a household's or an admin")


def require_admin(request: Request) -> None:
    """Refuse unless an admin is calling."""
    if caller_of(request).role != "admin":
        raise _forbidden("an admin")


def require_household(request: Request, household_id: str) -> None:
    """Refuse unless this household or an admin is calling."""
    caller = caller_of(request)
    if caller.role != "admin" and (caller.role, caller.subject) != ("household", household_id):
        raise _forbidden("that household's or an admin")


def require_vehicle(request: Request, vehicle_id: str) -> None:
    """Refuse unless this vehicle or an admin is calling."""
    caller = caller_of(request)
    if caller.role != "admin" and (caller.role, caller.subject) != ("vehicle", vehicle_id):
        raise _forbidden("that vehicle's or an admin")


def _forbidden(whose: str) -> RefusedError:
    return RefusedError("forbidden", f"This needs {whose} key.")
