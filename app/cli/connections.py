"""Finding the database and Redis: those that are set, else the embedded ones."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from app.bootstrap import open_context
from app.domain.errors import CofleetError
from app.embedded import servers
from app.repositories.snapshot import Snapshot
from app.service.scheme_settings import offer_settings, with_scheme_settings
from app.service.settings import ServiceSettings
from app.store import migrate
from app.store.postgres import database, startup
from app.store.postgres.store import PostgresTables
from app.store.redis.vehicles import RedisVehicles
from app.travel.choose import travel_for

log = logging.getLogger(__name__)

DataDir = Annotated[
    Path | None,
    Option(
        help="Holds the embedded servers' data and the admin token.",
        show_default="~/.local/share/cofleet",
    ),
]


@contextmanager
def with_servers(
    settings: ServiceSettings, *, join_running: bool = True, needs_redis: bool = True
) -> Iterator[ServiceSettings]:
    """Yield the settings with both URLs filled in, running embedded servers where needed."""
    folder = settings.data_dir
    with ExitStack() as stack:
        database_url, redis_url = settings.database_url, settings.redis_url
        if join_running:
            database_url = database_url or servers.running_database_url(folder)
            redis_url = redis_url or servers.running_redis_url(folder)
        database_url = database_url or stack.enter_context(servers.embedded_postgres(folder))
        if needs_redis:
            redis_url = redis_url or stack.enter_context(servers.embedded_redis(folder))
        with database.connected(database_url) as engine:
            startup.wait_for(engine)
        yield settings.model_copy(update={"database_url": database_url, "redis_url": redis_url})


def require_database(settings: ServiceSettings) -> None:
    """Raise unless a database is set, or the data folder has one."""
    if not settings.database_url and not servers.has_database(settings.data_dir):
        raise CofleetError(
            f"there is no database in {settings.data_dir}: name another folder with --data-dir, "
            "or set COFLEET_DATABASE_URL"
        )


def migrate_database(settings: ServiceSettings) -> None:
    """Bring the database's tables up to this version of cofleet."""
    with (
        startup.explaining(),
        database.connected(settings.database_url) as engine,
        engine.begin() as connection,
    ):
        startup.require_writable(connection)
        migrate.upgrade(connection)


def prepare_to_run(settings: ServiceSettings) -> None:
    """Migrate, offer the scheme this process's settings, and check that Redis is of use."""
    migrate_database(settings)
    with startup.explaining(), open_context(settings, as_given=True) as context:
        ignored = offer_settings(context)
        with context.reading() as snapshot:
            # Bad settings are told here, once, and not by every child process.
            travel_for(with_scheme_settings(snapshot, settings))
            RedisVehicles(context.redis, snapshot.scheme.id).require_usable()
    for each in ignored:
        advice = "The scheme's is used. `cofleet settings --apply` changes it"
        log.warning("%s. %s", each, advice, extra={"setting": each.name})


def stored_settings(settings: ServiceSettings) -> dict[str, Any]:
    """Return the settings that the scheme has stored, or raise if its tables are not current."""
    with database.connected(settings.database_url) as engine, engine.connect() as connection:
        migrate.require_current(connection)
        return Snapshot(PostgresTables(connection)).schemes.settings()[1]
