"""Who is calling, how often, and what they may touch."""

import hmac
import re
import time
from base64 import urlsafe_b64encode

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from app.api.runtime import Runtime, runtime_of
from app.domain.principals import Principal
from app.domain.rentals import household_of_renter
from app.repositories.audit_trail import Act
from app.repositories.keys import Key
from app.service.errors import RefusedError, forbidden
from app.service.households.places import places_of
from app.service.keys import CALLER_ROLES, Unseal

_ADMIN_TOKEN = Principal("admin", key_id="admin-token")
_GUEST = Principal("guest", key_id="guest")
_MAX_BUCKETS = 100_000
# The routes that need no key, since they are how a person gets one.
OPEN_ROUTES = {
    ("GET", "/v1/sign-in"),
    ("POST", "/v1/sign-in"),
    ("POST", "/v1/sign-in/provider"),
    ("POST", "/v1/sessions"),
    ("POST", "/v1/applications"),
}
# All that a treasurer may do besides reading. The last three change nothing.
_TREASURERS_WRITES = re.compile(
    r"/v1/(admin/(tariff|issuer|invoices|payments|expenses|day-costs/.+|rentals/[^/]+/adjustments)"
    r"|(me|sessions)/.+|quotes|qr-codes|map/names)"
)


class Authenticator:
    """Checks each request's key, and limits how fast a key may call."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._settings = runtime, runtime.context.settings
        token = self._settings.admin_token
        self._admin_token = token.get_secret_value().encode() if token else None
        # For each key, the requests that it had left and when.
        self._buckets: dict[str, tuple[float, float]] = {}

    async def authenticate(self, authorization: bytes, method: str, path: str) -> Principal:
        """Return whose key is in an Authorization header, or refuse the request."""
        if (method, path) in OPEN_ROUTES:
            return _GUEST
        scheme, _, secret = authorization.partition(b" ")
        secret = secret.strip()
        if scheme.lower() != b"bearer" or not secret:
            raise RefusedError("unauthorized", "Send a key, as `Authorization: Bearer KEY`.")
        if self._admin_token and hmac.compare_digest(secret, self._admin_token):
            return _ADMIN_TOKEN
        queue = self._runtime.reporters if path.endswith("/reports") else self._runtime.identities
        key: Key | None = await queue.submit(secret.decode("latin-1"))
        if key is None or key.role not in CALLER_ROLES:
            raise RefusedError(
                "unauthorized", "The key is unknown, or has expired or been revoked."
            )
        if key.role == "treasurer" and method != "GET" and not _TREASURERS_WRITES.fullmatch(path):
            raise forbidden("an admin")
        if not key.principal.is_admin:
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
        rate = self._settings.rate_per_s
        if not self.take(caller.key_id, count, rate, self._settings.rate_burst):
            raise RefusedError("rate_limited", f"A key may make {rate:g} requests a second.")

    def take(self, bucket: str, count: int, rate: float, burst: int) -> bool:
        """Take from a bucket that fills at `rate` a second, and say whether it had any left."""
        now = time.monotonic()
        left, counted_at = self._buckets.pop(bucket, (burst, now))
        left = min(burst, left + (now - counted_at) * rate)
        self._buckets[bucket] = (left - count if left >= 1 else left), now
        if len(self._buckets) > _MAX_BUCKETS:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


def count_requests(request: Request, caller: Principal, count: int = 1) -> None:
    """Charge a key for requests that the middleware did not count, such as a batch's items."""
    if not caller.is_admin and count > 0:
        request.app.state.authenticator.count_requests(caller, count)


def count_attempt(request: Request, email: str | None = None) -> None:
    """Limit how often a stranger may try to sign in: from one machine, and for one address."""
    take = request.app.state.authenticator.take
    machine = request.client.host if request.client else ""
    # All callers may seem to come from one proxy, so a machine's limit is loose.
    if not take(f"from:{machine}", 1, 1, 120) or (email and not take(f"to:{email}", 1, 1 / 180, 5)):
        raise RefusedError("rate_limited", "There have been too many tries. Wait a few minutes.")


def caller_of(request: Request) -> Principal:
    """Return who is calling."""
    caller: Principal = request.scope["caller"]
    return caller


def act_of(request: Request) -> Act:
    """Return who asks for what, for the audit trail."""
    scope, caller = request.scope, caller_of(request)
    action = f"{scope['method']} {scope['route'].path_format}"
    return Act(*caller, action, scope["path"])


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


async def booking_for(request: Request, renter_id: str | None) -> Principal:
    """Return whom a booking is for: the caller, or whoever an admin names."""
    caller = renter_of(request)
    if renter_id in (None, caller.renter_id):
        return caller
    require_admin(request)
    if household_id := household_of_renter(renter_id):
        await run_in_threadpool(places_of, runtime_of(request).context, household_id)
        return Principal("household", household_id)
    return Principal.renting_as(renter_id)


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
