"""`cofleet restore`: fill an empty database from a backup."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.backup import contents
from app.cli.connections import DataDir, with_servers
from app.files.source import printable
from app.service.settings import ServiceSettings
from app.store.backups import archive
from app.store.backups.backup import restore_from
from app.store.postgres import database


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `cofleet backup` wrote.")],
    data_dir: DataDir = None,
) -> None:
    """Restore a backup into a new data folder or an empty database.

    If anything fails, nothing is restored.
    """
    settings = ServiceSettings.load(data_dir=data_dir)
    with (
        archive.reading(file) as reader,
        with_servers(settings, join_running=False, needs_redis=False) as found,
    ):
        rows = restore_from(database.connect(found.database_url or ""), reader)
    typer.echo(f"Restored {contents(rows)}")
    if others := sorted(reader.manifest.columns.keys() - rows.keys()):
        typer.echo(f"Left out tables that are not cofleet's: {printable(', '.join(others))}")
