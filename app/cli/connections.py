"""Finding the database and Redis: those that are set, else the embedded ones."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from app.domain.errors import CofleetError
from app.embedded import servers
from app.service.settings import ServiceSettings
from app.store import database, migrate

_WAIT_FOR_DATABASE_S = 20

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
        _wait_for(database_url)
        yield settings.model_copy(update={"database_url": database_url, "redis_url": redis_url})


def migrate_database(settings: ServiceSettings) -> None:
    """Bring the database's tables up to this version of cofleet."""
    engine = database.connect(settings.database_url or "")
    try:
        with engine.begin() as connection:
            migrate.upgrade(connection)
    finally:
        engine.dispose()


def _wait_for(database_url: str) -> None:
    """Wait for a database that may still be starting. Give up if waiting cannot help."""
    engine, deadline = database.connect(database_url), time.monotonic() + _WAIT_FOR_DATABASE_S
    try:
        while True:
            try:
                return engine.connect().close()
            except database.UNAVAILABLE as error:
                reason = str(getattr(error, "orig", error)).splitlines()[0]
                is_final = "FATAL" in reason and "the database system is" not in reason
                if is_final or time.monotonic() > deadline:
                    raise CofleetError(f"cannot use COFLEET_DATABASE_URL: {reason}") from None
                time.sleep(0.25)
    finally:
        engine.dispose()
