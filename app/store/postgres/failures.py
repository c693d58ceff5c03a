"""Naming why Postgres could not be used, in words that hold none of the users' data."""

import psycopg
from sqlalchemy import exc

from app.domain.errors import StoreError, StoreUnavailableError

# Failures of the server or of the way to it, not of a statement.
UNAVAILABLE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    StoreUnavailableError,
)

# Each cause, and how to say it after "Postgres".
MEANINGS = {
    "unreachable": "cannot be reached",
    "silent": "does not answer",
    "no_standby": "is waiting for its synchronous standby",
    "disk_full": "cannot write, because its disk is full",
    "disk_error": "cannot read or write its files",
    "out_of_memory": "is out of memory",
    "read_only": "is read-only, as a standby is",
    "permission_denied": "denies cofleet's user a permission",
    "too_many_connections": "has no connection to spare",
    "pool_exhausted": "is keeping all of this process's connections busy",
    "lock_timeout": "waited too long for a lock",
    "query_timeout": "took too long over a query",
}
# By SQLSTATE, or by its class. See "PostgreSQL Error Codes" in the Postgres manual.
_CAUSES = {
    "53100": "disk_full",
    "58": "disk_error",
    "53200": "out_of_memory",
    "25006": "read_only",
    "42501": "permission_denied",
    "53300": "too_many_connections",
    "55P03": "lock_timeout",
    "40P01": "lock_timeout",
    "57014": "query_timeout",
}
# A failed attempt to connect has no SQLSTATE, only libpq's or the server's words.
_CAUSES_BY_TEXT = {
    "No space left": "disk_full",
    "too many c": "too_many_connections",
    "connection slots": "too_many_connections",
    "read-only": "read_only",
    "hot standby": "read_only",
}


class NoAnswerError(psycopg.OperationalError):
    """The client gave up waiting for Postgres."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"Postgres {MEANINGS[cause]}")
        self.cause = cause


def cause_of(error: BaseException) -> str:
    """Return the key in `MEANINGS` for one of the `UNAVAILABLE` errors."""
    original = getattr(error, "orig", None) or error
    if isinstance(original, NoAnswerError | StoreUnavailableError):
        return original.cause
    if isinstance(original, psycopg.errors.ConnectionTimeout):
        return "silent"
    if isinstance(original, exc.TimeoutError):
        return "pool_exhausted"
    if state := getattr(original, "sqlstate", None):
        return _CAUSES.get(state) or _CAUSES.get(state[:2], "unreachable")
    matching = (cause for words, cause in _CAUSES_BY_TEXT.items() if words in str(original))
    return next(matching, "unreachable")


def first_line(error: BaseException) -> str:
    """Return the first line of Postgres's message. The other lines may quote rows."""
    if isinstance(error, StoreError) and error.__cause__:
        error = error.__cause__
    return str(getattr(error, "orig", None) or error).partition("\n")[0]
