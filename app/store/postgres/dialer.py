"""Opening connections: choosing among the hosts, and setting up the session."""

import threading
import time
from typing import Any, Self

import psycopg
from psycopg.pq import TransactionStatus

from app.store.postgres.address import Parameters
from app.store.postgres.failures import NoAnswerError, cause_of
from app.store.postgres.watchdog import WatchedConnection

# Whatever the host's defaults are.
_SETTINGS = {
    "synchronous_commit": "on",
    "lock_timeout": "8s",
    "idle_in_transaction_session_timeout": "10min",
    "default_transaction_isolation": "read committed",
    # The watchdog has the limits on statements, which depend on the work.
    "statement_timeout": "0",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "jit": "off",
    # With 0, coordinates are read back rounded to 15 digits.
    "extra_float_digits": "3",
}
_FAIL_FAST_S = 1.0


def _settings(connection: psycopg.Connection[Any], scope: str) -> list[str]:
    """Return the statements that make the settings, for the SESSION or LOCAL to a transaction."""
    newer = {"transaction_timeout": "0"} if connection.info.server_version >= 170_000 else {}
    return [f"SET {scope} {name} = '{value}'" for name, value in (_SETTINGS | newer).items()]


class _PooledCursor(psycopg.Cursor[Any]):
    """Sends the settings at the start of each transaction, since no session lasts."""

    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        connection = self.connection
        if connection.info.transaction_status != TransactionStatus.IDLE:
            return super().execute(query, params, **options)
        settings = _settings(connection, "LOCAL")
        if not connection.autocommit:
            psycopg.Cursor(connection).execute(";".join(settings))
            return super().execute(query, params, **options)
        # A lone statement must stay one message, or a process that froze could hold its locks. A
        # message of several statements is one transaction, but can have no separate parameters.
        first = ["SET TRANSACTION ISOLATION LEVEL READ COMMITTED", *settings]
        statement = psycopg.ClientCursor(connection).mogrify(query, params)
        super().execute(";".join([*first, statement]).encode(), **options)
        for _ in first:
            self.nextset()
        return self


class Dialer:
    """Opens one pool's connections, trying first the host that answered last.

    While Postgres is silent, one caller at a time tries it and the others fail at once. Otherwise
    requests that queue behind each other would each wait out the timeout in turn.
    """

    def __init__(self) -> None:
        self._first_host = 0
        self._silent_at: float | None = None
        self._trying = threading.Lock()

    def open(self, parameters: Parameters) -> WatchedConnection:
        """Return a connection that is ready for use, or raise psycopg's OperationalError."""
        silent_at = self._silent_at
        if silent_at is None:
            return self._open_any(parameters)
        if time.monotonic() < silent_at + _FAIL_FAST_S or not self._trying.acquire(blocking=False):
            raise NoAnswerError("silent")
        try:
            return self._open_any(parameters)
        finally:
            self._trying.release()

    def _open_any(self, parameters: Parameters) -> WatchedConnection:
        hosts, errors = _each_host(parameters), []
        for at in sorted(range(len(hosts)), key=lambda each: each != self._first_host):
            try:
                connection = _set_up(WatchedConnection.open(hosts[at], self._note_silence))
            except psycopg.OperationalError as error:
                errors.append(error)
            else:
                self._first_host, self._silent_at = at, None
                return connection
        is_silent = any(cause_of(each) == "silent" for each in errors)
        self._silent_at = time.monotonic() if is_silent else None
        # The first is from the host that was the primary. The others only say that they are not.
        raise errors[0]

    def _note_silence(self) -> None:
        self._silent_at = time.monotonic()


def _each_host(parameters: Parameters) -> list[Parameters]:
    lists = {
        name: str(parameters[name]).split(",")
        for name in ("host", "hostaddr", "port")
        if "," in str(parameters.get(name, ""))
    }
    hosts = zip(*lists.values(), strict=False)
    return [parameters | dict(zip(lists, each, strict=True)) for each in hosts] or [parameters]


def _set_up(connection: WatchedConnection) -> WatchedConnection:
    """A pooler gives its clients made-up process ids, which is how it is recognised."""
    try:
        served_by = connection.execute("SELECT pg_backend_pid()").fetchone()
        if served_by == (connection.info.backend_pid,):
            connection.execute(";".join(_settings(connection, "SESSION")))
        else:
            connection.prepare_threshold, connection.cursor_factory = None, _PooledCursor
        connection.commit()
    except BaseException:
        connection.close()
        raise
    connection.expects_quick_answers, connection.used_at = False, time.monotonic()
    return connection
