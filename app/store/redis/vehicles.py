"""The vehicles and their free windows in Redis: a hash of them, and a stream of which changed.

The hash also holds its revision, so whatever Redis keeps or loses, it never shows one revision's
vehicles under another's number. Lua sees numbers only as opaque text.
"""

import secrets
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

import msgspec
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.exceptions import AskError, ClusterDownError
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry

from app.domain.commitments import Commitment
from app.domain.energy.state import EnergyState
from app.domain.errors import CofleetError
from app.domain.vehicles import Vehicle, VehicleState
from app.domain.windows import Timetable
from app.repositories.store import Head, VehiclesAt
from app.store.redis.failures import leave_replicas

_STREAM_LENGTH = 1000
_VEHICLES_PER_WRITE = 500
_TIMEOUT_S = 1.0
# Vehicles' fields begin with "v:".
_HEAD, _COUNT = "head", "count"

_PUBLISH = """
local before, after, entry_id, ids, stream_length = unpack(ARGV, 1, 5)
if redis.call('HGET', KEYS[1], 'head') ~= before then return 0 end
redis.call('XADD', KEYS[2], 'MAXLEN', '~', stream_length, entry_id, 'before', before, 'ids', ids)
local added = 0
for i = 6, #ARGV, 2 do added = added + redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
redis.call('HINCRBY', KEYS[1], 'count', added)
redis.call('HSET', KEYS[1], 'head', after)
return 1
"""

# Trimming drops the oldest entries, so an unbroken chain is shown by its first link alone.
_CHANGES = """
local entries = redis.call('XRANGE', KEYS[2], ARGV[2], '+')
local head = redis.call('HGET', KEYS[1], 'head')
if not head or #entries == 0 or entries[1][2][2] ~= ARGV[1] then return false end
local found, seen = {head}, {}
for _, entry in ipairs(entries) do
  for _, field in ipairs(cjson.decode(entry[2][4])) do
    if not seen[field] then
      seen[field] = true
      local vehicle = redis.call('HGET', KEYS[1], field)
      if not vehicle then return false end
      found[#found + 1] = vehicle
    end
  end
end
return found
"""

# A `Vehicle`, with its fixed commitments left as they are encoded.
_decode_parts = msgspec.msgpack.Decoder(
    tuple[VehicleState, msgspec.Raw, Timetable, int, EnergyState | None]
).decode
_decode_fixed = msgspec.msgpack.Decoder(tuple[Commitment, ...]).decode


def connect(url: str) -> Redis:
    """Create a Redis client with short timeouts, which connects on first use."""
    try:
        redis = Redis.from_url(
            _with_tls_in_scheme(url),
            socket_timeout=_TIMEOUT_S,
            socket_connect_timeout=_TIMEOUT_S,
            # One retry reconnects to a restarted server; more, or one after a timeout, would
            # delay bookings.
            retry=Retry(NoBackoff(), 1, (RedisConnectionError,)),
        )
        pool = redis.connection_pool
        leave_replicas(pool)
        # Options are otherwise checked only when the first command is sent.
        pool.connection_class(**pool.connection_kwargs)
    except (ValueError, TypeError, RedisError):
        raise CofleetError(
            "COFLEET_REDIS_URL must look like redis://host:6379/0, or rediss://host:6379/0 for "
            "TLS, and have only redis-py's options"
        ) from None
    return redis


def _with_tls_in_scheme(url: str) -> str:
    """Hosts often write TLS as `?ssl=true`, which redis-py does not know."""
    address, _, query = url.partition("?")
    options = parse_qsl(query)
    wants_tls = dict(options).get("ssl", "").lower() in ("1", "true", "yes")
    if wants_tls and address.startswith("redis://"):
        address = address.replace("redis", "rediss", 1)
    return f"{address}?{urlencode([each for each in options if each[0] != 'ssl'])}"


class RedisVehicles:
    """One scheme's vehicles in Redis. Methods raise `redis.RedisError` if the server fails."""

    def __init__(self, redis: Redis, scheme_id: str) -> None:
        self.scheme_id = scheme_id
        self._redis = redis
        prefix = f"cofleet:4:{{{scheme_id}}}"
        self._hash, self._stream = self._keys = [f"{prefix}:vehicles", f"{prefix}:changes"]
        # These load themselves again if the server has forgotten them.
        self._publish = redis.register_script(_PUBLISH)
        self._changes = redis.register_script(_CHANGES)

    def require_usable(self) -> None:
        """Raise if the server is a node of a cluster that keeps these keys on another, or nowhere.

        One that is merely down is no reason not to start.
        """
        try:
            self._redis.exists(self._hash)
        except (AskError, ClusterDownError):
            raise CofleetError(
                "COFLEET_REDIS_URL leads to a Redis Cluster, which cofleet cannot use. Its data is "
                "two keys, so give it a single server, with cluster mode off"
            ) from None
        except RedisError:
            return

    def head(self) -> Head | None:
        """Return the revision that Redis holds, or None if its data is missing or partial."""
        pipeline: Any = self._redis.pipeline()
        (head, count), fields = (
            pipeline.hmget(self._hash, [_HEAD, _COUNT]).hlen(self._hash).execute()
        )
        return _parse(head) if head and count == b"%d" % (fields - 2) else None

    def everything(self) -> VehiclesAt | None:
        """Return all vehicles, or None if the data is missing or incomplete."""
        fields: Any = self._redis.hgetall(self._hash)
        head, count = fields.pop(_HEAD.encode(), None), fields.pop(_COUNT.encode(), None)
        is_whole = head and count == b"%d" % len(fields)
        return _snapshot(head, fields.values(), {}) if is_whole else None

    def changes_since(self, head: Head, known: Mapping[str, Vehicle]) -> VehiclesAt | None:
        """Return the vehicles changed after `head`, or None if the stream lacks any of them."""
        found: Any = self._changes(self._keys, [_format(head), head.revision + 1])
        return _snapshot(found[0], found[1:], known) if found else None

    def publish(self, before: Head, after: Head, changed: Collection[Vehicle]) -> bool:
        """Write one revision's changes if Redis is at `before`, and return whether it was."""
        fields = _fields(changed)
        ids = msgspec.json.encode(list(fields))
        pairs = (item for pair in fields.items() for item in pair)
        arguments = [_format(before), _format(after), f"{after.revision}-0", ids]
        return bool(self._publish(self._keys, [*arguments, _STREAM_LENGTH, *pairs]))  # type: ignore[list-item]

    def rebuild(self, head: Head, vehicles: list[Vehicle]) -> None:
        """Replace all vehicles. They are written under another key first, and then renamed."""
        aside = f"{self._hash}:{secrets.token_hex(8)}"
        pipeline: Any = self._redis.pipeline()
        for first in range(0, len(vehicles), _VEHICLES_PER_WRITE):
            fields = _fields(vehicles[first : first + _VEHICLES_PER_WRITE])
            pipeline.hset(aside, mapping=fields).expire(aside, 600).execute()
        pipeline.hset(aside, mapping={_HEAD: _format(head), _COUNT: len(vehicles)})
        pipeline.persist(aside).rename(aside, self._hash).delete(self._stream).execute()


def _fields(vehicles: Iterable[Vehicle]) -> dict[str, bytes]:
    return {f"v:{vehicle.id}": msgspec.msgpack.encode(vehicle) for vehicle in vehicles}


def _snapshot(
    head: bytes, encoded: Iterable[bytes], known: Mapping[str, Vehicle]
) -> VehiclesAt | None:
    try:
        parsed = _parse(head)
        return parsed and VehiclesAt(parsed, [_decoded(each, known) for each in encoded])
    except msgspec.DecodeError:
        return None


def _decoded(encoded: bytes, known: Mapping[str, Vehicle]) -> Vehicle:
    """Most changes leave the rides as they were, and comparing those is quicker than decoding."""
    state, fixed, *rest = _decode_parts(encoded)
    old = known.get(state.id)
    is_same = old and msgspec.msgpack.encode(old.fixed) == bytes(fixed)
    return Vehicle._make([state, old.fixed if old and is_same else _decode_fixed(fixed), *rest])


def _format(head: Head) -> str:
    return f"{head.revision}:{head.token}"


def _parse(head: bytes) -> Head | None:
    revision, _, token = head.decode(errors="replace").partition(":")
    return Head(int(revision), token) if revision.isdecimal() else None
