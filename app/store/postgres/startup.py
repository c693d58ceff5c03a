"""Finding out, before a process starts, whether its database can be used."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from app.domain.errors import CofleetError, StoreError
from app.store.postgres.failures import UNAVAILABLE, cause_of, first_line

_WAIT_S = 20

_FACTS = text("""
    SELECT pg_is_in_recovery() AS is_standby,
        current_setting('transaction_read_only')::boolean AS is_read_only,
        current_setting('server_encoding') AS encoding,
        to_regclass('alembic_version') IS NULL AS is_new
""")
# `WatchedConnection` ends each session's name with this many random digits. A pooler may add more.
_OWN_NAME = " [0-9a-f]{12}( |$)"
_OTHER_SESSIONS = text(f"""
    SELECT EXISTS (
        SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND application_name ~ '{_OWN_NAME}'
            AND pid <> pg_backend_pid()
    )
""")


def wait_for(engine: Engine) -> None:
    """Wait for a database that may still be starting. Give up if waiting cannot help."""
    deadline = time.monotonic() + _WAIT_S
    while True:
        try:
            return engine.connect().close()
        except UNAVAILABLE as error:
            reason = first_line(error)
            is_final = "FATAL" in reason and "the database system is" not in reason
            if is_final or time.monotonic() > deadline:
                if cause_of(error) == "read_only":
                    reason = "none of its hosts is a primary that takes writes"
                raise _unusable(reason) from None
            time.sleep(0.25)


@contextmanager
def explaining() -> Iterator[None]:
    """Turn a failure of the database into a sentence, for a process that is starting."""
    try:
        yield
    except (DBAPIError, StoreError, *UNAVAILABLE) as error:
        reason = first_line(error)
        if cause_of(error) == "permission_denied":
            reason += (
                ". Its user must own the database, or be granted CREATE on it and on its schema, "
                "and must own any tables that cofleet made there before"
            )
        raise _unusable(reason) from None


def require_writable(connection: Connection) -> None:
    """Raise unless the database can store a scheme."""
    facts = connection.execute(_FACTS).one()
    if facts.is_standby:
        raise _unusable("it leads to a standby, which takes no writes. Name the primary, or both")
    if facts.is_read_only:
        raise _unusable("the database is set to be read-only (default_transaction_read_only)")
    # SQL_ASCII stores any bytes as they are. A scheme that already exists must keep running.
    if facts.is_new and facts.encoding not in ("UTF8", "SQL_ASCII"):
        raise _unusable(
            f"the database's encoding is {facts.encoding}, which cannot store every name. "
            "Make one with CREATE DATABASE cofleet ENCODING 'UTF8' TEMPLATE template0"
        )


def is_own_session_name(name: str) -> bool:
    """Return whether Postgres knows a session by the name that cofleet gave it."""
    return re.search(_OWN_NAME, name) is not None


def has_other_processes(connection: Connection) -> bool:
    """Return whether another cofleet process is connected. A pooler may show one that has gone."""
    return bool(connection.scalar(_OTHER_SESSIONS))


def _unusable(reason: str) -> CofleetError:
    """Build the error for a database that cannot be used."""
    return CofleetError(f"cannot use COFLEET_DATABASE_URL: {reason}")
