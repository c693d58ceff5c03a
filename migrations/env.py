"""Run by Alembic, on a connection that it is handed or on COFLEET_DATABASE_URL."""

import os

from alembic import context
from sqlalchemy import Connection

from app.store.postgres.database import connect
from app.store.tables import metadata


def _migrate(connection: Connection) -> None:
    context.configure(connection, target_metadata=metadata, compare_server_default=True)
    with context.begin_transaction():
        context.run_migrations()


if handed := context.config.attributes.get("connection"):
    _migrate(handed)
else:
    with connect(os.environ.get("COFLEET_DATABASE_URL", "")).begin() as opened:
        _migrate(opened)
