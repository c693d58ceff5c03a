"""`cofleet backup`: copy the database to a file."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.connections import DataDir, with_servers
from app.domain.errors import CofleetError
from app.embedded.servers import has_database
from app.service.settings import ServiceSettings
from app.store.backups.backup import back_up
from app.store.postgres import database


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, such as backup.zip.")],
    data_dir: DataDir = None,
) -> None:
    """Copy the database to a backup file. The service may keep running meanwhile."""
    settings = ServiceSettings.load(data_dir=data_dir)
    if not settings.database_url and not has_database(settings.data_dir):
        raise CofleetError(
            f"there is no database in {settings.data_dir}: name another folder with --data-dir, "
            "or set COFLEET_DATABASE_URL"
        )
    with with_servers(settings, needs_redis=False) as found:
        rows = back_up(database.connect(found.database_url or ""), file)
    typer.echo(f"Backed up {contents(rows)} to {file}")


def contents(rows: dict[str, int]) -> str:
    """Describe a backup in a few words, from the number of rows in each table."""
    counts = (f"{table} {rows.get(table, 0):,}" for table in ("households", "trips", "rentals"))
    return f"{sum(rows.values()):,} rows ({', '.join(counts)})"
