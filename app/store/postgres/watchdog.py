"""Connections that notice when Postgres has stopped answering.

TCP does not notice: the kernel of a frozen server, or a proxy before a dead one, still acknowledges
every packet. And no fixed time limit tells a dead connection from a long query. So when a query has
had no answer for a while, a new connection asks the server whether it is still working on it.
"""

import secrets
import select
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

import psycopg
from psycopg.abc import PQGen

from app.store.postgres.address import Parameters
from app.store.postgres.failures import NoAnswerError, cause_of

T = TypeVar("T")

QUERY_LIMIT_S = 120.0
QUIET_S = 2.0
# The answer may have been sent just before the server was asked about it.
_LAST_WAIT_S = 0.3
_SHORT_QUERY_LIMIT_S = 5.0
_WATCHDOG = "cofleet watchdog"

# A session is found by its name, which PgBouncer passes on, as it does not pass on process ids.
# It may add the client's address to the name.
_OF_SESSION = "FROM pg_stat_activity WHERE starts_with(application_name, %s)"
# It gives a row if the session is at work, which says whether it is held up by a standby: either
# its own commit is, or it waits for a lock while another's is. Without `track_activities` there is
# no state and no start, but a session that is idle is still seen to wait for its client.
_ACTIVITY = f"""
    SELECT (wait_event = 'SyncRep' OR wait_event_type = 'Lock') AND EXISTS (
        SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'
        AND (query_start < now() - interval '{QUIET_S} s') IS NOT FALSE
    )
    {_OF_SESSION}
    AND starts_with(state, 'idle') IS NOT TRUE AND wait_event_type IS DISTINCT FROM 'Client'
"""
# Sessions belong to the role that logged in, and another that is set by default may not see them.
_AS_OWN_ROLE = "SET LOCAL ROLE NONE; SET LOCAL statement_timeout = 0"
# A commit that waits for its standby is left alone. Ending the wait would show other sessions a
# change that a failover can still lose.
_END_SESSION = f"""
    SELECT pg_terminate_backend(pid) {_OF_SESSION}
    AND state <> 'idle' AND wait_event IS DISTINCT FROM 'SyncRep'
"""


class _StatementLostError(NoAnswerError):
    """The server answers new connections, and has shown that the statement will not end in time."""


def _watched(operation: PQGen[T], check: Callable[[float], None], quiet_s: float) -> PQGen[T]:
    """Pass one of psycopg's operations through, and call `check` when it has been quiet too long.

    `check` is given the seconds since the operation began, and raises to give it up.
    """
    try:
        wanted = next(operation)
        began = time.monotonic()
        check_at = began + quiet_s
        while True:
            ready = yield wanted
            if ready:
                check_at = time.monotonic() + quiet_s
            elif time.monotonic() >= check_at:
                check(time.monotonic() - began)
                check_at = time.monotonic() + quiet_s
            wanted = operation.send(ready)
    except StopIteration as end:
        result: T = end.value
        return result


def _give_up(_waited_s: float) -> None:
    raise NoAnswerError("silent")


class WatchedConnection(psycopg.Connection[Any]):
    """A connection that closes itself, and raises NoAnswerError, rather than wait for ever."""

    # The longest that one statement may take while Postgres is working on it.
    limit_s = QUERY_LIMIT_S
    # Set while statements should be instant, so that silence needs no second opinion.
    expects_quick_answers = True
    used_at = 0.0
    _parameters: Parameters
    _on_silence: Callable[[], None]

    @classmethod
    def open(cls, parameters: Parameters, on_silence: Callable[[], None]) -> Self:
        """Connect to one host. `on_silence` is called if it later ignores new connections."""
        name = f"{parameters.get('application_name', 'cofleet')[:40]} {secrets.token_hex(6)}"
        named: Parameters = {**parameters, "application_name": name}
        connection = cls.connect(**named)
        connection._parameters, connection._on_silence = named, on_silence
        return connection

    def ping(self) -> None:
        """Raise unless the server answers an empty statement soon."""
        was_autocommit, self.autocommit = self.autocommit, True
        self.expects_quick_answers = True
        psycopg.Cursor(self).execute(";", prepare=False)
        self.expects_quick_answers, self.autocommit = False, was_autocommit

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        """Run one operation. psycopg does all its waiting for the server here."""
        check = _give_up if self.expects_quick_answers else self._check
        try:
            return super().wait(_watched(gen, check, QUIET_S), *arguments, **options)
        except NoAnswerError:
            self.pgconn.finish()
            raise

    def _check(self, waited_s: float) -> None:
        """Raise unless Postgres is still working on the statement, and may go on."""
        try:
            with WatchedConnection.connect(**self._same_server()) as other:
                self._check_through(other, waited_s)
                return
        except _StatementLostError:
            raise
        except psycopg.OperationalError as error:
            cause = cause_of(error)
        if has_input(self) or (cause == "too_many_connections" and waited_s < self.limit_s):
            return
        if cause == "silent":
            self._on_silence()
        raise NoAnswerError(cause)

    def _check_through(self, other: psycopg.Connection[Any], waited_s: float) -> None:
        name = [self._parameters["application_name"]]
        other.execute(_AS_OWN_ROLE)
        activity = other.execute(_ACTIVITY, name).fetchone()
        # If this connection cannot find even itself, a pooler hides names, and nothing is known.
        if activity is None and other.execute(f"SELECT {_OF_SESSION}", [_WATCHDOG]).rowcount:
            cause = None if has_input(self, _LAST_WAIT_S) else "silent"
        elif activity == (True,) and self.limit_s <= QUERY_LIMIT_S:
            cause = "no_standby" if waited_s > 2 * QUIET_S else None
        else:
            cause = "query_timeout" if waited_s > self.limit_s else None
        if cause:
            # Its locks would otherwise be held until Postgres noticed that the client has gone.
            other.execute(_END_SESSION, name)
            raise _StatementLostError(cause)

    def _same_server(self) -> Parameters:
        """By now the host's name may lead to another server, so its address is given too."""
        address = {"hostaddr": self.info.hostaddr} if self.info.hostaddr else {}
        # Under this session's name, it would find itself at work.
        own = {"application_name": _WATCHDOG, "target_session_attrs": "any"}
        return {**self._parameters, **address, **own}


def has_input(connection: psycopg.Connection[Any], wait_s: float = 0) -> bool:
    """Return whether the server has sent something, or has hung up."""
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    return bool(poller.poll(wait_s * 1000))


class ShortQueryConnection(psycopg.AsyncConnection[Any]):
    """An async connection for short queries, which closes itself if one gets no answer."""

    async def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        """Run one operation. psycopg does all its waiting for the server here."""
        try:
            watched = _watched(gen, _give_up, _SHORT_QUERY_LIMIT_S)
            return await super().wait(watched, *arguments, **options)
        except NoAnswerError:
            self.pgconn.finish()
            raise
