"""Checking Redis."""

import secrets

from redis import RedisError
from redis.exceptions import AskError, ClusterDownError

from app.doctor.findings import Finding
from app.domain.errors import CofleetError
from app.store.redis.failures import MEANINGS, cause_of
from app.store.redis.vehicles import connect

# What a commit does, to keys of its own, which are gone when the script ends.
_TRIAL = """
redis.call('HSET', KEYS[1], 'field', 'value')
redis.call('XADD', KEYS[2], '*', 'field', 'value')
redis.call('DEL', KEYS[1], KEYS[2])
"""
_ADVICE = {
    "unreachable": "Start it, or correct COFLEET_REDIS_URL, with rediss:// if it needs TLS",
    "wrong_password": "Correct the URL, with any special character percent-encoded",
    "permission_denied": "Allow that user scripts, hashes and streams on the keys cofleet:*",
    "read_only": "Have COFLEET_REDIS_URL lead to the primary",
    "out_of_memory": "Raise its maxmemory",
    "refused": "Use Redis 7 or later, with scripts allowed",
}
_CLUSTER = "Give cofleet a single server, with cluster mode off."


def check_redis(url: str) -> Finding:
    """Check that Redis runs a script that writes."""
    prefix = f"cofleet:doctor:{{{secrets.token_hex(8)}}}"
    try:
        with connect(url) as redis:
            redis.register_script(_TRIAL)([f"{prefix}:hash", f"{prefix}:stream"])
    except CofleetError as error:
        return Finding("fault", "Redis", f"{error}.")
    except (AskError, ClusterDownError):
        return Finding("fault", "Redis", _CLUSTER)
    except RedisError as error:
        cause = cause_of(error)
        return Finding("fault", "Redis", f"{_ADVICE[cause]}: it {MEANINGS[cause]}.")
    return Finding("ok", "Redis", "It answers, and takes writes.")
