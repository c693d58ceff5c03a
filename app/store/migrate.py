"""Bringing a database's schema up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from app.domain.errors import CofleetError
from app.store.postgres.database import LONG_LIMIT_S, allow

_LOCK_KEY = int.from_bytes(b"migrate", "big")


def migrations_folder() -> Path:
    """Find the migrations: beside this file in a wheel, and at the top of a checkout."""
    packaged = Path(__file__).with_name("migrations")
    return packaged if (packaged / "env.py").exists() else Path(__file__).parents[2] / "migrations"


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    return config


def _known_revisions() -> list[str]:
    """Newest first."""
    return [each.revision for each in ScriptDirectory.from_config(_config()).walk_revisions()]


def is_known(revision: str) -> bool:
    """Return whether this release has a migration with this revision."""
    return revision in _known_revisions()


def current_revision(connection: Connection) -> str | None:
    """Return the last migration applied to the database, if any."""
    return MigrationContext.configure(connection).get_current_revision()


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate inside the caller's transaction. Processes that start together take turns."""
    allow(connection, LONG_LIMIT_S)
    connection.execute(select(func.set_config("lock_timeout", "10min", True)))
    connection.execute(select(func.pg_advisory_xact_lock(_LOCK_KEY)))
    if current_revision(connection) not in (None, *_known_revisions()):
        raise CofleetError("the database was written by a newer cofleet: upgrade this one")
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def require_current(connection: Connection) -> None:
    """Raise unless the database has exactly this release's schema."""
    if current_revision(connection) != _known_revisions()[0]:
        raise CofleetError("the database's schema is not this release's: run `cofleet migrate`")
