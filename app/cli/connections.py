"""Finding the database and Redis: those that are set, else the embedded ones."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from app.domain.errors import CofleetError
from app.embedded import servers
from app.service.scheme_settings import offer_settings, with_scheme_settings
from app.service.settings import ServiceSettings
from app.store import database, migrate, redis_windows, scheme
from app.store.postgres import startup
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
    with startup.explaining(), database.connected(settings.database_url) as engine:
        ignored = offer_settings(engine, settings)
        with database.snapshot(engine) as connection:
            # Bad settings are told here, once, and not by every child process.
            travel_for(with_scheme_settings(connection, settings))
            scheme_id = scheme.read(connection, 0).id
    for each in ignored:
        advice = "The scheme's is used. `cofleet settings --apply` changes it"
        log.warning("%s. %s", each, advice, extra={"setting": each.name})
    with redis_windows.connect(settings.redis_url or "") as redis:
        redis_windows.RedisWindows(redis, scheme_id).require_usable()
