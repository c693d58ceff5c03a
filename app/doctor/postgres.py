"""Checking Postgres, any pooler before it, and its clock."""

from collections.abc import Iterator

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from app.doctor.findings import Finding
from app.domain.errors import CofleetError
from app.store import migrate
from app.store.postgres import startup
from app.store.postgres.clock import DatabaseClock
from app.store.postgres.failures import UNAVAILABLE, first_line
from app.store.postgres.store import probe_writing

_OLDEST_TESTED = 15
# Those of one API process and one worker.
_CONNECTIONS_NEEDED = 35
_MOST_SKEW_S = 5
# The settings that no session can make for itself, and what follows if each is off.
_WANTED_ON = {
    "fsync": "a power cut can lose or damage bookings",
    "full_page_writes": "a power cut can damage the data, unless the disk writes whole pages",
    "autovacuum": "the tables grow without end, and bookings slow down",
}
_FACTS = text("""
    SELECT current_setting('server_version_num')::int / 10000 AS version,
        pg_backend_pid() AS pid,
        current_setting('application_name') AS name,
        coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS may_create_tables,
        EXISTS (SELECT FROM pg_extension WHERE extname = 'btree_gist')
            OR has_database_privilege(current_database(), 'CREATE')
            AND EXISTS (SELECT FROM pg_available_extensions WHERE name = 'btree_gist')
            AS has_btree_gist,
        least(
            current_setting('max_connections')::int
                - current_setting('superuser_reserved_connections')::int,
            (SELECT nullif(rolconnlimit, -1) FROM pg_roles WHERE rolname = session_user),
            (SELECT nullif(datconnlimit, -1) FROM pg_database WHERE datname = current_database())
        ) AS connections
""")


def check_postgres(engine: Engine) -> Iterator[Finding]:
    """Check the server, and that a commit would go through. Nothing is changed."""
    try:
        with engine.connect() as connection:
            startup.require_writable(connection)
            yield from _server(connection)
            yield _clock(connection)
            revision = migrate.current_revision(connection)
            yield _schema(connection, revision)
        if revision:
            probe_writing(engine)
    except CofleetError as error:
        yield Finding("fault", "Postgres", f"cofleet {error}.")
    except (DBAPIError, *UNAVAILABLE) as error:
        sentence = f"Check the server and COFLEET_DATABASE_URL: {first_line(error)}"
        yield Finding("fault", "Postgres", sentence)


def _server(connection: Connection) -> Iterator[Finding]:
    facts = connection.execute(_FACTS).one()
    if facts.version < _OLDEST_TESTED:
        sentence = (
            f"Upgrade version {facts.version} to {_OLDEST_TESTED}, the oldest that is tested."
        )
        yield Finding("warning", "Postgres", sentence)
    else:
        yield Finding("ok", "Postgres", f"Version {facts.version} answers, and is a primary.")
    if not facts.may_create_tables:
        sentence = "Make cofleet's user the database's owner, or grant it CREATE on the schema."
        yield Finding("fault", "Postgres", sentence)
    if not facts.has_btree_gist:
        sentence = "Have the database's owner run CREATE EXTENSION btree_gist."
        yield Finding("fault", "Postgres", sentence)
    for name, harm in _WANTED_ON.items():
        if connection.scalar(text("SELECT current_setting(:name)"), {"name": name}) == "off":
            yield Finding("warning", "Postgres", f"Turn {name} on, or {harm}.")
    driver = connection.connection.driver_connection
    if driver and driver.info.backend_pid != facts.pid:
        yield _pooler(facts.name)
    elif facts.connections < _CONNECTIONS_NEEDED:
        sentence = (
            f"Raise the limit of {facts.connections} connections, or add PgBouncer: one API "
            f"process and one worker may open {_CONNECTIONS_NEEDED}."
        )
        yield Finding("warning", "Postgres", sentence)


def _pooler(session_name: str) -> Finding:
    if startup.is_own_session_name(session_name):
        return Finding("ok", "Pooler", "There is one, and it passes on the names of sessions.")
    sentence = "Have it pass on application_name, or a lost query is noticed only after 2 minutes."
    return Finding("warning", "Pooler", sentence)


def _clock(connection: Connection) -> Finding:
    skew_s = abs(DatabaseClock(connection.engine).skew_s or 0)
    if skew_s <= _MOST_SKEW_S:
        return Finding("ok", "Clock", f"This machine and Postgres agree within {_MOST_SKEW_S} s.")
    sentence = f"Run NTP here and on Postgres's machine: they are {skew_s:,.0f} s apart."
    return Finding("warning", "Clock", sentence)


def _schema(connection: Connection, revision: str | None) -> Finding:
    if revision and not migrate.is_known(revision):
        return Finding("fault", "Tables", "Upgrade cofleet: a later release has written them.")
    try:
        migrate.require_current(connection)
    except CofleetError:
        sentence = "Run `cofleet migrate`, or start the service, to bring them up to this release."
        return Finding("warning", "Tables", sentence)
    return Finding("ok", "Tables", "They are this release's.")
