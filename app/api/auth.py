"""Who is calling, how often, and what they may touch."""

import hmac
import time
from base64 import urlsafe_b64encode

from fastapi import Request

from app.api.runtime import Runtime, runtime_of
from app.domain.principals import Principal
from app.repositories.keys import Key
from app.service.errors import RefusedError, forbidden
from app.service.keys import CALLER_ROLES, Unseal

_ADMIN_TOKEN = Principal("admin", key_id="admin-token")
_MAX_BUCKETS = 100_000


class Authenticator:
    """Checks each request's key, and limits how fast a key may call."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._settings = runtime, runtime.context.settings
        token = self._settings.admin_token
        self._admin_token = token.get_secret_value().encode() if token else None
        # For each key, the requests that it had left and when.
        self._buckets: dict[str, tuple[float, float]] = {}

    async def authenticate(self, authorization: bytes, path: str) -> Principal:
        """Return whose key is in an Authorization header, or refuse the request."""
        scheme, _, secret = authorization.partition(b" ")
        secret = secret.strip()
        if scheme.lower() != b"bearer" or not secret:
            raise RefusedError("unauthorized", "Send a key, as `Authorization: Bearer KEY`.")
        if self._admin_token and hmac.compare_digest(secret, self._admin_token):
            return _ADMIN_TOKEN
        queue = self._runtime.reporters if path.endswith("/reports") else self._runtime.identities
        key: Key | None = await queue.submit(secret.decode("latin-1"))
        if key is None or key.role not in CALLER_ROLES:
            raise RefusedError("unauthorized", "The key is unknown, or has been revoked.")
        if key.role != "admin":
            self.count_requests(key.principal, 1)
            if path.startswith("/v1/admin/"):
                raise forbidden("an admin")
            if key.role == "vehicle" and not path.startswith("/v1/vehicles/") and path != "/v1/me":
                raise RefusedError(
                    "forbidden", "A vehicle's key is only for its tasks and reports."
                )
        return key.principal

    def count_requests(self, caller: Principal, count: int) -> None:
        """Charge requests to a key's rate limit, or refuse if it has none left.

        A key with any left may overdraw, so that a batch larger than the burst is served.
        """
        rate, burst, now = self._settings.rate_per_s, self._settings.rate_burst, time.monotonic()
        left, counted_at = self._buckets.pop(caller.key_id, (burst, now))
        left = min(burst, left + (now - counted_at) * rate)
        self._buckets[caller.key_id] = (left - count if left >= 1 else left), now
        if len(self._buckets) > _MAX_BUCKETS:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            raise RefusedError("rate_limited", f"A key may make {rate:g} requests a second.")


def count_requests(request: Request, caller: Principal, count: int = 1) -> None:
    """Charge a key for requests that the middleware did not count, such as a batch's items."""
    if not caller.is_admin and count > 0:
        request.app.state.authenticator.count_requests(caller, count)


def caller_of(request: Request) -> Principal:
    """Return who is calling."""
    caller: Principal = request.scope["caller"]
    return caller


def party_of(request: Request) -> tuple[str, str]:
    """Return whose turn the request takes. All the keys of one renter or household share it."""
    caller = caller_of(request)
    return caller.role, caller.subject or caller.key_id


async def is_still_authenticated(request: Request) -> bool:
    """Return whether the key of a long-lived request has not been revoked since it began."""
    if caller_of(request) is _ADMIN_TOKEN:
        return True
    return await runtime_of(request).identities.submit(_secret_of(request)) is not None


def renter_of(request: Request) -> Principal:
    """Return who is calling, or refuse unless they may rent."""
    caller = caller_of(request)
    if not (caller.is_admin or caller.renter_id):
        raise forbidden("a renter's, a household's or an admin")
    return caller


def require_admin(request: Request) -> None:
    """Refuse unless an admin is calling."""
    if not caller_of(request).is_admin:
        raise forbidden("an admin")


def require_household(request: Request, household_id: str) -> None:
    """Refuse unless this household or an admin is calling."""
    if not caller_of(request).acts_for("household", household_id):
        raise forbidden("that household's or an admin")


def require_vehicle(request: Request, vehicle_id: str) -> None:
    """Refuse unless this vehicle or an admin is calling."""
    if not caller_of(request).acts_for("vehicle", vehicle_id):
        raise forbidden("that vehicle's or an admin")


def unsealer_of(request: Request) -> Unseal:
    """Return what makes a new key's secret from its seed. It takes the caller's own secret."""

    def unseal(seed: str) -> str:
        digest = hmac.digest(_secret_of(request).encode(), seed.encode(), "sha256")
        return f"cf_{urlsafe_b64encode(digest).decode().rstrip('=')}"

    return unseal


def _secret_of(request: Request) -> str:
    return request.headers["authorization"].partition(" ")[2].strip()
