"""Leaving a Redis server that has become a replica, and naming why Redis could not be used."""

from typing import Any

from redis import ConnectionPool, RedisError, ResponseError, exceptions

from app.domain.errors import StoreUnavailableError

# Each cause, and how to say it after "Redis".
MEANINGS = {
    "unreachable": "cannot be reached",
    "wrong_password": "refuses the user name or password in COFLEET_REDIS_URL",
    "permission_denied": "denies cofleet's user a command or a key",
    "read_only": "is a replica, which takes no writes",
    "out_of_memory": "is out of memory",
    "refused": "refused a command",
}


class _ReplicaError(exceptions.ConnectionError):
    """The server is a replica. As a failure of the connection, it is retried on a new one."""


_CAUSES = {
    exceptions.AuthenticationError: "wrong_password",
    exceptions.NoPermissionError: "permission_denied",
    _ReplicaError: "read_only",
    exceptions.OutOfMemoryError: "out_of_memory",
    ResponseError: "refused",
}


def cause_of(error: RedisError) -> str:
    """Return the key in `MEANINGS` for an error."""
    return next((it for kind, it in _CAUSES.items() if isinstance(error, kind)), "unreachable")


def as_store_error(error: RedisError) -> StoreUnavailableError:
    """Return the error in the form that is logged and counted."""
    return StoreUnavailableError(cause := cause_of(error), f"Redis {MEANINGS[cause]}.", "redis")


def leave_replicas(pool: ConnectionPool) -> None:
    """Have the pool's connections close on a replica, as its name may now lead to a new primary."""
    usual: Any = pool.connection_class

    def read_response(self: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return usual.read_response(self, *arguments, **options)
        except ResponseError as error:
            # Before Redis 7, a script's error has only the words.
            is_replica = isinstance(error, exceptions.ReadOnlyError | exceptions.MasterDownError)
            if not (is_replica or "READONLY" in str(error)):
                raise
            self.disconnect()
            raise _ReplicaError(str(error)) from None

    pool.connection_class = type(usual.__name__, (usual,), {"read_response": read_response})
